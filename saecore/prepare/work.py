"""What a step works with: a place in the cache, DuckDB, and the findings so far."""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.compute as pc

from ..messages import EXAMPLES_SHOWN, InputError, Message
from ..runtime.cache import Cache
from .account import Finding
from .rows import Batch, Field, batch_rows, texts

MEMORY_LIMIT = "1.4GB"
# More threads would each get too little of the memory limit.
_MOST_THREADS = 4
_COLUMNS, _ACCOUNT = "columns.arrow", "account.json"


class NotReady(Exception):
    """A step that is not in the cache, where only the cache may be used."""


@dataclass
class Work:
    """One step's means. ``month_first`` names the dates that proved to be written that way."""

    cache: Cache
    key: str
    threads: int | None = None
    sample: bool = False
    only_cached: bool = False
    date_order: str | None = None
    tick: Callable[[], None] = lambda: None
    month_first: set[tuple[str, int]] = field(default_factory=set)
    findings: list[Finding] = field(default_factory=list)

    def warn(self, message: Message, examples: Iterable[str] = ()) -> None:
        """Add a finding that the run will warn of."""
        self.findings.append(Finding(message, tuple(examples)))

    def note(self, message: Message, examples: Iterable[str] = ()) -> None:
        """Add a finding for the account alone."""
        self.findings.append(Finding(message, tuple(examples), warns=False))

    def store(
        self, fields: Sequence[Field], produce: Callable[[Path], Iterable[Batch]]
    ) -> tuple[tuple[Field, ...], int]:
        """The fields in the cache, and their length. ``produce`` gets a scratch folder.

        It is called only if they are not there yet; what it finds is kept with them.
        """
        schema = pa.schema([(str(place), each.type) for place, each in enumerate(fields)])
        known = len(self.findings)

        def build(draft: Path) -> None:
            if self.only_cached:
                raise NotReady
            draft.mkdir()
            options, rows = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False), 0
            with (
                pa.OSFile(str(draft / _COLUMNS), "wb") as sink,
                pa.ipc.new_stream(sink, schema, options=options) as writer,
            ):
                for arrays in produce(draft.parent):
                    self.tick()
                    batch = pa.record_batch(arrays, schema=schema)
                    writer.write_batch(batch)
                    rows += len(batch)
            found = [each.to_dict() for each in self.findings[known:]]
            (draft / _ACCOUNT).write_text(json.dumps([rows, found]), encoding="utf-8")

        def usable(folder: Path) -> bool:
            return (folder / _ACCOUNT).exists() and (folder / _COLUMNS).exists()

        folder = self.cache.entry("previews" if self.sample else "steps", self.key, build, usable)
        rows, found = json.loads((folder / _ACCOUNT).read_text(encoding="utf-8"))
        self.findings[known:] = map(Finding.from_dict, found)
        home = folder / _COLUMNS
        placed = (replace(each, home=home, stored_as=str(at)) for at, each in enumerate(fields))
        return tuple(placed), rows

    def query(
        self, sql: str, scratch: Path, width: int, **tables: pa.RecordBatchReader
    ) -> Iterator[pa.RecordBatch]:
        """The result, of about ``width`` columns, of SQL that holds no text of the user's."""
        faults: list[BaseException] = []

        def watched(stream: pa.RecordBatchReader) -> Iterator[pa.RecordBatch]:
            try:
                for batch in stream:
                    self.tick()
                    yield batch
            except GeneratorExit:
                raise
            except BaseException as fault:  # DuckDB would turn it into an error of its own.
                faults.append(fault)

        threads = min(self.threads or os.cpu_count() or 1, _MOST_THREADS)
        with connect(threads, scratch / "spill") as database:
            for name, stream in tables.items():
                database.register(
                    name, pa.RecordBatchReader.from_batches(stream.schema, watched(stream))
                )
            try:
                for batch in database.sql(sql).to_arrow_reader(batch_rows(width)):
                    if faults:
                        break
                    yield batch
            except (duckdb.OutOfMemoryException, duckdb.IOException, OSError) as error:
                raise InputError(
                    "step-too-large",
                    "The step ran out of memory or disk space. Free some space, or remove the "
                    "columns that you do not need in an earlier step.",
                ) from error
        if faults:
            raise faults[0]


@contextlib.contextmanager
def connect(threads: int = 1, spill: Path | None = None) -> Iterator[duckdb.DuckDBPyConnection]:
    """A database that can reach no file but its own spill, no extension and no setting."""
    settings: dict[str, str | bool | int | float | list[str]] = {
        "memory_limit": MEMORY_LIMIT,
        "threads": threads,
        "temp_directory": str(spill or ""),
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
    }
    with duckdb.connect(config=settings) as database:
        database.execute("SET enable_progress_bar = false")
        database.execute("SET python_enable_replacements = false")
        database.execute("SET enable_external_access = false")
        database.execute("SET lock_configuration = true")
        yield database


def stream(types: dict[str, pa.DataType], batches: Iterable[Batch]) -> pa.RecordBatchReader:
    """Batches as a table that ``Work.query`` can read, once."""
    schema = pa.schema(types.items())
    made = (pa.record_batch(arrays, schema=schema) for arrays in batches)
    return pa.RecordBatchReader.from_batches(schema, made)


@dataclass
class Tally:
    """How many rows have some trait, with the first few distinct values."""

    count: int = 0
    examples: list[str] = field(default_factory=list)

    def add(self, chosen: pa.Array, *shown: pa.Array) -> None:
        """Count the chosen rows. An example joins the values of the columns ``shown``."""
        count = pc.sum(chosen).as_py() or 0
        self.count += count
        if count and shown and len(self.examples) <= EXAMPLES_SHOWN:
            parts = [texts(values.filter(chosen)[:1000]).fill_null("–") for values in shown]
            fresh = pc.unique(pc.binary_join_element_wise(*parts, " / "))[: EXAMPLES_SHOWN + 1]
            self.examples = [*dict.fromkeys(self.examples + fresh.to_pylist())][
                : EXAMPLES_SHOWN + 1
            ]
