"""A finished run: its settings and the folder of its result, neither of which ever changes."""

from __future__ import annotations

import functools
import json
import sqlite3
import threading
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..locales import _
from .database import moment

if TYPE_CHECKING:
    from saecore import Result

RESULTS_KEPT_IN_MEMORY = 12
LONGEST_RUN_NAME = 60


def run_name(typed: str) -> str:
    """A run's name as it is stored: one line, which exports quote."""
    printable = "".join(letter if letter.isprintable() else " " for letter in typed)
    return " ".join(printable.split())[:LONGEST_RUN_NAME]


@dataclass(frozen=True)
class Run:
    """One entry of a project's history; ``number`` counts from 1, and is never used again."""

    id: str
    number: int
    user: str
    created: datetime
    settings: dict[str, Any]
    folder: Path
    name: str = ""

    @classmethod
    def from_row(cls, row: sqlite3.Row, project_folder: Path) -> Run:
        """The run of a row of ``runs``."""
        return cls(
            id=row["id"],
            number=row["number"],
            user=row["user"],
            created=moment(row["created"]),
            settings=json.loads(row["settings"]),
            folder=project_folder / "runs" / row["id"],
            name=row["name"],
        )

    @property
    def label(self) -> str:
        """What screens and exports call the run."""
        numbered = _("Run {number}", number=self.number)
        return f"{numbered} ({self.name})" if self.name else numbered

    def result(self) -> Result:
        """The result. Every request gets the same object, so leave it unchanged."""
        return _shelf(self.folder).result()


class _Shelf:
    """Loads a result once, though a page asks for it from several callbacks at a time."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._result: Result | None = None

    def result(self) -> Result:
        from saecore import Result

        with self._lock:
            if self._result is None:
                self._result = Result.load(self._folder)
            return self._result


_shelf = functools.lru_cache(RESULTS_KEPT_IN_MEMORY)(_Shelf)
forget_results = _shelf.cache_clear
