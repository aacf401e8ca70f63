"""The one route from a section to a ``Table``, which is imported once for each content."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..analysis.faults import nearest
from ..analysis.files import READING_KEYS, TableFile
from ..messages import InputError, Message, examples
from ..runtime.cache import Arrays, Cache, fingerprint
from ..runtime.inputs import HashedFile, Inputs, inputs_in
from . import limits
from .cells import Spelling
from .formats import open_file
from .missing_codes import marks_by_column, with_missing_codes, worded_codes
from .names import distinct_names, name_key
from .profile import ColumnProfile
from .raw import ImportJob, RawTable
from .table import Column, Table
from .type_inference import describe

if TYPE_CHECKING:
    from ..runtime import Context, Progress

# Raise it whenever a file would be read or stored differently, so that old imports are redone.
VERSION = 6
_DESCRIPTION, _CELLS = "table.json", "cells.parquet"
_DISTINCT_PER_COLUMN, _DISTINCT_PER_TABLE = 100_000, 4_000_000


class NamedTable(Protocol):
    """What a table's name stands for: a DataFrame or a recipe."""

    @property
    def cache_kind(self) -> str:
        """Where its import is kept. A recipe imports files meanwhile, so it shares no lock."""

    @property
    def sha256(self) -> str:
        """The hash of all that decides its content."""

    def read(self, job: ImportJob) -> RawTable:
        """The cells."""


def open_table(
    section: TableFile, inputs: Inputs | Path, progress: Progress | None = None
) -> Table:
    """The table that a section names, among a run's inputs or by way of a cache folder."""
    with inputs_in(inputs) as inputs:
        request = section.model_dump_json(include={"file", "table", *READING_KEYS})
        if request not in inputs.tables:
            inputs.tables[request] = with_missing_codes(_open(section, inputs, progress), section)
        table: Table = inputs.tables[request]
        return table


def cached_table(section: TableFile, inputs: Inputs | Path) -> Table | None:
    """The table if it has been imported with these settings, without importing it."""
    with inputs_in(inputs) as inputs:
        source = source_of(section, inputs)
        table = _load(inputs.cache.find(*_place(section, source, inputs)), section, source)
        return table and with_missing_codes(table, section)


def source_of(section: TableFile, inputs: Inputs) -> HashedFile | NamedTable:
    """A section's file, or what its table's name stands for."""
    if section.file:
        return inputs.file(section.file)
    if section.source_name in inputs.named:
        named: NamedTable = inputs.named[section.source_name]
        return named
    if not inputs.named:
        raise table_not_given(section.source_name)
    raise InputError(
        "unknown-table",
        "There is no table “{table}”. Did you mean “{suggestion}”?",
        table=section.table,
        suggestion=nearest(section.source_name, inputs.named),
    )


def table_not_given(name: str) -> InputError:
    """The error for an analysis that names a table where none can be, or was, given."""
    return InputError(
        "table-not-given",
        "The analysis reads the table “{table}”, but has no recipe of that name under [prepare]. "
        "Add one, give a DataFrame in Python with “tables”, or name a file with “file” in place "
        "of “table”.",
        table=name,
    )


def table_of(context: Context, section: TableFile) -> Table:
    """``open_table`` within a run, which gets its warnings, except those on unused columns."""
    table = open_table(section, context.inputs, lambda done, step: context.progress(0.0, step))
    used = {name_key(text) for text in _texts(context.analysis.model_dump())}
    for warning in table.warnings:
        if "column" not in warning.values or name_key(warning.values["column"]) in used:
            context.warn(warning)
    return table


def value_counts(
    table: Table, columns: Sequence[str], cache: Cache
) -> tuple[list[np.ndarray], np.ndarray]:
    """The combinations of some columns' texts (``""`` if missing), commonest first, and counts."""

    def count() -> Arrays:
        counts = table.combinations(columns).sort_values(ascending=False, kind="stable")
        levels = (counts.index.get_level_values(place) for place in range(len(columns)))
        texts = [np.array(level.fillna("").tolist(), dtype=str) for level in levels]
        return {str(place): each for place, each in enumerate(texts)} | {"rows": counts.to_numpy()}

    stored = cache.arrays(fingerprint("value counts", table.key, columns), count)
    return [stored[str(place)].astype(object) for place in range(len(columns))], stored["rows"]


def _texts(settings: Any) -> Iterator[str]:
    if isinstance(settings, str):
        yield settings
    elif isinstance(settings, dict | list | tuple):
        for item in settings.items() if isinstance(settings, dict) else settings:
            yield from _texts(item)


def _place(section: TableFile, source: HashedFile | NamedTable, inputs: Inputs) -> tuple[str, str]:
    kind = "tables" if isinstance(source, HashedFile) else source.cache_kind
    reading = section.model_dump(include=READING_KEYS) | {"missing_codes": worded_codes(section)}
    if section.dictionary:
        reading["dictionary"] = [section.dictionary.name, inputs.file(section.dictionary).sha256]
    return kind, fingerprint(VERSION, source.sha256, section.source_name, reading)


