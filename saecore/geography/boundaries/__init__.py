"""The one reader of outlines: GeoJSON, TopoJSON, KML, GeoPackage and shapefiles, zipped or not."""

from .parts import shapefile_parts
from .store import OpenBoundaries, cached_boundaries, open_boundaries

__all__ = ["OpenBoundaries", "cached_boundaries", "open_boundaries", "shapefile_parts"]
