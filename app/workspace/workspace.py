"""Lists, creates, copies and deletes the projects of a data folder, and recovers from a crash."""

from __future__ import annotations

import contextlib
import json
import os
import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import filelock

from saecore import InputError

from .accounts import LOCAL_USER
from .data_folder import DataFolder
from .database import moment, new_id
from .disk import link_or_copy, remove_folder
from .incoming import clear_abandoned
from .project import Project, project_name
from .runs import Run, forget_results
from .shares import Share

RESERVE_FILE, RESERVE_BYTES = "ballast", 2**20

_MEMBERSHIPS = (
    "SELECT id, name, kind, updated, user, role FROM projects JOIN members ON project = id "
    "WHERE NOT hidden"
)


class Workspace(DataFolder):
    """A data folder with its projects."""

    def projects(self, user: str = LOCAL_USER) -> list[Project]:
        """The projects that a user owns or was added to, last changed first."""
        rows = self.database.rows(f"{_MEMBERSHIPS} AND user = ? ORDER BY updated DESC", user)
        return [self._project(row) for row in rows]

    def all_projects(self) -> list[Project]:
        """Every project, as its owner sees it."""
        rows = self.database.rows(f"{_MEMBERSHIPS} AND role = 'owner' ORDER BY updated")
        return [self._project(row) for row in rows]

    def project(self, project_id: str, user: str = LOCAL_USER) -> Project | None:
        """A project, if it exists and the user is one of its members."""
        row = self.database.row(f"{_MEMBERSHIPS} AND user = ? AND id = ?", user, project_id)
        return None if row is None else self._project(row)

    def _project(self, row: sqlite3.Row) -> Project:
        return Project(self, **{**dict(row), "updated": moment(row["updated"])})

    def create_project(self, name: str, kind: str, owner: str = LOCAL_USER) -> Project:
        """A new, empty project."""
        with self.scratch() as empty:
            return self.install_project(empty, name, kind, owner, draft={}, runs=[])

    def install_project(
        self,
        files: Path,
        name: str,
        kind: str,
        owner: str,
        draft: Mapping[str, Any],
        runs: Sequence[Run],
        last_run: int = 0,
        project_id: str | None = None,
        finish: Callable[[Project], None] | None = None,
    ) -> Project:
        """Make a project of a scratch folder that is laid out as a project's is.

        ``finish`` runs, in place of the usual log entry, in the transaction that shows the project.
        """
        project_id, name = project_id or new_id(), project_name(name)
        for part in ("uploads", "cache", "runs"):
            (files / part).mkdir(exist_ok=True)
        self.database.insert(
            "projects",
            id=project_id,
            name=name,
            kind=kind,
            draft=json.dumps(draft),
            updated=time.time(),
            last_run=max([last_run, *(run.number for run in runs)]),
            hidden=True,
        )
        files.replace(self.project_folder(project_id))
        with self.database.transaction():
            self.database.insert("members", project=project_id, user=owner, role="owner")
            for run in runs:
                self.database.insert(
                    "runs",
                    id=run.id,
                    project=project_id,
                    number=run.number,
                    name=run.name,
                    user=run.user,
                    created=run.created.timestamp(),
                    settings=json.dumps(run.settings),
                )
            self.database.execute("UPDATE projects SET hidden = 0 WHERE id = ?", project_id)
            project = self.project(project_id, owner)
            assert project is not None
            if finish is None:
                project.log("create", name)
            else:
                finish(project)
        return project

    def copy_project(self, project: Project, name: str) -> Project:
        """A project of the user's own with the same draft, files and runs."""
        with self.scratch() as copy:
            draft, runs = project.draft, project.runs()
            for path in project.files(runs):
                target = copy / path.relative_to(project.folder)
                target.parent.mkdir(parents=True, exist_ok=True)
                link_or_copy(path, target)
            project.log("copy", name)
            return self.install_project(
                copy, name, project.kind, project.user, draft, runs, project.last_run_number
            )

    def delete_project(self, project: Project) -> None:
        """Stop a project's jobs, end its links and remove its files from the disk."""
        (self.folder / RESERVE_FILE).unlink(missing_ok=True)
        with self.database.transaction():
            for job in project.active_jobs():
                job.cancel()
            self.database.execute("UPDATE projects SET hidden = 1 WHERE id = ?", project.id)
            self.database.execute("DELETE FROM members WHERE project = ?", project.id)
            project.log("delete", project.name)
        forget_results()
        self.purge_hidden(project.id)
        self._reserve_space()

    def _reserve_space(self) -> None:
        """Hold back some room, so that even a full disk can record the deletion of a project."""
        with contextlib.suppress(OSError):
            (self.folder / RESERVE_FILE).write_bytes(os.urandom(RESERVE_BYTES))

    def purge_hidden(self, project_id: str) -> None:
        """Remove a project that is being deleted, or whose installation was cut short."""
        hidden = self.database.value("SELECT hidden FROM projects WHERE id = ?", project_id)
        if hidden and remove_folder(self.project_folder(project_id)):
            self.database.execute("DELETE FROM projects WHERE id = ?", project_id)
            # Jobs' messages may quote records, and the write-ahead log still has copies of them.
            self.database.value("PRAGMA wal_checkpoint(TRUNCATE)")

    def share(self, token: str) -> Share | None:
        """The link with this token, while it is valid."""
        row = self.database.row(
            "SELECT shares.* FROM shares JOIN projects ON project = projects.id "
            "WHERE token = ? AND NOT hidden",
            token,
        )
        share = None if row is None else Share.from_row(row, self.project_folder(row["project"]))
        return None if share is None or share.expired else share

    @contextlib.contextmanager
    def exclusive(self) -> Iterator[None]:
        """Keep any other server off the folder. The system lifts the lock if this one dies."""
        lock = filelock.FileLock(self.folder / "server.lock", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            address = self.folder / "server.address"
            raise InputError(
                "already-running",
                "saemap is already running on the data folder {folder}. Open {address} in your "
                "browser, or stop it first.",
                folder=str(self.folder),
                address=address.read_text(encoding="utf-8") if address.exists() else "saemap",
            ) from None
        try:
            yield
        finally:
            lock.release()

    def announce(self, address: str) -> None:
        """Leave word of where the server can be found, for whoever starts it a second time."""
        with contextlib.suppress(OSError):
            (self.folder / "server.address").write_text(address, encoding="utf-8")

    def recover(self) -> None:
        """Clear what a crash left behind. Only for a server that is starting."""
        from saecore.runtime import Cache

        for inbox in (self.inbox, *self.folder.glob("projects/*/incoming")):
            clear_abandoned(inbox)
        self.clear_scratch()
        for cache in self.folder.glob("projects/*/cache"):
            Cache(cache).clear_abandoned()
        for row in self.database.rows("SELECT id FROM projects WHERE hidden"):
            self.purge_hidden(row["id"])
        self._reserve_space()
