"""Finds administrative levels that were saved on top of each other in one layer."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

_MOST_LEVELS = 12
_SAMPLE = 400


def overlapping_share(shapes: np.ndarray) -> float:
    """The share of shapes whose inner point also lies in another, from an even sample of them."""
    shapes = shapes[~shapely.is_missing(shapes)]
    if not len(shapes):
        return 0.0
    points = shapely.point_on_surface(shapes[:: max(1, len(shapes) // _SAMPLE)])
    _, point = shapely.STRtree(points).query(shapes, predicate="contains")
    return float(np.mean(np.bincount(point, minlength=len(points)) > 1))


def stacked_levels(attributes: pd.DataFrame, shapes: np.ndarray) -> list[dict[str, str]]:
    """A filter for each level, the finest first; none if no column tells the levels apart."""
    for column in attributes.columns:
        values = attributes[column]
        sizes = values.value_counts()
        if (
            1 < len(sizes) <= _MOST_LEVELS
            and sizes.iloc[0] > 1
            and all(overlapping_share(shapes[values == value]) < 0.05 for value in sizes.index)
        ):
            return [{column: value} for value in sizes.index]
    return []
