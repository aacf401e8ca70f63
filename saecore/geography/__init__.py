"""Boundaries, area codes, levels, periods, domains and neighbours."""

from .boundaries import OpenBoundaries, open_boundaries, shapefile_parts
from .boundaries.detection import holds_boundaries
from .codes import Geography, Match, Remedy, match_areas
from .neighbours.gal import gal_text
from .periods import in_time_order, periods_offered, year_in
from .spelling import code_key

__all__ = [
    "Geography",
    "Match",
    "OpenBoundaries",
    "Remedy",
    "code_key",
    "gal_text",
    "holds_boundaries",
    "in_time_order",
    "match_areas",
    "open_boundaries",
    "periods_offered",
    "shapefile_parts",
    "year_in",
]
