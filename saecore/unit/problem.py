"""Loads all that the unit-level methods compute from."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.model import Model
from ..analysis.unit import parse_alpha_term
from ..direct.estimates import level_table
from ..geography.domains import EVERYONE, levels
from ..geography.neighbours.graph import Graph
from ..geography.neighbours.loader import has_neighbours, neighbours
from ..indicators.catalogue import Estimand, requested
from ..messages import InputError, Message, examples
from ..microdata import (
    Census,
    Survey,
    Variable,
    census,
    census_lines,
    covariates_for,
    hierarchy,
    survey,
)
from ..results.checks import Check
from ..results.output import AREA_LEVEL
from ..runtime.context import Context
from .fits.sample import Array, least_squares
from .indices import with_indices
from .places import Places
from .regions import SPARE_RECORDS, AlphaTerms, Predictors, Region
from .selection.loaders import choose_covariates, comparison_checks

_SIZE_UNEXPLAINED = 0.5
_HEADLINE = ("mean", "gini", "mpi")


@dataclass(frozen=True, eq=False)
class ModelProblem:
    """What is needed to fit the model and check it.

    ``area`` is each survey record's position among the census's areas: -1 where the census lacks
    it, or the record is of an earlier period. ``welfare_column`` is for messages. ``graph`` has the
    neighbours, if the model may use them. ``fitted`` keeps a fit that methods of one run share,
    under the function that made it.
    """

    survey: Survey
    census: Census
    area: Array
    regions: tuple[Region, ...]
    estimands: tuple[Estimand, ...]
    options: Model
    seed: int
    welfare_column: str
    graph: Graph | None
    fitted: dict[Callable[..., Any], Any] = field(default_factory=dict, kw_only=True)


@dataclass(frozen=True, eq=False)
class Problem(ModelProblem):
    """What is needed to estimate too.

    ``lines`` are the census's poverty lines. ``direct`` estimates to validate against, and the
    ``comparison`` of survey and census, are only there if the run diagnoses.
    """

    lines: Mapping[str, Variable]
    places: Places
    direct: pd.DataFrame | None
    comparison: tuple[Check, ...]


def model_problem(context: Context) -> ModelProblem:
    """Loader: the records and design of each region's model."""
    sample, population, analysis = context.load(survey), context.load(census), context.analysis
    assert analysis.survey is not None
    area = _census_areas(context)
    estimands = tuple(item for item in context.load(requested) if item.measure is None)
    data = sample, population, area, _regions(context), estimands
    settings = analysis.model, analysis.seed, analysis.survey.welfare
    return ModelProblem(*data, *settings, _graph(context))


def _graph(context: Context) -> Graph | None:
    """The model can do without neighbours, so a fault in their file is only a warning."""
    options = context.analysis.model
    if not (options.refines("shared_effects") or options.refines("area_spread")):
        return None
    try:
        return context.load(neighbours).graph if has_neighbours(context) else None
    except InputError as error:
        context.warn(
            Message(
                "neighbours-unused",
                "The model borrows nothing from neighbouring areas. {reason}",
                reason=error.message,
            )
        )
        return None


def unit_problem(context: Context) -> Problem:
    """Loader: the problem that all unit-level methods of a run share."""
    found = model_problem(context)
    parents, direct = found.census.parents, None
    has_lines = any(estimand.line is not None for estimand in found.estimands)
    lines = context.load(census_lines) if has_lines else {}
    comparison: tuple[Check, ...] = ()
    if context.diagnose:
        direct = _direct_estimates(found.survey.take(found.area >= 0), found.estimands, parents)
        names = dict.fromkeys(name for region in found.regions for name in region.selection.names)
        comparison = comparison_checks(context, list(names))
    places = Places.of(parents)
    return Problem(**vars(found), lines=lines, places=places, direct=direct, comparison=comparison)


def problem_without_welfare_model(
    context: Context, estimands: Sequence[Estimand], covariates: Sequence[str]
) -> Problem:
    """Loader: what a model of 0/1 outcomes shares with the others. It has no regions or lines."""
    sample, population, analysis = context.load(survey), context.load(census), context.analysis
    area, parents, direct = _census_areas(context), population.parents, None
    if context.diagnose:
        direct = _direct_estimates(sample.take(area >= 0), estimands, parents)
    return Problem(
        *(sample, population, area, (), tuple(estimands), analysis.model, analysis.seed, ""),
        graph=None,
        lines={},
        places=Places.of(parents),
        direct=direct,
        comparison=comparison_checks(context, covariates) if context.diagnose else (),
    )


