"""Poverty lines, for the survey's records and for the census's."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..analysis.indicators import Indicators, Line
from ..geography.periods import in_time_order
from ..messages import InputError, Message, examples
from ..runtime.context import Context
from ..tables import name_key, table_of
from ..tables.categories import Categories, recode
from .parents import area_attribute
from .scope import Scope
from .summaries import spans
from .variables import ByArea, Constant, Lookup, Product, Variable, by_category

# Lines that differ by less than this share are one line, rounded differently.
_SAME = 1e-6
_MOST_COMBINATIONS = 10_000_000


def stated_lines(settings: Indicators) -> list[Line]:
    """The lines that an analysis gives, the main one first, with ``""`` for its name."""
    lines = list(settings.lines)
    if settings.line is not None or settings.median_share is not None:
        main = Line.model_construct(name="", line=settings.line, median_share=settings.median_share)
        lines.insert(0, main)
    for place, line in enumerate(lines):
        if (line.line is None) == (line.median_share is None):
            raise InputError(
                "line-or-share",
                "Give each poverty line either as an amount or column (“line”) or as a share of "
                "the median (“median_share”), and not as both.",
            )
        if isinstance(line.line, float) and line.line <= 0:
            raise InputError(
                "bad-line", "A poverty line must be above zero, not {line:g}.", line=line.line
            )
        if line.name in [other.name for other in lines[:place]]:
            raise InputError(
                "repeated-line",
                "Two poverty lines are called “{name}”. Rename one.",
                name=line.name,
            )
    return lines


def line_variable(scope: Scope, line: float | str) -> Variable:
    """A line given as an amount or a name, for one side. Every usable row gets a positive one."""
    if not isinstance(line, str):
        return Constant(line)
    context, settings = scope.context, scope.context.analysis.indicators
    keys = line_keys(scope)
    table = table_of(context, settings.line_table) if settings.line_table else None
    listed = table is not None and table.has(line)
    if scope.has(line):
        variable, keys = scope.variable(line), [scope.area_codes()]
        if table and listed:
            context.warn(
                Message(
                    "own-line-kept",
                    "{file} keeps its own poverty line “{column}”. That of {table} is used only "
                    "for a file that has none.",
                    file=scope.file.name,
                    column=line,
                    table=table.name,
                )
            )
    elif listed:
        variable = _from_table(context, line, keys)
    else:
        variable = _carried(scope, line, keys)
    found = spans(scope.file, variable, keys)
    if found.lacking.any() or (found.low <= 0).any():
        raise InputError(
            "rows-without-line",
            "{file}: the poverty line “{column}” is missing or not above zero in some places: "
            "{count:,}, such as {examples}. Fill it in, say which columns lines vary by "
            "(“line_by”), or give a table of lines.",
            file=scope.file.name,
            column=line,
            **_places((found.lacking > 0) | (found.low <= 0), keys),
        )
    least, most = np.nanmin(found.low), np.nanmax(found.high)
    return Constant(float(least)) if least == most else variable


def line_keys(scope: Scope) -> list[Variable]:
    """What lines vary by: the variables stated, or else the area."""
    area_columns = [name_key(name) for name in scope.file.section.area_columns]
    keys = []
    for name in scope.context.analysis.indicators.line_by:
        if area_columns == [name_key(scope.own_name(name))]:
            keys.append(scope.area_codes())
        elif scope.has(name):
            keys.append(scope.variable(name, True))
        else:
            codes = area_attribute(scope.context, name, scope.areas)
            categories = Categories.of(filter(None, codes))
            keys.append(ByArea(categories.find(codes), categories=categories))
    if np.prod([len(_categories(key)) + 1.0 for key in keys]) > _MOST_COMBINATIONS:
        raise InputError(
            "too-many-lines", "Lines vary by too many categories. Choose fewer, coarser columns."
        )
    return keys or [scope.area_codes()]


def _categories(key: Variable) -> Categories:
    assert key.categories is not None
    return key.categories


def _places(marked: np.ndarray, keys: Sequence[Variable]) -> dict[str, object]:
    """The number of marked combinations, and examples."""
    labels = [(*_categories(key).labels, "") for key in keys]
    names = (
        " / ".join(texts[place] for texts, place in zip(labels, cell, strict=True))
        for cell in np.argwhere(marked)
    )
    return {"count": marked.sum(), "examples": examples(names)}


def _carried(scope: Scope, column: str, keys: Sequence[Variable]) -> Variable:
    """A line that only the other file has, where it is constant within the keys."""
    context = scope.context
    if context.analysis.census is None:
        return scope.variable(column)
    other = Scope.of(context, "census" if scope.side == "survey" else "survey")
    if not other.has(column):
        return scope.variable(column)
    their_keys = line_keys(other)
    found = spans(other.file, _in_last_period(other, other.variable(column)), their_keys)
    if (varying := found.high - found.low > _SAME * abs(found.high)).any():
        raise InputError(
            "line-not-constant",
            "Only {file} has the poverty line “{column}”, and it cannot be carried to {other} "
            "because it varies within some places: {count:,}, such as {examples}. Say which "
            "columns it varies by (“line_by”), or add a table of lines with a column “{column}”.",
            file=other.file.name,
            other=scope.file.name,
            column=column,
            **_places(varying, their_keys),
        )
    if np.nanmin(found.low, initial=np.inf) == np.nanmax(found.high, initial=-np.inf):
        return Constant(float(np.nanmin(found.low)))
    table = found.low
    for axis, (ours, theirs) in enumerate(zip(keys, their_keys, strict=True)):
        np.moveaxis(table, axis, 0)[-1] = np.nan
        table = table.take(np.append(_categories(theirs).match(_categories(ours)), -1), axis)
    return Lookup(table, inputs=tuple(keys))


def _in_last_period(scope: Scope, variable: Variable) -> Variable:
    """A number that is missing in a survey's earlier periods, as the census stands for the last."""
    if not (column := getattr(scope.file.section, "period", None)):
        return variable
    period = scope.file.category(column)
    codes = _categories(period).codes
    is_last = np.where(np.array(codes) == in_time_order(codes)[-1], 1.0, np.nan)
    return Product(inputs=(variable, by_category(period, is_last)))


