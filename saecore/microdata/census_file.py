"""Imports the census into a file of columns, sorted by area."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..messages import Message
from ..runtime.context import Context
from ..tables import name_key
from .area_facts import hierarchy
from .column_file import ColumnFile, Types, narrowest
from .deprivations import census_flags
from .lines import line_keys, line_variable, stated_lines
from .population import Census
from .record_file import RecordFile
from .scope import Scope, is_categorical
from .screening import census_totals
from .survey_file import survey_records
from .variables import Constant, Field, Read, Variable

# Single precision holds every whole number up to this, and NaN besides.
_EXACT_IN_SINGLE = 2**24


def census(context: Context) -> Census:
    """Loader: the sorted census, with every column that the analysis names."""
    scope, section = Scope.of(context, "census"), context.analysis.census
    assert section is not None
    source, totals = scope.file, context.load(census_totals)
    name = context.analysis.indicators.group
    group = scope.variable(name, True) if name else None
    variables = [*_named_variables(scope), *([group] if group else [])]
    wanted = frozenset().union(*(variable.fields for variable in variables))
    fields = sorted(wanted, key=lambda field: (name_key(field.column), field))
    id_field = Field(source.table.column(section.id).name, "id") if section.id else None
    fields += [id_field] if id_field else []
    clustered = section.cluster is not None
    if section.cluster and (blank := source.table.column(section.cluster).missing):
        context.warn(
            Message(
                "no-cluster",
                "{file}: rows with no “{column}” make one cluster in each area: {count:,}.",
                file=source.name,
                column=section.cluster,
                count=blank,
            )
        )
    offsets = np.append(0, np.cumsum(totals.rows)).astype(np.int64)
    layout = ColumnFile(Path(), int(offsets[-1]), _columns(source, fields, clustered))
    path = source.cache.entry(
        "census",
        source.key(("sorted", fields, layout.columns)),
        lambda draft: _write_sorted(context, source, fields, offsets, replace(layout, path=draft)),
        usable=lambda path: path.exists() and path.stat().st_size == layout.size,
    )
    return Census(
        name=source.name,
        file=replace(layout, path=path),
        areas=source.areas,
        offsets=offsets,
        population=totals.persons,
        households=totals.households,
        parents=context.load(hierarchy).parents.loc[source.areas],
        groups=group.categories.labels if group and group.categories else (),
        clusters=source.clusters() if clustered else None,
        weighted=source.weight is not None,
        fields=tuple(fields),
        group_variable=group,
        id_field=id_field,
    )


def census_lines(context: Context) -> dict[str, Variable]:
    """Loader: each poverty line as a function of a block; a ``Constant`` if it never varies.

    A line that comes from a survey of several periods is the last period's.
    """
    scope = Scope.of(context, "census")
    lines: dict[str, Variable] = {}
    for stated in stated_lines(context.analysis.indicators):
        if stated.line is not None:
            lines[stated.name] = line_variable(scope, stated.line)
        else:
            sample = context.load(survey_records)
            amounts = np.broadcast_to(sample.lines[stated.name], len(sample))
            lines[stated.name] = Constant(float(amounts[sample.period.argmax()]))
    return lines


def _named_variables(scope: Scope) -> Iterator[Variable]:
    context = scope.context
    for name in filter(scope.has, context.analysis.model.variables):
        yield scope.variable(name, is_categorical(context, name))
    yield from census_flags(context).values()
    named = [line.line for line in stated_lines(context.analysis.indicators)]
    if columns := [line for line in named if isinstance(line, str)]:
        yield from line_keys(scope)
        yield from (scope.variable(column) for column in columns if scope.has(column))


def _columns(source: RecordFile, fields: Sequence[Field], clustered: bool) -> dict[str, Types]:
    """In the order that rows are sorted by: all their values, so that the file's does not count."""
    columns = {"area": Types("i4", narrowest(0, len(source.areas)))}
    if clustered:
        columns["cluster"] = Types("i4", narrowest(0, len(source.clusters())))
    values = {f"f{place}": _types(source, field) for place, field in enumerate(fields)}
    ids = {name: values.pop(name) for name in list(values) if values[name].given == "u8"}
    if source.weight:
        weights = {"weight": Types("f8", "f8"), "count": _types(source, source.weight)}
    else:
        weights = {"weight": _types(source, source.size) if source.size else Types("f8", "i1")}
    return columns | values | weights | ids


def _types(source: RecordFile, field: Field) -> Types:
    column = source.table.column(field.column)
    if field.form == "id":
        return Types("u8", "u8")
    if field.form == "category":
        return Types("i4", narrowest(-1, len(source.category(field.column).categories or ())))
    if not (column.whole and column.finite) or column.minimum is None or column.maximum is None:
        return Types("f8", "f8")
    if not (column.missing or column.codes):
        return Types("f8", narrowest(column.minimum, column.maximum))
    return Types("f8", "f4" if max(-column.minimum, column.maximum) <= _EXACT_IN_SINGLE else "f8")


def _write_sorted(
    context: Context,
    source: RecordFile,
    fields: Sequence[Field],
    offsets: np.ndarray,
    file: ColumnFile,
) -> None:
    def batches() -> Iterator[dict[str, np.ndarray]]:
        variables = [Read(field) for field in fields]
        for rows in source.stream(variables, clusters="cluster" in file.columns):
            own = {name: getattr(rows, name) for name in ("area", "cluster", "weight", "count")}
            yield own | {f"f{place}": rows.columns[field] for place, field in enumerate(fields)}

    step = Message("sorting-census", "Sorting {file} by area", file=source.name)
    file.write_sorted(batches(), offsets, lambda: context.progress(0.0, step))
