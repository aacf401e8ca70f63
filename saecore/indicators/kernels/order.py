"""The Gini coefficient, quantiles and shares of welfare, all from one sort or one histogram."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit

from .sums import Array, add_to_histogram, compiled

# A result row is the Gini coefficient, then these for each probability p: the quantile, the
# welfare of the poorest share p per head of everyone, and the means up to and beyond the quantile.
QUANTILE, PARTIAL_MEAN, MEAN_BELOW, MEAN_ABOVE = range(4)
PER_PROBABILITY = 4
# NumPy sorts this many keys within vector registers. Beyond, a histogram is several times faster.
SORTED_ROWS = 256


def describe_households(welfare: Array, weights: Array, probabilities: Array) -> Array:
    """Exact results by draw and domain. ``probabilities`` rise."""
    keys = np.empty(welfare.shape, np.int64)
    _pack(keys, welfare.view(np.int32))
    keys.sort(axis=1)
    out = blank(len(welfare), len(weights), probabilities)
    equal = np.where(weights > 0, weights, np.inf).min(axis=1) == weights.max(axis=1)
    _from_keys(out, keys, weights, equal, probabilities, np.empty((4, welfare.shape[1])))
    return out


def describe_histogram(histogram: Array, probabilities: Array) -> Array:
    """Results by draw and domain from the weight and total welfare in an even number of bins.

    The histogram's first domain holds only those in no subgroup; the result's is everyone.
    """
    if histogram.shape[1] > 1:
        histogram = np.concatenate([histogram.sum(axis=1, keepdims=True), histogram[:, 1:]], axis=1)
    out = blank(len(histogram), histogram.shape[1], probabilities)
    _from_bins(out, histogram, probabilities, np.empty((4, histogram.shape[2])))
    return out


@compiled
def describe_binned(
    out: Array,
    probabilities: Array,
    own: Array,
    joined: Array,
    work: Array,
    values: Array,
    start: float,
    density: float,
    welfare: Array,
    weight: Array,
    group: Array,
    bins: Array,
) -> None:
    """``add_to_histogram`` and ``describe_histogram`` a draw at a time, within the fastest cache.

    ``own`` and ``work`` are room for one draw. Its histogram is added to ``joined``, if that has
    any draws.
    """
    cells, size = own.reshape(-1), own[0, 0].size
    for draw in range(len(out)):
        one = slice(draw, draw + 1)
        for cell in range(len(cells)):
            cells[cell] = 0
        add_to_histogram(own, values[one], start, density, welfare[one], weight, group, bins)
        if len(joined):
            _add(joined[draw].reshape(-1), cells)
        for domain in range(1, own.shape[1]):
            _add(cells[:size], cells[domain * size :])
        _from_bins(out[one], own, probabilities, work)


@compiled
def _add(total: Array, more: Array) -> None:
    for cell in range(len(total)):
        total[cell] += more[cell]


def blank(draws: int, domains: int, probabilities: Array) -> Array:
    """Room for results."""
    return np.full((draws, domains, 1 + PER_PROBABILITY * len(probabilities)), np.nan)


@compiled
def _pack(keys: Array, bits: Array) -> None:
    """Integers that sort as the floats behind ``bits`` do, and remember their rows."""
    for draw in range(bits.shape[0]):
        for row in range(bits.shape[1]):
            value = np.int64(bits[draw, row])
            keys[draw, row] = (value ^ ((value >> 31) & 0x7FFFFFFF)) << 32 | row


@compiled
def _from_keys(
    out: Array, keys: Array, weights: Array, equal: Array, probabilities: Array, work: Array
) -> None:
    for draw in range(keys.shape[0]):
        for domain in range(weights.shape[0]):
            count = np.uint64(0)
            for place in range(keys.shape[1]):
                key = keys[draw, place]
                bits = np.int32((key >> 32) ^ ((key >> 63) & 0x7FFFFFFF))
                weight = weights[domain, np.uint32(key)]
                work[0, count] = np.int32(bits).view(np.float32)
                work[1, count] = weight
                count += np.uint64(weight > 0)
            _describe(out[draw, domain], work, np.int64(count), probabilities, equal[domain], False)


@compiled
def _from_bins(out: Array, histogram: Array, probabilities: Array, work: Array) -> None:
    for draw in range(histogram.shape[0]):
        for domain in range(histogram.shape[1]):
            if not len(probabilities):
                out[draw, domain, 0] = _binned_gini(histogram[draw, domain])
                continue
            count = np.uint64(0)
            for place in range(histogram.shape[2]):
                weight = histogram[draw, domain, place, 0]
                work[0, count] = histogram[draw, domain, place, 1] / weight
                work[1, count] = weight
                count += np.uint64(weight > 0)
            _describe(out[draw, domain], work, np.int64(count), probabilities, False, True)


@compiled
def _binned_gini(bins: Array) -> float:
    """Two bins at a step, which halves the chain of sums that wait for each other."""
    people = total = area = 0.0
    for pair in range(len(bins) // 2):
        lower, upper = bins[2 * pair, 0], bins[2 * pair + 1, 0]
        first, second = bins[2 * pair, 1], bins[2 * pair + 1, 1]
        weight, amount = lower + upper, first + second
        area += amount * (2 * people + lower) + second * weight
        people += weight
        total += amount
    return area / (people * total) - 1 if total > 0 else np.nan


# With its types given, it is compiled once and not for each constant that a caller passes.
@njit("void(f8[::1], f8[:, ::1], i8, f8[::1], b1, b1)", cache=True, nogil=True, error_model="numpy")
def _describe(
    out: Array, work: Array, count: Any, probabilities: Array, equal: bool, binned: bool
) -> None:
    """``work`` holds rising welfare and its weights; its other rows take their running sums."""
    people = total = area = 0.0
    for row in range(count):
        amount = work[0, row] * work[1, row]
        area += amount * (2 * people + work[1, row])
        people += work[1, row]
        total += amount
        work[2, row], work[3, row] = people, total
    if count == 0:
        return
    if total > 0:
        out[0] = area / (people * total) - 1
    row, last, slack = 0, count - 1, 1e-9 * people
    for index in range(len(probabilities)):
        share, first = probabilities[index], 1 + PER_PROBABILITY * index
        wanted = share * people
        while row < last and work[2, row] < wanted - slack:
            row += 1
        partial = work[3, row] - (work[2, row] - wanted) * work[0, row]
        cut, below, held = work[0, row], wanted, partial
        if binned:
            beyond = wanted - (work[2, row] - work[1, row] / 2)
            other = row + 1 if beyond > 0 else row - 1
            if 0 <= other <= last:
                cut += (work[0, other] - cut) * 2 * abs(beyond) / (work[1, row] + work[1, other])
        else:
            if row < last and work[2, row] <= wanted + slack:
                cut = (cut + work[0, row + 1]) / 2
            end = row
            while end < last and work[0, end + 1] <= cut:
                end += 1
            below, held = work[2, end], work[3, end]
            if equal:
                left = int(share * last)
                right = left + 1 if left < last else left
                cut = work[0, left] + (share * last - left) * (work[0, right] - work[0, left])
        out[first + QUANTILE] = cut
        out[first + PARTIAL_MEAN] = partial / people
        out[first + MEAN_BELOW] = held / below
        out[first + MEAN_ABOVE] = (total - held) / (people - below)
