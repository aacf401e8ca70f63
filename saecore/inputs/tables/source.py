"""What each format's reader hands over, and the account it keeps of how it read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa

from ...analysis.files import TableFile
from ...messages import Message


@dataclass
class Job:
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
class Source:
    """Column names as written, and the cells in batches with a column for each name.

    ``parquet`` is set where the cells already lie in a Parquet file that can serve as it is.
    Labels are keyed by a column's place.
    """

    names: Sequence[str]
    batches: Iterable[pa.RecordBatch]
    labels: Mapping[int, str] = field(default_factory=dict)
    value_labels: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    parquet: Path | None = None
