"""From draws and bootstrap errors to estimates with their uncertainty."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import exprel

from ..geography.domains import EVERYONE
from ..indicators.catalogue import Estimand
from ..messages import Message
from ..results.estimates import Z95, Bounds, Estimates
from ..results.output import AREA_LEVEL, Rows
from ..runtime.runtime import Runtime
from .engine.partial_sums import Figures
from .fits.sample import Array
from .problem import Problem

# Beyond this L-skewness, a log-normal of a given variance would have an ever shorter interval.
_MOST_SKEWED = 0.4
# The skewness of few replicates is mostly noise: it is shrunk as if this many more had shown none.
_SYMMETRIC_DRAWS = 10


def mean_of_defined(values: Array, axis: int) -> Array:
    """The mean of the finite values; NaN unless most are."""
    defined = np.isfinite(values)
    count = defined.sum(axis=axis)
    total = np.where(defined, values, 0).sum(axis=axis, dtype=float)
    return np.where(2 * count > values.shape[axis], total / np.maximum(count, 1), np.nan)


@dataclass(frozen=True, eq=False)
class Summary:
    """Persons by place and domain, and estimates by place, domain and indicator."""

    population: Array
    estimates: Estimates

    @classmethod
    def from_errors(cls, population: Array, estimate: Array, errors: Array) -> Summary:
        """With normal intervals, from draws of estimate minus truth along the second axis."""
        se = np.empty_like(estimate)
        for index in range(se.shape[-1]):
            se[..., index] = np.sqrt(mean_of_defined(errors[..., index].astype(float) ** 2, 1))
        return cls(population, Estimates.normal(estimate, se, np.moveaxis(errors, 1, -1)))

    @classmethod
    def from_draws(cls, figures: Figures, *, credible: bool) -> Summary:
        """The draws' mean and standard deviation; if ``credible``, their quantiles as intervals."""
        draws, count = figures.simulated, figures.simulated.shape[1]
        estimate = mean_of_defined(draws, 1)
        errors = (estimate.astype(np.float32)[:, None] - draws)[:, : count * (count > 1)]
        errors *= np.float32(np.sqrt(count / max(count - 1, 1)))
        found = cls.from_errors(figures.population, estimate, errors)
        if not credible:
            return found
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            quantile = np.nanquantile if np.isnan(draws).any() else np.quantile
            # Weibull's positions give a new draw a 95% chance of falling inside, however few.
            lower, upper = quantile(draws, [0.025, 0.975], axis=1, method="weibull")
        lower, upper = np.minimum(lower, estimate), np.maximum(upper, estimate)
        return replace(found, estimates=replace(found.estimates, lower=lower, upper=upper))

    def widened(self, by_indicator: Mapping[int, Array]) -> Summary:
        """With the errors of some indicators multiplied by a factor for each place."""
        found, factors = self.estimates, np.ones_like(self.estimates.se)
        assert found.errors is not None
        for index, by_place in by_indicator.items():
            factors[..., index] = by_place[:, None]
        errors = found.errors * factors.astype(np.float32)[..., None]
        return replace(self, estimates=Estimates.normal(found.estimate, found.se * factors, errors))

    def skewed(self) -> Summary:
        """With the intervals of shifted log-normal errors, as skewed as the replicates' are."""
        found = self.estimates
        assert found.errors is not None
        shape = np.empty_like(found.se)
        for index in range(shape.shape[-1]):
            shape[..., index] = _log_normal_shape(-found.errors[..., index, :])
        lower, upper = (
            found.estimate + found.se * _log_normal_quantile(shape, z) for z in (-Z95, Z95)
        )
        return replace(self, estimates=replace(found, lower=lower, upper=upper))

    def rows(self, problem: Problem, runtime: Runtime) -> Rows:
        """By level, subgroup, indicator and place. A subgroup has no row where it has no one."""
        places, sample = problem.places, problem.survey
        found = self.estimates.within(self._bounds(problem))
        present = np.broadcast_to(self.population.T > 0, found.estimate.T.shape).transpose(1, 0, 2)
        domain, indicator, place = np.nonzero(present)
        order = np.argsort(pd.factorize(places.level)[0][place], kind="stable")
        place, domain, indicator = cell = place[order], domain[order], indicator[order]
        found = Estimates(**{k: each[cell] for k, each in vars(found).items() if each is not None})
        names = np.array([estimand.name for estimand in problem.estimands], object)[indicator]
        if len(undefined := names[np.isnan(found.estimate)]):
            runtime.warn(
                Message(
                    "undefined-indicator",
                    "Some estimates are missing, because a ratio's denominator is not above zero "
                    "or there are too few households: {count:,}, of {names}.",
                    count=len(undefined),
                    names=list(dict.fromkeys(undefined)),
                )
            )
        labels = {
            "level": places.level[place],
            "area": places.code[place],
            "period": sample.periods[sample.period.max()],
            "group": np.array((EVERYONE, *problem.census.groups), object)[domain],
            "indicator": names,
            "n": _sample_sizes(problem)[place, domain],
            "population": self.population[place, domain],
        }
        return labels, found

    def _bounds(self, problem: Problem) -> Bounds:
        estimate = self.estimates.estimate
        signed = any(region.records.welfare.min() < 0 for region in problem.regions)
        low, high = np.empty_like(estimate), np.empty_like(estimate)
        for index, estimand in enumerate(problem.estimands):
            own = _bounds_of(estimand, estimate[..., index], self.population, signed)
            low[..., index], high[..., index] = own.low, own.high
        return Bounds(low, high)


