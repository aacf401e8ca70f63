"""The log of who did what. It holds names of files and people, never records or tokens."""

from __future__ import annotations

import time
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from saecore.messages import N_

from .database import Database, moment

Action = Literal[
    "create",
    "rename",
    "delete",
    "upload",
    "run",
    "delete-run",
    "export",
    "export-records",
    "copy",
    "share",
    "revoke",
    "office",
    "editor",
    "viewer",
    "remove-member",
    "login",
    "failed-login",
    "add-account",
    "password",
    "remove-account",
    "backup",
    "restore",
]

ACTION_LABELS: dict[Action, str] = {
    "create": N_("Created the project"),
    "rename": N_("Renamed the project"),
    "upload": N_("Uploaded"),
    "run": N_("Ran the analysis"),
    "delete-run": N_("Deleted a run"),
    "export": N_("Exported"),
    "export-records": N_("Exported with records"),
    "restore": N_("Restored from a backup"),
    "copy": N_("Copied the project"),
    "share": N_("Created a link"),
    "revoke": N_("Revoked a link"),
    "office": N_("Changed the office's details"),
    "editor": N_("Added an editor"),
    "viewer": N_("Added a viewer"),
    "remove-member": N_("Removed a colleague"),
}


@dataclass(frozen=True)
class Event:
    """One line of the log."""

    at: datetime
    user: str
    project: str | None
    action: Action
    detail: str


class AuditLog:
    """The log of a whole data folder."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, user: str, action: Action, detail: str = "", project: str | None = None) -> None:
        """Note that ``user`` did something just now."""
        self._database.insert(
            "audit", at=time.time(), user=user, project=project, action=action, detail=detail
        )

    def events(self, project: str | None = None, most: int = -1) -> list[Event]:
        """The events of one project, or all of them; newest first."""
        rows = self._database.rows(
            "SELECT * FROM audit WHERE project IS coalesce(?, project) "
            "ORDER BY at DESC, id DESC LIMIT ?",
            project,
            most,
        )
        return [
            Event(moment(row["at"]), row["user"], row["project"], row["action"], row["detail"])
            for row in rows
        ]
