"""Fay–Herriot averaged over the posterior of the area variance, which has a flat prior.

A likelihood that peaks at zero still allows larger variances, and the average heeds them (Bell,
1999). There is one parameter to integrate over, so a short grid does.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from .fay_herriot import Sample, fay_herriot
from .linear import row_dots, whitening
from .prediction import Prediction

# With fewer areas beyond the coefficients, the variance's posterior hardly has a mean.
SPARE_AREAS = 8
# Of the variance's logarithm, in standard errors from its mode. The lower tail is the longer.
_GRID = np.linspace(-6, 5, 23)


def averaged_fay_herriot(
    y: np.ndarray, psi: np.ndarray, design: np.ndarray, prior: np.ndarray | None = None
) -> Prediction:
    """Posterior means and variances; ``y`` is NaN where there is no sample."""
    at_mode = fay_herriot(y, psi, design, "adjusted-reml", prior=prior)
    seen, mode = ~np.isnan(y), float(at_mode.variances[0])
    basis = whitening(design[seen])
    x = design @ basis
    sample = Sample(y[seen], psi[seen], x[seen], None if prior is None else prior @ basis)
    step = min(1.0, float(np.sqrt(2 / np.sum(at_mode.own_weight**2))))
    grid = mode * np.exp(step * _GRID)
    posterior = special.softmax([sample.loglik(each, "adjusted-reml") for each in grid])

    gamma, estimate, g2 = np.zeros((3, len(grid), len(y)))
    for at, variance in enumerate(grid):
        solution, weight, residual = sample.solve(variance)
        gamma[at, seen] = variance * weight
        estimate[at] = x @ solution.beta
        estimate[at, seen] += gamma[at, seen] * residual
        g2[at] = (1 - gamma[at]) ** 2 * row_dots(x @ solution.root, x @ solution.root)
    mean, g1 = posterior @ estimate, (posterior * grid) @ (1 - gamma)
    scale = np.sqrt(posterior @ g2 / np.where(at_mode.g2 > 0, at_mode.g2, 1))
    return replace(
        at_mode,
        estimate=mean,
        mse=g1 + posterior @ (g2 + (estimate - mean) ** 2),
        g1=g1,
        loadings=at_mode.loadings * scale[:, None],
        own_weight=posterior @ gamma,
        marginal=np.full(len(y), posterior @ grid),
        variances=np.array([posterior @ grid]),
        may_lack_variance=sample.equation(0.0, "reml") <= 0,
    )
