"""The shapes of a level's areas."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import shapely

from saecore import Result
from saecore.results import AREA_LEVEL

from .contents import mapped_levels, outline_parents, per_result


@per_result
def shapes(result: Result, level: str | None = None) -> gpd.GeoSeries:
    """A level's shapes by code, by default the finest's, in the boundaries' coordinates.

    It is empty without boundaries.
    """
    if result.boundaries is None:
        return gpd.GeoSeries([])
    areas = result.boundaries.geometry
    areas = areas[~(areas.isna() | areas.is_empty)]
    if level in (None, result.outline_level):
        return areas
    if level not in mapped_levels(result) and result.outline_level != AREA_LEVEL:
        return areas.iloc[:0]
    parents = outline_parents(result, level).reindex(areas.index)
    merged = {code: merge(group.to_numpy()) for code, group in areas.groupby(parents, sort=False)}
    return gpd.GeoSeries(merged, crs=areas.crs).rename_axis("area")


def merge(parts: np.ndarray) -> shapely.Geometry:
    """The union of areas, without the slivers that imperfect borders leave between them."""
    pieces = shapely.get_parts(shapely.union_all(shapely.make_valid(parts)))
    smallest = 0.25 * np.quantile(shapely.area(parts), 0.05)
    return shapely.MultiPolygon(
        [
            shapely.Polygon(
                piece.exterior,
                [hole for hole in piece.interiors if shapely.Polygon(hole).area > smallest],
            )
            for piece in pieces
            if isinstance(piece, shapely.Polygon)
        ]
    )
