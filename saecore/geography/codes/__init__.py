"""Ties the rows of every file to areas, however each file writes their codes or names."""

from .matching import Geography, geography, match_areas
from .report import Match

__all__ = ["Geography", "Match", "geography", "match_areas"]
