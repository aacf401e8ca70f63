"""What becomes of files once they have arrived. The server sees to it, whatever page is open."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from saecore import InputError
from saecore.analysis import BoundaryFile, TableFile, parse_toml

from ..workspace import Job, Project
from ..workspace.filenames import SHAPEFILE_PARTS, split_name
from .editing import reuse
from .files import reader_of
from .pairing import table_to_read
from .payloads import ImportPayload, import_kind, imported_section, start_job
from .readiness import kind_of
from .settings import setting_at, value_at

ANALYSIS_SLOT = "analysis-file"
_LARGEST_ANALYSIS = 1_000_000


def takes_a_file(key: str) -> bool:
    """Whether a dotted key is that of one section with a file."""
    try:
        setting = setting_at(key)
    except KeyError:
        return False
    return setting.names_a_file and setting.item_type is None


def receive(
    project: Project, key: str, replaces: str, files: Sequence[tuple[Path, str]]
) -> list[str]:
    """Add files to the uploads, and queue their reading into a section. Gives their names."""
    earlier = None
    if issubclass(reader_of(key), BoundaryFile):
        job = project.latest_job(import_kind(key))
        tried = job if job and job.active else refused_import(project, key)
        earlier = imported_section(tried)["file"] if tried else replaces
    names = project.adopt_files(files, joining=earlier)
    payload = ImportPayload(given=_given(project, key, names), replaces=replaces, arrived=names)
    start_job(project, import_kind(key), payload)
    return names


def _given(project: Project, key: str, names: Sequence[str]) -> dict[str, Any]:
    """The keys that name a section's files, for files that arrived together."""
    if issubclass(reader_of(key), TableFile):
        return table_to_read(project, key, names)
    sides = SHAPEFILE_PARTS - {".shp"}
    return {"file": min(names, key=lambda name: split_name(name)[1] in sides)}


def refused_import(project: Project, key: str) -> Job | None:
    """A section's last import, if it failed on a file that is neither in use there nor gone."""
    job = project.latest_job(import_kind(key))
    if job is None or job.error is None:
        return None
    name = imported_section(job)["file"]
    return (
        job
        if name in project.uploads() and name != value_at(project.draft, f"{key}.file")
        else None
    )


def load_analysis(project: Project, path: Path, name: str) -> None:
    """Take a project's settings from an analysis file, which may name only its uploads."""
    if path.stat().st_size > _LARGEST_ANALYSIS:
        raise InputError("not-an-analysis", "{file} is not an analysis file.", file=name)
    settings = project.analysis(parse_toml(path.read_bytes(), name), source=name).to_dict()
    if project.runs() and (kind_of(settings) == "laboratory") != (project.kind == "laboratory"):
        raise InputError(
            "other-kind", "{file} is for another kind of project. Load it in a new one.", file=name
        )
    reuse(project, settings, keep=() if "map" in settings else ("map",))
    project.set_kind(kind_of(settings))
