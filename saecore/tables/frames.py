"""Reads a pandas DataFrame, as the other modules read files."""

from __future__ import annotations

import decimal
import hashlib
import json
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..messages import InputError
from .cells import EXACT, simplified
from .raw import ImportJob, RawTable, note_unreadable

_BATCH_CELLS = 4_000_000


class Frame:
    """A DataFrame's columns and named index levels. Later edits of the original do not reach it."""

    cache_kind = "tables"

    def __init__(self, name: str, frame: pd.DataFrame) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(
                "not-a-dataframe",
                "The table “{table}” is of the type {type}. Give a pandas DataFrame.",
                table=name,
                type=type(frame).__name__,
            )
        frame = pd.DataFrame(frame).copy(deep=False)
        columns = [(_name(label), values) for label, values in frame.items()]
        for level, label in enumerate(frame.index.names):
            if label is not None:
                own, values = _name(label), pd.Series(frame.index.get_level_values(level))
                if not any(own == other and values.array.equals(v.array) for other, v in columns):
                    columns.append((own, values))
        self._rows = len(frame)
        self._shapes = [name for name, values in columns if values.dtype.name == "geometry"]
        self._columns = [column for column in columns if column[1].dtype.name != "geometry"]
        self._names = [name for name, _ in self._columns]

    @cached_property
    def sha256(self) -> str:
        """The hash of the names and cells, whatever their layout in memory."""
        digest = hashlib.sha256(json.dumps([self._names, self._shapes]).encode())
        for batch in self._batches():
            for cells in batch.columns:
                digest.update(f"{cells.type}{len(cells)}".encode())
                digest.update(cells.is_null().to_numpy(zero_copy_only=False))
                known = pa.concat_arrays([cells.drop_null()])  # A copy, so not a slice.
                if pa.types.is_string(known.type):
                    lengths = pc.binary_length(known).to_numpy()
                    digest.update(lengths)
                    digest.update(memoryview(known.buffers()[2] or b"")[: lengths.sum()])
                else:
                    digest.update(known.to_numpy())
        return digest.hexdigest()

    def read(self, job: ImportJob) -> RawTable:
        """The cells."""
        note_unreadable(self._shapes, job)
        return RawTable(self._names, self._batches())

    def _batches(self) -> Iterator[pa.RecordBatch]:
        step = max(_BATCH_CELLS // max(len(self._names), 1), 1)
        for start in range(0, self._rows if self._names else 0, step):
            arrays = [_cells(values.iloc[start : start + step]) for _, values in self._columns]
            yield pa.record_batch(arrays, names=self._names)


def _name(label: object) -> str:
    """The levels of a column's name are joined, as a file's header rows are."""
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(_text(part).lstrip(EXACT) for part in parts if not pd.isna(part)).strip()


def _cells(values: pd.Series) -> pa.Array:
    """Numbers and dates keep their type, and all else is text, whose type the import infers."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes = values.cat.codes.to_numpy()
        return _cells(pd.Series(values.cat.categories)).take(pa.array(codes, mask=codes < 0))
    if isinstance(values.dtype, pd.SparseDtype):
        values = values.sparse.to_dense()
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        values = values.dt.tz_localize(None)
    if values.dtype.kind in "biufM" or pd.api.types.infer_dtype(values) == "string":
        cells = pa.array(values, from_pandas=True)
        cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
        # Single precision is kept so that the import can warn of codes too long for it.
        return cells if pa.types.is_float32(cells.type) else simplified(cells)
    pairs = zip(values, values.isna(), strict=True)
    return pa.array([None if missing else _text(value) for value, missing in pairs], pa.string())


def _text(value: object) -> str:
    if isinstance(value, float | np.floating):
        whole = float(value).is_integer() and abs(float(value)) < 2**53
        return str(int(value)) if whole else f"{EXACT}{value}"
    if isinstance(value, decimal.Decimal):
        return f"{EXACT if '.' in f'{value:f}' else ''}{value:f}"
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return value if isinstance(value, str) else str(value).removesuffix(" 00:00:00")
