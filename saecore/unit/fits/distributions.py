"""Error distributions, each a table of quantiles, so that one generator draws from them all.

The table has 32 knots for each halving of the tail probability, down to 2⁻³², and is linear in
between. That is how floating-point numbers are spaced, so the bits of a uniform draw index it.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Literal

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, ndtri, stdtrit

from .sample import Array

DistributionName = Literal["normal", "t", "empirical", "empirical-by-level"]

SIDE = 1024
_KNOTS = 31 * 32 + 1
_TAIL = np.minimum(2.0 ** (np.arange(SIDE) // 32 - 32) * (1 + np.arange(SIDE) % 32 / 32), 0.5)
PROBABILITIES = np.concatenate([_TAIL, 1 - _TAIL])
_RISING = np.concatenate([np.arange(_KNOTS), SIDE + np.arange(_KNOTS - 1)[::-1]])

# Student's t is cut here, in standard deviations: its exponential has no mean otherwise.
T_LIMIT = 12.0
FREEDOM = (3.0, 200.0)
MOST_LEVELS = 5
HOUSEHOLDS_PER_LEVEL = 100


@dataclass(frozen=True, eq=False)
class ErrorDistribution:
    """Errors with mean 0 and variance 1: a row of ``quantiles`` for each level of x'β."""

    name: DistributionName
    quantiles: Array
    cuts: Array = field(default_factory=lambda: np.empty(0))
    freedom: float | None = None

    def level(self, fitted: Array) -> Array:
        """The row of ``quantiles`` for each x'β."""
        return np.searchsorted(self.cuts, fitted)


@cache
def normal_distribution() -> ErrorDistribution:
    """The standard normal distribution."""
    return ErrorDistribution("normal", ndtri(PROBABILITIES)[None].astype(np.float32))


def student_distribution(freedom: float) -> ErrorDistribution:
    """Student's t, scaled to variance 1."""
    lower = np.maximum(stdtrit(freedom, _TAIL) * np.sqrt(1 - 2 / freedom), -T_LIMIT)
    left, right = lower[:-1], lower[1:]
    lower /= np.sqrt(2 * np.diff(_TAIL) @ (left**2 + left * right + right**2) / 3)
    return ErrorDistribution(
        "t", np.concatenate([lower, -lower])[None].astype(np.float32), freedom=freedom
    )


def fit_freedom(residuals: Array, weight: Array) -> float:
    """The most likely degrees of freedom of Student's t with the residuals' variance."""
    squares = standardised(residuals, weight) ** 2

    def loss(logged: float) -> float:
        freedom = np.exp(logged)
        constant = gammaln((freedom + 1) / 2) - gammaln(freedom / 2) - np.log(freedom - 2) / 2
        tails = np.average(np.log1p(squares / (freedom - 2)), weights=weight)
        return float((freedom + 1) / 2 * tails - constant)

    return float(np.exp(minimize_scalar(loss, bounds=np.log(FREEDOM), method="bounded").x))


def standardised(residuals: Array, weight: Array) -> Array:
    """Residuals with weighted mean 0 and variance 1."""
    centred = residuals - np.average(residuals, weights=weight)
    return centred / (np.sqrt(np.average(centred**2, weights=weight)) or 1.0)


def level_cuts(fitted: Array) -> Array:
    """Cuts of x'β into levels of about equal size. No cut parts households with equal values."""
    ordered = np.sort(fitted)
    gaps = np.flatnonzero(np.diff(ordered) > 1e-5 * np.ptp(ordered) + 1e-12) + 1
    levels = min(MOST_LEVELS, len(fitted) // HOUSEHOLDS_PER_LEVEL)
    places = [0]
    for wanted in np.arange(1, levels) * len(fitted) / max(levels, 1):
        place = gaps[np.argmin(np.abs(gaps - wanted))] if len(gaps) else 0
        if min(place - places[-1], len(fitted) - place) >= HOUSEHOLDS_PER_LEVEL / 2:
            places.append(place)
    return np.array([(ordered[place - 1] + ordered[place]) / 2 for place in places[1:]])


def renewed_cuts(cuts: Array, fitted: Array) -> Array:
    """The cuts of an earlier fit, or new ones if tied values of x'β have moved out of a level."""
    counts = np.bincount(np.searchsorted(cuts, fitted), minlength=len(cuts) + 1)
    return cuts if counts.min() >= HOUSEHOLDS_PER_LEVEL / 4 else level_cuts(fitted)


def empirical_distribution(
    errors: Array, weight: Array, fitted: Array | None = None, cuts: Array | None = None
) -> ErrorDistribution:
    """That of standardised residuals; given ``fitted`` and ``cuts``, one for each level.

    A level keeps its own mean and variance, which corrects for non-linearity and unequal variance.
    """
    if fitted is None or cuts is None:
        return ErrorDistribution("empirical", _quantiles(errors, weight)[None])
    level = np.searchsorted(cuts, fitted)
    rows = [_quantiles(errors[level == k], weight[level == k]) for k in range(len(cuts) + 1)]
    return ErrorDistribution("empirical-by-level", np.array(rows), cuts)


def _quantiles(values: Array, weight: Array) -> Array:
    order = np.argsort(values, kind="stable")
    cumulated = np.cumsum(weight[order])
    places = (cumulated - weight[order] / 2) / cumulated[-1]
    return np.interp(PROBABILITIES, places, values[order]).astype(np.float32)


def cdf(quantiles: Array, values: Array) -> Array:
    """The distribution function of one row of quantiles."""
    return np.interp(values, quantiles[_RISING], PROBABILITIES[_RISING], left=0, right=1)


def truncated(distribution: ErrorDistribution, low: float, high: float) -> ErrorDistribution:
    """The distribution of the draws that fall between two limits."""
    rows = []
    for row in distribution.quantiles:
        start, end = cdf(row, np.array([low, high]))
        inside = start + (end - start) * PROBABILITIES
        rows.append(np.interp(inside, PROBABILITIES[_RISING], row[_RISING]).clip(low, high))
    return replace(distribution, quantiles=np.array(rows, np.float32))
