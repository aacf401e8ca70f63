"""Ties the rows of every file to areas, however each file writes their codes or names."""

from .matching import Geography, geography, level_columns, match_areas
from .remedies import Remedy
from .report import Match

__all__ = ["Geography", "Match", "Remedy", "geography", "level_columns", "match_areas"]
