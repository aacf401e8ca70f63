"""Imports a table once, and finds it again by its content and reading settings."""

from __future__ import annotations

import contextlib
import hashlib
import json
import shutil
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import filelock
import pyarrow as pa
import pyarrow.parquet as pq

from ..analysis.files import TableFile
from ..messages import InputError, Message, examples
from ..runtime.hashing import file_hash
from . import limits
from .cells import Spelling
from .formats import open_source
from .names import distinct_names, name_key
from .profile import ColumnProfile
from .raw import ImportJob, RawTable
from .table import Column, Table
from .type_inference import describe

if TYPE_CHECKING:
    from ..runtime.context import Context
    from ..runtime.runtime import Progress

# Raise it whenever a file would be read or stored differently, so that old imports are redone.
VERSION = 3
_DESCRIPTION, _CELLS = "table.json", "cells.parquet"
_DISTINCT_PER_COLUMN, _DISTINCT_PER_TABLE = 100_000, 4_000_000


def open_table(section: TableFile, cache: Path, progress: Progress | None = None) -> Table:
    """The table that a section names, imported under ``cache`` unless it already is."""
    folder = _folder(section, cache)
    if table := _load(folder, section):
        return table
    step = Message("reading", "Reading {file}", file=section.file.name)

    def advance(done: float) -> None:
        if progress:
            progress(min(done, 1.0), step)

    advance(0.0)
    folder.parent.mkdir(parents=True, exist_ok=True)
    _clear_abandoned(cache)
    with _lock(cache, folder.name):
        if _load(folder, section) is None:  # else another process has just imported it
            # Built aside and renamed, so a failed import leaves nothing that looks whole.
            scratch = folder.with_suffix(".partial")
            shutil.rmtree(scratch, ignore_errors=True)
            (scratch / "table").mkdir(parents=True)
            try:
                _import(ImportJob(section.file.name, section, scratch, advance), scratch / "table")
                shutil.rmtree(folder, ignore_errors=True)
                (scratch / "table").rename(folder)
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
    advance(1.0)
    table = _load(folder, section)
    assert table is not None
    return table


def cached_table(section: TableFile, cache: Path) -> Table | None:
    """The table if it has been imported with these settings, without importing it."""
    return _load(_folder(section, cache), section)


def table_of(context: Context, section: TableFile) -> Table:
    """``open_table`` within a run, which gets the warnings but for those on unused columns."""
    table = open_table(section, context.cache, lambda done, step: context.progress(0.0, step))
    used = {name_key(text) for text in _texts(context.analysis.model_dump())}
    for warning in table.warnings:
        if "column" not in warning.values or name_key(warning.values["column"]) in used:
            context.warn(warning)
    return table


def _texts(settings: Any) -> Iterator[str]:
    if isinstance(settings, str):
        yield settings
    elif isinstance(settings, dict | list | tuple):
        for item in settings.items() if isinstance(settings, dict) else settings:
            yield from _texts(item)


def _folder(section: TableFile, cache: Path) -> Path:
    settings = section.model_dump(include=set(TableFile.model_fields) - {"file"})
    identity = [VERSION, file_hash(section.file, cache), section.file.name, settings]
    key = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
    return cache / "tables" / key[:24]


def _lock(cache: Path, key: str, timeout: float = -1) -> filelock.BaseFileLock:
    return filelock.FileLock(cache / "locks" / key, timeout=timeout)


def _clear_abandoned(cache: Path) -> None:
    """Remove what imports left whose process was killed, which no longer hold their lock."""
    for scratch in list((cache / "tables").glob("*.partial")):
        with contextlib.suppress(filelock.Timeout), _lock(cache, scratch.stem, timeout=0):
            shutil.rmtree(scratch, ignore_errors=True)


def _import(job: ImportJob, folder: Path) -> None:
    with open_source(job.settings.file, job) as source:
        limits.COLUMNS.check(len(source.names), job.name)
        stored, profiles = _copy_and_count(source, job, folder / _CELLS)
    if not profiles or not profiles[0].rows:
        raise InputError(
            "empty-table",
            "{file} has no rows of data. Check that it is the right file.",
            file=job.name,
        )
    names, numbered = distinct_names(source.names)
    # Separators at the ends of lines, and a sheet's margins, make columns that are not there.
    kept = [
        place
        for place, profile in enumerate(profiles)
        if source.names[place].strip() or profile.empty < profile.rows
    ]
    if numbered:
        job.warnings.append(
            Message(
                "repeated-names",
                "{file}: some columns share a name, so the later ones are called {columns}.",
                file=job.name,
                columns=examples(numbered),
            )
        )
    described = describe([names[at] for at in kept], [profiles[at] for at in kept], job)
    columns = [
        replace(
            column,
            stored_as=stored[place],
            label=source.labels.get(place, ""),
            value_labels=dict(source.value_labels.get(place, {})),
        )
        for place, column in zip(kept, described, strict=True)
    ]
    description = {
        "version": VERSION,
        "in_place": source.parquet is not None,
        "rows": profiles[0].rows,
        "columns": [asdict(column) for column in columns],
        "notes": job.notes,
        "warnings": job.warnings,
        "reading": job.reading,
        "choices": job.choices,
    }
    text = json.dumps(description, default=Message.to_dict)
    (folder / _DESCRIPTION).write_text(text, encoding="utf-8")


def _copy_and_count(
    source: RawTable, job: ImportJob, target: Path
) -> tuple[list[str], list[ColumnProfile]]:
    """Write the cells as they are, unless they lie in Parquet already, and count their kinds."""
    most = min(_DISTINCT_PER_COLUMN, _DISTINCT_PER_TABLE // max(len(source.names), 1))
    profiles = [ColumnProfile(job.settings.missing, most) for _ in source.names]
    stored = [f"c{place}" for place in range(len(profiles))]
    with contextlib.ExitStack() as stack:
        writer = None
        for batch in source.batches:
            for profile, cells in zip(profiles, batch.columns, strict=True):
                profile.add(cells)
            limits.ROWS.check(profiles[0].rows, job.name)
            if source.parquet:
                stored = batch.schema.names
            elif batch.num_rows:
                batch = batch.rename_columns(stored)
                if writer is None:
                    sink = stack.enter_context(pa.OSFile(str(target), "wb"))
                    writer = pq.ParquetWriter(sink, batch.schema, write_statistics=False)
                    stack.enter_context(writer)
                writer.write_batch(batch)
    return stored, profiles


def _load(folder: Path, section: TableFile) -> Table | None:
    try:
        stored = json.loads((folder / _DESCRIPTION).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    path = section.file if stored["in_place"] else folder / _CELLS
    if not path.exists():
        return None
    return Table(
        name=section.file.name,
        key=folder.name,
        path=path.absolute(),
        rows=stored["rows"],
        columns=tuple(map(_load_column, stored["columns"])),
        notes=tuple(map(Message.from_dict, stored["notes"])),
        warnings=tuple(map(Message.from_dict, stored["warnings"])),
        reading=stored["reading"],
        choices=stored["choices"],
    )


def _load_column(stored: dict[str, Any]) -> Column:
    spelling = stored["spelling"] | {"marks": tuple(stored["spelling"]["marks"])}
    rebuilt: dict[str, Any] = {
        "examples": tuple(stored["examples"]),
        "fault": stored["fault"] and Message.from_dict(stored["fault"]),
        "spelling": Spelling(**spelling),
    }
    return Column(**stored | rebuilt)
