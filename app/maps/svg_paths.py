"""Flat shapes as short SVG path data: whole numbers, each relative to the one before."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
import shapely

from .insets import Shapes
from .plane import rings_of

_GRID = 16_000


@dataclass(frozen=True)
class Grid:
    """Integer coordinates with y running down. ``step`` is one unit's length on the plane."""

    west: float
    north: float
    step: float
    width: int
    height: int

    @classmethod
    def around(cls, shapes: Shapes) -> Grid:
        """The grid that just holds these shapes."""
        west, south, east, north = map(float, shapely.total_bounds(shapes))
        step = max(east - west, north - south) / _GRID
        return cls(west, north, step, round((east - west) / step), round((north - south) / step))

    def paths(self, shapes: Shapes) -> list[str]:
        """Path data for each shape. Shared vertices round alike, so borders stay closed."""
        vertices, vertex_ring, ring_owner = rings_of(shapes)
        points = np.rint((vertices - (self.west, self.north)) / (self.step, -self.step)).astype(int)
        starts = np.searchsorted(vertex_ring, np.arange(len(ring_owner) + 1))
        steps = np.diff(points, axis=0, append=points[:1])
        kept = steps.any(axis=1)
        # Neither a ring's closing step nor the jump to the next ring is written.
        kept[starts[1:] - 1] = kept[starts[1:] - 2] = False
        numbers = steps[kept].ravel().tolist()
        spans = itertools.pairwise((2 * np.r_[0, kept.cumsum()][starts]).tolist())
        paths = [""] * len(shapes)
        firsts = points[starts[:-1]].tolist()
        for owner, (x, y), (start, end) in zip(ring_owner.tolist(), firsts, spans, strict=True):
            # A speck is kept, so that the smallest area can still be found and zoomed to.
            moves = " ".join(map(str, numbers[start:end])) if end - start > 2 else "1 0 0 1"
            paths[owner] += f"M{x} {y}l{moves.replace(' -', '-')}z"
        return paths
