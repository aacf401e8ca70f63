"""What all projects share: the database, the audit log, the accounts and scratch space."""

from __future__ import annotations

import contextlib
import re
import sqlite3
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Self

import psutil

from saecore import InputError

from .accounts import Accounts
from .audit import AuditLog
from .database import Database, new_id
from .disk import remove_folder, require_room
from .office import Office
from .processes import find_process

DATABASE_NAME = "saemap.sqlite"


class DataFolder:
    """A data folder, created or migrated to the current format as it is opened."""

    def __init__(self, folder: Path) -> None:
        self.folder = Path(folder).absolute()
        try:
            # Other accounts on the machine have no business with the records.
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.database = Database(self.folder / DATABASE_NAME)
            for name in ("projects", "scratch"):
                (self.folder / name).mkdir(mode=0o700, exist_ok=True)
        except (OSError, sqlite3.Error) as error:
            if self.folder.is_dir():
                require_room(self.folder, 0)
            raise InputError(
                "unusable-data-folder",
                "The data folder {folder} cannot be used ({reason}). Choose another with "
                "--data-dir, or restore a backup.",
                folder=str(self.folder),
                reason=getattr(error, "strerror", None) or str(error),
            ) from None
        self.inbox = self.folder / "incoming"
        self.audit = AuditLog(self.database)
        self.accounts = Accounts(self.database, self.audit)
        self.office = Office(self.database)
        self.job_queued = threading.Event()
        self.stop_asked = threading.Event()

    def close(self) -> None:
        """Let go of the database."""
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def project_folder(self, project_id: str) -> Path:
        """Where a project's files lie."""
        return self.folder / "projects" / project_id

    @contextlib.contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty folder on the projects' disk, removed after the block or after a crash."""
        owner = psutil.Process()
        folder = self.folder / "scratch" / f"{owner.pid}-{owner.create_time():.0f}-{new_id()}"
        folder.mkdir()
        try:
            yield folder
        finally:
            remove_folder(folder)

    def clear_scratch(self) -> None:
        """Remove the half-written files of processes that have ended."""
        for folder in (self.folder / "scratch").glob("*"):
            owner = re.match(r"(\d+)-(\d+)-", folder.name)
            if not owner or find_process(int(owner[1]), int(owner[2])) is None:
                remove_folder(folder)
