"""Comparison of methods by repeated sampling."""

from .comparison import TABLES, true_values

__all__ = ["TABLES", "true_values"]
