"""The one reader of tables: text, spreadsheets, statistical files, dbf, Parquet, DataFrames."""

from . import archives
from .dictionaries import DICTIONARY_SUFFIXES
from .formats import TABLE_SUFFIXES, is_dictionary, is_fixed_width
from .names import name_key, names_like
from .store import cached_table, open_table, table_not_given, table_of, value_counts
from .table import Column, Table
from .weight_columns import replicate_columns
from .words import PLAIN_WEIGHT, SIZE, WEIGHT

__all__ = [
    "DICTIONARY_SUFFIXES",
    "PLAIN_WEIGHT",
    "SIZE",
    "TABLE_SUFFIXES",
    "WEIGHT",
    "Column",
    "Table",
    "archives",
    "cached_table",
    "is_dictionary",
    "is_fixed_width",
    "name_key",
    "names_like",
    "open_table",
    "replicate_columns",
    "table_not_given",
    "table_of",
    "value_counts",
]
