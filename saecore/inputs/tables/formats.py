"""Tells a file's format from its content and hands it to that format's reader."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from .source import Job, Source
from .table import stored_batches


@contextlib.contextmanager
def open_source(path: Path, job: Job) -> Iterator[Source]:
    """The cells of a file."""
    if path.suffix == ".parquet":
        names = pq.read_schema(path).names
        yield Source(names, stored_batches(path, names), parquet=path)
        return
    names = pyarrow.csv.open_csv(path).schema.names
    job.reading["separator"] = ","
    strings = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()))
    yield Source(names, pyarrow.csv.open_csv(path, convert_options=strings))
