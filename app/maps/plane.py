"""The flat drawing surface that the screen, print maps and the shared page have in common."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from .insets import Inset, Shapes, move_insets, plan_insets
from .projection import Projection, choose_projection

if TYPE_CHECKING:
    import geopandas as gpd


@dataclass(frozen=True)
class Plane:
    """How boundaries are laid flat. Without a projection, their coordinates are of unknown unit."""

    projection: Projection | None
    insets: tuple[Inset, ...]

    @classmethod
    def fitting(cls, boundaries: gpd.GeoDataFrame | gpd.GeoSeries) -> Plane:
        """The plane that suits these boundaries."""
        shapes = _present(boundaries).to_numpy()
        if not len(shapes):
            return cls(None, ())
        if boundaries.crs is None:
            return cls(None, plan_insets(shapes))
        projection = choose_projection(shapes)
        if not projection.has_scale or not (insets := plan_insets(projection.apply(shapes))):
            return cls(projection, ())
        # Centred on the mainland alone, which far islands would otherwise tilt.
        parts = shapely.get_parts(shapes)
        sources = shapely.union_all([inset.source for inset in insets])
        upright = choose_projection(parts[~shapely.intersects(sources, projection.apply(parts))])
        moved = plan_insets(upright.apply(shapes))
        return cls(upright, moved) if moved else cls(projection, insets)

    @property
    def has_scale(self) -> bool:
        """Whether one unit is a metre, near enough, all over the map."""
        return self.projection is not None and self.projection.has_scale

    @property
    def frames(self) -> Shapes:
        """The frames around the insets."""
        return np.array([inset.frame for inset in self.insets], dtype=object)

    def lay(self, boundaries: gpd.GeoDataFrame | gpd.GeoSeries) -> pd.Series:
        """Flat shapes by area code. Outer rings and holes wind oppositely, as filling needs."""
        present = _present(boundaries)
        shapes = present.to_numpy()
        if self.projection is not None:
            shapes = self.projection.apply(shapes)
        flat = shapely.orient_polygons(move_insets(shapes, self.insets))
        return pd.Series(flat, index=present.index, dtype=object)


def rings_of(shapes: Shapes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Every vertex, the number of each vertex's ring, and the position of each ring's shape."""
    parts, part_owner = shapely.get_parts(shapes, return_index=True)
    rings, ring_part = shapely.get_rings(parts, return_index=True)
    vertices, vertex_ring = shapely.get_coordinates(rings, return_index=True)
    return vertices, vertex_ring, part_owner[ring_part]


def _present(boundaries: gpd.GeoDataFrame | gpd.GeoSeries) -> gpd.GeoSeries:
    shapes = boundaries.geometry
    return shapes[shapely.get_num_coordinates(shapes.to_numpy()) > 0]
