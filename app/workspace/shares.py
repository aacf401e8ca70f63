"""A read-only link to a snapshot of a project's map page."""

from __future__ import annotations

import sqlite3
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from .database import moment


@dataclass(frozen=True)
class Share:
    """A link. ``token`` is its secret; refer to it by ``id`` everywhere else."""

    id: str
    token: str
    title: str
    created: datetime
    expires: datetime | None
    file: Path

    @classmethod
    def from_row(cls, row: sqlite3.Row, project_folder: Path) -> Share:
        """The link of a row of ``shares``."""
        return cls(
            id=row["id"],
            token=row["token"],
            title=row["title"],
            created=moment(row["created"]),
            expires=None if row["expires"] is None else moment(row["expires"]),
            file=snapshot_path(project_folder, row["id"]),
        )

    @property
    def path(self) -> str:
        """Where the server shows the snapshot."""
        return f"/shared/{self.token}"

    @property
    def expired(self) -> bool:
        """Whether the link's time is over."""
        return self.expires is not None and self.expires <= datetime.now(UTC)


def snapshot_path(project_folder: Path, share_id: str) -> Path:
    """Where a link's page is kept, gzipped."""
    return project_folder / "shares" / f"{share_id}.html.gz"
