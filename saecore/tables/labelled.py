"""Reads Stata, SPSS and SAS files, with their labels and their codes for missing values."""

from __future__ import annotations

import codecs
import contextlib
import datetime
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyreadstat

from ..messages import InputError, Message
from . import limits
from .cells import dates
from .decoding import known_encoding
from .names import tidy
from .raw import ImportJob, RawTable, damaged, note_declared_missing

# Large, because a compressed file is decoded from its start for each batch.
BATCH_CELLS = 8_000_000
_PROGRAMS = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "sas7bdat": "SAS", "xport": "SAS"}
_DAY = 86_400
# Display formats of dates, with the moment they count from and their unit in seconds.
_DATES: dict[str, list[tuple[str, str, float]]] = {
    "Stata": [(r"%-?t?d.*", "1960-01-01", _DAY), (r"%-?t[cC].*", "1960-01-01", 0.001)],
    "SPSS": [(r"([AEJS]?DATE|DATETIME|YMDHMS)[\d.]*", "1582-10-14", 1)],
    "SAS": [
        (r"(DATETIME|[BE]8601DT)[\d.]*", "1960-01-01", 1),
        (r"(DATE|YYMMDD|DDMMYY|MMDDYY|[BE]8601DA)[A-Z]?[\d.]*", "1960-01-01", _DAY),
    ],
}


def read_labelled(path: Path, kind: str, job: ImportJob) -> RawTable:
    """The table in a file of one of the kinds that pyreadstat has a ``read_`` function for."""
    reader = _Reader(path, kind, job)
    about = reader.about()
    names, program = list(about.column_names), _PROGRAMS[kind]
    limits.COLUMNS.check(len(names), job.name)
    limits.ROWS.check(about.number_rows or 0, job.name)
    job.notes.append(Message("program", "Read as a file of {program}.", program=program))
    note_declared_missing(list(about.missing_ranges), job)

    def batches() -> Iterator[pa.RecordBatch]:
        step, done = max(BATCH_CELLS // max(len(names), 1), 1), 0
        while names:
            values = reader.read(row_offset=done, row_limit=step)[0]
            arrays = [_array(values.pop(name), name, about, program) for name in names]
            yield pa.record_batch(list(map(reader.mended_cells, arrays)), names=names)
            done += len(arrays[0])
            job.advance(done / (about.number_rows or done + step))
            if len(arrays[0]) < step or done == about.number_rows:
                break
        if done < (about.number_rows or 0):
            raise damaged(job.name)
        encoding = reader.found or reader.encoding or about.file_encoding or ""
        job.reading["encoding"] = encoding.lower() or None

    labels = {
        at: tidy(reader.mended(label)) for at, label in enumerate(about.column_labels) if label
    }
    value_labels = {
        names.index(name): {
            reader.mended(_code(value)): tidy(reader.mended(str(label)))
            for value, label in meanings.items()
        }
        for name, meanings in about.variable_value_labels.items()
    }
    return RawTable(list(map(reader.mended, names)), batches(), labels, value_labels)


class _Reader:
    def __init__(self, path: Path, kind: str, job: ImportJob) -> None:
        self.path, self.kind, self.job = path.absolute(), kind, job
        stated = job.settings.encoding
        self.encoding = stated and known_encoding(stated, job.name)
        # Set where the bytes are taken as they are, to be decoded here.
        self.found: str | None = None

    def about(self) -> Any:
        """The metadata. Stata 13 states no encoding, and other programs write UTF-8 in it."""
        if self.kind == "dta" and not self.encoding:
            with self.path.open("rb") as content:
                if re.match(rb"[^<]|.*<release>117<", content.read(40), re.DOTALL):
                    self.encoding, self.found = "latin1", "windows-1252"
        declared = {"user_missing": True} if self.kind == "sav" else {}
        about = self.read(metadataonly=True, **declared)[1]
        western = re.fullmatch(r"(?i)windows-1252|iso-8859-1", about.file_encoding or "")
        if western and not self.encoding and self.kind != "por":
            self.encoding, self.found = "latin1", "windows-1252"
            about = self.read(metadataonly=True, **declared)[1]
        return about

    def mended(self, text: str) -> str:
        """Valid UTF-8 is hardly ever anything else, even with its last letter cut in two."""
        if not self.found or text.isascii():
            return text
        written = text.encode("latin-1", "replace")
        with contextlib.suppress(UnicodeError):
            if not (whole := codecs.getincrementaldecoder("utf-8")().decode(written)).isascii():
                self.found = "utf-8"
                return whole
        return written.decode("windows-1252", "replace")

    def mended_cells(self, cells: pa.Array) -> pa.Array:
        if not self.found or not pa.types.is_string(cells.type):
            return cells
        coded = cells.dictionary_encode()
        texts = pa.array(map(self.mended, coded.dictionary.to_pylist()), pa.string())
        return texts.take(coded.indices)

    def read(self, **options: Any) -> tuple[dict[str, Any], Any]:
        if self.encoding and self.kind != "por":
            options["encoding"] = self.encoding
        read = getattr(pyreadstat, f"read_{self.kind}")
        try:
            values, about = read(
                str(self.path), output_format="dict", disable_datetime_conversion=True, **options
            )
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
            if not re.search("encod|codec|character set|byte sequence", str(error)):
                raise damaged(self.job.name) from None
            if self.encoding or self.kind == "por":
                raise InputError(
                    "unreadable-letters",
                    "{file}: its text is not in the encoding tried. Choose another (the setting "
                    "“encoding”), such as utf-8, windows-1252 or latin1.",
                    file=self.job.name,
                ) from None
            # Files carried over from old versions often hold Windows letters and claim otherwise.
            self.encoding = "windows-1252"
            self.job.notes.append(
                Message(
                    "other-encoding",
                    "The text is not in the encoding that the file states, and was read as "
                    "windows-1252.",
                )
            )
            return self.read(**options)
        return values, about


def _array(values: Any, name: str, about: Any, program: str) -> pa.Array:
    stored = about.readstat_variable_types[name]
    if stored == "string":
        return pa.array(values, pa.string(), from_pandas=True)
    numbers = np.asarray(values, dtype=np.float32 if stored == "float" else np.float64)
    for pattern, origin, unit in _DATES[program]:
        if re.fullmatch(pattern, about.original_variable_types.get(name) or ""):
            since_1970 = datetime.date.fromisoformat(origin) - datetime.date(1970, 1, 1)
            return dates(numbers.astype(np.float64) * unit + since_1970.total_seconds())
    return pa.array(numbers, from_pandas=True)


def _code(value: object) -> str:
    return (
        str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()
    )
