"""What is known of each area as a whole: its population, its parents and its model region."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from ..messages import InputError, Message, examples
from ..runtime.context import Context
from ..tables.categories import natural_order
from .area_tables import area_tables
from .merged_rows import merged_values
from .parents import model_regions, parent_areas
from .record_file import RecordFile
from .scope import Scope, record_scopes
from .screening import census_source, census_totals
from .summaries import summarise


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """Facts by area, for every area of the census, the area tables and the survey.

    Attributes
    ----------
    parents
        A column for each coarser level; ``""`` where the parent is not known.
    population
        Persons, from the census or else an area table; NaN where neither has the area.
    group_population
        The census's persons, with a column for each subgroup; no columns without subgroups.
    regions
        The region whose model an area takes: ``""`` for one national model, or where not known.
    """

    parents: pd.DataFrame
    population: pd.Series
    group_population: pd.DataFrame
    regions: pd.Series

    @property
    def areas(self) -> pd.Index:
        """The areas, in natural order."""
        return self.parents.index


def hierarchy(context: Context) -> Hierarchy:
    """Loader. It never sorts the census, and works without one."""
    analysis, scopes = context.analysis, record_scopes(context)
    codes = {code for scope in scopes for code in scope.areas}
    codes.update(code for table in context.load(area_tables) for code in table.areas)
    areas = pd.Index(sorted(codes, key=natural_order), name="area", dtype="str")
    parents = parent_areas(context, areas, scopes[0].areas if scopes else areas)
    regions = pd.Series("", areas)
    if analysis.model.region:
        regions = model_regions(context, analysis.model.region, areas)
    return Hierarchy(
        parents, _population(context).reindex(areas), _by_group(context).reindex(areas), regions
    )


def _population(context: Context) -> pd.Series:
    if context.analysis.census:
        return pd.Series(context.load(census_totals).persons, context.load(census_source).areas)
    for table in context.load(area_tables):
        if column := getattr(table.section, "population", None):
            return _table_population(context, table, column)
    return pd.Series(dtype=float)


def _table_population(context: Context, table: RecordFile, column: str) -> pd.Series:
    area = table.whole().area
    persons = pd.Series(merged_values(context, table, column), area)[area >= 0]
    if len(bad := table.areas[persons.index[persons <= 0]].unique()):
        raise bad_population(table.name, column, bad)
    # A table by period gives each area's mean population.
    means = persons.groupby(level=0).mean()
    return means.set_axis(table.areas[means.index])


def _by_group(context: Context) -> pd.DataFrame:
    name = context.analysis.indicators.group
    if not (name and context.analysis.census and (scope := Scope.of(context, "census")).has(name)):
        return pd.DataFrame()
    variable = scope.variable(name, True)
    assert variable.categories is not None
    (summary,) = summarise(scope.file, [variable])
    if missing := int(summary.missing.sum()):
        context.warn(no_group(scope.file.name, name, missing))
    return pd.DataFrame(summary.sums, scope.areas, list(variable.categories.labels))


def bad_population(file: str, column: str | None, areas: pd.Index) -> InputError:
    """The error for areas whose population is too small to be one."""
    return InputError(
        "bad-population",
        "{file}: the population “{column}” must be above zero. Areas where it is not: "
        "{count:,}, such as {examples}.",
        file=file,
        column=column,
        count=len(areas),
        examples=examples(areas),
    )


def no_group(file: str, column: str, count: int) -> Message:
    """The warning for rows that are in no subgroup."""
    return Message(
        "no-group",
        "{file}: rows with no “{column}” count in their area but in no subgroup: {count:,}.",
        file=file,
        column=column,
        count=count,
    )
