"""From shapes as a file has them to valid polygons in longitude and latitude."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...messages import InputError, Message

if TYPE_CHECKING:
    from pyproj import CRS

_POLYGON = shapely.GeometryType.POLYGON
_MULTIPOLYGON = shapely.GeometryType.MULTIPOLYGON

_CRS_CODE = re.compile(r"(?:urn:ogc:def:crs:)?(EPSG|ESRI|OGC):(?:[\d.]*:)?(\w+)", re.IGNORECASE)
_WKT = re.compile(r"[A-Z_]+\s*\[")
# Ways in which a coordinate system's text can name a file or an address for PROJ to open.
_NAMES_A_FILE = re.compile(r"PARAMETERFILE|PROJ4|PROJ[- ]|proj\s*=|init\s*=|grids|GEOIDMODEL", re.I)

# Vertices that a map is simplified towards: enough to zoom in on, few enough to pan.
_DISPLAY_VERTICES = 120_000
_DISPLAY_VERTICES_PER_AREA = 20


def parse_crs(text: str) -> CRS | None:
    """The coordinate system that a code or a WKT text describes, if it is known and harmless."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    text = text.strip()
    try:
        if text.isdecimal():
            crs = CRS.from_epsg(text)
        elif code := _CRS_CODE.fullmatch(text):
            crs = CRS.from_authority(code[1].upper(), code[2].upper())
        elif _WKT.match(text) and not _NAMES_A_FILE.search(text):
            crs = CRS.from_wkt(text)
        else:
            return None
    except CRSError:
        return None
    return crs if crs.is_geographic or crs.is_projected else None


def locate(
    shapes: np.ndarray, declared: str | None, given: str | None, file: str
) -> tuple[np.ndarray, str | None, Message]:
    """The shapes in degrees, their system's code and a note; or as they came, with ``None``."""
    crs = parse_crs(given or declared or "")
    if given and crs is None:
        raise InputError(
            "unknown-crs",
            "{file}: “{crs}” is not a known coordinate system. Give a code such as EPSG:4326.",
            file=file,
            crs=given,
        )
    if crs is None and _in_degrees(shapes):
        note = Message("crs-assumed", "Coordinates were taken as longitude and latitude.")
        return shapes, "EPSG:4326", note
    moved = None if crs is None else _to_degrees(shapes, crs)
    if crs is not None and moved is not None:
        code = ":".join(crs.to_authority() or ())
        return moved, code, Message("crs", "Coordinate system: {name}.", name=crs.name)
    if given:
        raise InputError(
            "wrong-crs",
            "The coordinates of {file} do not fit {crs}. Correct the coordinate system, or leave "
            "it empty.",
            file=file,
            crs=given,
        )
    note = Message(
        "crs-unknown",
        "{file} has no coordinate system that fits its coordinates, so it is drawn as it is. To "
        "place it on the globe, give its coordinate system.",
        file=file,
    )
    return shapes, None, note


def _in_degrees(shapes: np.ndarray) -> bool:
    west, south, east, north = shapely.total_bounds(shapes)
    return bool(west >= -360 and east <= 360 and south >= -90.001 and north <= 90.001)


def _to_degrees(shapes: np.ndarray, crs: CRS) -> np.ndarray | None:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    if crs.is_geographic and not _in_degrees(shapes):
        return None
    try:
        move = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
        given = shapely.get_coordinates(shapes)
        points = np.column_stack(move(*given.T))
    except ProjError:
        return None
    if np.array_equal(points, given):
        return shapes
    return shapely.set_coordinates(shapes.copy(), points) if np.isfinite(points).all() else None


def across_antimeridian(shapes: np.ndarray) -> np.ndarray | None:
    """The shapes with western longitudes continued past 180°, if that brings them together."""
    points = shapely.get_coordinates(shapes)
    continued = np.where(points[:, 0] < 0, points[:, 0] + 360, points[:, 0])
    if np.ptp(points[:, 0]) <= 180 or np.ptp(continued) >= min(np.ptp(points[:, 0]), 200):
        return None
    return shapely.set_coordinates(shapes.copy(), np.column_stack([continued, points[:, 1]]))


def drawable(shapes: np.ndarray) -> np.ndarray:
    """The polygons of each shape; ``None`` if it has none, or coordinates that are not numbers."""
    shapes = shapes.copy()
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    shapes[owner[~np.isfinite(points).all(axis=1)]] = None
    kinds = shapely.get_type_id(shapes)
    for row in np.flatnonzero((kinds >= 0) & (kinds != _POLYGON) & (kinds != _MULTIPOLYGON)):
        parts = shapely.get_parts(shapely.get_parts(shapes[row]))
        shapes[row] = shapely.MultiPolygon(list(parts[shapely.get_type_id(parts) == _POLYGON]))
    shapes[shapely.is_empty(shapes)] = None
    return shapes


def find_invalid(shapes: np.ndarray) -> np.ndarray:
    """Which shapes need repair."""
    invalid: np.ndarray = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    return invalid


def repair(shapes: np.ndarray, invalid: np.ndarray | None = None) -> np.ndarray:
    """Valid polygons with anticlockwise shells. ``invalid`` spares the search, if it is known."""
    invalid = find_invalid(shapes) if invalid is None else invalid
    shapes = shapes.copy()
    # By structure, a ring stored as a hole outside its shell becomes the separate part it is.
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    return shapely.orient_polygons(drawable(shapes))


def simplify(shapes: np.ndarray) -> np.ndarray:
    """Outlines light enough for a screen, with shared borders still shared."""
    present = ~shapely.is_missing(shapes)
    full = shapes[present]
    wanted = max(_DISPLAY_VERTICES, _DISPLAY_VERTICES_PER_AREA * len(full))
    if shapely.get_num_coordinates(full).sum() <= wanted:
        return shapes
    # Small areas, as in cities, get a finer tolerance than the even spacing would give them.
    spacing = shapely.length(full).sum() / wanted
    tolerance = min(spacing / 2, np.quantile(np.sqrt(shapely.area(full)), 0.1) / 6)
    try:
        light = shapely.coverage_simplify(full, tolerance)
    except shapely.errors.GEOSException:
        light = shapely.simplify(full, tolerance / 4)
    light = repair(light)
    distorted = ~(np.abs(shapely.area(light) / shapely.area(full) - 1) < 0.25)
    light[distorted] = full[distorted]
    shapes = shapes.copy()
    shapes[present] = light
    return shapes
