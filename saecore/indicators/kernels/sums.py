"""Weighted sums and histograms. ``weights`` has a row for everyone, then one for each subgroup."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...compiling import kernel, subroutine

Array = NDArray[Any]


@kernel("f8[:, :, ::1], i8, f4[:, ::1], f4[:, ::1]")
def weighted_sums(out: Array, column: int, values: Array, weights: Array) -> None:
    """Σ w·value into ``out[draw, domain, column]``."""
    for draw in range(values.shape[0]):
        for domain in range(weights.shape[0]):
            total = 0.0
            for row in range(values.shape[1]):
                total += np.float64(weights[domain, row] * values[draw, row])
            out[draw, domain, column] = total


@kernel("f8[:, :, ::1], i8, f4[:, ::1], f4[::1], f4[:, ::1]")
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
    cells, count = by_draw(histogram), histogram.shape[2]
    _add_draws(cells, count, values, start, density, welfare, weight, group, bins)


def by_draw(histogram: Array) -> Array:
    """A view for kernels, with a row of all groups' bins for each draw."""
    return histogram.reshape(len(histogram), math.prod(histogram.shape[1:]))


@kernel("f8[:, ::1], i8, f4[:, ::1], f8, f8, f4[:, ::1], f4[::1], u4[::1], u4[::1]")
def _add_draws(
    cells: Array,
    count: int,
    values: Array,
    start: float,
    density: float,
    welfare: Array,
    weight: Array,
    group: Array,
    bins: Array,
) -> None:
    for draw in range(len(values)):
        find_bins(bins, count, values[draw], start, density, group)
        add_to_bins(cells[draw], bins, welfare[draw], weight)


@subroutine
def find_bins(
    bins: Array, count: int, values: Array, start: float, density: float, group: Array
) -> None:
    """Each row's bin, where each group has ``count`` of them."""
    low, scale = np.float32(start), np.float32(density)
    zero, last = np.float32(0), np.float32(count - 1)
    for row in range(len(bins)):
        place = (values[row] - low) * scale
        place = place if place > zero else zero
        bins[row] = np.int32(place if place < last else last) + group[row] * count


@subroutine
def add_to_bins(cells: Array, bins: Array, welfare: Array, weight: Array) -> None:
    """Add w and w·y to the two cells of each row's bin."""
    for row in range(len(bins)):
        cell, own, amount = np.uint64(2 * bins[row]), weight[row], weight[row] * welfare[row]
        cells[cell] += own
        cells[cell + np.uint64(1)] += amount
