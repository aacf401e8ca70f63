"""A ready table of direct estimates, checked and laid out as areas by periods."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..analysis.area import Areas
from ..geography.codes import geography
from ..geography.periods import NO_PERIOD, in_time_order, period_labels
from ..messages import InputError, Message, examples
from ..microdata.area_facts import bad_population
from ..microdata.area_tables import area_tables
from ..microdata.merged_rows import merged_cells, merged_values, part_weights
from ..microdata.parents import level_names, model_regions, parent_areas
from ..microdata.record_file import RecordFile
from ..microdata.scope import Scope
from ..results.output import Indicator
from ..runtime.context import Context

INDICATOR = "value"

# Survey software leaves 1e-35 or so where the variance is 0, as for an area with one cluster.
_ROUNDING = 1e-12
_MOST_SHARE_VARIANCE = 0.25


@dataclass(frozen=True, eq=False)
class Cells:
    """Arrays of areas by periods. Unknown values, and variances of zero, are NaN.

    ``shares`` says whether they are shares, which one subgroup's can be beside another's amounts.
    """

    estimate: np.ndarray
    variance: np.ndarray
    n: np.ndarray
    population: np.ndarray
    shares: bool = field(default=False, kw_only=True)


@dataclass(frozen=True, eq=False)
class AreaEstimates:
    """The table's figures by subgroup (``""`` for everyone). Percentages have become shares.

    ``areas`` include those that only a joined table has. ``regions`` is ``None`` for one model.
    """

    areas: pd.Index
    periods: tuple[str, ...]
    groups: Mapping[str, Cells]
    parents: pd.DataFrame
    regions: np.ndarray | None
    indicator: Indicator


def area_estimates(context: Context) -> AreaEstimates:
    """Loader of ``[areas]``."""
    analysis, sources = context.analysis, context.load(area_tables)
    section, source = analysis.areas, sources[0]
    assert section is not None
    areas = pd.Index(sorted({code for each in sources for code in each.areas}), dtype="str")
    rows = _rows(context, source, section)
    _check_range(source, section, rows)
    if section.unit == "percent":
        rows[["estimate", "variance"]] /= [100, 100**2]
    periods = in_time_order(rows["period"])
    shape = (len(areas), len(periods))

    column = section.population or next(
        (t.population for t in analysis.tables if t.population), None
    )
    groups = {}
    for group, own in rows.groupby("group"):
        at = areas.get_indexer(own["area"]), pd.Index(periods).get_indexer(own["period"])
        figures = np.full((4, *shape), np.nan)
        figures[:3, *at] = own[["estimate", "variance", "n"]].to_numpy().T
        if column and source.table.has(column) and section.group:
            figures[3, *at] = merged_values(context, source, column)[own.index]
        elif column and not group:
            cells = Scope.of_areas(context, areas.repeat(len(periods)), periods * len(areas))
            figures[3] = cells.by_area(replace(cells, visible=0).variable(column)).reshape(shape)
        if len(negative := areas[(figures[3] < 0).any(axis=1)]):
            raise bad_population(source.name, column, negative)
        groups[str(group)] = Cells(*figures, shares=_are_shares(section, own))

    if level_names(context) and not column:
        raise InputError(
            "levels-need-population",
            "{file}: coarser levels need each area's population. Name its column (“population”), "
            "or remove the levels.",
            file=source.name,
        )
    is_share = all(cells.shares for cells in groups.values())
    region = section.region or analysis.model.region
    described = source.table.column(section.estimate)
    label = Message("indicator-custom", "{name}", name=described.label or described.name)
    return AreaEstimates(
        areas,
        periods,
        groups,
        parent_areas(context, areas, areas),
        model_regions(context, region, areas).to_numpy(object) if region else None,
        Indicator(label, "share" if is_share else "value", "mean" if column else None),
    )


def _rows(context: Context, source: RecordFile, section: Areas) -> pd.DataFrame:
    """The rows that have an area, indexed by their position in the file."""
    table, area = source.table, source.whole().area
    periods = period_labels(table, section.period, context.warn) if section.period else NO_PERIOD
    rows = pd.DataFrame(
        {
            "area": source.areas[area],
            "origin": context.load(geography).origins(source.section_key),
            "period": periods,
            "group": _group_labels(source, section.group) if section.group else "",
            "estimate": table.numbers(section.estimate),
            "variance": table.numbers(section.variance),
            "n": table.numbers(section.n) if section.n else np.nan,
        }
    )[area >= 0]
    if section.period and (undated := rows["period"] == NO_PERIOD).any():
        raise InputError(
            "no-period",
            "{file}: “{column}” is empty in some rows: {count:,}, in areas such as {areas}. Fill "
            "it in, or remove those rows.",
            file=source.name,
            column=section.period,
            count=undated.sum(),
            areas=examples(rows["area"][undated]),
        )
    if (repeated := rows.duplicated(["origin", "period", "group"])).any():
        raise InputError(
            "duplicate-areas",
            "{file} has more than one row for some areas: {count:,}, such as {examples}. Keep one "
            "row for each, or name the column with the period or the subgroup.",
            file=source.name,
            count=rows["area"][repeated].nunique(),
            examples=examples(rows["area"][repeated]),
        )
    for key, column in (("variance", section.variance), ("n", section.n)):
        if (negative := rows[key] < 0).any():
            raise InputError(
                "negative-value",
                "{file}: “{column}” cannot be negative, but is in some rows: {count:,}, in areas "
                "such as {areas}. Correct them, or leave them empty.",
                file=source.name,
                column=column,
                count=negative.sum(),
                areas=examples(rows["area"][negative]),
            )
    if rows["estimate"].isna().all():
        raise InputError(
            "no-estimates",
            "{file}: “{column}” is empty. Choose the column with the direct estimates.",
            file=source.name,
            column=section.estimate,
        )
    variance = rows["variance"].where(rows["estimate"].notna())
    # Each subgroup on its own scale: beside amounts, every share's variance would look like 0.
    usual = variance.groupby(rows["group"]).transform("quantile", 0.9)
    least = np.maximum(_ROUNDING * usual, (_ROUNDING * rows["estimate"]) ** 2)
    return _merged(context, source, section, rows.assign(variance=variance.where(variance > least)))


def _merged(
    context: Context, source: RecordFile, section: Areas, rows: pd.DataFrame
) -> pd.DataFrame:
    """One row for a merged area: its sampled parts are strata, weighted by their population."""
    cell = merged_cells(context, source)
    if (cell < 0).all():
        return rows
    sampled = rows["estimate"].notna().reindex(range(len(cell)), fill_value=False)
    several = (cell >= 0) & (sampled.groupby(cell).transform("sum") > 1).to_numpy()
    weight = part_weights(source, section.estimate, several & sampled.to_numpy(), cell)
    weight = np.where(several, weight, 1.0)[rows.index]
    parts = rows.assign(
        cell=cell[rows.index],
        estimate=weight * rows["estimate"],
        variance=weight**2 * rows["variance"],
    )[cell[rows.index] >= 0]
    figures = ["estimate", "variance", "n"]
    sums = parts.dropna(subset="estimate").groupby("cell")[figures].sum(skipna=False)
    partly = parts["estimate"].isna() & parts["cell"].isin(sums.index)
    if partly.any():
        context.warn(
            Message(
                "merged-without-sample",
                "{file}: in some merged areas only some parts have an estimate, which then stands "
                "for the whole: {count:,}, such as {examples}.",
                file=source.name,
                count=parts["area"][partly].nunique(),
                examples=examples(parts["area"][partly]),
            )
        )
    wholes = parts.drop_duplicates("cell").drop(columns=figures).join(sums, on="cell")
    return pd.concat([rows.drop(parts.index), wholes.drop(columns="cell")])


def _group_labels(source: RecordFile, column: str) -> np.ndarray:
    variable = source.category(column)
    assert variable.categories is not None
    return np.array([*variable.categories.labels, ""], object)[variable(source.whole([variable]))]


def _check_range(source: RecordFile, section: Areas, rows: pd.DataFrame) -> None:
    top = 100 if section.unit == "percent" else 1
    outside = rows["area"][(rows["estimate"] < 0) | (rows["estimate"] > top)]
    if section.unit in ("share", "percent") and len(outside):
        raise InputError(
            "not-a-share",
            "{file}: “{column}” should lie from 0 to {top}, but does not in areas such as {areas}. "
            "Correct them, or change what the estimates are said to be (“unit”).",
            file=source.name,
            column=section.estimate,
            top=top,
            areas=examples(outside),
        )


def _are_shares(section: Areas, rows: pd.DataFrame) -> bool:
    if section.unit != "auto":
        return section.unit != "value"
    inside = rows["estimate"].dropna().between(0, 1).all()
    return bool(inside and not rows["variance"].median() > _MOST_SHARE_VARIANCE)
