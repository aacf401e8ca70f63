"""Comparison of methods by repeated sampling."""

from .comparison import COMPARISON_FILES, TABLES, true_values

__all__ = ["COMPARISON_FILES", "TABLES", "true_values"]
