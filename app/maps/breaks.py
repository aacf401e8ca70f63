"""Round limits between a map's classes. A class holds its lower limit but not its upper one."""

from __future__ import annotations

import math

import numpy as np

from saecore.analysis import Classify
from saecore.results import Floats

# The first limit of a map whose zeros have a class to themselves.
ABOVE_ZERO = 1e-300
# Rounding may move a limit by this share of the narrower class beside it.
LEEWAY = 0.15
NATURAL_CANDIDATES = 500
# The top quantile class hides hot spots if its highest value is over this many times its lowest.
WIDEST_TOP_CLASS = 2
ROUND_WIDTHS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15, 20)
ROUND_FACTORS = (1.01, 1.02, 1.05, 1.1, 1.25, 1.5, 2, 3, 4, 5, 10, 20, 50)


def class_breaks(values: Floats, classify: Classify, classes: int) -> list[float]:
    """Limits for at most ``classes`` classes; fewer where the values are too alike."""
    values = np.sort(values[np.isfinite(values)])
    if values.size == 0 or math.isclose(values[0], values[-1], rel_tol=1e-9):
        return []
    if classify == "equal":
        return _equal(values[0], values[-1], classes)
    if classify != "natural" and values[0] == 0 and np.mean(values == 0) >= 1 / classes:
        return [ABOVE_ZERO, *class_breaks(values[values > 0], classify, classes - 1)]
    cuts = natural_cuts(values, classes) if classify == "natural" else _quantiles(values, classes)
    return _rounded(values, _with_hot_spots(values, cuts) if classify == "auto" else cuts)


def _with_hot_spots(values: Floats, quantiles: list[int]) -> list[int]:
    """For values with a long tail, natural cuts of their square roots.

    On that scale a count's noise is even, and a single outlier does not take several classes.
    """
    if not quantiles or values[0] < 0 or values[-1] <= WIDEST_TOP_CLASS * values[quantiles[-1]]:
        return quantiles
    return natural_cuts(np.sqrt(values), len(quantiles) + 1)


def breaks_around(
    values: Floats, centre: float, classify: Classify, classes: int, *, ratio: bool = False
) -> list[float]:
    """Limits that mirror each other about a centre: as differences, or else as ratios to it."""
    values = values[np.isfinite(values)]
    if ratio:
        factors = values[values > 0] / centre
        sizes = np.maximum(factors, 1 / factors) - 1
    else:
        sizes = np.abs(values - centre)
    sizes = np.sort(sizes[sizes > 1e-9 * max(abs(centre), sizes.max(initial=0))])
    if sizes.size == 0:
        return []
    # A middle class straddles the centre, so it takes half a class's share from each side.
    shares = np.arange(2 - classes % 2, classes, 2) / classes
    if classify == "equal":
        half = _round_within(sizes[-1] / classes, LEEWAY * sizes[-1] / classes)
        steps = list(shares * classes * half)
    elif classify == "natural":
        steps = _rounded(sizes, natural_cuts(sizes, len(shares) + 1))
    else:
        cuts = _cuts_at(sizes, shares)
        steps = _rounded(sizes, _with_hot_spots(sizes, cuts) if classify == "auto" else cuts)
    if not steps and classes % 2:
        steps = [_round_within(sizes[0] / 2, sizes[0] / 4)]
    if ratio:
        limits = [
            centre * limit
            for factor in _round_factors(steps)
            for limit in (factor, round(1 / factor, 2))
        ]
    else:
        limits = [centre + sign * step for step in steps for sign in (-1, 1)]
    return sorted({_tidy(limit) for limit in limits} | (set() if classes % 2 else {centre}))


def _round_factors(excesses: list[float]) -> list[float]:
    """A distinct round factor near 1 plus each excess."""
    left, factors = np.array(ROUND_FACTORS), []
    for excess in excesses:
        if left.size:
            factors.append(float(left[np.abs(np.log(np.log(left) / np.log1p(excess))).argmin()]))
            left = left[left > factors[-1]]
    return factors


