"""Figures of a table whose rows were merged into one area, by digits or by changed codes."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..geography.codes import geography
from ..geography.periods import period_labels
from ..messages import InputError, Message, examples
from ..runtime.context import Context
from .record_file import RecordFile
from .subtotals import warn_of_merged_wholes


def merged_cells(context: Context, source: RecordFile) -> np.ndarray:
    """A number shared by the rows of an area's parts in one period and subgroup; else -1."""
    places = context.load(geography)
    if not places.merges_rows(source.section_key):
        return np.full(source.table.rows, -1)
    keys = pd.DataFrame({"area": source.whole().area})
    if period := getattr(source.section, "period", None):
        keys["period"] = period_labels(source.table, period, context.warn)
    if group := getattr(source.section, "group", None):
        variable = source.category(group)
        keys["group"] = variable(source.whole([variable]))
    cell = keys.groupby(list(keys)).ngroup().to_numpy()
    parts = pd.Series(places.origins(source.section_key)).groupby(cell).transform("nunique")
    return np.where((parts > 1) & (keys["area"] >= 0), cell, -1)


def merged_values(context: Context, source: RecordFile, column: str) -> np.ndarray:
    """A column in which the parts of a merged area all have the figure of the whole.

    The population adds up. Any other figure is a mean weighted by it.
    """
    variable = source.number(column)
    values = variable(source.whole([variable]))
    cell = merged_cells(context, source)
    if (cell < 0).all():
        return values
    grouped = pd.Series(values).groupby(cell)
    if source.table.column(column).name in _population_columns(source):
        merged = cell >= 0
        areas = source.areas[source.whole().area[merged]]
        parts = pd.DataFrame({"area": areas, "cell": cell[merged], "value": values[merged]})
        warn_of_merged_wholes(context, parts, source.name, column, of_people=True)
        return np.where(cell < 0, values, grouped.transform("sum", min_count=1))
    differing = (cell >= 0) & (grouped.transform("nunique") > 1).to_numpy()
    if not differing.any():
        return values
    weight = part_weights(source, column, differing & ~np.isnan(values), cell)
    context.warn(
        Message(
            "merged-means",
            "{file}: the figures of merged areas are the means of their parts, weighted by "
            "population. That suits shares and averages, but not totals.",
            file=source.name,
        )
    )
    return np.where(differing, pd.Series(weight * values).groupby(cell).transform("sum"), values)


def part_weights(
    source: RecordFile, column: str, parts: np.ndarray, cell: np.ndarray
) -> np.ndarray:
    """For the rows marked as ``parts``, their share of their cell's population; else 0."""
    named = _population_columns(source)
    persons = source.table.numbers(named[-1]) if named else np.full(len(cell), np.nan)
    persons = np.where(parts, persons, 0.0)
    total = pd.Series(persons).groupby(cell).transform("sum").to_numpy()
    if (unknown := parts & ~((persons >= 0) & (total > 0))).any():
        raise InputError(
            "merging-needs-population",
            "{file}: merging the “{column}” of areas such as {examples} needs the population of "
            "each part. Name its column in this file (“population”), or give one row for each "
            "merged area.",
            file=source.name,
            column=column,
            examples=examples(source.areas[source.whole().area[unknown]]),
        )
    shares: np.ndarray = persons / np.where(total > 0, total, 1)
    return shares


def _population_columns(source: RecordFile) -> list[str]:
    named = getattr(source.section, "population", None) or ()
    names = [named] if isinstance(named, str) else named
    return [source.table.column(name).name for name in names if source.table.has(name)]
