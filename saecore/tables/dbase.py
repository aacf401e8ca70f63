"""Reads dbf and DATASUS's dbc. GDAL is not used: it would also open the files beside this one."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..messages import Message
from . import archives, cells, limits
from .decoding import Decoder
from .raw import ImportJob, RawTable, damaged, explaining_panics, note_unreadable

_HEADER = struct.Struct("<B3BIHH20x")
_FIELD = struct.Struct("<11sc4xBB14x")
_VERSIONS = frozenset([0x03, 0x04, 0x05, 0x30, 0x31, 0x32, 0x43, 0x63, 0x83, 0x8B, 0xCB, 0xF5])
_IMPLODE_HEADERS = {bytes([coded, window]) for coded in (0, 1) for window in (4, 5, 6)}
_BATCH_BYTES = 16_000_000
# Visual FoxPro's binary numbers by type and size, with their scale.
_BINARY = {("I", 4): ("<i4", 1), ("B", 8): ("<f8", 1), ("Y", 8): ("<i8", 10_000)}


@dataclass(frozen=True)
class _Field:
    name: bytes
    kind: str
    start: int
    size: int


def is_dbase(start: bytes) -> bool:
    """Whether a file's first bytes are a dBase header, which has no signature."""
    if len(start) < _HEADER.size + _FIELD.size:
        return False
    version, _, month, day, _, header_size, row_size = _HEADER.unpack_from(start)
    sound = month <= 12 and day <= 31 and header_size > 64 and row_size > 1
    return version in _VERSIONS and sound and start[43:44] in b"CNFDLMIBYT0"


def read_dbase(path: Path, job: ImportJob) -> RawTable:
    """The table in a dbf file, or in a dbc file, which is one with its rows compressed."""
    path = _expanded(path, job)
    with path.open("rb") as content:
        *_, rows, header_size, row_size = _HEADER.unpack(content.read(_HEADER.size))
        fields = list(_fields(content.read(header_size - _HEADER.size)))
        sample = content.read(_BATCH_BYTES)
    limits.ROWS.check(rows, job.name)
    too_wide = sum(field.size for field in fields) >= row_size
    if too_wide or path.stat().st_size < header_size + rows * row_size:
        raise damaged(job.name)
    binary = [field for field in fields if (field.kind, field.size) in _BINARY]
    readable = [field for field in fields if field.kind in "CNFDL" or field in binary]
    # The header's code page is so often absent or wrong that the letters are the better guide.
    decoder = Decoder(job)
    letters = b"" if len(readable) < len(fields) or binary else sample[: rows * row_size]
    decoder.consider(b" ".join([*(field.name for field in fields), letters]))
    names = {field: decoder.decode(field.name, final=True) for field in fields}
    note_unreadable([names[f] for f in fields if f not in readable and f.kind != "0"], job)

    def batches() -> Iterator[pa.RecordBatch]:
        step, deleted = max(_BATCH_BYTES // row_size, 1), 0
        with path.open("rb") as content:
            content.seek(header_size)
            for done in range(0, rows if readable else 0, step):
                raw = content.read(min(step, rows - done) * row_size)
                records = np.frombuffer(raw, np.uint8).reshape(-1, row_size)
                live = records[records[:, 0] != ord("*")]
                deleted += len(records) - len(live)
                arrays = [_array(live, field, decoder) for field in readable]
                yield pa.record_batch(arrays, names=[names[field] for field in readable])
                job.advance((done + step) / rows)
        decoder.finish()
        job.notes.append(
            Message(
                "dbase-format",
                "Read as dBase. Encoding: {encoding}.",
                encoding=job.reading["encoding"],
            )
        )
        if deleted:
            job.notes.append(
                Message(
                    "deleted-rows", "Rows marked as deleted, left out: {count:,}.", count=deleted
                )
            )

    return RawTable([names[field] for field in readable], batches())


def _expanded(path: Path, job: ImportJob) -> Path:
    with path.open("rb") as content:
        *_, rows, header_size, row_size = _HEADER.unpack(content.read(_HEADER.size))
        content.seek(header_size + 4)  # Past a checksum.
        imploded = content.read(2) in _IMPLODE_HEADERS
    size, expected = path.stat().st_size, header_size + rows * row_size
    if not imploded or size - expected in (0, 1):
        return path
    import datasus_dbc

    archives.check_growth(size, expected, job.name)
    target = job.scratch / "expanded.dbf"
    try:
        with explaining_panics(job.name):
            datasus_dbc.decompress(str(path), str(target))
    except (OSError, ValueError):
        raise damaged(job.name) from None
    job.notes.append(Message("dbc-format", "Unpacked from DATASUS's dbc format."))
    return target


def _fields(header: bytes) -> Iterator[_Field]:
    start = 1
    for at in range(0, len(header) - _FIELD.size + 1, _FIELD.size):
        if header[at] in (0x0D, 0):
            return
        name, kind, size, _ = _FIELD.unpack_from(header, at)
        if size:
            yield _Field(name.partition(b"\0")[0], kind.decode("latin-1"), start, size)
        start += size


def _array(records: np.ndarray, field: _Field, decoder: Decoder) -> pa.Array:
    raw = np.ascontiguousarray(records[:, field.start : field.start + field.size])
    if (field.kind, field.size) in _BINARY:
        dtype, scale = _BINARY[field.kind, field.size]
        return pa.array(raw.view(dtype).ravel() / scale)
    coded = pa.array(raw.view(f"S{field.size}").ravel(), pa.binary()).dictionary_encode()
    if raw.max(initial=0) < 128:
        values = coded.dictionary.cast(pa.string())
    else:
        written = coded.dictionary.to_pylist()
        decoder.consider(b" ".join(written))
        values = pa.array([decoder.decode(value, final=True) for value in written], pa.string())
    values = cells.trimmed(values)
    if field.kind in "NF":
        pointed = cells.replace(pc.replace_substring(values, ",", "."), r"^(-?)\.(\d)", r"\10.\2")
        values = cells.exact_numbers(pointed)
    elif field.kind == "D":
        values = cells.replace(values, r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3")
    elif field.kind == "L":
        values = cells.replace(cells.replace(values, "[TtYy]", "1"), "[FfNn]", "0")
    return values.take(coded.indices)