def _from_table(context: Context, column: str, keys: Sequence[Variable]) -> Variable:
    settings = context.analysis.indicators
    assert settings.line_table is not None
    table = table_of(context, settings.line_table)
    if not settings.line_by:
        raise InputError(
            "no-line-by",
            "Say which columns of {file} decide a household's line (“line_by”).",
            file=table.name,
        )
    places = []
    for name, key in zip(settings.line_by, keys, strict=True):
        paired = name if table.has(name) else context.analysis.model.pairs.get(name, name)
        texts = [text or "" for text in table.text(paired)]
        listed = Categories.of(filter(None, texts), table.column(paired).value_labels)
        places.append(recode(listed.find(texts), _categories(key).match(listed)))
    amounts = table.numbers(column)
    used = (np.min(places, axis=0) >= 0) & ~np.isnan(amounts)
    cells = tuple(place[used] for place in places)
    lines = np.full([len(_categories(key)) + 1 for key in keys], np.nan)
    lines[cells] = amounts[used]
    conflicts = np.zeros(lines.shape, bool)
    np.logical_or.at(conflicts, cells, lines[cells] != amounts[used])
    if conflicts.any():
        raise InputError(
            "duplicate-lines",
            "{file} gives more than one “{column}” for some places: {count:,}, such as "
            "{examples}. Add the column that tells them apart to “line_by”.",
            file=table.name,
            column=column,
            **_places(conflicts, keys),
        )
    return Lookup(lines, inputs=tuple(keys))
