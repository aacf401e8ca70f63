"""Brings far islands nearer, in frames and to the same scale, so that the mainland prints large."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage

Shapes = NDArray[np.object_]

_CELLS = 48
# In cells. The wider gap is tried first, as it keeps an archipelago in one frame.
_APART = (7, 3)
_WORTHWHILE = 1.3
_MOST_INSETS = 4


@dataclass(frozen=True)
class Inset:
    """What lies within ``source`` is drawn ``shift`` away."""

    source: shapely.Polygon
    shift: tuple[float, float]

    @property
    def frame(self) -> shapely.Polygon:
        """Where it is drawn."""
        return shapely.transform(self.source, lambda xy: xy + self.shift)


def plan_insets(shapes: Shapes) -> tuple[Inset, ...]:
    """Insets for small, far groups of land; none unless they enlarge the map markedly."""
    parts = shapely.get_parts(shapes)
    parts = parts[~shapely.is_empty(parts)]
    return next(filter(None, (_plan(parts, _groups(parts, apart)) for apart in _APART)), ())


def _plan(parts: Shapes, groups: np.ndarray) -> tuple[Inset, ...]:
    land = np.bincount(groups, shapely.area(parts))
    if not 1 < len(land) <= _MOST_INSETS + 1 or land.max() < 0.7 * land.sum():
        return ()
    mainland = parts[groups == land.argmax()]
    extent = shapely.box(*shapely.total_bounds(mainland))
    taken, insets = list(mainland), []
    for group in np.argsort(-land)[1:]:
        source = shapely.box(*shapely.total_bounds(parts[groups == group]))
        source = shapely.buffer(source, 0.02 * _size(extent), join_style="mitre")
        if shapely.intersects(source, parts[groups != group]).any():
            return ()
        inset = _place(source, extent, shapely.STRtree(taken))
        insets.append(inset)
        taken.append(inset.frame)
        extent = shapely.box(*shapely.total_bounds([extent, inset.frame]))
    return tuple(insets) if _size(parts) > _WORTHWHILE * _size(extent) else ()


def move_insets(shapes: Shapes, insets: tuple[Inset, ...]) -> Shapes:
    """The shapes, with whatever lies in an inset's source moved to its frame."""

    def move(xy: np.ndarray) -> np.ndarray:
        moved = xy.copy()
        for inset in insets:
            moved[shapely.contains_xy(inset.source, *xy.T)] += inset.shift
        return moved

    return shapely.transform(shapes, move) if insets else shapes


def _size(shapes: Shapes | shapely.Geometry) -> float:
    west, south, east, north = shapely.total_bounds(shapes)
    return float(max(east - west, north - south))


def _groups(parts: Shapes, apart: int) -> np.ndarray:
    """Number each part by its group: on a coarse grid, land a few cells apart is one group."""
    corner = np.tile(shapely.total_bounds(parts)[:2], 2)
    cells = ((shapely.bounds(parts) - corner) / _size(parts) * _CELLS).astype(int)
    grid = np.zeros((_CELLS + apart + 1,) * 2, dtype=bool)
    for west, south, east, north in np.unique(cells, axis=0):
        grid[west : east + apart, south : north + apart] = True
    labels, _ = ndimage.label(grid, structure=np.ones((3, 3)))
    return np.asarray(labels[cells[:, 0], cells[:, 1]] - 1)


def _place(source: shapely.Polygon, extent: shapely.Polygon, taken: shapely.STRtree) -> Inset:
    """The free place that enlarges the map least and, of those, is nearest the true one."""
    bounds, (west, south, east, north) = np.array(source.bounds), extent.bounds
    width, height = bounds[2:] - bounds[:2]
    gap = 0.02 * _size(extent)
    across, down = np.meshgrid(
        np.r_[np.linspace(west - width - 2 * gap, east + 2 * gap, 40), west, east - width],
        np.r_[np.linspace(south - height - 2 * gap, north + 2 * gap, 40), south, north - height],
    )
    x, y = across.ravel(), down.ravel()
    cost = (np.maximum(east, x + width) - np.minimum(west, x)) * (
        np.maximum(north, y + height) - np.minimum(south, y)
    ) / extent.area + 0.5 * np.hypot(x - bounds[0], y - bounds[1]) / _size(extent)
    frames = shapely.box(x - gap, y - gap, x + width + gap, y + height + gap)
    cost[taken.query(frames, predicate="intersects")[0]] = np.inf
    best = int(cost.argmin())
    return Inset(source, (float(x[best] - bounds[0]), float(y[best] - bounds[1])))
