"""Reads the data frames of R's rds and RData files, with their factors, labels and dates."""

from __future__ import annotations

import contextlib
import mmap
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from rdata.parser import RObject, RObjectType

from ..messages import N_, InputError, Message, examples
from . import limits
from .cells import NO_TEXT, Spelling, as_text, dates
from .decoding import Decoder
from .names import choose_sheet, tidy
from .r_objects import HEADER_BYTES, parse, stored_strings
from .raw import ImportJob, RawTable, damaged, note_declared_missing, note_unreadable, unread

_BATCH_CELLS = 4_000_000
_DEEPEST_LIST = 3
_DAY = 86_400
_UTF8_FLAG, _LATIN1_FLAG = 0x80, 0x40
_NUMBERS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL)
_MALFORMED = (
    *(ArithmeticError, AssertionError, AttributeError, LookupError, RecursionError),
    *(TypeError, ValueError, pa.ArrowException),
)


@dataclass(frozen=True)
class _Vector:
    """An object's data, out of any compact form, and its attributes."""

    node: RObject
    attributes: dict[str, RObject] = field(default_factory=dict)


def read_r(path: Path, job: ImportJob) -> RawTable:
    """The data frame that the setting ``sheet`` names, or else the one with most rows."""
    limits.R_BYTES.check(path.stat().st_size, job.name)
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                saved = parse(content)
            return _Reader(job, saved.extra.encoding).table(saved.object)
        except InputError:
            raise
        except NotImplementedError:
            remedy = N_("It holds R objects of a rare kind: save the data frame alone, as rds.")
            raise unread(job.name, remedy) from None
        except _MALFORMED:
            raise damaged(job.name) from None