def _open(section: TableFile, inputs: Inputs, progress: Progress | None) -> Table:
    source = source_of(section, inputs)
    step = Message("reading", "Reading {file}", file=section.source_name)

    def advance(done: float) -> None:
        if progress:
            progress(min(done, 1.0), step)

    def build(draft: Path) -> None:
        advance(0.0)
        draft.mkdir()
        job = ImportJob(section.source_name, section, draft.parent, advance)
        if section.file:
            with contextlib.ExitStack() as stack:
                for path in section.paths:
                    stack.enter_context(inputs.file(path).unchanged())
                _import(stack.enter_context(open_file(section.file, job)), job, draft)
        else:
            _import(inputs.named[section.source_name].read(job), job, draft)
        advance(1.0)

    def load(folder: Path) -> Table | None:
        return _load(folder, section, source)

    table = load(inputs.cache.entry(*_place(section, source, inputs), build, usable=load))
    assert table is not None
    return table


def _import(raw: RawTable, job: ImportJob, folder: Path) -> None:
    limits.COLUMNS.check(len(raw.names), job.name)
    stored, profiles = _copy_and_profile(raw, job, folder / _CELLS)
    if not profiles or not profiles[0].rows:
        raise InputError(
            "empty-table",
            "{file} has no rows of data. Check that it is the right file.",
            file=job.name,
        )
    names, numbered = distinct_names(raw.names)
    # Separators at the ends of lines, and a sheet's margins, make columns that are not there.
    kept = [
        place
        for place, profile in enumerate(profiles)
        if raw.names[place].strip() or profile.empty < profile.rows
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
            label=raw.labels.get(place, ""),
            value_labels=dict(raw.value_labels.get(place, {})),
        )
        for place, column in zip(kept, described, strict=True)
    ]
    description = {
        "version": VERSION,
        "in_place": raw.parquet is not None,
        "rows": profiles[0].rows,
        "columns": [asdict(column) for column in columns],
        "notes": job.notes,
        "warnings": job.warnings,
        "reading": job.reading,
        "choices": job.choices,
    }
    text = json.dumps(description, default=Message.to_dict)
    (folder / _DESCRIPTION).write_text(text, encoding="utf-8")


def _copy_and_profile(
    raw: RawTable, job: ImportJob, target: Path
) -> tuple[list[str], list[ColumnProfile]]:
    """Write the cells as they are, unless they lie in Parquet already, and profile each column."""
    most = min(_DISTINCT_PER_COLUMN, _DISTINCT_PER_TABLE // max(len(raw.names), 1))
    profiles = [ColumnProfile(marks, most) for marks in marks_by_column(job.settings, raw.names)]
    stored = [f"c{place}" for place in range(len(profiles))]
    with contextlib.ExitStack() as stack:
        writer = None
        for batch in raw.batches:
            cells = [each.add(own) for each, own in zip(profiles, batch.columns, strict=True)]
            limits.ROWS.check(profiles[0].rows, job.name)
            if raw.parquet:
                stored = batch.schema.names
            elif batch.num_rows:
                if writer is None:
                    schema = pa.schema(zip(stored, map(_stored_type, cells), strict=True))
                    sink = stack.enter_context(pa.OSFile(str(target), "wb"))
                    writer = pq.ParquetWriter(sink, schema, write_statistics=False)
                    stack.enter_context(writer)
                arrays = [own.cast(kind) for own, kind in zip(cells, schema.types, strict=True)]
                writer.write_batch(pa.record_batch(arrays, schema=schema))
    for profile in profiles:
        profile.finish()
    return stored, profiles


def _stored_type(cells: pa.Array) -> pa.DataType:
    """Texts that repeat are kept by their dictionary, so that no later pass need compare them."""
    varied = pa.types.is_dictionary(cells.type) and 2 * len(cells.dictionary) > len(cells)
    return pa.string() if varied else cells.type


def _load(folder: Path, section: TableFile, source: HashedFile | NamedTable) -> Table | None:
    try:
        stored = json.loads((folder / _DESCRIPTION).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    in_place = source if stored["in_place"] and isinstance(source, HashedFile) else None
    path = in_place.path if in_place else folder / _CELLS
    if not path.exists():
        return None
    return Table(
        name=section.source_name,
        key=folder.name,
        sha256=source.sha256,
        path=path,
        rows=stored["rows"],
        columns=tuple(map(_load_column, stored["columns"])),
        notes=tuple(map(Message.from_dict, stored["notes"])),
        warnings=tuple(map(Message.from_dict, stored["warnings"])),
        reading=stored["reading"],
        choices=stored["choices"],
        in_place=in_place,
    )


def _load_column(stored: dict[str, Any]) -> Column:
    spelling = stored["spelling"] | {"marks": tuple(stored["spelling"]["marks"])}
    rebuilt: dict[str, Any] = {
        "examples": tuple(stored["examples"]),
        "codes": (),
        "fault": stored["fault"] and Message.from_dict(stored["fault"]),
        "spelling": Spelling(**spelling),
    }
    return Column(**stored | rebuilt)
