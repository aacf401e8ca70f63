"""Guided model building: comparing survey and census, and choosing covariates."""

from .search import Selection, select_terms
from .suggestion import Choice, choose_covariates, comparison_checks

__all__ = ["Choice", "Selection", "choose_covariates", "comparison_checks", "select_terms"]
