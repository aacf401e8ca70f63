"""A job as its row describes it. The dispatcher starts jobs and a worker performs them."""

from __future__ import annotations

import json
import sqlite3
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from saecore import Message

from .database import Database, moment
from .processes import find_process, kill_tree

State = Literal["queued", "running", "done", "failed", "cancelled", "interrupted"]

_WAITING = Message("job-queued", "Waiting for its turn")
_STARTING = Message("job-starting", "Starting")
_INTERRUPTED = Message(
    "job-interrupted",
    "The job was interrupted: the server stopped, or memory or disk space ran out. Earlier work "
    "is safe, and you can run it again.",
)


@dataclass(frozen=True)
class Job:
    """A job at the moment it was read. ``error`` is set when it failed or was interrupted."""

    id: int
    kind: str
    user: str
    state: State
    fraction: float
    step: Message
    error: Message | None
    payload: dict[str, Any]
    outcome: Any
    created: datetime
    _database: Database = field(repr=False, compare=False)

    @classmethod
    def from_row(cls, row: sqlite3.Row, database: Database) -> Job:
        """The job of a row of ``jobs``."""
        state = row["state"]
        return cls(
            id=row["id"],
            kind=row["kind"],
            user=row["user"],
            state=state,
            fraction=row["fraction"],
            step=_message(row["step"]) or (_WAITING if state == "queued" else _STARTING),
            error=_INTERRUPTED if state == "interrupted" else _message(row["error"]),
            payload=json.loads(row["payload"]),
            outcome=json.loads(row["outcome"] or "null"),
            created=moment(row["created"]),
            _database=database,
        )

    @property
    def active(self) -> bool:
        """Whether the job is waiting or running."""
        return self.state in ("queued", "running")

    @property
    def is_import(self) -> bool:
        """Whether the job reads an upload, which is quick beside a run."""
        return self.kind.startswith("import")

    def cancel(self) -> None:
        """Stop the job, unless it has ended."""
        stop_job(self._database, self.id, "cancelled")


def stop_job(database: Database, job_id: int, state: State) -> None:
    """End an unfinished job and its process."""
    # Under the lock the worker cannot finish this job and move on to someone else's.
    with database.transaction():
        row = database.row(
            "SELECT * FROM jobs WHERE id = ? AND state IN ('queued', 'running')", job_id
        )
        if row is not None:
            kill_tree(find_process(row["pid"], row["pid_started"]))
            database.execute("UPDATE jobs SET state = ? WHERE id = ?", state, job_id)


def _message(stored: str | None) -> Message | None:
    return Message.from_dict(json.loads(stored)) if stored else None
