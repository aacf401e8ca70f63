"""A ready table of direct estimates, checked and laid out as areas by periods."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..analysis.area import Areas
from ..geography.levels import check_level_name
from ..geography.periods import in_time_order
from ..messages import InputError, Message, examples
from ..microdata.area_tables import area_tables
from ..microdata.record_file import RecordFile
from ..microdata.scope import Scope
from ..microdata.variables import Rows, Variable
from ..results.output import Indicator
from ..runtime.context import Context
from ..tables.categories import category_key

INDICATOR = "value"

# Survey software leaves 1e-35 or so where the variance is 0, as for an area with one cluster.
_ROUNDING = 1e-12
_MOST_SHARE_VARIANCE = 0.25


@dataclass(frozen=True, eq=False)
class Cells:
    """Areas by periods, NaN where unknown. So is a variance of zero."""

    estimate: np.ndarray
    variance: np.ndarray
    n: np.ndarray
    population: np.ndarray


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
    rows = _rows(source, section)
    is_share = _is_share(source, section, rows)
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
            figures[3, *at] = source.table.numbers(column)[own.index]
        elif column and not group:
            cells = Scope(
                context, "areas", None, areas.repeat(len(periods)), 0, periods * len(areas)
            )
            figures[3] = _values(cells, cells.variable(column)).reshape(shape)
        _check_population(source, column, areas, figures[3])
        groups[str(group)] = Cells(*figures)

    scope = Scope(context, "areas", None, areas, len(analysis.model.derived))
    levels = [*section.levels, *(name for table in analysis.tables for name in table.levels)]
    _check_levels(source, levels, column)
    parents = {name: _parents(scope, name) for name in levels}
    region = section.region or analysis.model.region
    described = source.table.column(section.estimate)
    label = Message("indicator-custom", "{name}", name=described.label or described.name)
    return AreaEstimates(
        areas,
        periods,
        groups,
        pd.DataFrame(parents, index=areas.rename("area")),
        _larger_areas(scope, region) if region else None,
        Indicator(label, "share" if is_share else "value", "mean" if column else None),
    )


def _rows(source: RecordFile, section: Areas) -> pd.DataFrame:
    """The rows that have an area, indexed by their position in the file."""
    table, area = source.table, source.whole().area
    rows = pd.DataFrame(
        {
            "area": source.areas[area],
            "period": _labels(source, section.period, labelled=False),
            "group": _labels(source, section.group, labelled=True),
            "estimate": table.numbers(section.estimate),
            "variance": table.numbers(section.variance),
            "n": table.numbers(section.n) if section.n else np.nan,
        }
    )[area >= 0]
    if section.period and (undated := rows["period"] == "").any():
        raise InputError(
            "no-period",
            "{file}: “{column}” is empty in some rows: {count:,}, in areas such as {areas}. Fill "
            "it in, or remove those rows.",
            file=source.name,
            column=section.period,
            count=undated.sum(),
            areas=examples(rows["area"][undated]),
        )
    if (repeated := rows.duplicated(["area", "period", "group"])).any():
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
    least = np.maximum(_ROUNDING * variance.quantile(0.9), (_ROUNDING * rows["estimate"]) ** 2)
    return rows.assign(variance=variance.where(variance > least))


def _labels(source: RecordFile, column: str | None, labelled: bool) -> np.ndarray | str:
    if column is None:
        return ""
    variable = source.category(column)
    assert variable.categories is not None
    texts = variable.categories.labels if labelled else variable.categories.codes
    return np.array([*texts, ""], object)[variable(source.whole([variable]))]


def _is_share(source: RecordFile, section: Areas, rows: pd.DataFrame) -> bool:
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
    if section.unit == "auto":
        return outside.empty and not rows["variance"].median() > _MOST_SHARE_VARIANCE
    return section.unit != "value"


def _values(scope: Scope, variable: Variable) -> np.ndarray:
    count = len(scope.areas)
    return variable(Rows(np.arange(count), np.ones(count), None, None, {}))


def _larger_areas(scope: Scope, name: str) -> np.ndarray:
    """The code of each area's larger area, or ``""``. Later tables fill in for the first."""
    variable = scope.variable(name, True)
    assert variable.categories is not None
    codes = np.array([*variable.categories.codes, ""], object)[_values(scope, variable)]
    spelling = {category_key(code): code for code in variable.categories.codes}
    for source in scope.context.load(area_tables):
        if np.any(codes == "") and source.table.has(name):
            area, texts = source.whole().area, source.table.text(name)
            told = pd.Series(texts[area >= 0], source.areas[area[area >= 0]]).dropna()
            told = told.map(lambda text: spelling.setdefault(category_key(text), text))
            told = told.groupby(level=0).first().reindex(scope.areas).fillna("")
            codes = np.where(codes == "", told.to_numpy(object), codes)
    return codes


def _parents(scope: Scope, level: str) -> np.ndarray:
    codes = _larger_areas(scope, level)
    if len(orphans := scope.areas[codes == ""]):
        scope.context.warn(
            Message(
                "no-parent",
                "Areas with no “{column}” are left out of that level: {count:,}, such as "
                "{examples}.",
                column=level,
                count=len(orphans),
                examples=examples(orphans),
            )
        )
    return codes


def _check_population(
    source: RecordFile, column: str | None, areas: pd.Index, population: np.ndarray
) -> None:
    if len(negative := areas[(population < 0).any(axis=1)]):
        raise InputError(
            "bad-population",
            "{file}: the population “{column}” must be above zero. Areas where it is not: "
            "{count:,}, such as {examples}.",
            file=source.name,
            column=column,
            count=len(negative),
            examples=examples(negative),
        )


def _check_levels(source: RecordFile, levels: list[str], population: str | None) -> None:
    if levels and not population:
        raise InputError(
            "levels-need-population",
            "{file}: coarser levels need each area's population. Name its column (“population”), "
            "or remove the levels.",
            file=source.name,
        )
    for name in levels:
        check_level_name(name)