class _Reader:
    def __init__(self, job: ImportJob, native: str | None) -> None:
        self.job, self.decoder = job, Decoder(job)
        # Unmarked strings are in the code page of the computer that saved them.
        windows = re.fullmatch(r"CP(125\d|874|93[26]|949|950)", native or "")
        self.native = native if windows and not job.settings.encoding else None
        self.with_declared_missing: list[str] = []

    def table(self, root: RObject) -> RawTable:
        job = self.job
        frames = dict(self._frames(root, "", 0))
        if not frames:
            remedy = N_("It is a file of R without a data frame: save the table as one.")
            raise unread(job.name, remedy)
        job.notes.append(Message("program", "Read as a file of {program}.", program="R"))
        frame = frames[self._choose(frames)]
        rows, written = _rows(frame), self._texts(frame.attributes.get("names"))
        limits.COLUMNS.check(len(written), job.name)
        names: list[str] = []
        arrays, left_out = [], []
        labels: dict[int, str] = {}
        value_labels: dict[int, dict[str, str]] = {}
        # The package foreign keeps the labels on the frame.
        shared = self._texts(
            frame.attributes.get("variable.labels") or frame.attributes.get("var.labels")
        )
        for place, (name, node) in enumerate(zip(written, frame.node.value, strict=True)):
            vector = _vector(node)
            cells = self._cells(vector, name)
            if cells is None or len(cells) != rows:
                left_out.append(name)
                continue
            own = self._texts(vector.attributes.get("label"))
            own = own or (shared[place : place + 1] if len(shared) == len(written) else [])
            labels[len(names)] = tidy(" ".join(own))
            value_labels[len(names)] = self._value_labels(vector)
            names.append(name)
            arrays.append(cells)
        if (row_names := self._row_names(frame)) is not None:
            names.append("row_names")
            arrays.append(row_names)
        note_unreadable(left_out, job)
        note_declared_missing(self.with_declared_missing, job)
        self.decoder.finish()
        step = max(_BATCH_CELLS // max(len(names), 1), 1)

        def batches() -> Iterator[pa.RecordBatch]:
            for done in range(0, rows if names else 0, step):
                yield pa.record_batch([_plain(each[done : done + step]) for each in arrays], names)
                job.advance((done + step) / rows)

        return RawTable(names, batches(), labels, value_labels)

    def _frames(self, node: RObject, name: str, depth: int) -> Iterator[tuple[str, _Vector]]:
        """The data frames in a workspace, and those in lists, named as R would: ``a$b``."""
        vector = _vector(node)
        members: list[tuple[str, RObject]] = []
        if vector.node.info.type is RObjectType.LIST:
            members = [(self._name(tag), member) for tag, member in _pairs(vector.node)]
        elif vector.node.info.type is RObjectType.VEC:
            if "data.frame" in self._texts(vector.attributes.get("class")):
                yield name, vector
                return
            names = self._texts(vector.attributes.get("names")) or [""] * len(vector.node.value)
            members = list(zip(names, vector.node.value, strict=True))
        for place, (own, member) in enumerate(members if depth < _DEEPEST_LIST else [], 1):
            yield from self._frames(member, f"{name}${own or place}".lstrip("$"), depth + 1)

    def _choose(self, frames: dict[str, _Vector]) -> str:
        job = self.job
        if list(frames) == [""]:
            return ""
        job.choices["sheet"] = list(frames)
        if job.settings.sheet:
            chosen = choose_sheet(job.settings.sheet, list(frames), job.name)
        else:
            chosen = max(frames, key=lambda name: _rows(frames[name]))
            if others := [name for name in frames if name != chosen]:
                job.warnings.append(
                    Message(
                        "several-objects",
                        "{file}: only its longest data frame, “{sheet}”, was read, and not "
                        "{others}. Choose the one you mean (the setting “sheet”).",
                        file=job.name,
                        sheet=chosen,
                        others=examples(others),
                    )
                )
        job.reading["sheet"] = chosen
        job.notes.append(Message("object", "Read from the data frame “{sheet}”.", sheet=chosen))
        return chosen

    def _cells(self, vector: _Vector, name: str) -> pa.Array | pa.ChunkedArray | None:
        classes, cells = self._texts(vector.attributes.get("class")), self._values(vector)
        if cells is None:
            return None
        if "factor" in classes:
            levels = _plain(self._values(_vector(vector.attributes["levels"])))
            return levels.take(pc.subtract(cells, 1).cast(pa.int32()))
        if "integer64" in classes:
            whole = vector.node.value.view(np.int64)
            return pa.array(whole, mask=whole == np.iinfo(np.int64).min)
        if {"Date", "POSIXct"} & set(classes):
            seconds = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
            if "Date" in classes:
                return dates(np.floor(seconds) * _DAY)
            return dates(_on_the_clock(seconds, self._texts(vector.attributes.get("tzone"))))
        declared = []
        if "na_values" in vector.attributes:
            cells, codes = _plain(cells), self._values(_vector(vector.attributes["na_values"]))
            declared.append(pc.is_in(cells, _plain(codes).cast(cells.type)))
        if "na_range" in vector.attributes:
            low, high = map(float, _vector(vector.attributes["na_range"]).node.value)
            declared.append(pc.and_(pc.greater_equal(cells, low), pc.less_equal(cells, high)))
        for missing in declared:
            cells = pc.if_else(missing, None, cells)
        self.with_declared_missing += [name] * bool(declared)
        return cells

    def _values(self, vector: _Vector) -> Any:
        node = vector.node
        if node.info.type is RObjectType.STR:
            chunks = [
                pa.DictionaryArray.from_arrays(chunk.indices, self._decoded(chunk.dictionary))
                for chunk in stored_strings(node).chunks
            ]
            return pa.chunked_array(chunks, pa.dictionary(pa.int32(), pa.string()))
        if node.info.type not in _NUMBERS:
            return None
        values = np.ma.getdata(node.value)
        missing = np.isnan(values) if values.dtype.kind == "f" else np.ma.getmaskarray(node.value)
        return pa.array(values.astype(np.int8) if values.dtype == bool else values, mask=missing)

    def _decoded(self, stored: pa.Array) -> pa.Array:
        letters = pc.binary_slice(stored, HEADER_BYTES, 2**31 - 1)
        texts = letters.view(pa.string())
        if not pc.all(pc.string_is_ascii(texts)).as_py():
            written = stored.to_pylist()
            unmarked = (each for each in written if not each[2] & (_UTF8_FLAG | _LATIN1_FLAG))
            if not self.native:
                self.decoder.consider(b" ".join(each[HEADER_BYTES:] for each in unmarked), True)
            texts = pa.array(map(self._decode, written), pa.string())
        missing = pc.equal(pc.binary_slice(stored, 4, HEADER_BYTES), b"\xff" * 4)
        return pc.if_else(missing, NO_TEXT, texts)

    def _decode(self, stored: bytes) -> str:
        flags, letters = stored[2], stored[HEADER_BYTES:]
        # A mark can be wrong: readr marks whatever it reads as UTF-8.
        marked = "utf-8" if flags & _UTF8_FLAG else "windows-1252" if flags & _LATIN1_FLAG else None
        if encoding := marked or self.native:
            with contextlib.suppress(UnicodeError):
                return letters.decode(encoding)
        return self.decoder.decode(letters, final=True)

    def _name(self, written: bytes) -> str:
        return self._decode(bytes(HEADER_BYTES) + written)

    def _texts(self, node: RObject | None) -> list[str]:
        values = None if node is None else self._values(_vector(node))
        texts = [] if values is None else as_text(_plain(values), Spelling()).to_pylist()
        return [text or "" for text in texts]

    def _value_labels(self, vector: _Vector) -> dict[str, str]:
        node = vector.attributes.get("labels") or vector.attributes.get("value.labels")
        meanings = self._texts(_vector(node).attributes.get("names")) if node else []
        pairs = zip(self._texts(node), meanings, strict=False)
        return {code: tidy(meaning) for code, meaning in pairs if code}

    def _row_names(self, frame: _Vector) -> pa.ChunkedArray | None:
        """Row names that are text, which often are the areas' codes or names."""
        vector = _vector(frame.attributes["row.names"])
        if vector.node.info.type is not RObjectType.STR:
            return None
        names = self._values(vector)
        counted = pa.array(np.arange(1, len(names) + 1)).cast(pa.string())
        return None if _plain(names).equals(counted) else names


def _plain(cells: Any) -> pa.Array:
    if isinstance(cells, pa.ChunkedArray):
        parts = [chunk.dictionary_decode() for chunk in cells.chunks]
        return pa.concat_arrays(parts) if parts else pa.array([], pa.string())
    return cells


def _rows(frame: _Vector) -> int:
    names = _vector(frame.attributes["row.names"]).node.value
    # Rows that are only numbered are stored as a missing value and their count.
    counted = np.ma.isMaskedArray(names) and len(names) == 2 and names[0] is np.ma.masked
    return abs(int(names[1])) if counted else len(names)


def _pairs(node: RObject | None) -> Iterator[tuple[bytes, RObject]]:
    while node is not None and node.info.type is RObjectType.LIST:
        symbol = node.tag and (node.tag.referenced_object or node.tag)
        yield symbol.value.value if symbol else b"", node.value[0]
        node = node.value[1]


def _vector(node: RObject) -> _Vector:
    attributes = node.attributes
    if node.info.type is RObjectType.ALTREP:
        about, state, attributes = node.value
        kind = (about.value[0].referenced_object or about.value[0]).value.value
        if kind in (b"compact_intseq", b"compact_realseq"):
            count, first, step = map(int, state.value)
            if count > limits.ROWS.most:
                raise ValueError("a sequence longer than any table")
            node = RObject(state.info, first + step * np.arange(count), None)
        elif kind == b"deferred_string" or kind.startswith(b"wrap_"):
            # Numbers that R has yet to spell out stay numbers, which give the same codes.
            node = _vector(state.value[0]).node
    return _Vector(node, {tag.decode("latin-1"): each for tag, each in _pairs(attributes)})


def _on_the_clock(seconds: np.ndarray, zone: list[str]) -> np.ndarray:
    """Seconds since 1970 as the clocks of a column's own time zone show them; else in UTC."""
    if not zone or not re.fullmatch(r"[\w+-]+(/[\w+-]+)*", zone[0]):
        return seconds
    known = np.where(np.abs(seconds) < 9e9, np.round(seconds), np.nan)
    try:
        local = pd.to_datetime(known, unit="s", utc=True).tz_convert(zone[0]).tz_localize(None)
    except (LookupError, ValueError, OSError):
        return seconds
    return np.asarray((local - pd.Timestamp(0)) / pd.Timedelta(seconds=1))
