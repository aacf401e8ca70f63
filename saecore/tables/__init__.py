"""The one reader of tables: text, spreadsheets, statistical files, dbf, Parquet, DataFrames."""

from . import archives
from .formats import TABLE_SUFFIXES
from .names import name_key
from .store import cached_table, open_table, table_not_given, table_of, value_counts
from .table import Column, Table

__all__ = [
    "TABLE_SUFFIXES",
    "Column",
    "Table",
    "archives",
    "cached_table",
    "name_key",
    "open_table",
    "table_not_given",
    "table_of",
    "value_counts",
]
