"""The nested-error fit of the EB methods: the common fit, done again with unequal variances."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..analysis.model import Model
from ..messages import Message
from ..runtime.runtime import Runtime
from .choices import Choice, as_set
from .fits.area_sizes import SizeLaw, fit_size_law
from .fits.distributions import renewed_cuts
from .fits.nested import Fitter, coefficient_covariance
from .fits.sample import Array, Sample, totals
from .indices import FEWEST_AREAS
from .model import RegionFit, UnitModel, fit_model
from .problem import ModelProblem

# Degrees of freedom within clusters that each level needs for a variance of its own.
_FREEDOM_PER_LEVEL = 50
# No level counts as more than this many times as precise as the average.
_MOST_PRECISE = 10


def nested_model(problem: ModelProblem, runtime: Runtime) -> UnitModel:
    """Fit each region."""
    first = fit_model(problem, runtime)
    return replace(first, fits=tuple(_refitted(problem, fit) for fit in first.fits))


def _refitted(problem: ModelProblem, first: RegionFit) -> RegionFit:
    options, sample = problem.options, first.sample
    if first.fitter.method not in ("reml", "ml"):
        return first
    by_level = _level_variances(first) if options.fit == "auto" else None
    if by_level is not None:
        sample = replace(sample, variance=sample.variance * by_level)
    sizes = _area_sizes(problem, first)
    size_law, choices = _choose_size_law(options, sample, first.response, sizes)
    if size_law:
        sample = replace(sample, area_variance=size_law.relative(sizes))
    if sample is first.sample:
        return first
    fitter = Fitter(sample, first.fitter.method)
    fit = fitter.fit(first.response, first.fit.variances)
    again = replace(
        first,
        fitter=fitter,
        fit=fit,
        covariance=coefficient_covariance(sample, fit.variances),
        choices=(*first.choices, *choices),
        level_variance=1.0 if by_level is None else by_level,
        size_law=size_law,
    )
    residuals = again.residuals_of(fit, first.response)
    cuts = renewed_cuts(first.distribution.cuts, again.fitted[~np.isnan(residuals)])
    again = replace(again, distribution=replace(first.distribution, cuts=cuts))
    return replace(again, residuals=residuals, distribution=again.distribution_of(residuals))


def _level_variances(fit: RegionFit) -> Array | None:
    """Each record's relative error variance by its level of x'β, if errors go by level.

    It is estimated from deviations from cluster means, which are free of random effects.
    """
    if len(fit.distribution.cuts) == 0:
        return None
    sample, left = fit.sample, fit.response - fit.fitted
    precision = 1 / sample.variance
    share = precision / totals(sample.cluster, precision)[sample.cluster]
    deviations = left - totals(sample.cluster, share * left)[sample.cluster]
    level = fit.distribution.level(fit.fitted)
    freedom = np.bincount(level, 1 - share, len(fit.distribution.cuts) + 1)
    if freedom.min() < _FREEDOM_PER_LEVEL:
        return None
    variance = (totals(level, precision * deviations**2) / freedom)[level]
    variance = np.maximum(variance, variance.mean() / _MOST_PRECISE)
    return variance / np.average(variance, weights=sample.weight)


def _area_sizes(problem: ModelProblem, fit: RegionFit) -> Array:
    """The census's households in each sampled area; NaN where it lacks the area."""
    population, first_records = problem.census, np.unique(fit.sample.area, True)[1]
    place = population.locate(fit.region.records)[first_records]
    return np.where(place >= 0, population.households[place], np.nan)


def _choose_size_law(
    options: Model, sample: Sample, response: Array, sizes: Array
) -> tuple[SizeLaw | None, list[Choice]]:
    automatic, known = options.area_variance == "auto", sizes[~np.isnan(sizes)]
    unsuited = options.transform != "auto" or len(known) < FEWEST_AREAS
    if options.area_variance == "equal" or (automatic and unsuited):
        return None, []
    if not sample.area_effects or len(np.unique(known)) < 2:
        return None, []
    size_law = fit_size_law(sample, response, sizes)
    if not automatic:
        return size_law, [as_set("area_variance", "by-size")]
    reason = Message(
        "choice-size-law",
        "Small areas tend to stray further from a model than large ones. Here, a tenth of the "
        "size is given {factor:.1f} times the variance.",
        factor=10**size_law.power,
    )
    return size_law, [Choice("area_variance", "by-size", reason)]
