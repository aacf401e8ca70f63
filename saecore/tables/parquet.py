"""Reads Parquet, which is counted where it lies and not copied."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ..messages import InputError, Message, examples
from . import limits
from .cells import simplified
from .raw import ImportJob, RawTable, damaged, note_unreadable
from .table import stored_batches


def read_parquet(path: Path, job: ImportJob) -> RawTable:
    """The table in a Parquet file."""
    try:
        with pa.OSFile(str(path)) as content:
            parquet = pq.ParquetFile(content)
            schema, rows = parquet.schema_arrow, parquet.metadata.num_rows
    except (pa.ArrowException, OSError):
        raise damaged(job.name) from None
    limits.ROWS.check(rows, job.name)
    limits.COLUMNS.check(len(schema), job.name)
    if repeated := [name for name, count in Counter(schema.names).items() if count > 1]:
        raise InputError(
            "repeated-columns",
            "{file} has several columns named {columns}. Give each a name of its own.",
            file=job.name,
            columns=examples(repeated),
        )
    fields = [field for field in schema if _holds_cells(field.type)]
    names = [field.name for field in fields]
    job.notes.append(Message("parquet-format", "Read as Parquet."))
    note_unreadable([name for name in schema.names if name not in set(names)], job)

    def batches() -> Iterator[pa.RecordBatch]:
        done = 0
        try:
            for batch in stored_batches(path, names) if names else ():
                yield batch
                done += len(batch)
                job.advance(done / rows)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError, OSError):
            raise damaged(job.name) from None

    labels = {
        place: field.metadata[b"label"].decode("utf-8", "replace")
        for place, field in enumerate(fields)
        if b"label" in (field.metadata or {})
    }
    return RawTable(names, batches(), labels, parquet=path if path == job.settings.file else None)


def _holds_cells(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return _holds_cells(kind.value_type)
    if pa.types.is_nested(kind) or "binary" in str(kind) or isinstance(kind, pa.BaseExtensionType):
        return False
    try:
        simplified(pa.nulls(1, kind))
    except pa.ArrowException:
        return False
    return True