def natural_cuts(values: Floats, classes: int) -> list[int]:
    """Where sorted values part into classes of least squared deviation (Fisher's algorithm).

    Exact up to ``NATURAL_CANDIDATES`` distinct values; past that, cuts are sought among quantiles
    and evenly spaced values, which keeps a redraw instant.
    """
    edges = np.flatnonzero(np.diff(values) > 0) + 1
    if len(edges) > NATURAL_CANDIDATES:
        grid = np.linspace(0, 1, NATURAL_CANDIDATES // 2)
        tried = np.r_[np.quantile(values, grid), values[0] + grid * np.ptp(values)]
        edges = np.asarray(np.searchsorted(values, tried))
    edges = np.unique(np.r_[0, edges, len(values)])
    sums = np.r_[0, np.cumsum((values - values.mean()) / (values.std() or 1))][edges]
    counts = edges - edges[:, None]
    gain = np.where(counts > 0, (sums - sums[:, None]) ** 2 / np.maximum(counts, 1), -np.inf)
    best, starts = gain[0], []
    for _ in range(min(classes, len(edges) - 1) - 1):
        totals = best[:, None] + gain
        starts.append(totals.argmax(axis=0))
        best = totals.max(axis=0)
    cuts, end = [], len(edges) - 1
    for start in reversed(starts):
        end = int(start[end])
        cuts.append(int(edges[end]))
    return cuts[::-1]


def _quantiles(values: Floats, classes: int) -> list[int]:
    return _cuts_at(values, np.arange(1, classes) / classes)


def _cuts_at(values: Floats, shares: Floats) -> list[int]:
    """The positions nearest to shares of the sorted values that part no equal ones."""
    edges = np.flatnonzero(np.diff(values) > 1e-9 * np.abs(values[1:])) + 1
    if edges.size == 0:
        return []
    return sorted({int(edges[np.abs(edges - share * len(values)).argmin()]) for share in shares})


def _rounded(values: Floats, cuts: list[int]) -> list[float]:
    """The roundest limit near each cut that moves few areas to another class."""
    limits = []
    bounds = [0, *cuts, len(values)]
    for before, cut, after in zip(bounds, bounds[1:], bounds[2:], strict=False):
        movable = int(LEEWAY * min(cut - before, after - cut))
        low, high = values[cut - 1 - movable], values[cut + movable]
        middle = (values[cut - 1] + values[cut]) / 2
        limits.append(_roundest(middle, np.nextafter(low, np.inf), high))
    return sorted(set(limits))


def _equal(low: float, high: float, classes: int) -> list[float]:
    power = 10.0 ** math.floor(math.log10((high - low) / classes))
    for width in (power * multiple for multiple in ROUND_WIDTHS):
        first, last = math.floor(low / width + 1e-9) + 1, math.ceil(high / width - 1e-9) - 1
        if last - first + 2 <= classes:
            break
    limits = [_tidy(step * width) for step in range(first, last + 1)]
    return limits or [_round_within((low + high) / 2, LEEWAY * (high - low))]


def round_figure(value: float) -> float:
    """A value to three digits, to name in a legend."""
    return float(f"{value:.3g}")


def _round_within(value: float, leeway: float) -> float:
    return _roundest(value, value - leeway, value + leeway)


def _roundest(ideal: float, low: float, high: float) -> float:
    """The number with the fewest digits from ``low`` to ``high``; of several, the nearest."""
    top = math.ceil(math.log10(max(abs(low), abs(high), ABOVE_ZERO)))
    for power in range(top, top - 12, -1):
        for step in (10.0**power, 10.0**power / 2):
            near = (_tidy(whole(ideal / step) * step) for whole in (math.floor, math.ceil))
            if fitting := [limit for limit in near if low <= limit <= high]:
                return min(fitting, key=lambda limit: abs(limit - ideal))
    return float(ideal)


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")
