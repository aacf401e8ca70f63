"""What each format's reader hands over, and the account it keeps of how it read."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..analysis.files import TableFile
from ..messages import InputError, Message, examples, phrase


@dataclass
class ImportJob:
    """One import: the file's name and settings, a scratch folder, and what was found so far."""

    name: str
    settings: TableFile
    scratch: Path
    advance: Callable[[float], None]
    notes: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    reading: dict[str, Any] = field(default_factory=dict)
    choices: dict[str, list[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class RawTable:
    """Column names as written, and the cells in batches with a column for each name.

    ``parquet`` is set where the cells already lie in a Parquet file that can serve as it is.
    Labels are keyed by a column's place.
    """

    names: Sequence[str]
    batches: Iterable[pa.RecordBatch]
    labels: Mapping[int, str] = field(default_factory=dict)
    value_labels: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    parquet: Path | None = None


def damaged(file: str) -> InputError:
    """The error for a file of a known format that its reader gives up on."""
    return InputError(
        "damaged-file",
        "{file} is damaged or incomplete and cannot be read. Copy it again, or save it anew from "
        "the program that made it.",
        file=file,
    )


@contextlib.contextmanager
def explaining_panics(file: str) -> Iterator[None]:
    """Some damage makes a reader written in Rust panic, and that exception cannot be imported."""
    try:
        yield
    except BaseException as error:
        if type(error).__name__ == "PanicException":
            raise damaged(file) from None
        raise


def unread(file: str, remedy: str | Message) -> InputError:
    """The error for a file of a kind that is not read. ``remedy`` names the kind."""
    return InputError(
        "unknown-format",
        "{file} is not a table that can be read here. {remedy}",
        file=file,
        remedy=phrase(remedy) if isinstance(remedy, str) else remedy,
    )


def note_declared_missing(columns: Sequence[str], job: ImportJob) -> None:
    """Say in which columns the file itself names codes for missing values."""
    if columns:
        job.notes.append(
            Message(
                "declared-missing",
                "The codes that the file declares missing were read as missing in {columns}.",
                columns=examples(columns),
            )
        )


def note_unreadable(columns: Sequence[str], job: ImportJob) -> None:
    """Say which columns hold something other than cells, such as lists or shapes."""
    if columns:
        job.notes.append(
            Message(
                "unreadable-columns",
                "Columns left out, as they hold neither numbers nor plain text: {columns}.",
                columns=examples(columns),
            )
        )
