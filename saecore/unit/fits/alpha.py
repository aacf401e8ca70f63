"""ELL's alpha model: how the variance of household errors depends on covariates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from .sample import Array, independent_columns

HEADROOM = 1.05
# A residual of exactly 0 has no logarithm. This share of the mean square stands in for it.
SMALLEST_SQUARE = 1e-6


@dataclass(frozen=True, eq=False)
class AlphaModel:
    """ln(e²/(A − e²)) = z'α + an error of variance ρ.

    Columns of z that add nothing have a coefficient of 0 and are not ``kept``. ``span`` is the
    range of z'α in the survey, to which census households are held.
    """

    alpha: Array
    covariance: Array
    kept: Array
    bound: float
    rho: float
    r_squared: float
    span: tuple[float, float]

    def variance(self, index: Array) -> Array:
        """The error variance where z'α is ``index``."""
        share = expit(np.clip(index, *self.span))
        plain = self.bound * share
        # Near the bound the second-order term could turn the variance negative.
        return plain * np.maximum(1 + self.rho / 2 * (1 - share) * (1 - 2 * share), 0.1)


def alpha_response(residuals: Array) -> tuple[Array, float]:
    """ln(e²/(A − e²)) of household residuals, and A."""
    squares = residuals**2
    squares = np.maximum(squares, SMALLEST_SQUARE * squares.mean())
    bound = HEADROOM * float(squares.max())
    return np.log(squares / (bound - squares)), bound


def fit_alpha(z: Array, residuals: Array, weight: Array) -> AlphaModel:
    """Weighted least squares on the households whose residual is not NaN."""
    known = ~np.isnan(residuals)
    response, bound = alpha_response(residuals[known])
    weight = weight[known] / weight[known].mean()
    kept = independent_columns(z[known])
    design = z[known][:, kept]
    lengths = np.linalg.norm(design, axis=0)
    weighted = (design / lengths).T * weight
    solver = np.linalg.solve(weighted @ (design / lengths), weighted) / lengths[:, None]
    alpha, covariance = np.zeros(len(kept)), np.zeros((len(kept),) * 2)
    alpha[kept] = solver @ response
    squares = weight @ (response - design @ alpha[kept]) ** 2
    rho = float(squares / max(len(response) - kept.sum(), 1))
    covariance[np.ix_(kept, kept)] = rho * solver @ solver.T
    total = weight @ (response - np.average(response, weights=weight)) ** 2
    index = z @ alpha
    span = (float(index.min()), float(index.max()))
    return AlphaModel(alpha, covariance, kept, bound, rho, float(1 - squares / total), span)
