"""Pereira and Coelho's comparators: post-stratified, ratio-synthetic, regression-synthetic."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..indicators.catalogue import Estimand, describe, requested
from ..indicators.plain import unit_values
from ..messages import InputError, Message, examples
from ..microdata import Survey, area_covariates, covariates_for, hierarchy, survey
from ..microdata.design import INTERCEPT, independent_columns
from ..microdata.scope import Scope
from ..results.output import AREA_LEVEL, TOTAL_LEVEL, Output
from ..runtime.context import Context
from ..runtime.estimator import Estimator
from .bounds import Estimates, bounded, bounds_of
from .counts import as_rates, population_of, reported_as, require_population
from .cuts import cut
from .domains import estimate_domains, linearise
from .levels import levels_of
from .post_strata import PostStrata, estimate_post_stratified, reweighted
from .synthetic import fit_relation
from .variance import DomainSample


def post_stratified(context: Context) -> Output:
    """Each sampled area, and each larger one, is post-stratified on its own."""
    sample, places = context.load(survey), context.load(hierarchy)
    estimands = context.load(requested)
    names = context.analysis.model.post_strata or _first_covariate(context, categorical=True)
    strata = PostStrata.of(context, names)
    tables: list[pd.DataFrame] = []
    levels = {AREA_LEVEL: places.areas.to_series(), **places.parents}
    levels[TOTAL_LEVEL] = pd.Series(TOTAL_LEVEL, places.areas)
    for group in ("", *sample.groups):
        if (counts := strata.counts(group)) is None:
            continue
        for level, parent in levels.items():
            totals = counts.groupby(parent[parent != ""]).sum()
            place = totals.index.get_indexer(parent.reindex(sample.areas))
            persons = np.pad(totals.to_numpy(), (0, 1))[place[sample.area], strata.records]
            if level == AREA_LEVEL and not group:
                _warn_of_strays(context, sample, names, persons == 0)
            domains, cells = cut(sample, place, group, persons > 0)
            if not len(cells):
                continue
            domains, cell = reweighted(domains, strata.records[domains.rows], persons[domains.rows])
            at, period = np.divmod(cells, len(sample.periods))
            labels = {
                "level": level,
                "area": totals.index[at],
                "period": np.array(sample.periods, object)[period],
                "group": group,
                "n": domains.n,
                "population": totals.to_numpy().sum(axis=1)[at],
            }
            for estimand in as_rates(estimands):
                found = estimate_post_stratified(estimand, domains, cell)
                tables += _rows(estimand, estimands, labels, found)
    estimates = pd.concat(tables, ignore_index=True)
    return Output(estimates, describe(estimands), {"post_strata": [*names]}, parents=places.parents)


def ratio_synthetic(context: Context) -> Output:
    """An area's mean of one covariate, times the sample's ratio of the indicator to it."""
    name = context.analysis.model.ratio_to
    return _synthetic(context, (name,) if name else _first_covariate(context, False), ratio=True)


def regression_synthetic(context: Context) -> Output:
    """An area's means of the covariates, through the sample's weighted regression."""
    return _synthetic(context, context.analysis.model.covariates, ratio=False)


@dataclass(frozen=True, eq=False)
class _Predictors:
    """Covariates of each record, and their means as areas by periods; NaN where unknown."""

    names: list[str]
    records: np.ndarray
    means: np.ndarray


def _synthetic(context: Context, names: Sequence[str], ratio: bool) -> Output:
    """Indicators that are means of records use the records' own covariates, where they can."""
    sample, places = context.load(survey), context.load(hierarchy)
    estimands = context.load(requested)
    require_population(estimands, places)
    own = _of_records(context, names)
    tables: list[pd.DataFrame] = []
    fits = []
    for group in ("", *sample.groups):
        of_areas = _of_areas(context, names, group)
        for estimand in as_rates(estimands):
            x = own if own and estimand.indicator.additive and not group else of_areas
            if ratio and (len(x.names) != 1 or "=" in x.names[0].removeprefix(names[0])):
                raise _no_covariate(categorical=False)
            for period in range(len(sample.periods)):
                made = _predict(context, estimand, x, group, period, ratio)
                for labels, found, fit in made:
                    tables += _rows(estimand, estimands, labels, found)
                    fits += [fit] if labels["level"] == AREA_LEVEL else []
    estimates = pd.concat(tables, ignore_index=True)
    return Output(estimates, describe(estimands), {"models": fits}, parents=places.parents)


