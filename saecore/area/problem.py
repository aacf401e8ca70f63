"""The area-level problem, and its loaders from survey records or from a ready table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..analysis.model import Model
from ..direct.counts import as_rates, reported_as
from ..direct.problem import survey_problem
from ..direct.ready_table import INDICATOR, Cells, area_estimates
from ..geography.codes import geography
from ..geography.domains import EVERYONE
from ..geography.neighbours.graph import Graph
from ..geography.neighbours.loader import has_neighbours, neighbours
from ..indicators.catalogue import describe
from ..messages import InputError, Message, examples
from ..microdata import area_covariates
from ..microdata.area_design import AreaDesign
from ..microdata.design import INTERCEPT
from ..results.estimates import SHARE, UNBOUNDED, Bounds
from ..results.output import Indicator
from ..runtime.context import Context
from .samples import AreaSamples, range_of
from .scatter import Scatter
from .variances import Sampled, Shape


@dataclass(frozen=True, eq=False)
class Design:
    """Covariates: areas by periods by columns, NaN where unknown.

    ``terms`` gives each column's position in ``covariates``, or −1 for the intercept.
    """

    x: np.ndarray
    names: tuple[str, ...]
    terms: np.ndarray
    covariates: tuple[str, ...]

    @classmethod
    def of(cls, found: AreaDesign, periods: int, intercept: bool) -> Design:
        """From covariates with a row for each area in each period."""
        x = found.x.to_numpy(float).reshape(len(found.x) // periods, periods, -1)
        columns = list(found.x.columns)
        terms = [term for term, own in enumerate(found.terms.values()) for _ in own]
        if intercept:
            x = np.concatenate([np.ones((*x.shape[:2], 1)), x], axis=2)
            columns, terms = [INTERCEPT, *columns], [-1, *terms]
        elif not columns:
            raise InputError(
                "empty-model",
                "The model has no covariate and no intercept. Give it one or the other.",
            )
        return cls(x, tuple(columns), np.array(terms, int), tuple(found.terms))

    @property
    def known(self) -> np.ndarray:
        """The cells that have every covariate."""
        return ~np.isnan(self.x).any(axis=2)


@dataclass(frozen=True, eq=False)
class Target:
    """One indicator in one subgroup. Arrays are areas by periods.

    Attributes
    ----------
    reported
        The requested indicators that it gives. A count is modelled as a rate.
    weights
        The weights of Henderson III.
    pooled
        Variances from Henderson III's pooled variance of the records, where it was asked for.
    scatter
        How the records vary within areas, where the settings leave the model to saemap.
    """

    name: str
    indicator: Indicator
    reported: Mapping[str, Indicator]
    group: str
    sampled: Sampled
    shape: Shape
    bounds: Bounds
    design: Design
    population: np.ndarray
    weights: np.ndarray | None = None
    pooled: np.ndarray | None = None
    scatter: Scatter | None = None

    @classmethod
    def of_table(cls, indicator: Indicator, group: str, cells: Cells, design: Design) -> Target:
        """From direct estimates that come ready-made."""
        is_share = indicator.unit == "share" or cells.shares
        return cls(
            INDICATOR,
            indicator,
            {INDICATOR: indicator},
            group,
            Sampled(cells.estimate, cells.variance, cells.n, np.ones_like(cells.n)),
            "share" if is_share else "any",
            SHARE if is_share else UNBOUNDED,
            design,
            cells.population,
            cells.n if np.all(cells.n[~np.isnan(cells.estimate)] > 0) else None,
        )

    def place(self, *details: str) -> Message:
        """How messages and headings name the target, or a region or period of it."""
        given = [detail for detail in (self.group, *details) if detail]
        if not given:
            return self.indicator.label
        return Message(
            "model-place", "{indicator} ({details})", indicator=self.indicator.label, details=given
        )


@dataclass(frozen=True, eq=False)
class Problem:
    """The areas, the periods, what to estimate in them, and how.

    Attributes
    ----------
    regions
        The region whose model each area takes; ``""`` throughout for one model.
    shares_transform
        Whether the transformation asked for may be meant for another indicator or method.
    names, graph
        The areas' names and neighbours, where the checks or a spatial model need them.
    """

    areas: pd.Index
    periods: tuple[str, ...]
    regions: np.ndarray
    parents: pd.DataFrame
    targets: tuple[Target, ...]
    indicators: Mapping[str, Indicator]
    options: Model
    seed: int = 0
    from_records: bool = False
    shares_transform: bool = False
    names: np.ndarray | None = None
    graph: Graph | None = None

    def labels(self) -> dict[str, np.ndarray]:
        """The area and period of each cell, in the order of a flattened array."""
        return {
            "area": np.repeat(self.areas.to_numpy(object), len(self.periods)),
            "period": np.tile(np.array(self.periods, object), len(self.areas)),
        }


def area_problem(context: Context) -> Problem:
    """Loader."""
    problem = context.load(_from_records if context.analysis.survey else _from_table)
    _warn_of_missing_population(context, problem)
    if not context.diagnose:
        return problem
    names = context.load(geography).areas["name"].reindex(problem.areas)
    graph = context.load(neighbours).graph if has_neighbours(context) else None
    return replace(
        problem, names=names.where(names != "", problem.areas).to_numpy(object), graph=graph
    )


def spatial_problem(context: Context) -> Problem:
    """Loader. The graph has the problem's areas, in their order."""
    problem = area_problem(context)
    return replace(problem, graph=context.load(neighbours).among(problem.areas, context))


