"""One measure of a table, as checked cells by area, period, stratum and subgroup."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...analysis.rates import Counts, Population
from ...geography.codes import Geography, geography
from ...geography.periods import (
    NO_PERIOD,
    column_periods,
    columns_named,
    count_periods,
    without_zeros,
)
from ...geography.spelling import tidy
from ...messages import InputError, Message, examples
from ...microdata.subtotals import warn_of_merged_wholes
from ...tables import Table, name_key, table_of

if TYPE_CHECKING:
    from ...runtime.context import Context

KEYS = ["area", "period", "stratum", "subgroup"]
# Between the labels that make up a stratum or a subgroup. A label's key has no spaces.
JOINT = " / "
_MOST_SUBGROUPS = 50


@dataclass(frozen=True, eq=False)
class Cells:
    """``frame`` has ``KEYS`` and ``value``. All but the area are empty where there are none.

    ``unplaced`` is the total of the rows that have no area code. ``dimensions`` gives the file's
    name for each column of ``frame`` that holds years or one kind of group, and ``labels`` the
    file's text for each of their values, which ``value_labels`` may word. ``subgroups`` has the
    labels of each subgroup, one for each of its columns.
    """

    file: str
    columns: tuple[str, ...]
    frame: pd.DataFrame
    stratified: bool
    unplaced: float
    dimensions: Mapping[str, str]
    labels: Mapping[tuple[str, str], str]
    value_labels: Mapping[tuple[str, str], str]
    subgroups: Mapping[str, tuple[str, ...]]

    @property
    def strata_keys(self) -> list[str]:
        """The columns of ``frame`` that make up a stratum."""
        return [key for key in self.dimensions if key != "period"]

    @property
    def periods(self) -> list[str]:
        """The periods in the order of the columns or rows."""
        return [period for period in self.frame["period"].unique() if period != NO_PERIOD]

    @property
    def heading(self) -> str:
        """The column, or the range of columns, for a message."""
        return " … ".join(dict.fromkeys((self.columns[0], self.columns[-1])))

    def group_label(self, stratum: str) -> str:
        """A stratum as the file writes it."""
        parts = enumerate(stratum.split(JOINT))
        return JOINT.join(self.labels.get((f"group{at}", key), key) for at, key in parts)

    def subgroup_label(self, key: str) -> str:
        """A subgroup as the file writes it."""
        return JOINT.join(self.subgroups[key])

    def of(self, period: str) -> pd.Series:
        """A period's values, by area and stratum."""
        rows = self.frame[self.frame["period"] == period]
        return rows.set_index(["area", "stratum"])["value"].sort_index()


def read_cells(
    context: Context, key: str, section: Counts | Population, names: str | Sequence[str]
) -> Cells:
    """The values of one column, or of one column for each period."""
    table = table_of(context, section)
    places = context.load(geography)
    columns = columns_named(table, names)
    if len(columns) > 1 and section.period is not None:
        raise InputError(
            "periods-twice",
            "{file}: years were given both as the column “{period}” and as the columns {columns}. "
            "Choose one of the two.",
            file=table.name,
            period=section.period,
            columns=examples(columns),
        )
    rows = _row_keys(context, table, section, places.codes(key))
    rows["subgroup"], subgroups = _subgroups(table, section.group, rows["area"] != "")
    placed = (rows["area"] != "").to_numpy()
    _refuse_duplicates(rows.assign(origin=places.origins(key))[placed], table, places)

    frames, unplaced = [], 0.0
    for column, period in zip(columns, column_periods(columns), strict=True):
        values = table.numbers(column, dash_is_zero=True)
        _refuse_negative(values, rows["area"].to_numpy(), table, column, places)
        unplaced += np.nansum(values[~placed])
        frame = rows.assign(value=values)[placed]
        frames.append(frame.assign(period=period) if len(columns) > 1 else frame)
    cells = pd.concat(frames, ignore_index=True)
    if places.merges_rows(key):
        if names == section.population:
            _warn_of_equal_parts(context, cells, table, columns[0])
        parts = cells.assign(cell=cells.groupby(KEYS).ngroup())
        warn_of_merged_wholes(
            context, parts, table.name, columns[0], of_people=names == section.population
        )
        cells = _added_up(context, cells, table, places)
    dimensions, labels, worded = {}, {}, {}
    if section.period or len(columns) > 1:
        dimensions["period"] = table.column(section.period).name if section.period else "period"
    of_cell, strata = pd.factorize(cells["stratum"])
    for place, name in enumerate(section.strata):
        group = f"group{place}"
        cells[group] = np.array([each.split(JOINT)[place] for each in strata], object)[of_cell]
        dimensions[group] = table.column(name).name
        for text in filter(None, pd.Series(table.text(name)).dropna().unique()):
            labels[group, label_key(text)] = text
        for code, text in table.column(name).value_labels.items():
            worded[group, label_key(code)] = text
    stratified = bool(section.strata)
    return Cells(
        table.name, columns, cells, stratified, unplaced, dimensions, labels, worded, subgroups
    )


