"""Warnings that every run gives when the model is asked for more than the data can bear."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.special import fdtrc

from ...messages import Message, examples
from ...microdata import Census
from ...runtime.runtime import Runtime
from ..fits.distributions import cdf, standardised
from ..fits.sample import Array, totals
from ..imputation import Links
from ..model import RegionFit, UnitModel
from ..problem import ModelProblem

# In widths of the survey's range. A census always reaches a little further than its sample.
RECORD_OVERSHOOT = 0.5
AREA_OVERSHOOT = 0.1
# The least Kolmogorov distance worth a warning: it bounds the error in a poverty rate.
DISTRIBUTION_DISTANCE = 0.03
# The critical value of Kolmogorov's statistic at the 0.1% level.
CHANCE_DISTANCE = 1.95
LEVENE_SIGNIFICANCE = 0.01
INEQUALITY = ("gini", "ge", "atkinson", "s80s20", "quantile-ratio")

_FEWEST_FOR_LEVENE = 10


def warn_of_model(problem: ModelProblem, runtime: Runtime, model: UnitModel) -> None:
    """Add the model's warnings to the run's."""
    population = problem.census
    unsampled = len(population.areas) - len(np.unique(problem.area[problem.area >= 0]))
    if 2 * unsampled > len(population.areas):
        runtime.warn(
            Message(
                "mostly-unsampled",
                "Most areas have no survey record: {count:,} of {areas:,}. Their estimates rest "
                "on the covariates alone and miss whatever else sets an area apart.",
                count=unsampled,
                areas=len(population.areas),
            )
        )
    for fit in model.fits:
        found = (*_range(fit), *_distribution(fit), *_covariates(fit), *_effects(fit, population))
        runtime.warn(*map(fit.region.about, found))
        unequal = [item.name for item in problem.estimands if item.kind in INEQUALITY]
        if unequal and all(choice.setting != "area_spread" for choice in fit.choices):
            for warning in _unequal_variances(fit):
                runtime.warn(fit.region.about(warning))
                reason = Message(
                    "spread-not-modelled",
                    "Areas differ in inequality more than this model and its errors allow.",
                )
                runtime.cap_grades(reason, indicator=unequal)


def _range(fit: RegionFit) -> Iterator[Message]:
    given = fit.region.covariates
    low, high, means = given.x.min(axis=0), given.x.max(axis=0), given.means[fit.region.areas]
    width = high - low
    beyond = np.maximum(low - given.low, given.high - high) > RECORD_OVERSHOOT * width
    beyond |= np.any(np.maximum(low - means, means - high) > AREA_OVERSHOOT * width, axis=0)
    if len(columns := np.flatnonzero(beyond[1:]) + 1):
        first = columns[0]
        yield Message(
            "census-outside-survey",
            "The census lies well outside the survey's range of some covariates, where the model "
            "can only guess: {names}. For example, “{name}” runs from {low:,.6g} to {high:,.6g} in "
            "the survey and from {census_low:,.6g} to {census_high:,.6g} in the census. Check "
            "units and missing-value codes, or use bands or a logarithm.",
            names=examples(given.names[column] for column in columns),
            name=given.names[first],
            low=low[first],
            high=high[first],
            census_low=given.low[first],
            census_high=given.high[first],
        )


def _distribution(fit: RegionFit) -> Iterator[Message]:
    if fit.shape is None or fit.distribution.name.startswith("empirical"):
        return
    known = ~np.isnan(fit.residuals)
    errors = np.sort(standardised(fit.residuals[known], np.ones(known.sum())))
    shares = (np.arange(len(errors)) + 0.5) / len(errors)
    distance = np.abs(cdf(fit.distribution.quantiles[0], errors) - shares).max()
    if distance > max(DISTRIBUTION_DISTANCE, CHANCE_DISTANCE / np.sqrt(len(errors))):
        yield Message(
            "residuals-off-law",
            "The residuals are far from the law assumed for them (skewness {skewness:.1f}, "
            "kurtosis {kurtosis:.1f}), which biases poverty rates. Set the transformation and the "
            "law of the errors to automatic.",
            skewness=fit.shape.skewness,
            kurtosis=fit.shape.kurtosis,
        )


def _unequal_variances(fit: RegionFit) -> Iterator[Message]:
    """Levene's test between areas, on residuals scaled by their level of predicted welfare."""
    known = ~np.isnan(fit.residuals)
    size = np.abs(fit.residuals[known])
    level = np.unique(fit.distribution.level(fit.fitted[known]), return_inverse=True)[1]
    size = size / np.maximum(totals(level, size) / np.bincount(level), 1e-12)[level]
    area = np.unique(fit.sample.area[known], return_inverse=True)[1]
    # An area's own effect shrinks the residuals of a small sample, so those are left out.
    kept = np.bincount(area)[area] >= _FEWEST_FOR_LEVENE
    size, area = size[kept], np.unique(area[kept], return_inverse=True)[1]
    if not len(area) or not (between := int(area.max())):
        return
    means, within = (totals(area, size) / np.bincount(area))[area], len(size) - between - 1
    ratio = means.var() / between / max((size - means).var() / within, 1e-300)
    if fdtrc(between, within, ratio) < LEVENE_SIGNIFICANCE:
        yield Message(
            "uneven-spread",
            "Areas differ in how unequal like households are, which the model cannot follow. The "
            "intervals of inequality indicators are too narrow: read their broad pattern only.",
        )


def _varies_within(x: Array, area: Array) -> bool:
    first = np.unique(area, return_index=True)[1]
    return bool(np.any(np.abs(x - x[first][area]) > 1e-9))


def _covariates(fit: RegionFit) -> Iterator[Message]:
    if fit.sample.x.shape[1] == 1:
        yield Message(
            "no-covariates",
            "The model has no covariates, so the census tells nothing of how areas differ. Add "
            "some that explain welfare.",
        )
    elif not _varies_within(fit.sample.x, fit.sample.area):
        yield Message(
            "only-area-covariates",
            "Only area-level covariates were used, so all households of an area look alike to "
            "the model, and poverty and inequality may be biased. Add household covariates, or "
            "use Fay–Herriot.",
        )


def _effects(fit: RegionFit, population: Census) -> Iterator[Message]:
    sample, variances = fit.sample, fit.fit.variances
    if sample.area_effects and variances.area <= 1e-9 * variances.total:
        yield Message(
            "no-area-variance",
            "The variance between areas was estimated at zero, so an area's own sample does not "
            "move its estimate, and errors may be understated.",
        )
    if not sample.cluster_effects:
        return
    if population.clusters is None and not sample.area_effects:
        yield Message(
            "census-without-clusters",
            "The model has only cluster effects, but {file} has no cluster column, so errors rest "
            "on a guess at the clusters' size. Choose the column, or use area effects.",
            file=population.name,
        )
    elif population.clusters and np.all(Links.of(population, fit).census_cluster < 0):
        yield Message(
            "clusters-not-linked",
            "No survey cluster has its code in {file}, so all census clusters count as unsampled. "
            "Coding them alike would make estimates more precise.",
            file=population.name,
        )
