"""Doubts about the data, raised before any model."""

from .examine import Findings, review, review_population
from .harm import in_order_of_harm

__all__ = ["Findings", "in_order_of_harm", "review", "review_population"]