def _from_table(context: Context) -> Problem:
    table, analysis = context.load(area_estimates), context.analysis
    targets = []
    for group, cells in table.groups.items():
        design = _design(context, table.areas, table.periods, group, table.regions)
        targets.append(Target.of_table(table.indicator, group, cells, design))
    return Problem(
        table.areas,
        table.periods,
        np.full(len(table.areas), "", object) if table.regions is None else table.regions,
        table.parents,
        tuple(targets),
        {INDICATOR: table.indicator},
        analysis.model,
        analysis.seed,
    )


def _from_records(context: Context) -> Problem:
    survey, analysis = survey_problem(context), context.analysis
    survey.require_population()
    sample, places, model = survey.sample, survey.places, analysis.model
    regions = places.regions.to_numpy(object)
    automatic = model.fit == model.variances == model.transform == "auto"
    targets = []
    for group in (EVERYONE, *sample.groups):
        samples = AreaSamples(sample, places.areas, group)
        if np.isnan(samples.persons).all():
            continue
        design = _design(
            context, places.areas, sample.periods, group, regions if model.region else None
        )
        population = np.repeat(survey.population(group)[:, None], len(sample.periods), axis=1)
        for estimand in as_rates(survey.estimands):
            unbiased = model.variances in ("auto", "smoothed")
            sampled, scatter = samples.estimates(estimand, unbiased=unbiased), None
            if automatic:
                sampled, scatter = samples.with_scatter(estimand, sampled, population)
            shape, bounds = range_of(estimand, sample, sampled)
            pooled = (
                samples.pooled_variances(estimand, sampled) if model.fit == "henderson" else None
            )
            reported = reported_as(estimand, survey.estimands)
            targets.append(
                Target(
                    estimand.name,
                    estimand.indicator,
                    reported,
                    group,
                    sampled,
                    shape,
                    bounds,
                    design,
                    population,
                    samples.persons,
                    pooled,
                    scatter,
                )
            )
    # The other transformations are for unit-level models, which need a census.
    for_others = analysis.census is not None and len(analysis.methods) > 1
    return Problem(
        places.areas,
        sample.periods,
        regions,
        places.parents,
        tuple(targets),
        describe(survey.estimands),
        model,
        analysis.seed,
        from_records=True,
        shares_transform=model.transform in ("log", "arcsine") or for_others,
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
    design = Design.of(found, len(periods), model.intercept)
    blank = [name for name, own in found.terms.items() if found.x[list(own)].isna().any(axis=None)]
    if regions is not None and np.any(regions == ""):
        design = replace(design, x=np.where((regions == "")[:, None, None], np.nan, design.x))
        table = context.analysis.areas
        blank.append((table and table.region) or model.region or "")
    if len(without := areas[~design.known.all(axis=1)]):
        context.warn(
            without_covariates(blank, len(without), context.load(geography).examples(without))
        )
    return design


def without_covariates(columns: Iterable[str], count: int, areas: list[str]) -> Message:
    """The warning for areas that lack a covariate; ``areas`` are a few examples."""
    return Message(
        "areas-without-covariates",
        "Areas that lack a value of {columns} get no area-level estimate where it is "
        "missing, and stay out of the fit and the totals: {count:,}, such as {areas}.",
        columns=examples(columns),
        count=count,
        areas=areas,
    )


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
