"""The gamma model's prior by maximum likelihood, with a log-linear mean."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..messages import ModelError
from .clayton_kaldor import gamma_posterior, largest_root
from .distributions import GammaRate, check_base

_MOST_STEPS = 100
_LONGEST_STEP = 3.0
# Below this dispersion the digamma differences are rounding error, so the score's limit is used.
_NEARLY_POISSON = 1e-6


@dataclass(frozen=True, eq=False)
class RegressionFit:
    """Coefficients of the log prior mean, intercept first; ``dispersion`` is 1 / shape."""

    coefficients: np.ndarray
    errors: np.ndarray
    dispersion: float
    rates: GammaRate


def gamma_by_likelihood(
    events: np.ndarray, base: np.ndarray, covariates: np.ndarray
) -> RegressionFit:
    """Fit counts that are not all zero. The covariates, perhaps none, must be of full rank."""
    check_base(base)
    centre, scale = covariates.mean(axis=0), covariates.std(axis=0)
    x = np.column_stack([np.ones(len(base)), (covariates - centre) / scale])
    start = np.zeros(x.shape[1])
    start[0] = np.log(events.sum() / base.sum())
    counts, frequency = np.unique(events, return_counts=True)

    def score(dispersion: float) -> float:
        """The profile likelihood's slope in the dispersion."""
        fitted = base * np.exp(x @ _coefficients(events, base, x, dispersion, start))
        if dispersion < _NEARLY_POISSON:
            return float(np.sum((events - fitted) ** 2 - events) / 2)
        shape = 1 / dispersion
        digammas = frequency @ (special.digamma(counts + shape) - special.digamma(shape))
        rest = np.sum(np.log1p(fitted * dispersion) + (events - fitted) / (fitted + shape))
        return float((rest - digammas) * shape**2)

    dispersion = largest_root(score)
    beta = _coefficients(events, base, x, dispersion, start)
    mean = np.exp(x @ beta)
    covariance = np.linalg.inv(x.T * (base * mean / (1 + dispersion * base * mean)) @ x)
    if dispersion:
        rates = gamma_posterior(events, base, mean, dispersion)
    else:
        rates = GammaRate(mean, mean**2 * np.sum(x @ covariance * x, axis=1), base)

    unscale = np.diag(np.r_[1, 1 / scale])
    unscale[0, 1:] = -centre / scale
    errors = np.sqrt(np.diag(unscale @ covariance @ unscale.T))
    return RegressionFit(unscale @ beta, errors, dispersion, rates)


def _coefficients(
    events: np.ndarray, base: np.ndarray, x: np.ndarray, dispersion: float, start: np.ndarray
) -> np.ndarray:
    """Newton's method on a likelihood that is concave once the dispersion is fixed."""

    def likelihood(beta: np.ndarray) -> float:
        linear = x @ beta
        fitted = base * np.exp(linear)
        penalty = (
            (events + 1 / dispersion) * np.log1p(dispersion * fitted) if dispersion else fitted
        )
        return float(events @ linear - penalty.sum())

    beta, reached = start, likelihood(start)
    for _ in range(_MOST_STEPS):
        fitted = base * np.exp(x @ beta)
        damping = 1 + dispersion * fitted
        curvature = x.T * (fitted * (1 + dispersion * events) / damping**2) @ x
        try:
            step = np.linalg.solve(curvature, x.T @ ((events - fitted) / damping))
        except np.linalg.LinAlgError:
            break
        length = np.abs(x @ step).max()
        if length < 1e-7:
            return beta + step
        step *= min(1, _LONGEST_STEP / length)
        while (tried := likelihood(beta + step)) < reached - 1e-10 * abs(reached):
            step /= 2
        beta, reached = beta + step, tried
    raise ModelError(
        "gamma-not-fitted",
        "The gamma model cannot be fitted with these covariates. A category with no events at all "
        "causes this: merge it with another, or use fewer covariates.",
    )
