"""A data folder in one zip file, and back. Both are safe while a server uses the folder."""

from __future__ import annotations

import contextlib
import os
import shutil
import sqlite3
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

from saecore import InputError

from .accounts import LOCAL_USER, LOCKED
from .data_folder import DATABASE_NAME
from .filenames import is_plain
from .project import Project
from .runs import Run
from .shares import Share
from .workspace import Workspace
from .zips import extract, reading, zip_stream

ATTEMPTS = 3
_ACCOUNT_COLUMNS = ("name", "password_hash", "created")
_SHARE_COLUMNS = ("id", "project", "token", "title", "user", "created", "expires")


def back_up(workspace: Workspace, target: Path) -> int:
    """Write a backup, replacing ``target`` only once it is whole; give its number of projects."""
    partial = target.with_name(f"{target.name}.partial")
    try:
        for attempts_left in reversed(range(ATTEMPTS)):
            try:
                count = _write_backup(workspace, partial)
                break
            except FileNotFoundError:  # Someone deleted a project or a run meanwhile.
                if not attempts_left:
                    raise
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
    workspace.audit.add(LOCAL_USER, "backup", target.name)
    return count


def _write_backup(workspace: Workspace, path: Path) -> int:
    with workspace.scratch() as scratch:
        snapshot = scratch / DATABASE_NAME
        # With writers held off for this moment, the rows and the list of files agree.
        with workspace.database.transaction():
            _snapshot(workspace.database.path, snapshot)
            projects = workspace.all_projects()
            files = [file for project in projects for file in project.files(project.runs())]
            files += [share.file for project in projects for share in project.shares()]
        members = [(file.relative_to(workspace.folder).as_posix(), file) for file in files]
        # Readable by its owner alone, like the data folder.
        with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as backup:
            backup.writelines(zip_stream([(DATABASE_NAME, snapshot), *members]))
            backup.flush()
            os.fsync(backup.fileno())
    return len(projects)


def _snapshot(database: Path, copy: Path) -> None:
    with (
        contextlib.closing(sqlite3.connect(database)) as source,
        contextlib.closing(sqlite3.connect(copy)) as target,
    ):
        source.backup(target)
        target.executescript(
            "PRAGMA secure_delete = ON; "
            "DELETE FROM sessions; DELETE FROM login_attempts; DELETE FROM jobs"
        )


@dataclass
class Restored:
    """What a restore did, by name."""

    projects: list[str] = field(default_factory=list)
    present: list[str] = field(default_factory=list)
    locked_accounts: list[str] = field(default_factory=list)


def restore(workspace: Workspace, path: Path, only: str | None = None) -> Restored:
    """Add a backup's projects and accounts that the folder lacks. Nothing is overwritten.

    The project named ``only`` is restored alone, and beside itself if it still exists. Access that
    was taken away in this folder stays so: a project that the folder has known comes back without
    links or colleagues, and a removed account only as a locked owner.
    """
    damaged = InputError(
        "not-a-backup",
        "{file} is not a backup made by saemap, or it is damaged. Try an earlier one.",
        file=path.name,
    )
    report = Restored()
    with (
        workspace.scratch() as scratch,
        reading(path, damaged) as archive,
        _open_backup(archive, scratch, path.name) as backup,
    ):
        projects = [project for project in backup.all_projects() if only in (None, project.name)]
        if only is not None and not projects:
            raise InputError(
                "not-in-backup",
                "{file} has no project named “{name}”. It has: {names}.",
                file=path.name,
                name=only,
                names=[project.name for project in backup.all_projects()],
            )
        present = {project.id: project for project in workspace.all_projects()}
        if only is None:
            report.present = [project.name for project in projects if project.id in present]
            projects = [project for project in projects if project.id not in present]
        owners = {project.user for project in projects if project.id not in present}
        report.locked_accounts = _restore_accounts(workspace, backup, owners, only is None)
        for project in projects:
            parts: list[Run | Share] = [*project.runs(), *project.shares()]
            if not all(map(is_plain, [project.id, *(part.id for part in parts)])):
                raise damaged
            extract(archive, f"projects/{project.id}/", project.folder)
            report.projects.append(_restore_project(workspace, project, present.get(project.id)))
        if only is None:
            workspace.office.change(backup.office.settings | workspace.office.settings)
        _merge_audit(workspace, backup)
    return report


def _open_backup(archive: zipfile.ZipFile, folder: Path, name: str) -> Workspace:
    """The backup as a data folder of its own, migrated as any other is."""
    with archive.open(DATABASE_NAME) as source, (folder / DATABASE_NAME).open("wb") as target:
        shutil.copyfileobj(source, target)
    try:
        return Workspace(folder)
    except InputError as error:
        if error.code != "newer-format":
            raise zipfile.BadZipFile from None
        message = error.message
        raise InputError(
            message.code, message.template, **message.values | {"file": name}
        ) from None


def _restore_accounts(
    workspace: Workspace, backup: Workspace, owners: set[str], everyone: bool
) -> list[str]:
    locked = []
    with workspace.database.transaction():
        present = set(workspace.accounts.names())
        events = workspace.audit.events()
        removed = {event.detail for event in events if event.action == "remove-account"}
        for row in backup.database.rows("SELECT * FROM users"):
            name, account = row["name"], dict(row)
            if name in present or not (name in owners or (everyone and name not in removed)):
                continue
            if name in removed:
                account["password_hash"] = LOCKED
                locked.append(name)
            workspace.database.insert("users", **{key: account[key] for key in _ACCOUNT_COLUMNS})
    return locked


def _restore_project(workspace: Workspace, saved: Project, present: Project | None) -> str:
    known = any(event.action in ("delete", "restore") for event in workspace.audit.events(saved.id))
    with_access = not known and present is None

    def finish(project: Project) -> None:
        workspace.audit.add(LOCAL_USER, "restore", project.name, project.id)
        if not with_access:
            return
        accounts = workspace.accounts.names()
        for user, role in saved.members().items():
            if role != "owner" and user in accounts:
                workspace.database.insert("members", project=project.id, user=user, role=role)
        sql = "SELECT * FROM shares WHERE project = ?"
        for row in saved.workspace.database.rows(sql, saved.id):
            workspace.database.insert("shares", **{key: row[key] for key in _SHARE_COLUMNS})

    if not with_access:
        shutil.rmtree(saved.folder / "shares", ignore_errors=True)
    # A deletion or a restore that was cut short may have left this very project half there.
    workspace.purge_hidden(saved.id)
    return workspace.install_project(
        saved.folder,
        f"{saved.name} ({saved.updated.astimezone():%Y-%m-%d})" if present else saved.name,
        saved.kind,
        present.user if present else saved.user,
        saved.draft,
        saved.runs(),
        saved.last_run_number,
        project_id=None if present else saved.id,
        finish=finish,
    ).name


def _merge_audit(workspace: Workspace, backup: Workspace) -> None:
    columns = "at, user, project, action, detail"
    with workspace.database.transaction():
        logged = set(map(tuple, workspace.database.rows(f"SELECT {columns} FROM audit")))
        for row in backup.database.rows(f"SELECT {columns} FROM audit ORDER BY id"):
            if tuple(row) not in logged:
                workspace.database.insert("audit", **dict(row))
