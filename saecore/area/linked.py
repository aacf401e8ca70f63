"""The default model for survey records: a logit or log link, and each area's actual households.

An area's expected value scatters around m = g⁻¹(x'β) with a variance that grows with m, as its
direct estimate's does. Linearised at m, that is a Fay–Herriot model of a working response. The
direct estimates are never transformed, so zeros are welcome and nothing needs a bias correction.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .averaged import SPARE_AREAS
from .fay_herriot import Sample, area_variance
from .linear import whitening
from .prediction import Link, Prediction
from .scatter import Scatter
from .variances import PRIOR_DF, Sampled, Shape, own_relative, shape_of

_LINKS: dict[Shape, Link] = {"share": "logit", "positive": "log", "any": "identity"}
_ITERATIONS, _SETTLED = 15, 1e-2
# The link is continued in a straight line beyond this distance from the overall level.
_REACH = 3.0
# No sample is taken for nearly the whole area, since the count of its persons may be out of date.
_MOST_SAMPLED = 0.8
# Households are alike in ways that a sample does not show, so the chance variance is a lower bound.
# These are its possible multiples, equally likely a priori.
_CLUSTERING = np.array([1.0, 2.0, 4.0, 8.0])
# The prior variance of the covariates' joint effect, relative to that of the working response.
_EXPLAINED = np.geomspace(1e-3, 1e3, 19)

# Fits a model, given its response, their variances and the coefficients' prior.
Predictor = Callable[[np.ndarray, np.ndarray, np.ndarray], Prediction]


@dataclass(frozen=True, eq=False)
class Records:
    """What one model knows of its areas, besides the covariates."""

    direct: Sampled
    shape: Shape
    scatter: Scatter
    population: np.ndarray

    def suits(self, x: np.ndarray) -> bool:
        """Whether there are areas enough, and records that vary within them."""
        y = self.direct.estimate
        seen = ~np.isnan(y)
        return bool(
            seen.sum() >= whitening(x[seen]).shape[1] + SPARE_AREAS
            and self.scatter.components(np.ones(len(y))).any()
            and (self.shape == "any" or (y[seen].min() >= 0 and y[seen].max() > 0))
            and (self.shape != "share" or y[seen].mean() < 1)
        )

    def variances(self, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the direct estimates, and of the actual households' figures, around these levels."""
        shape = shape_of(self.shape, level)
        components = self.scatter.components(shape)
        pooled, own = self.scatter.sample @ components, own_relative(self.direct, self.shape)
        trust = self.direct.df / (self.direct.df + PRIOR_DF)
        relative = np.where(np.isnan(own), pooled, trust * own + (1 - trust) * pooled)
        chance = self.scatter.chance(components, self.population)
        return shape * relative, shape * np.fmin(chance, _MOST_SAMPLED * relative)


@dataclass(frozen=True, eq=False)
class _Point:
    """Where the model is linearised, and what is held fixed in the final fit.

    ``clustering`` multiplies the chance variances, and ``prior`` is as in ``Sample``.
    """

    eta: np.ndarray
    clustering: float
    prior: np.ndarray


def linked(records: Records, x: np.ndarray, predict: Predictor) -> tuple[Prediction, np.ndarray]:
    """Predictions on the indicator's scale, and the sampling variances that they rest on.

    The parameters keep the link's scale.
    """
    y, link = records.direct.estimate, _LINKS[records.shape]
    point = _linearise(records, x)
    eta, (level, slope) = point.eta, _inverse(link, point.eta)
    psi, chance = records.variances(level)
    psi, chance = psi + (point.clustering - 1) * chance, point.clustering * chance
    found = predict(eta + (y - level) / slope, psi / slope**2, point.prior)

    expected = level + slope * (found.estimate - eta)
    seen = np.where(np.isnan(y), 0, chance / psi)
    estimate = expected + seen * np.nan_to_num(y - expected)
    own_weight = seen + (1 - seen) * found.own_weight
    growth = np.ones(len(y))
    if link != "identity":
        # A sample of zeros leaves this much of the level. Half of it bounds any extrapolation.
        kept = (1 - own_weight) / 2
        top = 1 - kept * (1 - level) if link == "logit" else np.inf
        estimate = np.clip(estimate, kept * level, top)
        growth = shape_of(records.shape, estimate) / shape_of(records.shape, level)
    factor = (1 - seen) * slope * np.sqrt(growth)
    unseen = chance * (1 - seen) * growth
    prediction = replace(
        found,
        estimate=estimate,
        mse=factor**2 * found.mse + unseen,
        synthetic=level + slope * (found.synthetic - eta),
        g1=factor**2 * found.g1 + unseen,
        loadings=factor[:, None] * found.loadings,
        own_weight=own_weight,
        marginal=slope**2 * found.marginal,
        link=link,
        leverage=own_weight + (1 - seen) * found.g2 * slope**2 / psi,
    )
    return prediction, psi


