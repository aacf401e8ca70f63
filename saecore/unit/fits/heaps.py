"""Heaps: amounts, such as a minimum pension, that many households report exactly.

A continuous error distribution would smear a heap across a nearby poverty line. So the transformed
scale is stretched around heaps until the survey's distribution is smooth there. Each heap becomes
an interval, and any draw that falls in it is that amount.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from .sample import Array

SMALLEST_SHARE = 0.01
FEWEST_RECORDS = 20
# In standard deviations of transformed welfare.
_BANDWIDTH, _REACH, _STEP = 0.3, 1.0, 0.1
# Beyond single precision's rounding, so that a heap exactly at a line never counts as poor.
_START, _END = 2e-6, 4e-6
_CELLS = 1 << 13


@dataclass(frozen=True, eq=False)
class Heaps:
    """The heaps' amounts, and the stretch as a broken line from ``plain`` to ``stretched``."""

    amounts: tuple[float, ...]
    plain: Array
    stretched: Array

    def stretch(self, values: Array, *, middle: bool = False) -> Array:
        """A heap goes to the start of its interval, as a poverty line must, or to the middle."""
        values = np.asarray(values, float) + middle * (_START + _END) / 2
        inside = values.clip(self.plain[0], self.plain[-1])
        return np.interp(inside, self.plain, self.stretched) + (values - inside)

    def undo(self, values: Array) -> Array:
        """The inverse, by table, in the precision of ``values``."""
        low, high = float(self.stretched[0]), float(self.stretched[-1])
        inside = values.clip(low, high)
        cells = ((inside - low) * (_CELLS / (high - low)) + 0.5).astype(np.intp)
        return self._table.take(cells, mode="clip") + (values - inside)

    @cached_property
    def _table(self) -> Array:
        nodes = np.linspace(self.stretched[0], self.stretched[-1], _CELLS + 1)
        return np.interp(nodes, self.stretched, self.plain).astype(np.float32)


def find_heaps(welfare: Array, transformed: Array) -> Heaps | None:
    """The lowest and highest amounts, such as zero and a top code, never count as heaps."""
    amounts, first, counts = np.unique(welfare, return_index=True, return_counts=True)
    amounts, places, counts = amounts[1:-1], transformed[first[1:-1]], counts[1:-1]
    large = counts >= max(FEWEST_RECORDS, SMALLEST_SHARE * len(welfare))
    if not large.any():
        return None
    sd, heaps = float(transformed.std()), places[large]
    low, high = max(heaps[0] - _REACH * sd, places[0]), min(heaps[-1] + _REACH * sd, places[-1])
    steps = np.linspace(low, high, round((high - low) / sd / _STEP) + 2)
    steps = steps[np.abs(steps[:, None] - heaps).min(axis=1) > 2 * _END]
    plain = np.sort(np.concatenate([steps, heaps + _START, heaps + _END]))
    below = np.append(0, np.cumsum(counts))[np.searchsorted(places + (_START + _END) / 2, plain)]
    grid = np.linspace(low - 3 * _BANDWIDTH * sd, high + 3 * _BANDWIDTH * sd, 200)
    smooth = np.array([counts @ ndtr((at - places) / (_BANDWIDTH * sd)) for at in grid])
    return Heaps(tuple(amounts[large].tolist()), plain, np.interp(below, smooth, grid))
