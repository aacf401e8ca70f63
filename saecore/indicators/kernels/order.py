"""The Gini coefficient, quantiles and shares of welfare, all from one sort or one histogram."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...compiling import kernel, subroutine
from .sums import Array, add_to_bins, by_draw, find_bins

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
    _from_bins(out, by_draw(histogram), probabilities, np.empty((4, histogram.shape[2])))
    return out


def describe_binned(
    out: Array, probabilities: Array, own: Array, joined: Array, work: Array, *households: Any
) -> None:
    """``add_to_histogram`` and ``describe_histogram`` a draw at a time, within the fastest cache.

    ``own`` and ``work`` are room for one draw. Its histogram is added to ``joined``, if that has
    any draws. ``households`` are ``add_to_histogram``'s arguments, from ``values`` on.
    """
    _binned(out, probabilities, own.reshape(-1), by_draw(joined), work, *households)


@kernel(
    "f8[:, :, ::1], f8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f4[:, ::1], f8, f8, f4[:, ::1], "
    "f4[::1], u4[::1], u4[::1]"
)
def _binned(
    out: Array,
    probabilities: Array,
    cells: Array,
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
    size = 2 * work.shape[1]
    for draw in range(len(out)):
        for cell in range(len(cells)):
            cells[cell] = 0
        find_bins(bins, work.shape[1], values[draw], start, density, group)
        add_to_bins(cells, bins, welfare[draw], weight)
        if len(joined):
            for cell in range(len(cells)):
                joined[draw, cell] += cells[cell]
        for domain in range(1, out.shape[1]):
            for cell in range(size):
                cells[cell] += cells[domain * size + cell]
        _describe_bins(out[draw], cells, probabilities, work)


def blank(draws: int, domains: int, probabilities: Array) -> Array:
    """Room for results."""
    return np.full((draws, domains, 1 + PER_PROBABILITY * len(probabilities)), np.nan)


@kernel("i8[:, ::1], i4[:, ::1]")
def _pack(keys: Array, bits: Array) -> None:
    """Integers that sort as the floats behind ``bits`` do, and remember their rows."""
    for draw in range(bits.shape[0]):
        for row in range(bits.shape[1]):
            value = np.int64(bits[draw, row])
            keys[draw, row] = (value ^ ((value >> 31) & 0x7FFFFFFF)) << 32 | row


@kernel("f8[:, :, ::1], i8[:, ::1], f4[:, ::1], b1[::1], f8[::1], f8[:, ::1]")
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


@kernel("f8[:, :, ::1], f8[:, ::1], f8[::1], f8[:, ::1]")
def _from_bins(out: Array, histogram: Array, probabilities: Array, work: Array) -> None:
    for draw in range(len(histogram)):
        _describe_bins(out[draw], histogram[draw], probabilities, work)


@subroutine
def _describe_bins(out: Array, cells: Array, probabilities: Array, work: Array) -> None:
    """One draw's results by domain. ``work`` is as long as a domain has bins."""
    bins = work.shape[1]
    for domain in range(len(out)):
        own = cells[2 * bins * domain :]
        if not len(probabilities):
            out[domain, 0] = _binned_gini(own, bins)
            continue
        count = np.uint64(0)
        for place in range(bins):
            weight = own[2 * place]
            work[0, count] = own[2 * place + 1] / weight
            work[1, count] = weight
            count += np.uint64(weight > 0)
        _describe(out[domain], work, np.int64(count), probabilities, False, True)


@subroutine
def _binned_gini(cells: Array, bins: int) -> float:
    """Two bins at a step, which halves the chain of sums that wait for each other."""
    people = total = area = 0.0
    for pair in range(bins // 2):
        lower, upper = cells[4 * pair], cells[4 * pair + 2]
        first, second = cells[4 * pair + 1], cells[4 * pair + 3]
        weight, amount = lower + upper, first + second
        area += amount * (2 * people + lower) + second * weight
        people += weight
        total += amount
    return area / (people * total) - 1 if total > 0 else np.nan


@subroutine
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
