"""Prepared tables: recipes of steps and formulas, from tables to a table.

``inputs_for`` gives the inputs among which ``open_table`` finds each recipe by its name.
"""

from .account import Finding, StepAccount
from .builders import condition, count_events, keep_rows, to_households
from .export import check_format, write_table
from .formulas.functions import FUNCTIONS, SUMMARIES
from .formulas.syntax import quote_name, quote_value
from .per_head import welfare_per_head
from .previews import Preview, PreviewColumn, preview
from .proposals import Link, Proposal, propose, propose_keys, same_columns
from .recipes import accounts_of, inputs_for

__all__ = [
    "FUNCTIONS",
    "SUMMARIES",
    "Finding",
    "Link",
    "Preview",
    "PreviewColumn",
    "Proposal",
    "StepAccount",
    "accounts_of",
    "check_format",
    "condition",
    "count_events",
    "inputs_for",
    "keep_rows",
    "preview",
    "propose",
    "propose_keys",
    "quote_name",
    "quote_value",
    "same_columns",
    "to_households",
    "welfare_per_head",
    "write_table",
]
