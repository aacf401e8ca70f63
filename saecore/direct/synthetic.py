"""Synthetic estimates: one relation, fitted to the whole sample, taken to hold in every area."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..geography.domains import Units
from ..indicators.catalogue import Estimand, describe
from ..messages import ModelError
from ..microdata import Survey
from ..microdata.design import INTERCEPT, independent_columns
from ..results.estimates import Estimates
from ..results.output import AREA_LEVEL, Output, Rows
from ..runtime.runtime import Runtime
from .counts import reported_as, reported_rows
from .domains import bounds_of, estimate_domains, linearise, unit_values
from .problem import SurveyProblem, SyntheticProblem
from .variance import DomainSample


@dataclass(frozen=True, eq=False)
class Relation:
    """Coefficients, their design covariance, and the mean squared bias of an area's estimate.

    ``influence`` has each record's weight in each coefficient.
    """

    beta: np.ndarray
    covariance: np.ndarray
    squared_bias: float
    influence: np.ndarray

    def predict(
        self, means: np.ndarray, sum_of_squares: np.ndarray | float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Estimates and root MSEs. For a mean of areas, ``sum_of_squares`` is Σ weight²."""
        variance = np.maximum(np.einsum("ip,pq,iq->i", means, self.covariance, means), 0)
        return means @ self.beta, np.sqrt(variance + sum_of_squares * self.squared_bias)


def synthetic(problem: SyntheticProblem, runtime: Runtime) -> Output:
    """The areas' means of the covariates, through each period's ratio or weighted regression."""
    survey, sample = problem.survey, problem.survey.sample
    rows: list[Rows] = []
    fits: list[dict[str, Any]] = []
    for group, estimand, x in problem.models:
        for period, label in enumerate(sample.periods):
            usable = (sample.period == period) & ~np.isnan(x.records).any(axis=1)
            values = _record_values(estimand, _by_area(sample, group, usable))
            areas = _by_area(sample, group, np.isfinite(values))
            if not areas.count:
                continue
            records, means, names = x.records[areas.rows], x.means[:, period], x.names
            if not problem.ratio:
                kept = independent_columns(records)[0] if names else np.zeros(0, bool)
                records, means = (np.insert(a[:, kept], 0, 1, axis=1) for a in (records, means))
                names = [INTERCEPT, *np.array(names, object)[kept]]
            relation = fit_relation(areas, values[areas.rows], records, ratio=problem.ratio)
            place = survey.places.areas.get_indexer(sample.areas)[sample.area[areas.rows]]
            rows += _predictions(survey, estimand, group, label, relation, means, place)
            fit = {"indicator": estimand.name, "group": group, "period": label}
            fits.append(
                {**fit, "coefficients": dict(zip(names, relation.beta.tolist(), strict=True))}
            )
    indicators, parents = describe(survey.estimands), survey.places.parents
    return Output.of(rows, indicators, fit={"models": fits}, parents=parents)


def _by_area(sample: Survey, group: str, among: np.ndarray) -> DomainSample:
    domains = sample.units.domains(AREA_LEVEL, sample.areas.to_series(), group, among=among)
    return DomainSample.of(sample, domains.of_unit, len(domains))


def _record_values(estimand: Estimand, areas: DomainSample) -> np.ndarray:
    """Values whose weighted mean in an area is its direct estimate; NaN for other records."""
    values = np.full(len(areas.sample), np.nan)
    if estimand.indicator.additive:
        values[areas.rows] = unit_values(estimand, areas)
    elif areas.count and estimand.kind == "custom":
        values[areas.rows] = estimate_domains(estimand, areas).estimate[areas.domain]
    elif areas.count:
        estimate, linear = linearise(estimand, areas)
        total = areas.total(areas.persons)
        values[areas.rows] = estimate[areas.domain] + total[areas.domain] * linear
    return values


def _predictions(
    survey: SurveyProblem,
    estimand: Estimand,
    group: str,
    period: str,
    relation: Relation,
    means: np.ndarray,
    place: np.ndarray,
) -> Iterator[Rows]:
    """One relation's estimates for the areas and, if they add up, for the coarser levels.

    ``place`` is each record's area.
    """
    n = np.bincount(place, minlength=len(means))
    own_weight = np.bincount(place, np.sum(relation.influence * means[place], axis=1), len(means))
    places, population = survey.places, survey.population(group)
    reported, bounds = reported_as(estimand, survey.estimands), bounds_of(estimand, survey.sample)
    found = Estimates.normal(*relation.predict(means)).within(bounds)
    areas = {"area": places.areas.to_numpy(object), "period": period, "group": group}
    figures = {"n": n, "population": population, "own_weight": own_weight}
    yield from reported_rows(reported, areas | figures, found)
    counted = ~np.isnan(found.estimate) & (population > 0)
    if not (estimand.indicator.additive and counted.any()):
        return
    for domains in Units.grid(places.areas, [period]).coarser_domains(
        places.parents, group, counted
    ):
        shares = domains.shares(population)
        se = relation.predict(shares @ means, shares.power(2).sum(axis=1))[1]
        above = Estimates.normal(shares @ found.estimate, se).within(bounds)
        sizes = {"n": domains.members @ n, "population": domains.members @ population}
        yield from reported_rows(reported, domains.labels | sizes, above)


def fit_relation(
    areas: DomainSample, values: np.ndarray, x: np.ndarray, *, ratio: bool
) -> Relation:
    """A weighted regression, or the ratio of two weighted totals.

    ``values`` and ``x`` are given for ``areas.rows``, and ``x`` has full rank.
    """
    weight = areas.persons
    if ratio:
        total = weight @ x[:, 0]
        if not total > 0:
            raise ModelError(
                "ratio-needs-positive",
                "The ratio-synthetic estimator needs a covariate whose mean is above zero. Choose "
                "another (“ratio_to”).",
            )
        influence = (weight / total)[:, None]
    else:
        root = np.sqrt(weight)[:, None]
        basis, triangle = np.linalg.qr(x * root)
        influence = root * basis @ np.linalg.inv(triangle).T
    beta = influence.T @ values
    residuals = values - x @ beta
    covariance = _design_covariance(areas, influence * residuals[:, None])
    return Relation(beta, covariance, _squared_bias(areas, residuals, weight), influence)


def _design_covariance(areas: DomainSample, scores: np.ndarray) -> np.ndarray:
    """Of the totals of scores that add up to zero, with clusters drawn with replacement."""
    sample = areas.sample
    _, first, cluster = np.unique(
        sample.cluster[areas.rows], return_index=True, return_inverse=True
    )
    stratum, count = sample.stratum[areas.rows[first]], sample.stratum_clusters
    totals = np.column_stack([np.bincount(cluster, column) for column in scores.T])
    sums = np.column_stack([np.bincount(stratum, column, len(count)) for column in totals.T])
    factor = (1 - sample.sampling_fraction) * count / np.maximum(count - 1, 1)
    centring = np.where(count > 1, factor / np.maximum(count, 1), 0)
    return (totals.T * factor[stratum]) @ totals - (sums.T * centring) @ sums


def _squared_bias(areas: DomainSample, residuals: np.ndarray, weight: np.ndarray) -> float:
    """The mean over areas of (direct − synthetic)² less its sampling variance.

    That can fall below zero, so its own standard error is its lower limit.
    """
    gap, variance = areas.mean(residuals, weight)
    measured = areas.clusters > 1
    if measured.sum() < 2:
        return float(np.mean(gap**2))
    excess = (gap**2 - variance * areas.few_clusters_factor)[measured]
    return float(max(excess.mean(), excess.std(ddof=1) / np.sqrt(len(excess))))