def labelled_text(table: Table, column: str) -> pd.Series:
    """A column's texts, with value labels in place of codes and ``""`` for blanks."""
    texts, labels = pd.Series(table.text(column)).fillna(""), table.column(column).value_labels
    return texts.map({text: tidy(labels.get(text) or text) for text in texts.unique()})


def _subgroups(
    table: Table, columns: Sequence[str], placed: pd.Series
) -> tuple[pd.Series | str, dict[str, tuple[str, ...]]]:
    """Each row's subgroup, and each subgroup's labels in their commonest spelling."""
    if not columns:
        return "", {}
    parts, spellings = [], []
    for column in columns:
        texts = labelled_text(table, column)
        rarest_first = texts.value_counts().sort_index().sort_values(kind="stable").index
        keys = {text: label_key(text) for text in rarest_first}
        spellings.append({key: text for text, key in keys.items()})
        parts.append(texts.map(keys))
    of_row = functools.reduce(lambda first, second: first + JOINT + second, parts)
    found = {
        key: tuple(each[part] for each, part in zip(spellings, key.split(JOINT), strict=True))
        for key in sorted(of_row[placed].unique())
    }
    if len(found) > _MOST_SUBGROUPS:
        raise InputError(
            "too-many-subgroups",
            "{file}: “{column}” makes {count:,} subgroups, and the most is {most}. Choose another "
            "column, or merge its labels.",
            file=table.name,
            column=columns,
            count=len(found),
            most=_MOST_SUBGROUPS,
        )
    return of_row, found


def label_key(text: str) -> str:
    """What the spellings of a group's label share."""
    return name_key(without_zeros(tidy(text)))


def _warn_of_equal_parts(context: Context, cells: pd.DataFrame, table: Table, column: str) -> None:
    """A file may repeat the whole area's population in each of its parts."""
    parts = cells[cells["value"] > 0].groupby(KEYS)["value"].agg(["size", "nunique"])
    equal = parts.loc[parts["size"] > 1, "nunique"] == 1
    if 2 * equal.sum() > len(equal):
        context.warn(
            Message(
                "equal-parts",
                "{file}: the parts of merged areas have the same “{column}”, and were added up. If "
                "that is the population of the whole area, the rates are too low: give the "
                "population in a file of its own.",
                file=table.name,
                column=column,
            )
        )


def _added_up(
    context: Context, cells: pd.DataFrame, table: Table, places: Geography
) -> pd.DataFrame:
    """One cell for the parts of a merged area."""
    parts = cells.groupby(KEYS, sort=False)["value"]
    blank = cells["value"].isna() & (parts.transform("count") > 0)
    if len(areas := cells.loc[blank, "area"].unique()):
        context.warn(
            Message(
                "merged-blanks",
                "{file}: some parts of merged areas have no figure. They count as zero, as for "
                "a place that did not exist then. Such areas: {count:,} ({examples}).",
                file=table.name,
                count=len(areas),
                examples=places.examples(areas),
            )
        )
    return parts.sum(min_count=1).reset_index()


def _row_keys(
    context: Context, table: Table, section: Counts | Population, areas: np.ndarray
) -> pd.DataFrame:
    """The area, period and stratum of each row."""
    rows = pd.DataFrame({"area": areas, "period": NO_PERIOD, "stratum": ""})
    if section.period is not None:
        rows["period"] = count_periods(table, section.period, context.warn)
        if blank := ((rows["period"] == NO_PERIOD) & (areas != "")).sum():
            raise InputError(
                "rows-without-period",
                "{file}: rows with nothing in “{column}”: {count:,}. Fill them in or remove them.",
                file=table.name,
                column=section.period,
                count=blank,
            )
    for place, column in enumerate(section.strata):
        texts = pd.Series(table.text(column)).fillna("")
        labels = texts.map({text: label_key(text) for text in texts.unique()})
        rows["stratum"] = rows["stratum"] + JOINT + labels if place else labels
    return rows


def _refuse_duplicates(rows: pd.DataFrame, table: Table, places: Geography) -> None:
    repeated = rows.loc[rows.duplicated([*KEYS, "origin"]), "area"].unique()
    if len(repeated):
        raise InputError(
            "duplicate-areas",
            "{file}: areas with more than one row: {count:,} ({examples}). If the rows are years, "
            "subgroups, or age and sex groups, name those columns. If each row is an event, count "
            "the rows of each area: prepare the table with a “summarise” step.",
            file=table.name,
            count=len(repeated),
            examples=places.examples(repeated),
        )


def _refuse_negative(
    values: np.ndarray, areas: np.ndarray, table: Table, column: str, places: Geography
) -> None:
    negative = values < 0
    if negative.any():
        raise InputError(
            "negative-counts",
            "{file}: rows with a negative “{column}”: {count:,} ({examples}). Correct them, or "
            "leave them empty if the number stands for a missing value.",
            file=table.name,
            column=column,
            count=negative.sum(),
            examples=places.examples(areas[negative]),
        )
