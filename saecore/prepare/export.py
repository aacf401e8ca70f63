"""Writes a table as CSV or Parquet, a batch at a time."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..messages import InputError
from ..results.csv_text import estimates_csv
from ..scratch import scratch_folder
from ..tables import Table
from ..tables.cells import matches
from .rows import Rows


def check_format(path: Path) -> None:
    """Refuse a file name that is neither CSV nor Parquet."""
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(
            "unknown-table-format",
            "{file}: a table can be written as .csv or .parquet. Change the name's ending.",
            file=path.name,
        )


def write_table(table: Table, path: Path) -> None:
    """Write a table whole or not at all. Codes with leading zeros are written as text."""
    check_format(path)
    rows = Rows.of(table)
    schema = _schema(rows)
    batches = (
        pa.record_batch(
            [_cast(a, each.type) for a, each in zip(arrays, schema, strict=True)], schema
        )
        for _, arrays in rows.batches(rows.fields)
    )
    with scratch_folder(path.parent) as folder:
        draft = folder / "draft"
        if path.suffix.lower() == ".csv":
            _write_csv(batches, draft)
        else:
            with pa.OSFile(str(draft), "wb") as sink, pq.ParquetWriter(sink, schema) as writer:
                for batch in batches:
                    writer.write_batch(batch)
        draft.replace(path)


def _schema(rows: Rows) -> pa.Schema:
    spelled = [each for each in rows.fields if each.kind == "spelled"]
    codes = {
        field
        for _, arrays in rows.batches(spelled)
        for field, values in zip(spelled, arrays, strict=True)
        if pc.any(matches(values, r"^0\d")).as_py()
    }
    return pa.schema(
        pa.field(
            each.name,
            pa.string()
            if each.kind == "text" or each in codes
            else (pa.int64() if each.whole else pa.float64()),
            metadata={"label": each.label} if each.label else None,
        )
        for each in rows.fields
    )


def _cast(values: pa.Array, kind: pa.DataType) -> pa.Array:
    if pa.types.is_string(kind):
        return values
    numbers = values.cast(pa.float64())
    return pc.if_else(pc.is_finite(numbers), numbers, None).cast(kind)


def _write_csv(batches: Iterator[pa.RecordBatch], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for place, batch in enumerate(batches):
            text = estimates_csv(batch.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get))
            file.write(text.partition("\n")[2] if place else text)
