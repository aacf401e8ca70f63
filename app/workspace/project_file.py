"""A project as one ``.saemap`` file: a zip of ``project.json``, ``uploads/`` and ``runs/``."""

from __future__ import annotations

import json
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, AwareDatetime, BaseModel, Field

from saecore import InputError

from .project import Project
from .runs import Run, run_name
from .workspace import Workspace
from .zips import extract, reading, zip_stream

SUFFIX = ".saemap"
MANIFEST = "project.json"
LARGEST_MANIFEST_BYTES = 64 * 2**20

# Function N turns a manifest of format N into one of format N + 1.
MIGRATIONS: list[Callable[[dict[str, Any]], dict[str, Any]]] = []


class _StoredRun(BaseModel):
    id: str = Field(pattern=r"^[0-9a-f]{16}$")
    number: int = Field(ge=1, lt=2**31)
    user: str
    created: AwareDatetime
    settings: dict[str, Any]
    name: Annotated[str, AfterValidator(run_name)] = ""


class _Manifest(BaseModel):
    format: int
    name: str
    kind: Literal["poverty", "areas", "rates", "laboratory"]
    draft: dict[str, Any]
    runs: list[_StoredRun]
    last_run: int = Field(0, ge=0, lt=2**31)


def export_project(project: Project, *, records: bool) -> Iterator[bytes]:
    """The file's bytes. Without ``records``: no upload, and no check that shows single records."""
    draft, runs = project.draft, project.runs()
    manifest = {
        "format": len(MIGRATIONS) + 1,
        "name": project.name,
        "kind": project.kind,
        "draft": draft,
        "runs": [vars(run) for run in runs],
        "last_run": project.last_run_number,
    }
    text = _Manifest.model_validate(manifest).model_dump_json(indent=2)
    members: list[tuple[str, Path | bytes]] = [(MANIFEST, text.encode())]
    for path in project.files(runs):
        name = path.relative_to(project.folder).as_posix()
        if records:
            members.append((name, path))
        elif name.startswith("runs/"):
            members.append((name, _area_checks(path) if path.name == "checks.json" else path))
    project.log("export-records" if records else "export", project.name + SUFFIX)
    return zip_stream(members)


def _area_checks(path: Path) -> bytes:
    checks = json.loads(path.read_text(encoding="utf-8"))
    return json.dumps([check for check in checks if not check["records"]]).encode()


def import_project(workspace: Workspace, path: Path, name: str, owner: str) -> Project:
    """Make a new project of an exported one; ``name`` is what messages call the file."""
    damaged = InputError(
        "not-a-project",
        "{file} is not an exported saemap project, or it is damaged. Export the project again.",
        file=name,
    )
    with workspace.scratch() as files:
        with reading(path, damaged) as archive:
            manifest = _read_manifest(archive, name)
            runs = [Run(**dict(run), folder=files / "runs" / run.id) for run in manifest.runs]
            extract(archive, "uploads/", files / "uploads")
            for run in runs:
                extract(archive, f"runs/{run.id}/", run.folder)
        if (
            len({run.number for run in runs}) < len(runs)
            or not all(any(run.folder.iterdir()) for run in runs)
            or any(upload.is_dir() for upload in (files / "uploads").iterdir())
        ):
            raise damaged
        return workspace.install_project(
            files, manifest.name, manifest.kind, owner, manifest.draft, runs, manifest.last_run
        )


def _read_manifest(archive: zipfile.ZipFile, name: str) -> _Manifest:
    with archive.open(MANIFEST) as file:
        stored = json.loads(file.read(LARGEST_MANIFEST_BYTES))
    version = stored.get("format") if isinstance(stored, dict) else None
    if not isinstance(version, int) or version < 1:
        raise zipfile.BadZipFile
    if version > len(MIGRATIONS) + 1:
        raise InputError(
            "newer-format",
            "{file} was written by a newer saemap (format {version}). Upgrade to open it.",
            file=name,
            version=version,
        )
    for migrate in MIGRATIONS[version - 1 :]:
        stored = migrate(stored)
    return _Manifest.model_validate(stored)
