"""What is known of each area as a whole: its population, its parents and its model region."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from ..geography.levels import check_level_name
from ..messages import InputError, Message, examples
from ..runtime.context import Context
from ..tables.categories import Categories, natural_order, recode
from .area_tables import area_tables, joined, table_with
from .record_file import RecordFile
from .scope import Scope, record_scopes
from .screening import census_source, census_totals, survey_source
from .summaries import spans, summarise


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
    analysis = context.analysis
    codes = {code for scope in record_scopes(context) for code in scope.areas}
    codes.update(code for table in context.load(area_tables) for code in table.areas)
    areas = pd.Index(sorted(codes, key=natural_order), name="area", dtype="str")
    sections = (analysis.census, *analysis.tables, analysis.survey)
    levels = dict.fromkeys(name for section in sections if section for name in section.levels)
    parents = pd.DataFrame({name: _level(context, name, areas) for name in levels}, index=areas)
    _warn_of_crossing(context, parents)
    regions = pd.Series("", areas)
    if analysis.model.region:
        regions = area_attribute(context, analysis.model.region, areas)
    return Hierarchy(
        parents, _population(context).reindex(areas), _by_group(context).reindex(areas), regions
    )


def area_attribute(context: Context, name: str, areas: pd.Index) -> pd.Series:
    """The code of a category that each area has just one of; ``""`` where no file tells.

    The census is believed first, then the area tables. The survey fills in areas that they lack.
    """
    scopes = record_scopes(context)
    told = [_one_per_area(scope, name, areas) for scope in scopes if scope.has(name)]
    if table_with(context, name):
        variable = joined(context, name, True, areas)
        assert variable.categories is not None
        place = int(bool(context.analysis.census) and scopes[0].has(name))
        told.insert(place, (variable.values, variable.categories))
    if not told:
        scopes[0].variable(name, True)  # raises, naming the file that should have it
    (found, categories), *others = told
    for codes, theirs in others:
        found = np.where(found >= 0, found, recode(codes, categories.match(theirs)))
    return pd.Series(np.array([*categories.codes, ""], object)[found], areas, dtype="str")


def _one_per_area(scope: Scope, name: str, areas: pd.Index) -> tuple[np.ndarray, Categories]:
    variable = scope.variable(name, True)
    assert variable.categories is not None
    found = spans(scope.file, variable, [scope.area_codes()])
    low, split = found.low[:-1], found.low[:-1] < found.high[:-1]
    trusted = scope.side == "census" or not (
        table_with(scope.context, name)
        or (scope.context.analysis.census and Scope.of(scope.context, "census").has(name))
    )
    if split.any() and trusted:
        raise InputError(
            "not-nested",
            "{file}: each area must lie within one “{column}”, but some lie in several: "
            "{count:,}, such as {examples}. If area codes restart in each, give both columns as "
            "the area code.",
            file=scope.file.name,
            column=name,
            count=split.sum(),
            examples=examples(scope.areas[split]),
        )
    codes = np.where(split, -1, np.nan_to_num(low, nan=-1)).astype(np.int32)
    return recode(scope.areas.get_indexer(areas), codes), variable.categories


def _level(context: Context, name: str, areas: pd.Index) -> pd.Series:
    check_level_name(name)
    parent = area_attribute(context, name, areas)
    main = context.load(census_source if context.analysis.census else survey_source)
    if len(orphans := main.areas[parent[main.areas] == ""]):
        context.warn(
            Message(
                "no-parent",
                "Areas with no “{column}” are left out of that level: {count:,}, such as "
                "{examples}.",
                column=name,
                count=len(orphans),
                examples=examples(orphans),
            )
        )
    return parent


def _warn_of_crossing(context: Context, parents: pd.DataFrame) -> None:
    """Provinces numbered anew in each department would be merged across the country."""
    for first, second in combinations(parents.columns, 2):
        pairs = parents.loc[(parents[[first, second]] != "").all(axis=1), [first, second]]
        pairs = pairs.drop_duplicates()
        if not (pairs[first].is_unique or pairs[second].is_unique):
            context.warn(
                Message(
                    "levels-cross",
                    "The levels “{first}” and “{second}” cut across each other. If the codes of "
                    "one restart within the other, its results mix different places: use its "
                    "full code.",
                    first=first,
                    second=second,
                )
            )


def _population(context: Context) -> pd.Series:
    if context.analysis.census:
        return pd.Series(context.load(census_totals).persons, context.load(census_source).areas)
    for table in context.load(area_tables):
        if column := getattr(table.section, "population", None):
            return _table_population(table, column)
    return pd.Series(dtype=float)


def _table_population(table: RecordFile, column: str) -> pd.Series:
    variable = table.number(column)
    rows = table.whole([variable])
    persons = pd.Series(variable(rows), rows.area)[rows.area >= 0]
    if len(bad := table.areas[persons.index[persons <= 0]].unique()):
        raise InputError(
            "bad-population",
            "{file}: the population “{column}” must be above zero. Areas where it is not: "
            "{count:,}, such as {examples}.",
            file=table.name,
            column=column,
            count=len(bad),
            examples=examples(bad),
        )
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


def no_group(file: str, column: str, count: int) -> Message:
    """The warning for rows that are in no subgroup."""
    return Message(
        "no-group",
        "{file}: rows with no “{column}” count in their area but in no subgroup: {count:,}.",
        file=file,
        column=column,
        count=count,
    )
