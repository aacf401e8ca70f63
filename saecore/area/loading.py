"""Builds the area-level problem from survey records or from a ready table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..direct.bounds import SHARE, UNBOUNDED, bounds_of
from ..direct.counts import as_rates, population_of, reported_as, require_population
from ..direct.ready_table import INDICATOR, area_estimates
from ..geography.codes import geography
from ..indicators.catalogue import describe, requested
from ..messages import InputError, Message, examples
from ..microdata import area_covariates, hierarchy, survey
from ..microdata.design import INTERCEPT
from ..runtime.context import Context
from .problem import Design, Problem, Target
from .samples import AreaSamples
from .variances import Sampled, Shape


def area_problem(context: Context) -> Problem:
    """Loader, shared by the area-level methods."""
    problem = _from_records(context) if context.analysis.survey else _from_table(context)
    _warn_of_missing_population(context, problem)
    if not problem.targets[0].design.covariates:
        context.warn(
            Message(
                "no-area-covariates",
                "The area-level model has no covariates, so it pulls every area towards one "
                "overall mean. Choose covariates for better estimates.",
            )
        )
    return problem


def _from_table(context: Context) -> Problem:
    table = context.load(area_estimates)
    is_share = table.indicator.unit == "share"
    targets = [
        Target(
            INDICATOR,
            table.indicator,
            (INDICATOR,),
            group,
            Sampled(cells.estimate, cells.variance, cells.n, np.ones_like(cells.n)),
            "share" if is_share else "any",
            SHARE if is_share else UNBOUNDED,
            _design(context, table.areas, table.periods, group, table.regions),
            cells.population,
            cells.n if np.all(cells.n[~np.isnan(cells.estimate)] > 0) else None,
        )
        for group, cells in table.groups.items()
    ]
    regions = np.full(len(table.areas), "", object) if table.regions is None else table.regions
    indicators = {INDICATOR: table.indicator}
    return Problem(
        table.areas, table.periods, regions, table.parents, tuple(targets), indicators, False
    )


def _from_records(context: Context) -> Problem:
    sample, places = context.load(survey), context.load(hierarchy)
    estimands = context.load(requested)
    require_population(estimands, places)
    model, regions = context.analysis.model, places.regions.to_numpy(object)
    targets = []
    for group in ("", *sample.groups):
        samples = AreaSamples(sample, places.areas, group)
        if not len(samples.cells):
            continue
        design = _design(
            context, places.areas, sample.periods, group, regions if model.region else None
        )
        population = np.repeat(population_of(places, group)[:, None], len(sample.periods), axis=1)
        for estimand in as_rates(estimands):
            sampled = samples.estimates(estimand, unbiased=model.variances in ("auto", "smoothed"))
            bounds = bounds_of(estimand, sample)
            shape: Shape = "any" if bounds == UNBOUNDED else "positive"
            if estimand.indicator.unit == "share" and np.nanmax(sampled.estimate) <= 1:
                shape, bounds = "share", SHARE
            targets.append(
                Target(
                    estimand.name,
                    estimand.indicator,
                    tuple(item.name for item in reported_as(estimand, estimands)),
                    group,
                    sampled,
                    shape,
                    bounds,
                    design,
                    population,
                    samples.persons,
                    samples.pooled_variances(estimand, sampled)
                    if model.fit == "henderson"
                    else None,
                )
            )
    indicators = describe(estimands)
    return Problem(
        places.areas, sample.periods, regions, places.parents, tuple(targets), indicators, True
    )


def _design(
    context: Context,
    areas: pd.Index,
    periods: Sequence[str],
    group: str,
    regions: np.ndarray | None,
) -> Design:
    """An area with no region, where regions have their own models, counts as lacking covariates."""
    model = context.analysis.model
    names = [*model.covariates, *(name for own in model.regions for name in own.covariates)]
    found = area_covariates(
        context, areas.repeat(len(periods)), list(periods) * len(areas), names, group
    )
    x = found.x.to_numpy(float).reshape(len(areas), len(periods), -1)
    columns = list(found.x.columns)
    terms = [term for term, own in enumerate(found.terms.values()) for _ in own]
    if model.intercept:
        x = np.concatenate([np.ones((*x.shape[:2], 1)), x], axis=2)
        columns, terms = [INTERCEPT, *columns], [-1, *terms]
    elif not columns:
        raise InputError(
            "empty-model", "The model has no covariate and no intercept. Give it one or the other."
        )
    lacking = np.isnan(x)
    blank = [name for name, own in found.terms.items() if found.x[list(own)].isna().any(axis=None)]
    if regions is not None and np.any(regions == ""):
        x = np.where((regions == "")[:, None, None], np.nan, x)
        lacking = np.isnan(x)
        blank.append(
            (context.analysis.areas and context.analysis.areas.region) or model.region or ""
        )
    if lacking.any():
        without = areas[lacking.any(axis=(1, 2))]
        context.warn(
            Message(
                "areas-without-covariates",
                "Areas that lack a value of {columns} get no area-level estimate where it is "
                "missing, and stay out of the fit and the totals: {count:,}, such as {areas}.",
                columns=examples(blank),
                count=len(without),
                areas=context.load(geography).examples(without),
            )
        )
    return Design(x, tuple(columns), np.array(terms, int), tuple(found.terms))


def _warn_of_missing_population(context: Context, problem: Problem) -> None:
    for target in problem.targets:
        unknown = np.isnan(target.population) & target.design.known
        if target.indicator.additive and unknown.any() and np.any(target.population > 0):
            without = problem.areas[unknown.any(axis=1)]
            context.warn(
                Message(
                    "areas-without-population",
                    "Areas with no population are left out of the coarser levels and the total: "
                    "{count:,}, such as {areas}.",
                    count=len(without),
                    areas=context.load(geography).examples(without),
                )
            )
