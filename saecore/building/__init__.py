"""Guided model building, as the dashboard uses it."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from ..analysis.unit import alpha_terms
from .deriving import Order, category_labels, draft_variables, try_variables

if TYPE_CHECKING:
    from ..review import Findings
    from ..unit.selection.comparison import PASSING, SAME, Comparison
    from ..unit.selection.reports import distribution_check, regional_means
    from .reviewing import review_data
    from .steps import run_step

__all__ = [
    "PASSING",
    "SAME",
    "Comparison",
    "Findings",
    "Order",
    "alpha_terms",
    "category_labels",
    "distribution_check",
    "draft_variables",
    "regional_means",
    "review_data",
    "run_step",
    "try_variables",
]

# Imported on first use, so that the dashboard starts without the fits and compiled kernels.
_HOMES = {
    **dict.fromkeys(("PASSING", "SAME", "Comparison"), "..unit.selection.comparison"),
    **dict.fromkeys(("distribution_check", "regional_means"), "..unit.selection.reports"),
    "Findings": "..review",
    "review_data": ".reviewing",
    "run_step": ".steps",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)
