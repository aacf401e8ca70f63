"""Elbers, Lanjouw and Lanjouw's method: each replication draws parameters, effects and errors."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from ..analysis.model import Model
from ..analysis.unit import Trimming
from ..messages import InputError
from ..runtime.runtime import Runtime
from .engine.parameter_sets import Draws, ParameterSet, ParameterSets
from .engine.streams import generator
from .fits import distributions
from .fits.distributions import ErrorDistribution
from .fits.moments import decompose
from .fits.sample import Array, Variances
from .fits.transforms import Transform
from .imputation import impute, streams
from .model import RegionFit, UnitModel, fit_distribution
from .problem import Problem
from .summary import Summary


def replicate(problem: Problem, runtime: Runtime, model: UnitModel) -> Summary:
    """The mean and standard deviation of each indicator over the replications."""
    options, seed = problem.options, problem.seed
    model = replace(model, transform=_trimmed(model, options.trim))
    sets = [_parameter_sets(fit, options, seed) for fit in model.fits]
    draws = Draws.of(np.arange(options.draws), streams(seed, "ell", options.draws))
    return Summary.from_draws(impute(problem, runtime, model, sets, draws), credible=False)


def _parameter_sets(fit: RegionFit, options: Model, seed: int) -> ParameterSets:
    """Draws from the sampling distributions: normal coefficients, a gamma location variance."""
    count, trim, wanted = options.draws, options.trim, options.residuals
    rng, sample = generator(seed, "ell", fit.region.name), fit.sample
    parts, variances = decompose(sample, fit.response), fit.fit.variances
    betas = fit.fit.beta + _normals(rng, fit.covariance, count, trim.beta)
    freedom = sample.x.shape[0] - sample.x.shape[1]
    household = variances.household * freedom / rng.chisquare(freedom, count)
    location, mean = np.zeros(count), variances.area + variances.cluster
    if mean > 0:
        scale = parts.location_variance_variance / mean
        location = rng.gamma(mean / scale, scale, count)
    alphas: list[Array | None] = [None] * count
    if fit.heteroscedasticity:
        alpha, kept = fit.heteroscedasticity.alpha, fit.heteroscedasticity.alpha.kept
        drawn = np.tile(alpha.alpha, (count, 1))
        drawn[:, kept] += _normals(rng, alpha.covariance[np.ix_(kept, kept)], count, trim.alpha)
        alphas = list(drawn)

    means, ones = parts.location_residuals, np.ones(len(parts.location_residuals))
    name = wanted.removesuffix("-by-level") if wanted != "auto" and mean else "normal"
    of_effects = fit_distribution(name, means, ones, ones, means, ones[:0])
    of_effects = _within(of_effects, trim.location, means, trim.to_survey and mean > 0)
    distribution = _within(fit.distribution, trim.household, fit.residuals, trim.to_survey)
    parameter_sets = [
        ParameterSet(
            beta,
            Variances(shared * sample.area_effects, shared * sample.cluster_effects, own),
            distribution,
            alpha=coefficients,
        )
        for beta, shared, own, coefficients in zip(betas, location, household, alphas, strict=True)
    ]
    return ParameterSets(parameter_sets, fit.fit.beta, of_effects)


def _normals(rng: np.random.Generator, covariance: Array, count: int, trimmed: float) -> Array:
    """Normal draws, but for the ``trimmed`` share that lies farthest from the centre."""
    size = len(covariance)
    draws = rng.standard_normal((count, size))
    while (outside := (draws**2).sum(axis=1) > chdtri(size, trimmed)).any():
        draws[outside] = rng.standard_normal((outside.sum(), size))
    return draws @ np.linalg.cholesky(covariance).T


def _within(
    distribution: ErrorDistribution, limit: float | None, residuals: Array, to_survey: bool
) -> ErrorDistribution:
    if limit is not None:
        return distributions.truncated(distribution, -limit, limit)
    if not to_survey:
        return distribution
    known = residuals[~np.isnan(residuals)]
    seen = distributions.standardised(known, np.ones(len(known)))
    return distributions.truncated(distribution, seen.min(), seen.max())


def _trimmed(model: UnitModel, trim: Trimming) -> Transform:
    floor, ceiling = model.transform.floor, model.transform.ceiling
    if trim.to_survey:
        welfare = np.concatenate([fit.region.records.welfare for fit in model.fits])
        floor, ceiling = float(welfare.min()), float(welfare.max())
    floor = floor if trim.lowest is None else trim.lowest
    ceiling = ceiling if trim.highest is None else trim.highest
    if floor >= ceiling:
        raise InputError(
            "trimming-range",
            "The lowest imputed welfare ({lowest:,.6g}) must be below the highest "
            "({highest:,.6g}). Change the trimming.",
            lowest=floor,
            highest=ceiling,
        )
    return replace(model.transform, floor=floor, ceiling=ceiling)
