"""The one reader of tables: text, spreadsheets, statistical packages' files, dbf and Parquet."""

from .formats import TABLE_SUFFIXES
from .names import name_key
from .store import cached_table, open_table, table_of
from .table import Column, Table

__all__ = [
    "TABLE_SUFFIXES",
    "Column",
    "Table",
    "cached_table",
    "name_key",
    "open_table",
    "table_of",
]
