"""The office's name, logo and source line, which all projects of a data folder have in common."""

from __future__ import annotations

import json
from collections.abc import Mapping

from .database import Database

OFFICE_KEYS = ("office", "logo", "source")


class Office:
    """They are kept under their keys in ``[share]``."""

    def __init__(self, database: Database) -> None:
        self._database = database

    @property
    def settings(self) -> dict[str, str]:
        """Those that were ever set; an empty one was cleared."""
        stored: dict[str, str] = json.loads(
            self._database.value("SELECT settings FROM office") or "{}"
        )
        return stored

    def change(self, settings: Mapping[str, str]) -> None:
        """Set these, and keep the others."""
        with self._database.transaction():
            text = json.dumps({**self.settings, **settings})
            self._database.execute("REPLACE INTO office VALUES (1, ?)", text)