def _inverse(link: Link, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The levels, and their derivatives by the linear predictor."""
    if link == "logit":
        return special.expit(eta), special.expit(eta) * special.expit(-eta)
    return (np.exp(eta), np.exp(eta)) if link == "log" else (eta, np.ones(len(eta)))


def _linearise(records: Records, design: np.ndarray) -> _Point:
    """Marginal quasi-likelihood, with the variances and the prior updated in turn."""
    y, link = records.direct.estimate, _LINKS[records.shape]
    seen = ~np.isnan(y)
    basis, overall = whitening(design[seen]), y[seen].mean()
    x, slopes = design @ basis, _standardised_slopes(design, basis)
    start, reach = 0.0, (0.0, 0.0)
    if link == "logit":
        start = special.logit(overall)
        reach = start - _REACH, start + _REACH
    elif link == "log":
        # No area's level is far above every direct estimate, and there an exponential would soar.
        start = np.log(overall)
        reach = start - _REACH, np.log(y[seen].max())
    point = _Point(np.full(len(y), start), 1.0, 0 * slopes)
    for iteration in range(_ITERATIONS):
        level, slope = _inverse(link, point.eta)
        psi, chance = (each[seen] / slope[seen] ** 2 for each in records.variances(level))
        working = (point.eta + (y - level) / slope)[seen]
        sample = Sample(
            working, psi + (point.clustering - 1) * chance, x[seen], point.prior @ basis
        )
        variance = area_variance(sample, "adjusted-reml")
        precision = _ridge(sample, slopes @ basis, variance)
        sample = replace(sample, prior=precision * slopes @ basis)
        fitted = x @ sample.solve(variance)[0].beta
        step = np.clip(np.clip(fitted, *reach) - point.eta, -1, 1)
        clustering = _clustering(replace(sample, psi=psi), chance)
        point = _Point(point.eta + step, clustering, precision * slopes)
        if iteration and np.abs(step).max() < _SETTLED:
            break
    return point


def _standardised_slopes(design: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Rows that give each covariate's effect per standard deviation; none without an intercept."""
    spread, used = design.std(axis=0), basis.any(axis=1)
    varies = np.ptp(design, axis=0) > 0
    return np.diag(spread)[used & varies & np.any(used & ~varies)]


def _ridge(sample: Sample, slopes: np.ndarray, variance: float) -> float:
    """One over the slopes' prior standard deviation, averaged over its marginal likelihood."""
    count = len(slopes)
    if not count:
        return 0.0
    logs = -0.5 * np.log(_EXPLAINED * np.var(sample.y) / count + np.finfo(float).tiny)
    fits = [replace(sample, prior=np.exp(each) * slopes).loglik(variance, "reml") for each in logs]
    # A flat prior on the standard deviation, which keeps it clear of 0.
    return float(np.exp(special.softmax(fits + (count - 1) * logs) @ logs))


def _clustering(sample: Sample, chance: np.ndarray) -> float:
    """The posterior mean of the chance variances' multiple. Small areas that stray raise it."""
    if not chance.any():
        return 1.0
    samples = [replace(sample, psi=sample.psi + (each - 1) * chance) for each in _CLUSTERING]
    fits = [each.loglik(area_variance(each, "adjusted-reml"), "adjusted-reml") for each in samples]
    return float(special.softmax(fits) @ _CLUSTERING)
