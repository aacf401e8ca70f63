"""One project, as one of its members sees it."""

from __future__ import annotations

import contextlib
import gzip
import json
import secrets
import shutil
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from saecore import InputError, Message

from .audit import Action
from .data_folder import DataFolder
from .database import Database, new_id
from .disk import files_under, link_or_copy, publish, remove_folder
from .filenames import family, free_names, joined_names
from .jobs import Job
from .revisions import Revisions, Seen
from .runs import Run, run_name
from .shares import Share, snapshot_path

if TYPE_CHECKING:
    from saecore import Analysis

Role = Literal["owner", "editor", "viewer"]
Right = Literal["view", "edit", "own"]

RIGHTS: dict[Role, tuple[Right, ...]] = {
    "owner": ("view", "edit", "own"),
    "editor": ("view", "edit"),
    "viewer": ("view",),
}
LONGEST_NAME = 120


def project_name(typed: str) -> str:
    """A project's name as it is stored."""
    name = " ".join(typed.split())[:LONGEST_NAME]
    if not name:
        raise InputError("empty-name", "Give the project a name.")
    return name


@dataclass(frozen=True)
class Project:
    """A draft analysis with its uploads, runs, jobs and links.

    The methods check no rights: the web layer does that before it hands a project over. They log
    what they do in the name of ``user``. ``seen`` is the open page that is acting, if one is.
    """

    workspace: DataFolder
    id: str
    name: str
    kind: str
    updated: datetime
    user: str
    role: Role
    seen: Seen | None = None

    @property
    def _database(self) -> Database:
        return self.workspace.database

    @property
    def folder(self) -> Path:
        """Where all of the project's files lie."""
        return self.workspace.project_folder(self.id)

    @property
    def cache(self) -> Path:
        """The folder of imported tables and other files that can be made again."""
        return self.folder / "cache"

    @property
    def inbox(self) -> Path:
        """The folder of uploads under way."""
        return self.folder / "incoming"

    def can(self, right: Right) -> bool:
        """Whether the user's role gives a right. Records are only for those who can edit."""
        return right in RIGHTS[self.role]

    def log(self, action: Action, detail: str = "") -> None:
        """Add a line to the audit log."""
        self.workspace.audit.add(self.user, action, detail, self.id)

    def rename(self, typed: str) -> None:
        """Give the project another name."""
        name = project_name(typed)
        with self._database.transaction():
            self._database.execute("UPDATE projects SET name = ? WHERE id = ?", name, self.id)
            self.log("rename", name)

    def set_kind(self, kind: str) -> None:
        """Make it a project of another kind."""
        self._database.execute("UPDATE projects SET kind = ? WHERE id = ?", kind, self.id)

    def files(self, runs: Sequence[Run]) -> list[Path]:
        """The files that cannot be made again: the uploads, and the results of ``runs``."""
        folders = [self.folder / "uploads", *(run.folder for run in runs)]
        return [path for folder in folders for path in files_under(folder)]

    def _touch(self) -> None:
        self._database.execute("UPDATE projects SET updated = ? WHERE id = ?", time.time(), self.id)

    # The draft

    @property
    def draft(self) -> dict[str, Any]:
        """A fresh copy of the settings so far, shaped as the analysis file is."""
        stored = self._database.value("SELECT draft FROM projects WHERE id = ?", self.id)
        draft: dict[str, Any] = json.loads(stored or "{}")
        return draft

    @property
    def revisions(self) -> Revisions:
        """The record of the draft's changes."""
        return Revisions(self._database, self.id)

    @contextlib.contextmanager
    def edit_draft(
        self, subject: str | None = None, notes: Sequence[Message] = ()
    ) -> Iterator[dict[str, Any]]:
        """Change the draft in place. Every other writer waits, so do nothing slow inside.

        ``ConflictError`` if that alters a key which has changed since the acting page was drawn.
        The panel of the section ``subject`` shows the ``notes``, and offers to undo the change.
        """
        with self._database.transaction():
            before, draft = self.draft, self.draft
            yield draft
            stored = json.dumps(draft)
            if (after := json.loads(stored)) != before:
                self.revisions.add(self.user, self.seen, before, after, subject, notes)
                sql = "UPDATE projects SET draft = ? WHERE id = ?"
                self._database.execute(sql, stored, self.id)
                self._touch()

    def analysis(
        self, settings: Mapping[str, Any] | None = None, source: str | None = None
    ) -> Analysis:
        """The draft, or other settings, validated. They can name only this project's uploads."""
        from saecore import Analysis
        from saecore.analysis import input_files, map_files

        located = map_files(
            self.draft if settings is None else settings, lambda name: str(self.upload_path(name))
        )
        analysis = Analysis.from_dict(located, source=source or self.name)
        for _key, section in input_files(analysis):
            if section.file is None and section.source_name not in analysis.prepare:
                from saecore.tables import table_not_given

                raise table_not_given(section.source_name)
        return analysis

    # Uploads

    def uploads(self) -> list[str]:
        """The names of the uploaded files."""
        return sorted(path.name for path in (self.folder / "uploads").glob("*"))

    def upload_path(self, name: str) -> Path:
        """Where an upload lies. Any other name, or a path, is refused."""
        if name not in self.uploads():
            raise InputError(
                "not-an-upload",
                "“{file}” is not one of this project's files. Upload it first.",
                file=name,
            )
        return self.folder / "uploads" / name

    def add_file(self, path: Path) -> str:
        """Copy a file into the uploads, and give the name that it got there."""
        with self.workspace.scratch() as scratch:
            shutil.copyfile(path, scratch / "copy")
            return self.adopt_files([(scratch / "copy", path.name)])[0]

    def adopt_files(
        self, files: Sequence[tuple[Path, str]], joining: str | None = None
    ) -> list[str]:
        """Move files of the data folder into the uploads, under names close to those wished.

        Further parts of the shapefile ``joining`` are put with it, and all its names are given.
        """
        with self._database.transaction(), self.workspace.scratch() as scratch:
            wishes, of_runs = [wished for _, wished in files], self._files_of_runs()
            earlier = [name for name in self.uploads() if family(name) == family(joining or "")]
            joined = joined_names(wishes, earlier)
            kept = [name for name in earlier if name not in joined] if joined else []
            if joined and kept == earlier and family(kept[0]) not in map(family, of_runs):
                names = joined
            else:
                # An upload is never overwritten, nor changed under a run: the parts are copied.
                for name in kept:
                    link_or_copy(self.upload_path(name), scratch / name)
                files = [*files, *((scratch / name, name) for name in kept)]
                # A name in use stays reserved even if its file did not come with an import.
                names, kept = (
                    free_names([*(joined or wishes), *kept], {*self.uploads(), *of_runs}),
                    [],
                )
            for (path, _), name in zip(files, names, strict=True):
                publish(path, self.folder / "uploads" / name)
                self.log("upload", name)
            self._touch()
        return names + kept

    def unused_uploads(self) -> list[str]:
        """The uploads that neither the draft nor a run nor a job under way names."""
        pending = [job.payload for job in self.active_jobs()]
        named = (*named_files([self.draft, *pending]), *self._files_of_runs())
        used = set(map(family, named))
        return [name for name in self.uploads() if family(name) not in used]

    def remove_upload(self, name: str) -> None:
        """Delete an upload, with its shapefile's other parts, unless it is in use."""
        with self._database.transaction():
            for upload in self.unused_uploads():
                if family(upload) == family(name):
                    self.upload_path(upload).unlink()

    def _files_of_runs(self) -> set[str]:
        return {file for run in self.runs() for file in named_files(run.settings)}

    # Runs

    def runs(self) -> list[Run]:
        """The history, newest first."""
        sql = "SELECT * FROM runs WHERE project = ? ORDER BY number DESC"
        return [Run.from_row(row, self.folder) for row in self._database.rows(sql, self.id)]

    def run(self, run_id: str | None = None) -> Run | None:
        """One run of this project; by default the newest."""
        row = self._database.row(
            "SELECT * FROM runs WHERE project = ? AND id = coalesce(?, id) "
            "ORDER BY number DESC LIMIT 1",
            self.id,
            run_id,
        )
        return None if row is None else Run.from_row(row, self.folder)

    @property
    def last_run_number(self) -> int:
        """The highest number that a run has had, even one deleted since."""
        return int(self._database.value("SELECT last_run FROM projects WHERE id = ?", self.id))

    def add_run(self, settings: Mapping[str, Any], write: Callable[[Path], object]) -> Run:
        """Have ``write`` fill an empty folder. The run shows only once all of it is on disk."""
        run_id = new_id()
        with self.workspace.scratch() as scratch:
            write(scratch)
            publish(scratch, self.folder / "runs" / run_id)
        with self._database.transaction():
            number = self.last_run_number + 1
            self._database.execute("UPDATE projects SET last_run = ? WHERE id = ?", number, self.id)
            self._database.insert(
                "runs",
                id=run_id,
                project=self.id,
                number=number,
                user=self.user,
                created=time.time(),
                settings=json.dumps(settings),
            )
            self.log("run", f"#{number}")
            self._touch()
            return self.runs()[0]

    def name_run(self, run_id: str, typed: str) -> None:
        """Give a run a name, or with an empty one take it away."""
        sql = "UPDATE runs SET name = ? WHERE project = ? AND id = ?"
        self._database.execute(sql, run_name(typed), self.id, run_id)

    def delete_run(self, run_id: str) -> None:
        """Take a run out of the history and off the disk."""
        if run := self.run(run_id):
            with self._database.transaction():
                sql = "DELETE FROM runs WHERE project = ? AND id = ?"
                self._database.execute(sql, self.id, run.id)
                self.log("delete-run", f"#{run.number}")
            remove_folder(run.folder)

    # Jobs

    def start_job(self, kind: str, payload: Mapping[str, Any] | None = None) -> Job:
        """Queue a job. If the very same one is under way, as after a double click, give that."""
        payload = json.loads(json.dumps(payload or {}))
        with self._database.transaction():
            if not any(job.payload == payload for job in self.active_jobs(kind)):
                self._database.insert(
                    "jobs",
                    project=self.id,
                    user=self.user,
                    kind=kind,
                    payload=json.dumps(payload),
                    created=time.time(),
                )
            job = next(job for job in self.active_jobs(kind) if job.payload == payload)
        self.workspace.job_queued.set()
        return job

    def job(self, job_id: int) -> Job | None:
        """One job of this project, as it stands now."""
        return next(iter(self._jobs("id = ?", job_id)), None)

    def latest_job(self, kind: str) -> Job | None:
        """The job of a kind that was started last."""
        return next(iter(self.jobs(kind, most=1)), None)

    def jobs(self, kind: str, most: int = 20) -> list[Job]:
        """The latest jobs of a kind, newest first."""
        return self._jobs("kind = ?", kind, most)

    def active_jobs(self, kind: str | None = None) -> list[Job]:
        """The jobs that wait or run, newest first."""
        return self._jobs("state IN ('queued', 'running') AND kind = coalesce(?, kind)", kind)

    def _jobs(self, condition: str, value: object, most: int = -1) -> list[Job]:
        sql = f"SELECT * FROM jobs WHERE project = ? AND {condition} ORDER BY id DESC LIMIT ?"
        rows = self._database.rows(sql, self.id, value, most)
        return [Job.from_row(row, self._database) for row in rows]

    # Links

    def shares(self) -> list[Share]:
        """The links that have not been revoked, newest first."""
        sql = "SELECT * FROM shares WHERE project = ? ORDER BY rowid DESC"
        return [Share.from_row(row, self.folder) for row in self._database.rows(sql, self.id)]

    def add_share(self, page: str, title: str, days: float | None = None) -> Share:
        """Keep a snapshot of an HTML page behind a new link, for some days or until revoked."""
        share_id, now = new_id(), time.time()
        with self.workspace.scratch() as scratch:
            (scratch / "page").write_bytes(gzip.compress(page.encode(), compresslevel=6))
            publish(scratch / "page", snapshot_path(self.folder, share_id))
        with self._database.transaction():
            self._database.insert(
                "shares",
                id=share_id,
                project=self.id,
                token=secrets.token_urlsafe(24),
                title=title,
                user=self.user,
                created=now,
                expires=None if days is None else now + days * 86400,
            )
            self.log("share", title)
            return self.shares()[0]

    def revoke_share(self, share_id: str) -> None:
        """End a link and delete its snapshot."""
        for share in self.shares():
            if share.id == share_id:
                with self._database.transaction():
                    self._database.execute("DELETE FROM shares WHERE id = ?", share.id)
                    self.log("revoke", share.title)
                share.file.unlink(missing_ok=True)

    # Colleagues

    def members(self) -> dict[str, Role]:
        """Each member's role, the owner first."""
        sql = "SELECT * FROM members WHERE project = ? ORDER BY role != 'owner', user"
        return {row["user"]: row["role"] for row in self._database.rows(sql, self.id)}

    def set_member(self, typed: str, role: Literal["editor", "viewer"] | None) -> None:
        """Give a colleague a role, or with ``None`` take it away."""
        if role not in ("editor", "viewer", None):
            raise InputError("unknown-role", "Choose whether the colleague may edit or only view.")
        with self._database.transaction():
            name = self.workspace.accounts.existing(typed)
            if self.members().get(name) == "owner":
                raise InputError("owner-role", "{name} owns this project.", name=name)
            sql = "DELETE FROM members WHERE project = ? AND user = ?"
            self._database.execute(sql, self.id, name)
            if role is not None:
                self._database.insert("members", project=self.id, user=name, role=role)
            self.log(role or "remove-member", name)


def named_files(settings: Any) -> list[str]:
    """Every path in nested settings."""
    from saecore.analysis import map_files

    found: list[str] = []

    def note(file: str) -> str:
        found.append(file)
        return file

    map_files(settings, note)
    return found
