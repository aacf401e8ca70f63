"""Prepared tables: recipes of steps and formulas, from tables to a table.

``inputs_for`` gives the inputs among which ``open_table`` finds each recipe by its name.
"""

from .account import Finding, StepAccount
from .export import check_format, write_table
from .formulas.functions import FUNCTIONS, SUMMARIES
from .formulas.syntax import quote_name, quote_value
from .preview import Preview, PreviewColumn, preview
from .recipes import accounts_of, inputs_for

__all__ = [
    "FUNCTIONS",
    "SUMMARIES",
    "Finding",
    "Preview",
    "PreviewColumn",
    "StepAccount",
    "accounts_of",
    "check_format",
    "inputs_for",
    "preview",
    "quote_name",
    "quote_value",
    "write_table",
]
