"""How often each value of a column occurs, in bounded memory, and which values look like codes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from ..runtime.cache import Arrays, Cache, fingerprint
from ..tables import Table

_NINES = [10**digits - 1 for digits in range(2, 16)]
# 99, 98, 97, 88 and 77, and their longer forms.
_HIGH = [code for n in _NINES for code in (n, n - 1, n - 2, n // 9 * 8, n // 9 * 7)]
_HIGH += [n + cents for n in _NINES[1:12] for cents in (0.9, 0.99)]
_SMALL_NEGATIVE = (-1, -2, -3, -7, -8, -9)
CODES = np.array(sorted({8, 9, *_HIGH, *_SMALL_NEGATIVE, *(-code for code in _HIGH)}), float)

_DIGITS_KEPT = 4
_HEAP_ROWS, _HEAP_SHARE, _HEAP_RATIO, _HEAP_DISTINCT = 5, 0.001, 10, 15
# A small negative number in more rows than this is part of the scale, as in −1, 0, 1.
_MOST_NEGATIVE = 0.2


@dataclass(frozen=True, eq=False)
class Tally:
    """Distinct ``values`` in rising order, and their ``rows``.

    Possible codes are exact; other values are cut to four significant digits.
    """

    values: np.ndarray
    rows: np.ndarray

    def where(self, kept: np.ndarray) -> Tally:
        """Some of the values."""
        return Tally(self.values[kept], self.rows[kept])

    @property
    def count(self) -> int:
        return int(self.rows.sum())

    @property
    def mean(self) -> float:
        return float(np.average(self.values, weights=self.rows))

    @property
    def variance(self) -> float:
        return float(np.average((self.values - self.mean) ** 2, weights=self.rows))


def tallies(table: Table, wanted: Mapping[str, Sequence[float]], cache: Cache) -> dict[str, Tally]:
    """Columns' tallies from one pass, which is cached. Each column's listed values stay exact."""

    def count() -> Arrays:
        exact = [np.append(CODES, list(own)) for own in wanted.values()]
        found: list[tuple[np.ndarray, np.ndarray]] = [(np.empty(0), np.empty(0)) for _ in wanted]
        for batch in table.batches(numbers={str(at): name for at, name in enumerate(wanted)}):
            for at, cells in enumerate(batch.columns):
                values, rows = map(np.asarray, pc.value_counts(cells.drop_null()).flatten())
                values, rows = values[np.isfinite(values)], rows[np.isfinite(values)]
                values = np.where(np.isin(values, exact[at]), values, _cut(values, exact[at]))
                distinct, place = np.unique(np.append(found[at][0], values), return_inverse=True)
                found[at] = distinct, np.bincount(place, np.append(found[at][1], rows))
        return {str(at): np.array(each, float) for at, each in enumerate(found)}

    stored = cache.arrays(fingerprint("tallies", table.key, list(wanted.items())), count)
    return {name: Tally(*stored[str(at)]) for at, name in enumerate(wanted)}


def _cut(values: np.ndarray, exact: np.ndarray) -> np.ndarray:
    size = np.floor(np.log10(np.maximum(np.abs(values), 1e-30)))
    step = 10.0 ** (size + 1 - _DIGITS_KEPT)
    cut = np.where(
        values == np.round(values),
        values // np.maximum(step, 1) * np.maximum(step, 1),
        np.round(values / step) * step,
    )
    # 999.04 must not become the code 999.
    return np.where(np.isin(cut, exact), cut + step / 2, cut)


def likely_codes(tally: Tally, *, skewed: bool, heaps: bool, shortest: int = 1) -> np.ndarray:
    """Which values have the form of a code for “no answer”, and stand apart from the rest.

    Parameters
    ----------
    skewed
        The column has a long tail, where one stray 99 may be true.
    heaps
        Also look for codes among the true values, as a heap.
    shortest
        The fewest digits of a positive code.
    """
    shaped = np.isin(tally.values, CODES) & (
        (tally.values < 0) | (tally.values >= 10 ** (shortest - 1))
    )
    if shaped.all():
        return ~shaped
    found = _above(tally, shaped, skewed) | _below(tally, shaped)
    if heaps and len(tally.values) >= _HEAP_DISTINCT:
        found |= _heaped(tally, shaped)
    return found


def _above(tally: Tally, shaped: np.ndarray, skewed: bool) -> np.ndarray:
    """The codes beyond a gap of more than half the range of the values below them."""
    values, rows = tally.values, tally.rows
    low = values[~shaped].min()
    for first in range(np.flatnonzero(~shaped).max() + 1, len(values)):
        code, below, count = values[first], values[first - 1], rows[first:].sum()
        if code < 10:
            apart = code > 0 and (below <= 2 or (below <= 5 and count >= 5))
        else:
            fewest = 3 if code < 100 else 2 if code < 1000 else 1
            apart = code - below > (below - low) / 2 and (count >= fewest or not skewed)
            # Among percentages, 97 to 99 are true if they carry on from the values below.
            apart = apart and code - below > code / 10
        if apart:
            return np.arange(len(values)) >= first
    return np.zeros(len(values), bool)


def _below(tally: Tally, shaped: np.ndarray) -> np.ndarray:
    """The negative codes, where nothing else is negative or they lie far below what is."""
    values = tally.values
    negative, true = shaped & (values < 0), values[~shaped]
    if true.min() < 0:
        return negative & (values <= -99) & (values < 2 * true.min())
    small = negative & (values >= -3)
    return negative & ~small if tally.rows[small].sum() > _MOST_NEGATIVE * tally.count else negative


def _heaped(tally: Tally, shaped: np.ndarray) -> np.ndarray:
    """The nines that occur far more often than any of the numbers just short of them."""
    found = np.zeros(len(shaped), bool)
    common = tally.rows >= max(_HEAP_ROWS, _HEAP_SHARE * tally.count)
    for at in np.flatnonzero(shaped & common):
        sign, size = np.sign(tally.values[at]), abs(tally.values[at])
        nines = next((n for n in _NINES if n - 1 <= size < n + 1), None)
        if nines is None or (nines == 99 and tally.values[-1] == 100):
            continue
        near = (sign * tally.values >= nines - 8) & (sign * tally.values <= nines - 2)
        found[at] = tally.rows[at] > _HEAP_RATIO * tally.rows[near].max(initial=0.4)
    return found