def _predict(
    context: Context, estimand: Estimand, x: _Predictors, group: str, period: int, ratio: bool
) -> Iterator[tuple[dict[str, Any], Estimates, dict[str, Any]]]:
    """One relation's estimates at each level, with their labels and the record of the fit."""
    sample, places = context.load(survey), context.load(hierarchy)
    place = places.areas.get_indexer(sample.areas)
    usable = (sample.period == period) & ~np.isnan(x.records).any(axis=1)
    domains, _ = cut(sample, place, group, usable)
    if not domains.count:
        return
    values = np.full(len(sample), np.nan)
    values[domains.rows] = _record_values(estimand, domains)
    domains, cells = cut(sample, place, group, np.isfinite(values))
    if not domains.count:
        return
    records, means, names = x.records[domains.rows], x.means[:, period], x.names
    if not ratio:
        kept = independent_columns(records)[0] if names else np.zeros(0, bool)
        records, means = (np.insert(each[:, kept], 0, 1, axis=1) for each in (records, means))
        names = [INTERCEPT, *np.array(names, object)[kept]]
    relation = fit_relation(domains, values[domains.rows], records, ratio=ratio)

    bounds, population = bounds_of(estimand, sample), population_of(places, group)
    found = bounded(*relation.predict(means), bounds)
    n = np.bincount(cells // len(sample.periods), domains.n, len(places.areas))
    when = np.full(len(n), sample.periods[period], object)
    areas = {"area": places.areas.to_numpy(object), "period": when}
    fit: dict[str, Any] = {"indicator": estimand.name, "group": group, "period": when[0]}
    fit["coefficients"] = dict(zip(names, relation.beta.tolist(), strict=True))
    yield (
        {"level": AREA_LEVEL, **areas, "group": group, "n": n, "population": population},
        found,
        fit,
    )
    counted = np.where(np.isnan(found.estimate), np.nan, population)
    if estimand.indicator.additive and np.any(counted > 0):
        for level in levels_of(areas, places.parents, counted):
            spread = level.weights.power(2).sum(axis=1)
            se = relation.predict(level.weights @ np.nan_to_num(means), spread)[1]
            above = bounded(level.weights @ np.nan_to_num(found.estimate), se, bounds)
            sizes = {"n": level.members @ n, "population": level.population}
            yield {**level.labels, "group": group, **sizes}, above, fit


def _record_values(estimand: Estimand, domains: DomainSample) -> np.ndarray:
    """Values whose weighted mean in an area is its direct estimate."""
    sample = domains.sample
    if estimand.indicator.additive:
        line = np.nan if estimand.line is None else sample.lines[estimand.line]
        return unit_values(estimand, sample.welfare, line)[domains.rows]
    if estimand.kind == "custom":
        return estimate_domains(estimand, domains).estimate[domains.domain]
    weight = sample.persons[domains.rows]
    with np.errstate(divide="ignore", invalid="ignore"):
        estimate, linear = linearise(estimand, domains, weight)
    return estimate[domains.domain] + domains.total(weight)[domains.domain] * linear


def _of_records(context: Context, names: Sequence[str]) -> _Predictors | None:
    if not (context.analysis.census and all(map(Scope.of(context, "survey").has, names))):
        return None
    sample, found = context.load(survey), covariates_for(context, names)
    records = np.full((len(sample), len(found.names) - 1), np.nan)
    records[found.rows] = found.x[:, 1:]
    means = pd.DataFrame(found.means[:, 1:], Scope.of(context, "census").areas)
    by_area = means.reindex(context.load(hierarchy).areas).to_numpy(float)
    return _Predictors([*found.names[1:]], records, by_area[:, None].repeat(len(sample.periods), 1))


def _of_areas(context: Context, names: Sequence[str], group: str) -> _Predictors:
    sample, areas = context.load(survey), context.load(hierarchy).areas
    periods = list(sample.periods)
    x = area_covariates(context, areas.repeat(len(periods)), periods * len(areas), names, group).x
    means = x.to_numpy(float).reshape(len(areas), len(periods), len(x.columns))
    if len(without := areas[np.isnan(means).any(axis=(1, 2))]):
        context.warn(
            Message(
                "no-synthetic-estimate",
                "Areas that lack a covariate get no synthetic estimate: {count:,}, such as "
                "{areas}.",
                count=len(without),
                areas=examples(without),
            )
        )
    records = means[areas.get_indexer(sample.areas)[sample.area], sample.period]
    return _Predictors([*x.columns], records, means)


def _first_covariate(context: Context, categorical: bool) -> tuple[str]:
    """The default for ``post_strata`` or ``ratio_to``."""
    analysis = context.analysis
    scope = Scope(context, "areas", None, pd.Index([]), len(analysis.model.derived))
    if analysis.census:
        scope = Scope.of(context, "census")
    for name in analysis.model.covariates:
        if scope.is_categorical(name) == categorical:
            return (name,)
    raise _no_covariate(categorical)


def _no_covariate(categorical: bool) -> InputError:
    if categorical:
        return InputError(
            "no-post-strata",
            "The post-stratified estimator needs a variable of categories that the survey and the "
            "census share. Name one (“post_strata”).",
        )
    return InputError(
        "no-ratio-covariate",
        "The ratio-synthetic estimator needs a numeric covariate that varies. Name one "
        "(“ratio_to”).",
    )


def _warn_of_strays(
    context: Context, sample: Survey, names: Sequence[str], strays: np.ndarray
) -> None:
    if strays.all():
        raise _no_covariate(categorical=True)
    if strays.any():
        context.warn(
            Message(
                "no-post-stratum",
                "{file}: the post-stratified estimator leaves out records whose {names} is missing "
                "or not found in their area's census: {count:,}.",
                file=sample.name,
                names=examples(names),
                count=int(strays.sum()),
            )
        )


def _rows(
    rate: Estimand, estimands: Sequence[Estimand], labels: dict[str, Any], found: Estimates
) -> Iterator[pd.DataFrame]:
    for item in reported_as(rate, estimands):
        figures = found.columns(labels["population"] if item.kind == "poor" else 1.0)
        yield pd.DataFrame({**labels, "indicator": item.name, **figures})


POST_STRATIFIED = Estimator(
    lambda context: context, lambda context, runtime: post_stratified(context)
)


RATIO_SYNTHETIC = Estimator(
    lambda context: context, lambda context, runtime: ratio_synthetic(context)
)


REGRESSION_SYNTHETIC = Estimator(
    lambda context: context, lambda context, runtime: regression_synthetic(context)
)
