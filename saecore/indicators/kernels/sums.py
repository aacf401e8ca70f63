"""Weighted sums and histograms. ``weights`` has a row for everyone, then one for each subgroup."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[Any]

# Reordering lets sums use vector instructions; infinities and NaN keep their meaning.
compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


@compiled
def weighted_sums(out: Array, column: int, values: Array, weights: Array) -> None:
    """Σ w·value into ``out[draw, domain, column]``."""
    for draw in range(values.shape[0]):
        for domain in range(weights.shape[0]):
            total = 0.0
            for row in range(values.shape[1]):
                total += np.float64(weights[domain, row] * values[draw, row])
            out[draw, domain, column] = total


@compiled
def poverty_sums(out: Array, column: int, welfare: Array, line: Array, weights: Array) -> None:
    """The numerators of FGT0, FGT1 and FGT2 into three columns of ``out[draw, domain]``."""
    zero = np.float32(0)
    for draw in range(welfare.shape[0]):
        for domain in range(weights.shape[0]):
            poor = gaps = squares = 0.0
            for row in range(welfare.shape[1]):
                gap = (line[row] - welfare[draw, row]) / line[row]
                weight = weights[domain, row]
                counted = weight if gap > zero else zero
                poor += np.float64(counted)
                gaps += np.float64(counted * gap)
                squares += np.float64(counted * gap * gap)
            out[draw, domain, column] = poor
            out[draw, domain, column + 1] = gaps
            out[draw, domain, column + 2] = squares


@compiled
def add_to_histogram(
    histogram: Array,
    values: Array,
    start: float,
    density: float,
    welfare: Array,
    weight: Array,
    group: Array,
    bins: Array,
) -> None:
    """Add w and w·y to ``histogram[draw, group, bin]``, with ``density`` bins per unit of value.

    ``bins`` is scratch space, one for each row.
    """
    low, scale = np.float32(start), np.float32(density)
    zero, last = np.float32(0), np.float32(histogram.shape[2] - 1)
    for draw in range(values.shape[0]):
        for row in range(len(bins)):
            place = (values[draw, row] - low) * scale
            place = place if place > zero else zero
            bins[row] = np.int32(place if place < last else last) + group[row] * histogram.shape[2]
        cells = histogram[draw].reshape(-1, 2)
        for row in range(len(bins)):
            cell, own, amount = bins[row], weight[row], weight[row] * welfare[draw, row]
            cells[cell, 0] += own
            cells[cell, 1] += amount
