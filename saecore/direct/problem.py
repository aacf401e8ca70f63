"""Loads what the design-based estimators need."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..geography.domains import EVERYONE
from ..indicators.catalogue import Estimand, requested
from ..messages import InputError, Message, examples
from ..microdata import Hierarchy, Survey, area_covariates, covariates_for, hierarchy, survey
from ..microdata.scope import Scope, survey_values
from ..microdata.summaries import summarise
from ..microdata.variables import Lookup, Variable
from ..runtime.context import Context
from ..tables.categories import Categories, recode
from .counts import as_rates
from .ready_table import AreaEstimates, area_estimates

_MOST_POST_STRATA = 2000


@dataclass(frozen=True, eq=False)
class SurveyProblem:
    """A survey, what to estimate from it, and where."""

    sample: Survey
    places: Hierarchy
    estimands: tuple[Estimand, ...]

    def population(self, group: str) -> np.ndarray:
        """The persons of a subgroup in each area; NaN where not known."""
        if group == EVERYONE:
            return self.places.population.to_numpy(float)
        return self.places.group_population.reindex(columns=[group])[group].to_numpy(float)

    def require_population(self) -> None:
        """Refuse to estimate a count if no area's population is known."""
        counted = any(item.kind == "poor" for item in self.estimands)
        if counted and self.places.population.isna().all():
            raise InputError(
                "count-needs-population",
                "The number of poor needs each area's population. Name its column in the table of "
                "areas (“population”), or leave the indicator out.",
            )


@dataclass(frozen=True, eq=False)
class PostStratifiedProblem:
    """Post-strata are the variables ``names`` crossed, numbered by the census's categories.

    ``stratum`` is each survey record's, or −1. ``counts`` has, for each subgroup that the census
    knows, its persons by area and post-stratum.
    """

    survey: SurveyProblem
    names: Sequence[str]
    stratum: np.ndarray
    counts: Mapping[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Predictors:
    """Covariates of each record, and their means as areas by periods; NaN where unknown."""

    names: list[str]
    records: np.ndarray
    means: np.ndarray


@dataclass(frozen=True, eq=False)
class SyntheticProblem:
    """Each subgroup and indicator with its predictors, for a ratio or else a regression."""

    survey: SurveyProblem
    models: Sequence[tuple[str, Estimand, Predictors]]
    ratio: bool


def survey_problem(context: Context) -> SurveyProblem:
    """Loader."""
    return SurveyProblem(context.load(survey), context.load(hierarchy), context.load(requested))


def direct_problem(context: Context) -> SurveyProblem | AreaEstimates:
    """Loader of the survey or, without one, the ready table."""
    return survey_problem(context) if context.analysis.survey else context.load(area_estimates)


def post_stratified_problem(context: Context) -> PostStratifiedProblem:
    """Loader."""
    problem = survey_problem(context)
    names = context.analysis.model.post_strata or _first_covariate(context, categorical=True)
    ours, theirs = Scope.of(context, "survey"), Scope.of(context, "census")
    variables = tuple(theirs.variable(name, True) for name in names)
    shape = [len(variable.categories or ()) for variable in variables]
    count = int(np.prod(shape, dtype=float))
    if count > _MOST_POST_STRATA:
        raise InputError(
            "too-many-post-strata",
            "{names} make too many post-strata: {count:,}. Use fewer, or group the categories.",
            names=names,
            count=count,
        )
    table = np.pad(np.arange(count).reshape(shape), (0, 1), constant_values=-1)
    codes = []
    for name, variable in zip(names, variables, strict=True):
        own = ours.variable(name, True)
        assert own.categories is not None and variable.categories is not None
        match = variable.categories.match(own.categories)
        codes.append(recode(survey_values(context, own, problem.sample.row), match))
    labels = tuple(map(str, range(count)))
    crossed = Lookup(table, inputs=variables, categories=Categories(labels, labels))
    counts = {EVERYONE: _census_counts(theirs, crossed, None)}
    if (split := context.analysis.indicators.group) and theirs.has(split):
        groups = theirs.variable(split, True)
        assert groups.categories is not None
        for group in problem.sample.groups:
            within = groups, groups.categories.labels.index(group)
            counts[group] = _census_counts(theirs, crossed, within)
    return PostStratifiedProblem(problem, names, table[tuple(codes)], counts)


def _census_counts(
    census: Scope, variable: Variable, within: tuple[Variable, int] | None
) -> pd.DataFrame:
    (summary,) = summarise(census.file, [variable], within=within)
    return pd.DataFrame(summary.sums, census.areas)


def ratio_problem(context: Context) -> SyntheticProblem:
    """Loader."""
    name = context.analysis.model.ratio_to or _first_covariate(context, categorical=False)[0]
    problem = _synthetic_problem(context, (name,), ratio=True)
    for _, _, x in problem.models:
        if len(x.names) != 1 or "=" in x.names[0].removeprefix(name):
            raise no_covariate(categorical=False)
    return problem


def regression_problem(context: Context) -> SyntheticProblem:
    """Loader."""
    return _synthetic_problem(context, context.analysis.model.covariates, ratio=False)


def _synthetic_problem(context: Context, names: Sequence[str], ratio: bool) -> SyntheticProblem:
    """Indicators that are means of records use the records' own covariates, where they can."""
    problem = survey_problem(context)
    problem.require_population()
    own, models = _of_records(context, names), []
    for group in (EVERYONE, *problem.sample.groups):
        of_areas = _of_areas(context, names, group)
        for estimand in as_rates(problem.estimands):
            x = own if own and estimand.indicator.additive and not group else of_areas
            models.append((group, estimand, x))
    return SyntheticProblem(problem, models, ratio)


def _of_records(context: Context, names: Sequence[str]) -> Predictors | None:
    if not (context.analysis.census and all(map(Scope.of(context, "survey").has, names))):
        return None
    sample, found = context.load(survey), covariates_for(context, names)
    records = np.full((len(sample), len(found.names) - 1), np.nan)
    records[found.rows] = found.x[:, 1:]
    means = pd.DataFrame(found.means[:, 1:], Scope.of(context, "census").areas)
    by_area = means.reindex(context.load(hierarchy).areas).to_numpy(float)
    return Predictors([*found.names[1:]], records, by_area[:, None].repeat(len(sample.periods), 1))


def _of_areas(context: Context, names: Sequence[str], group: str) -> Predictors:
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
    return Predictors([*x.columns], records, means)


def _first_covariate(context: Context, categorical: bool) -> tuple[str]:
    """The default for ``post_strata`` or ``ratio_to``."""
    analysis = context.analysis
    scope = Scope(context, "areas", None, pd.Index([]), len(analysis.model.derived))
    if analysis.census:
        scope = Scope.of(context, "census")
    for name in analysis.model.covariates:
        if scope.is_categorical(name) == categorical:
            return (name,)
    raise no_covariate(categorical)


def no_covariate(categorical: bool) -> InputError:
    """The error for a comparator that has no covariate of the kind it needs."""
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
