"""Which outlines touch: by shared vertices, and across hairline gaps."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

METRES_PER_DEGREE = 111_320

# Two outlines that meet at a corner also run within the tolerance of each other, but only briefly.
_BORDER_IN_TOLERANCES = 20
_WIDEST_MAP_IN_KILOMETRES = 5_000


def metre(shapes: np.ndarray, planar: bool) -> float:
    """A metre in the shapes' units. Unknown units are metres, or kilometres if there are few."""
    if not planar:
        return 1 / METRES_PER_DEGREE
    west, south, east, north = shapely.total_bounds(shapes)
    return 1.0 if max(east - west, north - south) > _WIDEST_MAP_IN_KILOMETRES else 0.001


def sharing_vertices(shapes: np.ndarray, *, rook: bool) -> np.ndarray:
    """Pairs of positions, lower first, that share a vertex or, for ``rook``, an edge."""
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    # Adding zero makes −0 the same as 0.
    shared, distinct = pd.factorize((points + 0.0).view(np.complex128).ravel())
    if rook:
        lengths = shapely.get_num_coordinates(shapely.get_rings(shapely.get_parts(shapes)))
        first = np.delete(np.arange(len(points)), np.cumsum(lengths[lengths > 0]) - 1)
        low, high = np.sort([shared[first], shared[first + 1]], axis=0)
        owner, (shared, distinct) = owner[first], pd.factorize(low * len(distinct) + high)
    has = sparse.csr_array(
        (np.ones(len(owner), bool), (owner, shared)), shape=(len(shapes), len(distinct))
    )
    return np.column_stack(sparse.triu(has @ has.T, 1, format="csr").nonzero()).astype(np.int64)


def nearly_touching(
    shapes: np.ndarray, known: np.ndarray, tolerance: float, *, rook: bool
) -> np.ndarray:
    """Further pairs within ``tolerance`` of each other: along a border, for ``rook``."""
    bounds = shapely.bounds(shapes) + np.array([-1, -1, 1, 1]) * tolerance
    pairs = shapely.STRtree(shapes).query(shapely.box(*bounds.T)).T
    as_number = np.array([len(shapes), 1])
    pairs = pairs[(pairs[:, 0] < pairs[:, 1]) & ~np.isin(pairs @ as_number, known @ as_number)]
    shapely.prepare(shapes)
    pairs = pairs[shapely.dwithin(shapes[pairs[:, 0]], shapes[pairs[:, 1]], tolerance)]
    if not rook:
        return pairs

    low, high = bounds[pairs, :2].max(axis=1), bounds[pairs, 2:].min(axis=1)
    needed = _BORDER_IN_TOLERANCES * tolerance
    roomy = np.hypot(*(high - low).T) > needed
    pairs, common = pairs[roomy], shapely.box(*low[roomy].T, *high[roomy].T)
    margin = shapely.buffer(
        shapely.intersection(shapes[pairs[:, 1]], common), tolerance, quad_segs=2
    )
    border = shapely.intersection(shapely.boundary(shapes[pairs[:, 0]]), margin)
    return pairs[shapely.length(border) > needed]


def nearest_others(shapes: np.ndarray, chosen: np.ndarray, planar: bool) -> np.ndarray:
    """For each chosen position, that of the nearest other shape."""
    if not planar:
        latitude = np.radians(shapely.total_bounds(shapes)[[1, 3]].mean())
        shapes = shapely.transform(shapes, lambda points: points * [np.cos(latitude), 1])
    asked, found = shapely.STRtree(shapes).query_nearest(shapes[chosen], exclusive=True)
    nearest = np.full(len(chosen), len(shapes))
    np.minimum.at(nearest, asked, found)
    return np.where(nearest < len(shapes), nearest, chosen)