def _log_normal_shape(draws: Array) -> Array:
    """The σ of the log-normal with the L-skewness of the last axis; negative for a mirror image.

    A few hundred draws fix their L-moments far better than their outer quantiles.
    """
    count = draws.shape[-1]
    rank = (np.arange(count) + 0.5) / max(count, 1)
    ordered = np.sort(draws, axis=-1).astype(float)
    second, third = 2 * rank - 1, 6 * rank * (rank - 1) + 1
    with np.errstate(divide="ignore", invalid="ignore"):
        skewness = ordered @ (third - third.sum() / max(count, 1)) / (ordered @ second)
    skewness = np.nan_to_num(skewness).clip(-_MOST_SKEWED, _MOST_SKEWED)
    skewness *= count / (count + _SYMMETRIC_DRAWS)
    # The first terms of the inverse of the log-normal's L-skewness.
    return 2.047 * skewness * (1 + 0.23 * skewness**2)


def _log_normal_quantile(shape: Array, z: float) -> Array:
    """The quantile at the normal score z, with mean 0 and variance 1."""
    stretched = z - shape / 2
    return stretched * exprel(shape * stretched) / np.sqrt(exprel(shape**2))


def _bounds_of(estimand: Estimand, estimate: Array, population: Array, signed: bool) -> Bounds:
    """Only rounding puts a head count out of range; negative welfare can put others there."""
    bounds = estimand.bounds(signed)
    if estimand.kind == "poor":
        return replace(bounds, high=population)
    if estimand.is_proportion or estimand.measure:
        return bounds
    if estimand.kind == "fgt":
        return replace(bounds.widened_to(estimate), low=bounds.low)
    rich_over_poor = estimand.kind == "s80s20" or estimand.parameter > estimand.denominator > 0
    return (Bounds(1.0) if rich_over_poor else bounds).widened_to(estimate)


def _sample_sizes(problem: Problem) -> Array:
    """Survey records by place and domain."""
    units, areas = problem.survey.units, problem.census.areas
    counts = np.zeros((len(areas), 1 + len(problem.census.groups)), int)
    for column, group in enumerate((EVERYONE, *problem.census.groups)):
        found = units.domains(AREA_LEVEL, areas.to_series(), group, among=problem.area >= 0)
        counts[areas.get_indexer(found.area), column] = found.members.sum(axis=1)
    return problem.places.add_up(counts)