def headline(estimands: Sequence[Estimand]) -> list[Estimand]:
    """The indicators that a model is validated on."""
    chosen = [item for item in estimands if item.is_proportion or item.kind in _HEADLINE]
    return chosen or list(estimands[:1])


def _census_areas(context: Context) -> Array:
    sample, population = context.load(survey), context.load(census)
    if not sample.in_last_period.all():
        context.warn(
            Message(
                "last-period-only",
                "{file} has several periods. Unit-level methods use only the last, {period}.",
                file=sample.name,
                period=sample.periods[sample.period.max()],
            )
        )
    return np.where(sample.in_last_period, population.locate(sample), -1)


def _direct_estimates(
    records: Survey, estimands: Sequence[Estimand], parents: pd.DataFrame
) -> pd.DataFrame:
    """The survey's estimates of the headline indicators, at the levels above the area."""
    coarser = [level for level in levels(parents).items() if level[0] != AREA_LEVEL]
    tables = [level_table(records, headline(estimands), *level) for level in coarser]
    table = pd.concat(tables, ignore_index=True).rename(columns={"estimate": "direct"})
    columns = ["level", "area", "indicator", "n", "direct", "lower", "upper"]
    return table.loc[table["group"] == EVERYONE, columns]


def _regions(context: Context) -> tuple[Region, ...]:
    sample, population = context.load(survey), context.load(census)
    of_area = context.load(hierarchy).regions
    in_census = of_area.reindex(population.areas).to_numpy(object)
    in_survey = of_area.reindex(sample.areas).to_numpy(object)[sample.area]
    column, current = context.analysis.model.region, sample.in_last_period
    found = []
    for name in dict.fromkeys(in_census):
        areas, rows = in_census == name, current & (in_survey == name)
        if column and not (name and rows.any()):
            raise InputError(
                "region-without-sample",
                "Some areas lie in no “{column}” that {file} has records for: {count:,}, such as "
                "{examples}. Join them to another region, or fit one model for all.",
                column=column,
                file=sample.name,
                count=areas.sum(),
                examples=examples(population.areas[areas]),
            )
        found.append(_region(context, name, rows, areas))
    return tuple(found)


def _region(context: Context, name: str, rows: Array, areas: Array) -> Region:
    selection = choose_covariates(context, name)
    terms = [parse_alpha_term(text) for text in dict.fromkeys(selection.alpha)]
    explaining = list(dict.fromkeys(covariate for covariate, _ in terms if covariate))
    if terms:
        rows = covariates_for(context, explaining, rows, areas).rows
    chosen = covariates_for(context, selection.names, rows, areas)
    alpha, alpha_x = None, None
    if terms:
        own = covariates_for(context, explaining, chosen.rows, areas)
        alpha, alpha_x = AlphaTerms.named(own.design, terms), own.x
    records = context.load(survey).take(chosen.rows)
    in_census = context.load(census).locate(records)
    given = context.analysis.model, chosen, records.for_fitting(), in_census, areas
    chosen, added = context.remember((with_indices, given), lambda _: with_indices(*given))
    by_person = _needs_person_weights(context.analysis.model, records, chosen.x)
    centre, scale = chosen.x.mean(axis=0), chosen.x.std(axis=0)
    centre[0], scale[0] = 0, 1
    predictors = Predictors(chosen.design, centre, scale, alpha)
    region = Region(name, areas, records, chosen, predictors, alpha_x, selection, added, by_person)
    if len(records) < len(centre) + SPARE_RECORDS:
        too_few = Message(
            "too-few-records",
            "{file} has too few records ({count:,}) for a model with this many coefficients "
            "({coefficients}). Use fewer covariates or larger regions.",
            file=records.name,
            count=len(records),
            coefficients=len(centre),
        )
        raise region.error(too_few)
    return region


def _needs_person_weights(options: Model, records: Survey, x: Array) -> bool:
    """Large households are poorer, so a model without size understates poverty among persons."""
    textbook = not records.weighted and options.transform != "auto"
    if textbook or not np.ptp(records.size):
        return False
    size = np.log(records.size)
    left = size - x @ least_squares(x, size, records.weight)
    return bool(left.var() > _SIZE_UNEXPLAINED * size.var())
