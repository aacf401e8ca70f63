"""Steps that arrange columns and rows: rename, select, drop, stack, and columns to rows."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...analysis.prepare import Names, Step, listed
from ...geography.periods import year_in
from ...messages import InputError, Message, examples
from ...tables import limits, name_key
from ...tables.categories import natural_order
from ..rows import Batch, Field, Rows, name_taken, new_name, texts
from ..work import Work

_YEAR_NAMES = re.compile("year|ano|anio|period")


def rename(rows: Rows, step: Step, work: Work) -> Rows:
    """With some columns under new names."""
    renamed = {
        rows.field(old): replace(rows.field(old), name=new_name(new))
        for old, new in (step.rename or {}).items()
    }
    groups = tuple(renamed.get(each, each) for each in rows.groups)
    fields = _distinct([renamed.get(each, each) for each in rows.fields])
    return replace(rows, fields=fields, groups=groups)


def select(rows: Rows, step: Step, work: Work) -> Rows:
    """With only some columns, or without some."""
    fields = rows.matching(listed(step.select or step.drop))
    if step.drop and not (fields := [each for each in rows.fields if each not in fields]):
        raise InputError("no-columns-left", "This would remove every column. Keep at least one.")
    return replace(rows, fields=tuple(fields))


def stack(rows: Rows, step: Step, work: Work, *others: Rows) -> Rows:
    """With the rows of other tables below."""
    return stacked([rows, *others], work)


def stacked(parts: Sequence[Rows], work: Work, source_column: str | None = None) -> Rows:
    """Tables one below another, their columns matched by name."""
    limits.ROWS.check(sum(part.count for part in parts), parts[0].name)
    columns = _by_name(parts)
    fields = [_common([each for each in found if each], work) for found in columns]
    for place, part in enumerate(parts):
        if lacking := [
            f.name for f, found in zip(fields, columns, strict=True) if not found[place]
        ]:
            work.warn(
                Message(
                    "columns-not-in-all",
                    "{file} lacks {columns}, so its rows are missing there. If it has them under "
                    "other names, rename them before stacking.",
                    file=part.name,
                    columns=examples(lacking),
                )
            )
    source = [Field(new_name(source_column), "text")] if source_column else []

    def produce(_: Path) -> Iterator[Batch]:
        for place, part in enumerate(parts):
            own = [found[place] for found in columns]
            for places, arrays in part.batches([each for each in own if each], len(fields)):
                read = iter(arrays)
                yield [
                    _as(field, next(read) if each else None, len(places))
                    for field, each in zip(fields, own, strict=True)
                ] + [pa.repeat(part.name, len(places)) for _ in source]

    stored, count = work.store(_distinct([*fields, *source]), produce)
    return replace(parts[0], fields=stored, count=count, groups=())


def to_rows(rows: Rows, step: Step, work: Work) -> Rows:
    """A row for each year, or whatever else tells some columns apart."""
    into = new_name(step.into or "year")
    years = bool(_YEAR_NAMES.search(name_key(into)))
    sets = {new_name(n): _labelled(rows, each, years) for n, each in (step.to_rows or {}).items()}
    labels = sorted({label for found in sets.values() for label in found}, key=natural_order)
    limits.ROWS.check(rows.count * len(labels), rows.name)
    moved = list(dict.fromkeys(each for found in sets.values() for each in found.values()))
    kept = [each for each in rows.fields if each not in moved]
    made = [replace(_common([*sets[name].values()], work), name=name, label="") for name in sets]
    for name, found in sets.items():
        if lacking := [label for label in labels if label not in found]:
            work.warn(
                Message(
                    "incomplete-columns",
                    "“{name}” has no column for {labels}, so it is missing in those rows.",
                    name=name,
                    labels=examples(lacking),
                )
            )

    def produce(_: Path) -> Iterator[Batch]:
        width = (len(kept) + len(made) + 1) * len(labels)
        for places, arrays in rows.batches([*kept, *moved], width):
            size, read = len(places), dict(zip([*kept, *moved], arrays, strict=True))
            row, label = np.divmod(np.arange(size * len(labels)), len(labels))
            batch = [*(read[each].take(row) for each in kept), pa.array(labels).take(label)]
            for field, found in zip(made, sets.values(), strict=True):
                parts = [_as(field, read[found[n]] if n in found else None, size) for n in labels]
                batch.append(pa.concat_arrays(parts).take(label * size + row))
            yield batch

    fields, count = work.store(_distinct([*kept, Field(into, "text"), *made]), produce)
    return replace(rows, fields=fields, count=count, groups=())


def _labelled(rows: Rows, names: Names, years: bool) -> Mapping[str, Field]:
    """Some columns by what tells them apart: the text that ``*`` stands for, or their year."""
    patterns = listed(names)
    fields = rows.matching(patterns)
    if not fields:
        raise InputError("no-columns-given", "List the columns that are to become rows.")
    labels = [each.name for each in fields]
    if len(patterns) == 1 and patterns[0].count("*") == 1:
        before, _, after = patterns[0].partition("*")
        labels = [n[len(before) : len(n) - len(after)].strip(" _.-") or n for n in labels]
    found = [year_in(f"year{label}") or "" for label in labels]
    if years and all(found) and len(set(found)) == len(found):
        labels = found
    if len(set(labels)) < len(labels):
        labels = [each.name for each in fields]
    return dict(zip(labels, fields, strict=True))


def _by_name(parts: Sequence[Rows]) -> list[list[Field | None]]:
    """For each column, its field in each table. Case and accents count only within one table."""
    keys = [[name_key(name) for name in part.names] for part in parts]
    shared = {key for own in keys if len(set(own)) < len(own) for key in own if own.count(key) > 1}
    columns: dict[tuple[str, str], list[Field | None]] = {}
    for place, part in enumerate(parts):
        for key, field in zip(keys[place], part.fields, strict=True):
            identity = key, field.name if key in shared else ""
            columns.setdefault(identity, [None] * len(parts))[place] = field
    return list(columns.values())


def _common(fields: Sequence[Field], work: Work) -> Field:
    """The field that can hold the values of several, with the labels on which they agree."""
    kinds = {each.kind for each in fields}
    labels: dict[str, str] = {}
    disputed = {
        code: None
        for each in fields
        for code, label in each.value_labels.items()
        if name_key(labels.setdefault(code, label)) != name_key(label)
    }
    if disputed:
        work.warn(
            Message(
                "labels-differ",
                "“{name}”: the codes {codes} have different labels in the parts that were put "
                "together. Recode them first, or use label(x), so that each means one thing.",
                name=fields[0].name,
                codes=examples(disputed),
            )
        )
    return Field(
        fields[0].name,
        "text" if "text" in kinds else "spelled" if "spelled" in kinds else "number",
        all(each.whole for each in fields),
        next((each.label for each in fields if each.label), ""),
        {code: label for code, label in labels.items() if code not in disputed},
        next((each.fault for each in fields if each.fault), None),
    )


def _as(field: Field, values: pa.Array | None, length: int) -> pa.Array:
    if values is None:
        return pa.nulls(length, field.type)
    return values if field.kind == "number" else texts(values)


def _distinct(fields: Sequence[Field]) -> tuple[Field, ...]:
    seen: set[str] = set()
    for field in fields:
        if field.name in seen:
            raise name_taken(field.name)
        seen.add(field.name)
    return tuple(fields)
