"""The one reader of tables: text, spreadsheets, statistical packages' files, dbf and Parquet."""

from .formats import TABLE_SUFFIXES
from .names import fold
from .store import cached_table, open_table, table_of
from .table import Column, Table

__all__ = ["TABLE_SUFFIXES", "Column", "Table", "cached_table", "fold", "open_table", "table_of"]
