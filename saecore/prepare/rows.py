"""A table between two steps. Its columns lie in several files, whose rows line up.

A step writes only the columns that it makes, and reads only those that it needs.
"""

from __future__ import annotations

import contextlib
import fnmatch
import re
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import pyarrow as pa

from ..messages import InputError, Message
from ..tables import Column, Table
from ..tables.cells import Spelling, as_text
from ..tables.names import find_name, tidy

Kind = Literal["number", "spelled", "text"]
Batch = list[pa.Array]

# Whole numbers from here on are codes: a float64 could not tell them all apart.
LONG = 1e15
_BATCH_ROWS, _BATCH_CELLS = 500_000, 8_000_000


@dataclass(frozen=True, eq=False)
class Field:
    """A column, and where it lies: in an imported table, or in the file of a step.

    A ``number`` is a float64. ``spelled`` numbers stay the strings that the file had, with a
    decimal point, so that codes keep their zeros. ``fault`` says why a text is no number.
    """

    name: str
    kind: Kind
    whole: bool = False
    label: str = ""
    value_labels: Mapping[str, str] = field(default_factory=dict)
    fault: Message | None = None
    home: Table | Path = Path()
    stored_as: str = ""

    @property
    def type(self) -> pa.DataType:
        return pa.float64() if self.kind == "number" else pa.string()


@dataclass(frozen=True, eq=False)
class Rows:
    """``count`` rows of some fields. ``key`` differs whenever the content does.

    ``groups`` are the fields that a summary made unique. ``sample`` says that the rows come from
    only the first rows of some file.
    """

    name: str
    key: str
    count: int
    fields: tuple[Field, ...]
    groups: tuple[Field, ...] = ()
    sample: bool = False

    @classmethod
    def of(cls, table: Table) -> Rows:
        """All of an imported table."""
        fields = tuple(_field(table, column) for column in table.columns)
        return cls(table.name, table.key, table.rows, fields)

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.fields]

    def field(self, name: str) -> Field:
        """The field of that name, forgiving case, spaces and accents."""
        return self.fields[find_name(name, self.names, self.name)]

    def matching(self, patterns: Iterable[str]) -> list[Field]:
        """The fields of some names, in which ``*`` stands for any text."""
        found: list[Field] = []
        for pattern in patterns:
            if "*" in pattern and pattern not in self.names:
                glob = re.sub(r"([\[?])", r"[\1]", tidy(pattern).casefold())
                fitting = [f for f in self.fields if fnmatch.fnmatchcase(f.name.casefold(), glob)]
                found += fitting or [self.field(pattern)]
            else:
                found.append(self.field(pattern))
        return list(dict.fromkeys(found))

    def with_fields(self, fresh: Iterable[Field]) -> Rows:
        """With more fields. One that has an old field's name takes its place."""
        fields = {each.name: each for each in (*self.fields, *fresh)}
        return replace(self, fields=tuple(fields.values()))

    def batches(self, fields: Sequence[Field], width: int = 0) -> Iterator[tuple[range, Batch]]:
        """The rows' places and some fields' values, leaving room for ``width`` more columns."""
        size = min(batch_rows(len(fields) + width), max(self.count, 1))
        homes: dict[int, dict[str, Field]] = {}
        for each in fields:
            homes.setdefault(id(each.home), {})[each.stored_as] = each
        with contextlib.ExitStack() as stack:
            readers = {
                home: _Resized(stack.enter_context(contextlib.closing(_read(own, size))))
                for home, own in homes.items()
            }
            for start in range(0, self.count, size):
                places = range(start, min(start + size, self.count))
                read = {home: reader.take(len(places)) for home, reader in readers.items()}
                yield places, [read[id(each.home)][each.stored_as] for each in fields]


def batch_rows(columns: int) -> int:
    """How many rows of so many columns are held at a time."""
    return max(min(_BATCH_ROWS, _BATCH_CELLS // max(columns, 1)), 1)


def texts(values: pa.Array) -> pa.Array:
    """A field's values as strings."""
    return values if pa.types.is_string(values.type) else as_text(values, Spelling())


def new_name(name: str) -> str:
    """A name that the user gave to a column."""
    if not tidy(name):
        raise InputError("empty-name", "A column's name cannot be empty.")
    return tidy(name)


def name_taken(name: str) -> InputError:
    """The error for a second column of one name."""
    return InputError(
        "name-taken", "Two columns would be called “{name}”. Choose another name.", name=name
    )


def _field(table: Table, column: Column) -> Field:
    about = Field(
        column.name, "text", False, column.label, column.value_labels, column.fault, table
    )
    about = replace(about, stored_as=column.name)
    if column.kind == "text" or column.fault:
        return about
    long = max(abs(column.minimum or 0), abs(column.maximum or 0)) >= LONG
    if column.whole and long:
        return about
    return replace(
        about, kind="spelled" if column.spelling.decimal else "number", whole=column.whole
    )


def _read(fields: Mapping[str, Field], size: int) -> Generator[pa.RecordBatch]:
    home = next(iter(fields.values())).home
    if isinstance(home, Table):
        numbers = {name: name for name, each in fields.items() if each.kind == "number"}
        text = {name: name for name in fields if name not in numbers}
        with home.batches(text=text, numbers=numbers, rows=size) as stream:
            yield from stream
        return
    with pa.OSFile(str(home)) as content:
        wanted = sorted(map(int, fields))
        options = pa.ipc.IpcReadOptions(included_fields=wanted, use_threads=False)
        yield from pa.ipc.open_stream(content, options=options)


class _Resized:
    """Hands out a stream's rows in batches of any length."""

    def __init__(self, batches: Iterator[pa.RecordBatch]) -> None:
        self._batches = batches
        self._held: list[pa.RecordBatch] = []

    def take(self, rows: int) -> dict[str, pa.Array]:
        while sum(map(len, self._held)) < rows:
            self._held.append(next(self._batches))
        held = pa.Table.from_batches(self._held)
        self._held = [batch for batch in held.slice(rows).to_batches() if len(batch)]
        columns = zip(held.column_names, held.slice(0, rows).columns, strict=True)
        return {name: whole_array(column) for name, column in columns}


def whole_array(column: pa.ChunkedArray) -> pa.Array:
    """A column in one piece, copied only if it is in several."""
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
