"""Tables with a row for each area, and perhaps period and subgroup, joined to other files."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..analysis.area import Areas
from ..analysis.records import CovariateTable
from ..geography.codes import geography
from ..geography.periods import match_periods, period_labels
from ..messages import InputError, Message, examples
from ..runtime.context import Context
from ..tables import table_of
from ..tables.categories import Categories
from .merged_rows import merged_values
from .record_file import RecordFile
from .subtotals import (
    Subtotals,
    areas_to_drop,
    find_subtotals,
    left_out_on_request,
    subtotals_left_out,
)
from .variables import ByArea


def area_tables(context: Context) -> list[RecordFile]:
    """Loader: the file of ready estimates, if any, and each joined table."""
    analysis = context.analysis
    sections = _sections(context)
    sources = [RecordFile(context, key, section) for key, section in sections.items()]
    places = context.load(geography)
    asked = areas_to_drop(analysis.review.drop_areas, places)
    sums = context.load(table_subtotals).certain
    for source in sources:
        if own := [area for area in asked if area in source.areas]:
            context.warn(left_out_on_request(source.name, places.examples(own)))
        if own := [area for area in sums if area in source.areas]:
            context.warn(subtotals_left_out(source.name, own, places))
        source.keep_areas(~source.areas.isin([*asked, *sums]))
        # Beside counts, a table may repeat an area as the counts do; `joined` refuses conflicts.
        if isinstance(source.section, CovariateTable) and not analysis.counts:
            _refuse_duplicates(context, source, source.section.period)
    return sources


def _sections(context: Context) -> dict[str, Areas | CovariateTable]:
    analysis = context.analysis
    sections: dict[str, Areas | CovariateTable] = (
        {"areas": analysis.areas} if analysis.areas else {}
    )
    return sections | {f"tables.{place}": section for place, section in enumerate(analysis.tables)}


def table_subtotals(context: Context) -> Subtotals:
    """Loader: the sums among the areas, where tables and not a census or counts list the areas."""
    analysis, sections, places = context.analysis, _sections(context), context.load(geography)
    if analysis.census or analysis.counts or any(each.keep_totals for each in sections.values()):
        return Subtotals()
    column = next((each.population for each in sections.values() if each.population), None)
    for key, section in sections.items():
        if column and (table := table_of(context, section)).has(column):
            people = pd.Series(table.numbers(column)).groupby(places.codes(key), sort=False).sum()
            left_out = ["", *areas_to_drop(analysis.review.drop_areas, places)]
            return find_subtotals(people.drop(left_out, errors="ignore").to_frame(), places)
    return Subtotals()


def joinable_tables(context: Context) -> list[RecordFile]:
    """Loader: every table whose columns describe areas: ``area_tables``, counts and population."""
    sections = {"counts": context.analysis.counts, "population": context.analysis.population}
    counted = [RecordFile(context, key, section) for key, section in sections.items() if section]
    return [*context.load(area_tables), *counted]


def _refuse_duplicates(context: Context, source: RecordFile, period: str | None) -> None:
    keys = pd.DataFrame({"area": source.whole().area})
    keys["origin"] = context.load(geography).origins(source.section_key)
    if period is not None:
        keys["period"] = period_labels(source.table, period, context.warn)
    repeated = keys["area"][keys.duplicated() & (keys["area"] >= 0)].unique()
    if len(repeated):
        raise InputError(
            "duplicate-areas",
            "{file} has more than one row for some areas: {count:,}, such as {examples}. Keep one "
            "row for each, or name the column with the period.",
            file=source.name,
            count=len(repeated),
            examples=examples(source.areas[repeated]),
        )


def table_with(context: Context, column: str) -> RecordFile | None:
    """The first area table that has a column."""
    return next(iter(_tables_with(context, column)), None)


def _tables_with(context: Context, column: str) -> list[RecordFile]:
    """An exact name counts first: a table may have “Cash” as its estimate, and another “cash”."""
    tables = context.load(joinable_tables)
    exact = [each for each in tables if column in each.table.names]
    return exact or [each for each in tables if each.table.has(column)]


def joined(
    context: Context,
    column: str,
    categorical: bool,
    areas: pd.Index,
    periods: Sequence[str] | None = None,
    group: str = "",
) -> ByArea:
    """A table's column for some areas, each with its period if given; missing where it has none.

    A value that is the same in all of an area's rows holds for every period and subgroup.
    """
    source = table_with(context, column)
    assert source is not None
    _warn_of_namesakes(context, source, column)
    values, categories = _values(context, source, column, categorical)
    frame = pd.DataFrame({"area": source.whole().area, "value": values.astype(float)})
    frame = frame[(frame["area"] >= 0) & (values >= 0 if categorical else ~np.isnan(values))]
    wanted = pd.DataFrame({"area": source.areas.get_indexer(areas)})
    found = _where_constant(frame, wanted)
    if name := getattr(source.section, "group", None):
        codes, known = _values(context, source, name, categorical=True)
        assert known is not None
        frame["group"], wanted["group"] = codes[frame.index], known.find([group])[0]
    if periods is not None and (name := getattr(source.section, "period", None)):
        codes, wanted["period"] = match_periods(source.table, name, periods, context.warn)
        frame["period"] = codes[frame.index]
    frame = frame.merge(wanted.drop_duplicates())
    varying = frame[frame.groupby(list(wanted))["value"].transform("nunique") > 1]
    if len(varying):
        raise InputError(
            "varies-within-area",
            "{file}: “{column}” must have one value for each area, but has several in some: "
            "{count:,}, such as {examples}. Correct them, or choose another column.",
            file=source.name,
            column=column,
            count=varying["area"].nunique(),
            examples=examples(source.areas[varying["area"]]),
        )
    found = np.where(np.isnan(found), _where_constant(frame, wanted), found)
    if categorical:
        return ByArea(np.nan_to_num(found, nan=-1).astype(np.int32), categories=categories)
    return ByArea(found)


def _values(
    context: Context, source: RecordFile, column: str, categorical: bool
) -> tuple[np.ndarray, Categories | None]:
    if not categorical:
        return merged_values(context, source, column), None
    variable = source.category(column)
    return variable(source.whole([variable])), variable.categories


def _where_constant(frame: pd.DataFrame, wanted: pd.DataFrame) -> np.ndarray:
    ends = frame.groupby(list(wanted))["value"].agg(["min", "max"]).reset_index()
    found = wanted.merge(ends, how="left", on=list(wanted))
    return found["min"].where(found["min"] == found["max"]).to_numpy(float)


def _warn_of_namesakes(context: Context, source: RecordFile, column: str) -> None:
    for other in _tables_with(context, column):
        if other is not source:
            context.warn(
                Message(
                    "column-in-two-tables",
                    "Both {file} and {other} have a column “{column}”. The first one's is used.",
                    file=source.name,
                    other=other.name,
                    column=column,
                )
            )
