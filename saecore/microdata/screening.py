"""Opens the survey and the census, and says which of their rows cannot be used."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..analysis.records import Exclusion
from ..messages import EXAMPLES_SHOWN, N_, InputError, Message, examples, phrase
from ..runtime.context import Context
from ..tables import table_of
from .record_file import RecordFile
from .variables import Bands, Field, Variable, by_category

# With a greater share of rows unusable, the wrong column was probably chosen.
MOST_LEFT_OUT = 0.2
_FAULTS = ("negative", "missing", "zero")


@dataclass(frozen=True, eq=False)
class AreaTotals:
    """By area: the usable rows, and the households and persons that they stand for."""

    rows: np.ndarray
    households: np.ndarray
    persons: np.ndarray


def survey_source(context: Context) -> RecordFile:
    """Loader: the survey's file."""
    section, census = context.analysis.survey, context.analysis.census
    if section is None:
        raise InputError("no-survey", "This needs a survey. Add one under [survey].")
    table = table_of(context, section)
    if census and not table.has(section.welfare) and table_of(context, census).has(section.welfare):
        raise InputError(
            "swapped",
            "The survey {survey} has no column “{column}”, but the census {census} has. The two "
            "files seem to be swapped.",
            survey=table.name,
            census=census.source_name,
            column=section.welfare,
        )
    source = RecordFile(context, "survey", section)
    _screen(context, source)
    return source


def census_source(context: Context) -> RecordFile:
    """Loader: the census's file, without the areas that have no usable row."""
    return context.load(_screened_census)[0]


def census_totals(context: Context) -> AreaTotals:
    """Loader: the size of each of ``census_source``'s areas."""
    return context.load(_screened_census)[1]


def _screened_census(context: Context) -> tuple[RecordFile, AreaTotals]:
    section = context.analysis.census
    if section is None:
        raise InputError("no-census", "This needs a census. Add one under [census].")
    source = RecordFile(context, "census", section)
    source.exclusions = tuple(rule for each in section.exclude for rule in _rules(source, each))
    found = _screen(context, source)
    inhabited = found["rows"] > 0
    if not inhabited.all():
        context.warn(
            Message(
                "empty-areas",
                "{file}: areas with no usable row get no estimate. Such areas: {count:,}, such as "
                "{examples}.",
                file=source.name,
                count=(~inhabited).sum(),
                examples=examples(source.areas[~inhabited]),
            )
        )
        source.keep_areas(inhabited)
    return source, AreaTotals(
        *(found[name][inhabited] for name in ("rows", "households", "persons"))
    )


def _rules(source: RecordFile, rule: Exclusion) -> list[Variable]:
    """Variables that give 1 for the rows to leave out."""
    rules: list[Variable] = []
    if rule.values:
        column = source.category(rule.column)
        assert column.categories is not None
        listed = column.categories.find(rule.values)
        if (listed < 0).any():
            raise unknown_category(rule.column, rule.values[int(listed.argmin())], column)
        rules.append(by_category(column, np.isin(np.arange(len(column.categories)), listed)))
    if rule.below is not None:
        bands = Bands((rule.below,), inputs=(source.number(rule.column),))
        rules.append(by_category(bands, np.array([1, 0])))
    if rule.above is not None:
        bands = Bands((np.nextafter(rule.above, np.inf),), inputs=(source.number(rule.column),))
        rules.append(by_category(bands, np.array([0, 1])))
    return rules


def unknown_category(name: str, category: str, variable: Variable) -> InputError:
    """The error for a setting that names a category which a variable lacks."""
    return InputError(
        "unknown-category",
        "“{column}” has no category “{category}”. Its categories include {examples}.",
        column=name,
        category=category,
        examples=examples(variable.categories.codes if variable.categories else (), 10),
    )


def _screen(context: Context, source: RecordFile) -> dict[str, np.ndarray]:
    found = source.remembered("screening", lambda: _count(source))
    roles = {"weight": (source.weight, N_("weight")), "size": (source.size, N_("household size"))}
    for key, (field, role) in roles.items():
        if field:
            _report(context, source, field, phrase(role), found, key)
    if not found["rows"].any():
        raise InputError(
            "no-usable-rows",
            "{file} has no usable row. Check its weights, sizes and the rows left out.",
            file=source.name,
        )
    if excluded := int(found["excluded"]):
        context.warn(
            Message(
                "rows-excluded",
                "{file}: rows left out on request: {count:,} ({share:.2%}).",
                file=source.name,
                count=excluded,
                share=excluded / source.table.rows,
            )
        )
    return found


def _count(source: RecordFile) -> dict[str, np.ndarray]:
    areas = len(source.areas)
    found: dict[str, np.ndarray] = {
        name: np.zeros(areas) for name in ("rows", "households", "persons")
    }
    found["excluded"] = np.zeros(())
    for batch in source.raw(source.screening_fields):
        rows = source.as_rows(batch)
        excluded = source.excluded(rows)
        found["excluded"] += excluded.sum()
        for key, field in (("weight", source.weight), ("size", source.size)):
            values = rows.columns[field] if field else np.ones(len(rows))
            masks = (values < 0, ~np.isfinite(values), values == 0)
            for fault, mask in zip(_FAULTS, masks, strict=True):
                lines = batch.start + 1 + np.flatnonzero(mask & ~excluded & (rows.area >= 0))
                name = f"{key}-{fault}"
                found[name] = found.get(name, np.zeros((), int)) + len(lines)
                earlier = found.get(f"{name}-rows", lines[:0])
                found[f"{name}-rows"] = np.append(earlier, lines)[:EXAMPLES_SHOWN]
        kept = source.usable(rows)
        area = rows.area[kept]
        found["rows"] += np.bincount(area, minlength=areas)
        found["persons"] += np.bincount(area, rows.weight[kept], areas)
        found["households"] += np.bincount(
            area, None if rows.count is None else rows.count[kept], areas
        )
    return found


def _report(
    context: Context,
    source: RecordFile,
    field: Field,
    role: Message,
    found: dict[str, np.ndarray],
    key: str,
) -> None:
    def about(fault: str) -> dict[str, object]:
        count, rows = int(found[f"{key}-{fault}"]), found[f"{key}-{fault}-rows"]
        where = {"file": source.name, "column": field.column, "role": role}
        return {**where, "count": count, "rows": [str(row) for row in rows]}

    if found[f"{key}-negative"]:
        raise InputError(
            "negative-weight",
            "{file}: the {role} “{column}” cannot be negative. Rows where it is: {count:,}, such "
            "as {rows}. Correct them, or list that code as a mark for missing values.",
            **about("negative"),
        )
    if found[f"{key}-missing"] > MOST_LEFT_OUT * source.table.rows:
        raise InputError(
            "missing-weight",
            "{file}: the {role} “{column}” is missing in too many rows: {count:,}, such as "
            "{rows}. Fill them in, or choose another column.",
            **about("missing"),
        )
    if found[f"{key}-missing"]:
        context.warn(
            Message(
                "missing-weight",
                "{file}: rows where the {role} “{column}” is missing were left out: {count:,}, "
                "such as {rows}.",
                **about("missing"),
            )
        )
    if found[f"{key}-zero"]:
        context.warn(
            Message(
                "zero-weight",
                "{file}: rows where the {role} “{column}” is zero were left out: {count:,}, such "
                "as {rows}.",
                **about("zero"),
            )
        )


def row_examples(rows: np.ndarray) -> list[str]:
    """The first few of some positions in a file, as users count its records."""
    return [str(row + 1) for row in np.sort(rows)[:EXAMPLES_SHOWN]]
