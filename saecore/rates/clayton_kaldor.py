"""Clayton and Kaldor's gamma and log-normal models of Poisson counts.

Their iterations converge slowly as the prior's variance nears zero. Each is therefore reduced to
one equation in that variance, whose root is the iteration's fixed point.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from .distributions import Distribution, GammaRate, LogNormalRate, check_base, pooled_rate

# Relative variances of the prior between which a root is sought, from the largest down.
_VARIANCES = np.logspace(4, -8, 25)


@dataclass(frozen=True, eq=False)
class PriorFit:
    """The prior's centre, in events per unit of base, its dispersion, and the posteriors.

    For the gamma, ``centre`` is the mean and ``dispersion`` is 1 / shape. For the log-normal they
    are the median and the variance of the logarithm. With no dispersion, all get the overall rate.
    """

    centre: float
    dispersion: float
    rates: Distribution


def largest_root(excess: Callable[[float], float]) -> float:
    """The largest variance at which ``excess`` is zero, or 0 if it never is positive."""
    above = _VARIANCES[0]
    for variance in _VARIANCES:
        if excess(variance) > 0:
            if variance == above:
                return float(variance)
            return float(optimize.brentq(excess, variance, above, xtol=1e-300, rtol=1e-13))
        above = variance
    return 0.0


def gamma_posterior(
    events: np.ndarray, base: np.ndarray, mean: float | np.ndarray, dispersion: float
) -> GammaRate:
    """(O + ν) / (E + α), for a prior with shape ν = 1 / dispersion and rate α = ν / mean."""
    shape, rate = events + 1 / dispersion, base + 1 / (dispersion * mean)
    return GammaRate(shape / rate, shape / rate**2, base)


def gamma_by_iteration(events: np.ndarray, base: np.ndarray) -> PriorFit:
    """The prior for which ν/α = mean(t) and ν/α² = Σ (1 + α/E)(t - mean(t))² / (areas - 1)."""
    check_base(base)
    overall = events.sum() / base.sum()
    if not overall or len(base) < 2:
        return PriorFit(overall, 0.0, pooled_rate(events, base))
    expected = base * overall

    def mean_risk(inverse_alpha: float) -> float:
        weights = 1 / (1 + expected * inverse_alpha)
        return float(weights @ events / (weights @ expected))

    def excess(inverse_alpha: float) -> float:
        fitted = mean_risk(inverse_alpha) * expected
        pearson = np.sum((events - fitted) ** 2 / (fitted * (1 + expected * inverse_alpha)))
        return float(pearson - (len(base) - 1))

    inverse_alpha = largest_root(excess)
    if not inverse_alpha:
        return PriorFit(overall, 0.0, pooled_rate(events, base))
    risk = mean_risk(inverse_alpha)
    mean, dispersion = risk * overall, inverse_alpha / risk
    return PriorFit(mean, dispersion, gamma_posterior(events, base, mean, dispersion))


def lognormal(events: np.ndarray, base: np.ndarray) -> PriorFit:
    """Their EM fit: maximum likelihood for y ~ N(φ, σ² + 1/c), with c = O + ½."""
    check_base(base)
    precision = events + 0.5
    observed = np.log(precision / base) - 0.5 / precision

    def weighted(variance: float) -> tuple[np.ndarray, float]:
        weights = 1 / (variance + 1 / precision)
        return weights, float(weights @ observed / weights.sum())

    def score(variance: float) -> float:
        weights, centre = weighted(variance)
        return float(np.sum((weights * (observed - centre)) ** 2) - weights.sum())

    variance = largest_root(score) if events.any() else 0.0
    if not variance:
        return PriorFit(events.sum() / base.sum(), 0.0, pooled_rate(events, base))
    weights, centre = weighted(variance)
    own = variance * weights
    rates = LogNormalRate(centre + own * (observed - centre), variance * (1 - own))
    return PriorFit(float(np.exp(centre)), variance, rates)
