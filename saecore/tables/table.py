"""An imported table: what its columns hold, and their values as text or as numbers."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..messages import InputError, Message
from .cells import FLOAT, Spelling, as_numbers, as_text, matches, simplified
from .names import find_name

if TYPE_CHECKING:
    import pandas as pd

    from ..runtime.inputs import HashedFile

BATCH_ROWS = 250_000
_BATCH_CELLS = 4_000_000


@dataclass(frozen=True)
class Column:
    """What a column holds, found from all of its rows.

    ``kind`` is ``"number"`` if every value is one, as are codes such as ``05001``. ``missing``
    counts the empty and marked cells, ``dashes`` the dashes among them that may be zeros.
    ``distinct`` stops counting at 100,000, or sooner in a very wide table. ``value_labels`` is
    keyed by the value as ``Table.text`` gives it. ``fault`` says why the column cannot be had as
    numbers. ``codes`` are further numbers that are read as missing; the counts and the range
    still include them. The range and ``whole`` leave out infinities, and ``finite`` says that there
    is none.
    """

    name: str
    kind: Literal["number", "text"]
    label: str = ""
    value_labels: Mapping[str, str] = field(default_factory=dict)
    missing: int = 0
    dashes: int = 0
    distinct: int = 0
    minimum: float | None = None
    maximum: float | None = None
    whole: bool = False
    finite: bool = True
    examples: tuple[str, ...] = ()
    fault: Message | None = None
    stored_as: str = ""
    spelling: Spelling = field(default_factory=Spelling)
    codes: Sequence[float] = ()


@dataclass(frozen=True)
class Table:
    """A table on disk. It holds no open file and can be pickled.

    ``notes`` say how the file was read and what was left out. ``reading`` has the value in force
    for each of ``TableFile``'s settings that applies, and ``choices`` the sheets and zip members
    on offer. ``sha256`` is the hash of the file or DataFrame, and ``key`` differs whenever that or
    the reading does. ``path`` holds the raw cells: read them only through the methods.
    ``in_place`` is set where that is the user's own Parquet file, which could change.
    """

    name: str
    key: str
    sha256: str
    path: Path
    rows: int
    columns: tuple[Column, ...]
    notes: tuple[Message, ...] = ()
    warnings: tuple[Message, ...] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)
    in_place: HashedFile | None = field(default=None, compare=False)

    @property
    def names(self) -> list[str]:
        """The columns' names."""
        return [column.name for column in self.columns]

    def column(self, name: str) -> Column:
        """The column of that name, forgiving case, spaces and accents; else of that label."""
        try:
            return self.columns[find_name(name, self.names, self.name)]
        except InputError as error:
            labelled = [each for each in self.columns if each.label and each.label == name]
            if error.code != "missing-column" or len(labelled) != 1:
                raise
            return labelled[0]

    def has(self, name: str) -> bool:
        """Whether ``column`` would find the name."""
        try:
            self.column(name)
        except InputError:
            return False
        return True

    def text(self, name: str) -> np.ndarray:
        """A column as an object array of ``str``, None where missing; codes keep every digit."""
        return self.batches(text={"v": name}).read_all()["v"].to_numpy()

    def numbers(self, name: str, *, dash_is_zero: bool = False) -> np.ndarray:
        """A column as float64, NaN where missing. TabNet and SIDRA write zero as a dash."""
        stream = self.batches(numbers={"v": name}, dash_is_zero=dash_is_zero)
        return np.array(stream.read_all()["v"].to_numpy(), dtype=np.float64)

    def preview(self, n: int = 20) -> pd.DataFrame:
        """The first rows as text, None where missing."""
        import pandas as pd

        first = self.first(n, text=dict(zip(self.names, self.names, strict=True)))
        return pd.DataFrame(first.to_pydict(), columns=self.names, dtype=object)

    def first(self, n: int = BATCH_ROWS, **columns: Any) -> pa.Table:
        """The first rows of the ``text`` and ``numbers`` that ``batches`` would give."""
        with self.batches(**columns, rows=max(n, 1)) as stream:
            found = stream.schema.empty_table()
            while len(found) < n and (batch := next(iter(stream), None)) is not None:
                found = pa.concat_tables([found, pa.table(batch)])
        return found[:n]

    def combinations(self, names: Sequence[str]) -> pd.Series:
        """How many rows have each combination of some columns' text, without loading them.

        The index has a level per name and is sorted; a missing value is NaN in it.
        """
        keys = [f"k{place}" for place in range(len(names))]
        counted = pa.schema(
            [*((key, pa.string()) for key in keys), ("n", pa.int64())]
        ).empty_table()
        for batch in self.batches(text=dict(zip(keys, names, strict=True)), coded=True):
            places = pa.table({key: batch[key].indices for key in keys})
            fresh = places.group_by(keys).aggregate([([], "count_all")])
            texts = {key: batch[key].dictionary.take(fresh[key]) for key in keys}
            both = pa.concat_tables([counted, pa.table(texts | {"n": fresh["count_all"]})])
            summed = both.group_by(keys).aggregate([("n", "sum")])
            counted = summed.select([*keys, "n_sum"]).rename_columns([*keys, "n"])
        counts = counted.to_pandas().set_index(keys)["n"].sort_index()
        return counts.rename("rows").rename_axis(list(names))

    def batches(
        self,
        *,
        text: Mapping[str, str] | None = None,
        numbers: Mapping[str, str] | None = None,
        dash_is_zero: bool = False,
        rows: int = BATCH_ROWS,
        coded: bool = False,
    ) -> pa.RecordBatchReader:
        """Stream columns in the file's row order, once; DuckDB can ``register`` the result.

        ``text`` and ``numbers`` map a name of the caller's choice to a column's name, so that no
        user's text need go into SQL. They arrive as strings and float64, null where missing.
        With ``coded``, texts are dictionary arrays, whose entries may repeat or be null.
        """
        texts = {alias: self.column(name) for alias, name in (text or {}).items()}
        amounts = {alias: self.column(name) for alias, name in (numbers or {}).items()}
        for column in amounts.values():
            if fault := column.fault:
                raise InputError(fault.code, fault.template, **fault.values)
        spellings = [
            replace(each.spelling, dash_is_zero=True)
            if dash_is_zero and each.dashes
            else each.spelling
            for each in amounts.values()
        ]
        words = pa.dictionary(pa.int32(), pa.string()) if coded else pa.string()
        schema = pa.schema(
            [(alias, words) for alias in texts] + [(alias, pa.float64()) for alias in amounts]
        )
        stored = sorted({column.stored_as for column in (*texts.values(), *amounts.values())})

        def read() -> Iterator[pa.RecordBatch]:
            with self.in_place.unchanged() if self.in_place else contextlib.nullcontext():
                yield from convert()

        def convert() -> Iterator[pa.RecordBatch]:
            for raw in stored_batches(self.path, stored, rows):
                arrays = [
                    self._converted(raw, each, as_text, each.spelling, coded)
                    for each in texts.values()
                ]
                arrays += [
                    self._converted(raw, each, as_numbers, spelling, False)
                    for each, spelling in zip(amounts.values(), spellings, strict=True)
                ]
                yield pa.record_batch(arrays, schema=schema)

        return pa.RecordBatchReader.from_batches(schema, read())

    def _converted(
        self,
        raw: pa.RecordBatch,
        column: Column,
        convert: Callable[[pa.Array, Spelling], pa.Array],
        spelling: Spelling,
        coded: bool,
    ) -> pa.Array:
        cells = raw[column.stored_as]
        # A user's own dictionary may hold values that no row has, which were never profiled.
        if self.in_place or not pa.types.is_dictionary(cells.type):
            if not coded:
                return _without_codes(convert(cells, spelling), column)
            cells = simplified(cells).dictionary_encode()
        values = _without_codes(convert(cells.dictionary, spelling), column)
        if coded:
            return pa.DictionaryArray.from_arrays(cells.indices, values, safe=False)
        return pc.take(values, cells.indices, boundscheck=False)


def _without_codes(values: pa.Array, column: Column) -> pa.Array:
    if not column.codes:
        return values
    codes = pa.array(column.codes, pa.float64())
    if pa.types.is_floating(values.type):
        return pc.if_else(pc.is_in(values, codes), None, values)
    texts = pc.unique(values)
    texts = texts.filter(matches(texts, f"^{FLOAT}$"))
    coded = texts.filter(pc.is_in(texts.cast(pa.float64()), codes))
    return pc.if_else(pc.is_in(values, coded), None, values)


def stored_batches(
    path: Path, columns: Sequence[str], rows: int = BATCH_ROWS
) -> Iterator[pa.RecordBatch]:
    """A Parquet file's columns in batches of at most ``rows``; any of them may be shorter."""
    rows = min(rows, max(_BATCH_CELLS // max(len(columns), 1), 1))
    # Opened as a file, so that no name is ever taken for a pattern or an address.
    with pa.OSFile(str(path)) as content:
        parquet = pq.ParquetFile(content, pre_buffer=False, buffer_size=1 << 16)
        yield from parquet.iter_batches(rows, columns=list(columns), use_threads=False)
