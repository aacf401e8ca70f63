"""The step that adds another table's columns. It keeps every row, once and in order."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...analysis.prepare import Step, listed
from ...messages import EXAMPLES_SHOWN, InputError, Message, examples
from ...tables import name_key
from ..keys import code_keys, is_numeric_key, numbers
from ..rows import Batch, Field, Rows
from ..work import Tally, Work, stream


def join(rows: Rows, step: Step, work: Work, other: Rows) -> Rows:
    """With the other table's columns, missing where it has no row of the same keys."""
    pairs = step.on.items() if isinstance(step.on, dict) else [(n, n) for n in listed(step.on)]
    here, there = [rows.field(a) for a, _ in pairs], [other.field(b) for _, b in pairs]
    numeric = [is_numeric_key(a) and is_numeric_key(b) for a, b in zip(here, there, strict=True)]
    left, right = _Side(rows, here, numeric), _Side(other, there, numeric)
    brought = other.matching(listed(step.bring)) or [f for f in other.fields if f not in there]
    if not brought:
        raise InputError(
            "nothing-to-join",
            "“{other}” has no column besides its keys. Compute one in it, such as found = 1.",
            other=other.name,
        )

    def produce(scratch: Path) -> Iterator[Batch]:
        if not (other.groups and set(other.groups) <= set(there) and all(numeric)):
            _refuse_repeats(left, right, work, scratch)
        yield from _joined(left, right, brought, work, scratch)

    fields, _ = work.store(_named_apart(rows, other, brought, work), produce)
    return rows.with_fields(fields)


@dataclass(frozen=True)
class _Side:
    """One table of a join. ``numeric`` says which keys are numbers in both tables."""

    rows: Rows
    keys: Sequence[Field]
    numeric: Sequence[bool]

    @property
    def key_names(self) -> list[str]:
        return [f"k{place}" for place in range(len(self.keys))]

    def stream(self, more: Sequence[Field] = ()) -> pa.RecordBatchReader:
        """Each row's ``place``, its keys ``k0``… as they match, and more fields as ``c0``…"""
        kinds = [pa.float64() if numeric else pa.string() for numeric in self.numeric]
        types = {"place": pa.int64(), **dict(zip(self.key_names, kinds, strict=True))}
        types |= {f"c{place}": each.type for place, each in enumerate(more)}

        def batches() -> Iterator[Batch]:
            for places, arrays in self.rows.batches([*self.keys, *more]):
                pairs = zip(arrays, self.numeric, strict=False)
                keys = [numbers(each) if numeric else code_keys(each) for each, numeric in pairs]
                order = pa.array(np.arange(places.start, places.stop, dtype=np.int64))
                yield [order, *keys, *arrays[len(keys) :]]

        return stream(types, batches())

    def examples(self, chosen: np.ndarray) -> list[str]:
        """The first few keys of the chosen rows, as they are written."""
        tally = Tally()
        for places, keys in self.rows.batches(self.keys):
            tally.add(pa.array(chosen[places.start : places.stop]), *keys)
            if len(tally.examples) > EXAMPLES_SHOWN or not chosen[places.stop :].any():
                break
        return tally.examples


def _named_apart(rows: Rows, other: Rows, brought: Sequence[Field], work: Work) -> list[Field]:
    """The fields brought, with the other table's name after any that is here already."""
    here = set(map(name_key, rows.names))
    taken, fields = here | {name_key(each.name) for each in brought}, []
    for field in brought:
        name = field.name
        if name_key(name) in here:
            while name_key(name) in taken:
                name = f"{name}_{other.name}" if name == field.name else f"{name}2"
            taken.add(name_key(name))
        fields.append(replace(field, name=name))
    if renamed := [
        new.name for old, new in zip(brought, fields, strict=True) if old.name != new.name
    ]:
        work.warn(
            Message(
                "columns-in-both",
                "Some columns are in both tables. This table's keep their names, and those of "
                "“{other}” are called {columns}. To leave those out, list the others in “bring”.",
                other=other.name,
                columns=examples(renamed),
            )
        )
    return fields


def _refuse_repeats(left: _Side, right: _Side, work: Work, scratch: Path) -> None:
    """A repeated key that no row here has is harmless."""
    keys = ", ".join(right.key_names)
    repeats = f"SELECT {keys}, min(place) AS place FROM there GROUP BY {keys} HAVING count(*) > 1"
    if not sum(map(len, work.query(f"{repeats} LIMIT 1", scratch, 1, there=right.stream()))):
        return
    sql = f"SELECT repeats.place FROM ({repeats}) AS repeats SEMI JOIN here USING ({keys})"
    repeated = np.zeros(right.rows.count, bool)
    for batch in work.query(sql, scratch, 1, here=left.stream(), there=right.stream()):
        repeated[batch[0].to_numpy()] = True
    if repeated.any():
        raise InputError(
            "join-multiplies",
            "The join would multiply rows, as “{other}” has several rows for the same {columns}. "
            "Repeated keys: {count:,}, such as {examples}. Add a key column, or summarise "
            "“{other}” by these keys first.",
            other=right.rows.name,
            columns=examples(each.name for each in right.keys),
            count=repeated.sum(),
            examples=examples(right.examples(repeated)),
        )


def _joined(
    left: _Side, right: _Side, brought: Sequence[Field], work: Work, scratch: Path
) -> Iterator[Batch]:
    columns = ", ".join(f"c{place}" for place in range(len(brought)))
    sql = (
        f"SELECT there.place, {columns} FROM here LEFT JOIN there "
        f"USING ({', '.join(left.key_names)}) ORDER BY here.place"
    )
    unmatched, unused = np.zeros(left.rows.count, bool), np.ones(right.rows.count, bool)
    done, tables = 0, {"here": left.stream(), "there": right.stream(brought)}
    for batch in work.query(sql, scratch, len(brought), **tables):
        found, *arrays = batch.columns
        unmatched[done : done + len(batch)] = found.is_null().to_numpy(zero_copy_only=False)
        unused[found.drop_null().to_numpy()] = False
        done += len(batch)
        yield arrays
    if unmatched.any():
        message = Message(
            "unmatched-rows",
            "Rows with no match in “{other}”, whose new columns are missing: {count:,} of "
            "{rows:,}.",
            other=right.rows.name,
            count=unmatched.sum(),
            rows=left.rows.count,
        )
        work.warn(message, left.examples(unmatched))
    if unused.any():
        message = Message(
            "unused-rows",
            "Rows of “{other}” that match no row here, and are left out: {count:,} of {rows:,}.",
            other=right.rows.name,
            count=unused.sum(),
            rows=right.rows.count,
        )
        # A list to look things up in may well be longer, but summarised records are being lost.
        (work.warn if right.rows.groups else work.note)(message, right.examples(unused))
