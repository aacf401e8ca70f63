"""Sampling variances fit for a model: never zero, and smoothed where samples are small.

A variance is written ψ = shape(θ) × r, where shape is θ(1 − θ) for a share, θ² for a positive
amount and 1 otherwise. The relative variance r hardly depends on θ, so it is what gets smoothed, by
the generalised variance function r = k nᵇ. For a share, 1/r is the effective sample size.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from ..messages import ModelError
from .fay_herriot import fay_herriot
from .linear import whitening
from .scales import Scale

Shape = Literal["share", "positive", "any"]
# ``steadied`` is a weighted mean of the given variance and the variance function's.
Treatment = Literal["given", "steadied", "smoothed"]

# The function counts for as much as an area's own variance with this many degrees of freedom.
PRIOR_DF = 20
_ENOUGH_TO_FIT = 10
_EXPONENTS = (-1.5, 0.0)
_CAUTIOUS_QUANTILE = 0.9


@dataclass(frozen=True, eq=False)
class Sampled:
    """Direct estimates, areas by periods; NaN where unknown.

    ``variance`` is NaN where it cannot be estimated. ``df`` weighs the variances.
    """

    estimate: np.ndarray
    variance: np.ndarray
    n: np.ndarray
    df: np.ndarray


def shape_of(shape: Shape, level: np.ndarray) -> np.ndarray:
    """How the variance grows with the level."""
    if shape == "share":
        return level * (1 - level)
    return level**2 if shape == "positive" else np.ones_like(level)


def own_relative(data: Sampled, shape: Shape) -> np.ndarray:
    """Each estimate's own r, where it has one."""
    factor = shape_of(shape, data.estimate)
    return data.variance / np.where(factor > 0, factor, np.nan)


def relative_variances(data: Sampled, shape: Shape, treatment: Treatment) -> np.ndarray:
    """r for every cell: its own, the function's, or between them by its degrees of freedom."""
    own = own_relative(data, shape)
    known = ~np.isnan(own)
    if not known.any():
        raise ModelError(
            "no-variances",
            "No direct estimate has a sampling variance above zero. Check the variances, or "
            "use larger areas.",
        )
    fitted = _variance_function(own, data.n, data.df, known)
    for period in np.flatnonzero(known.sum(axis=0) >= _ENOUGH_TO_FIT):
        fitted[:, period] = _variance_function(
            own[:, period], data.n[:, period], data.df[:, period], known[:, period]
        )
    weight = {"given": 1.0, "smoothed": 0.0, "steadied": data.df / (data.df + PRIOR_DF)}[treatment]
    return np.where(known, weight * own + (1 - weight) * fitted, fitted)


def model_variances(
    data: Sampled, shape: Shape, treatment: Treatment, scale: Scale, design: np.ndarray
) -> np.ndarray:
    """ψ on the model's scale, positive wherever there is an estimate."""
    if scale == "arcsine":
        return relative_variances(data, "share", treatment) / 4
    given = data.variance / data.estimate**2 if scale == "log" else data.variance
    if treatment == "given" and not np.any(np.isnan(given) & ~np.isnan(data.estimate)):
        return given
    relative = relative_variances(data, shape, treatment)
    level = _levels(data.estimate, relative, shape, design)
    psi = relative * shape_of(shape, level) / (level**2 if scale == "log" else 1)
    return np.where(np.isnan(given), psi, given) if treatment == "given" else psi


def _variance_function(
    relative: np.ndarray, n: np.ndarray, df: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """k nᵇ by gamma quasi-likelihood, which unlike a regression of logarithms is unbiased.

    A cell with no sample size is assumed to have a small sample, and gets a high quantile.
    """
    cautious = np.full(n.shape, np.quantile(relative[known], _CAUTIOUS_QUANTILE))
    usable = known & (n > 0)
    if not usable.any():
        return cautious
    weight = df[usable] / (df[usable] + PRIOR_DF)
    logs = np.log(np.where(n > 0, n, np.nan))
    logs -= np.average(logs[usable], weights=weight)

    def score(exponent: float) -> float:
        return float(weight * relative[usable] @ (logs[usable] * np.exp(-exponent * logs[usable])))

    steepest, flattest = _EXPONENTS
    if usable.sum() < _ENOUGH_TO_FIT or np.ptp(logs[usable]) < np.log(2):
        exponent = -1.0
    elif score(steepest) <= 0:
        exponent = steepest
    else:
        exponent = flattest if score(flattest) >= 0 else brentq(score, steepest, flattest)
    curve = np.exp(exponent * logs)
    fitted = curve * np.average(relative[usable] / curve[usable], weights=weight)
    return np.where(n > 0, fitted, cautious)


def _levels(
    estimate: np.ndarray, relative: np.ndarray, shape: Shape, design: np.ndarray
) -> np.ndarray:
    """θ from a first Fay–Herriot fit.

    At the direct estimate itself, areas that came out low by chance would get small variances and
    so pull every estimate down.
    """
    levels = estimate.copy()
    if shape == "any":
        return levels
    overall = float(np.nanmean(estimate))
    for period in range(estimate.shape[1]):
        seen = ~np.isnan(estimate[:, period])
        y, r, x = estimate[seen, period], relative[seen, period], design[seen, period]
        level = np.full(len(y), overall)
        if len(y) > 3 and np.ptp(y) > 0:
            level[:] = y.mean()
            if 3 * whitening(x).shape[1] > len(y):
                x = np.ones((len(y), 1))
            level = fay_herriot(y, r * shape_of(shape, level), x, "adjusted-reml").estimate
        if shape == "share":
            half_a_case = r / (1 + r) / 2
            low, high = np.minimum(half_a_case, [[overall / 2], [(1 - overall) / 2]])
            levels[seen, period] = np.clip(level, low, 1 - high)
        else:
            levels[seen, period] = np.maximum(level, np.maximum(y / 2, y.mean() / 100))
    return levels
