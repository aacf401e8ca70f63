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
from .files import opened_file, reader_of
from .pairing import tables_to_read
from .payloads import ImportPayload, import_kind, imported_section, start_job
from .readiness import kind_of
from .settings import Draft, setting_at, value_at
from .sources import files_behind, reading_of, recipes_behind, table_at

ANALYSIS_SLOT = "analysis-file"
# After a section's key, it makes the slot for further files; with a number, for one file's heir.
MORE = "+"
_LARGEST_ANALYSIS = 1_000_000


def takes_a_file(slot: str) -> bool:
    """Whether a slot is that of one section with a file."""
    key, more, _number = slot.partition(MORE)
    try:
        setting = setting_at(key)
    except KeyError:
        return False
    one = setting.names_a_file and setting.item_type is None and not key.startswith("prepare")
    return one and (not more or reader_of(key) is TableFile)


def receive(
    project: Project, slot: str, replaces: str, files: Sequence[tuple[Path, str]]
) -> list[str]:
    """Add files to the uploads, and queue their reading into a section. Gives their names."""
    key, earlier = slot.partition(MORE)[0], None
    if issubclass(reader_of(key), BoundaryFile):
        job = project.latest_job(import_kind(key))
        tried = job if job and job.active else refused_import(project, key)
        earlier = imported_section(tried)["file"] if tried else replaces
    names = project.adopt_files(files, joining=earlier)
    first, *more = _given(project, key, names)
    adding = slot.endswith(MORE)
    payload = ImportPayload(
        given=first, more=more, adding=adding, replaces=None if adding else replaces, arrived=names
    )
    start_job(project, import_kind(key), payload)
    return names


def _given(project: Project, key: str, names: Sequence[str]) -> list[dict[str, Any]]:
    """The keys that name each table or layer, for files that arrived together."""
    if issubclass(reader_of(key), TableFile):
        return tables_to_read(project, key, names)
    sides = SHAPEFILE_PARTS - {".shp"}
    return [{"file": min(names, key=lambda name: split_name(name)[1] in sides)}]


def refused_import(project: Project, key: str) -> Job | None:
    """A section's last import, if it failed on a file that is neither in use there nor gone."""
    job = project.latest_job(import_kind(key))
    if job is None or job.error is None:
        return None
    names = {source.get("file") for source in ImportPayload(**job.payload).sources}
    in_use = names.intersection(files_behind(project.draft, key))
    return job if names <= set(project.uploads()) and not in_use else None


def preparation(project: Project, key: str, *, again: bool = False) -> Job | None:
    """The job that makes a section's prepared table, or that could not; none if it is ready.

    It is started if the recipes have not been tried as they are, or ``again``.
    """
    draft, last = project.draft, project.latest_job(import_kind(key))
    if last and last.active:
        return last
    if not again and (not table_at(draft, key) or opened_file(project, draft, key)):
        return None
    failed = None if again else failed_preparation(project, key)
    return failed or start_job(project, import_kind(key), _preparing(draft, key))


def failed_preparation(project: Project, key: str) -> Job | None:
    """The job that last tried a section's table as it is now, if it failed or was stopped."""
    last = project.latest_job(import_kind(key))
    if last is None or last.active or last.state == "done":
        return None
    return last if ImportPayload(**last.payload) == _preparing(project.draft, key) else None


def _preparing(draft: Draft, key: str) -> ImportPayload:
    section = value_at(draft, key)
    if "file" in section:
        return ImportPayload(
            given={"file": section["file"]} | reading_of(section), replaces=section["file"]
        )
    recipes = recipes_behind(draft, [section["table"]])
    return ImportPayload(given={"table": section["table"]} | reading_of(section), recipes=recipes)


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
