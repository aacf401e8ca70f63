"""Weights that fall with the distance between areas."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy import sparse


@dataclass(frozen=True, eq=False)
class Outlines:
    """Some areas' shapes, in degrees unless ``planar``."""

    areas: pd.Index
    shapes: np.ndarray
    planar: bool

    def of(self, areas: pd.Index) -> np.ndarray:
        """The shape of each of these areas, or None."""
        return np.append(self.shapes, [None])[self.areas.get_indexer(areas)]


def inverse_distance(
    windows: sparse.csr_array, shapes: np.ndarray, planar: bool
) -> sparse.csr_array:
    """The windows with weights of 1 over the distance between centroids, and 1 for the centre.

    An area's distance from itself is the mean distance from the centre of a disc of its size, and
    no neighbour counts as nearer than that. An area with no shape stands alone.
    """
    centres = shapely.centroid(shapes)
    x, y, size = shapely.get_x(centres), shapely.get_y(centres), shapely.area(shapes)
    rows, columns = windows.nonzero()
    if planar:
        apart = np.hypot(x[rows] - x[columns], y[rows] - y[columns])
    else:
        x, y = np.radians(x), np.radians(y)
        size = size * np.cos(y)
        across = np.cos(y[rows]) * np.cos(y[columns]) * np.sin((x[rows] - x[columns]) / 2) ** 2
        apart = np.degrees(2 * np.arcsin(np.sqrt(np.sin((y[rows] - y[columns]) / 2) ** 2 + across)))
    own = (2 / 3 * np.sqrt(size / np.pi))[rows]
    weights = np.where(rows == columns, 1, np.nan_to_num(own / np.maximum(apart, own)))
    return sparse.csr_array((weights, (rows, columns)), shape=windows.shape)
