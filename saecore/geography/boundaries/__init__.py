"""The one reader of outlines: GeoJSON, TopoJSON, KML, GeoPackage and shapefiles, zipped or not."""

from .parts import shapefile_parts
from .store import OpenBoundaries, open_boundaries

__all__ = ["OpenBoundaries", "open_boundaries", "shapefile_parts"]
