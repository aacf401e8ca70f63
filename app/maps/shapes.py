"""The shapes of a level's areas, and an equal-area plane to draw them on."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from saecore.output import AREA_LEVEL
from saecore.result import Result

from .contents import per_result

# Past this many degrees of longitude, an azimuthal projection bends the edges too far.
WIDEST_AZIMUTHAL = 200


@per_result
def shapes(result: Result, level: str = AREA_LEVEL) -> gpd.GeoSeries:
    """A level's shapes by area code, in the boundaries' coordinates; empty without boundaries."""
    if result.boundaries is None:
        return gpd.GeoSeries([])
    areas = result.boundaries.geometry
    areas = areas[~(areas.isna() | areas.is_empty)]
    if level == AREA_LEVEL:
        return areas
    parents = result.areas[level].reindex(areas.index).replace("", None)
    merged = {code: merge(group.to_numpy()) for code, group in areas.groupby(parents, sort=False)}
    return gpd.GeoSeries(merged, crs=areas.crs).rename_axis("area")


@per_result
def flat_shapes(result: Result, level: str = AREA_LEVEL) -> gpd.GeoSeries:
    """``shapes`` in metres on the plane that suits the whole map; as they are if already planar."""
    plane = equal_area_plane(shapes(result))
    return shapes(result, level) if plane is None else shapes(result, level).to_crs(plane)


def equal_area_plane(areas: gpd.GeoSeries) -> pyproj.CRS | None:
    """An equal-area projection centred on the shapes, even across the 180th meridian."""
    if areas.crs is None or areas.empty:
        return None
    corners = shapely.bounds(shapely.get_parts(areas.to_numpy()))
    west, east = corners[:, 0] % 360, corners[:, 0] % 360 + corners[:, 2] - corners[:, 0]
    # The map's edge goes in the widest stretch of longitude that no shape covers.
    order = np.argsort(west)
    reached = np.maximum.accumulate(east[order])
    gaps = np.r_[west[order][1:], west.min() + 360] - reached
    span = 360 - gaps.max()
    longitude = (reached[gaps.argmax()] - span / 2 + 180) % 360 - 180
    latitude = (corners[:, 1].min() + corners[:, 3].max()) / 2
    if span > WIDEST_AZIMUTHAL:
        return pyproj.CRS(proj="eqearth", datum="WGS84")
    return pyproj.CRS(
        proj="laea", lon_0=round(longitude, 3), lat_0=round(latitude, 3), datum="WGS84"
    )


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
