"""Guided model building: comparing survey and census, and choosing covariates."""

from .choice import Choice, choose_covariates, comparison_checks

__all__ = ["Choice", "choose_covariates", "comparison_checks"]
