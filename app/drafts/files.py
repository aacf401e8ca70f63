"""The files of a draft, opened as the core reads them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from saecore import InputError
from saecore.analysis import (
    AreaTable,
    Boundaries,
    BoundaryFile,
    InputFile,
    Section,
    TableFile,
    map_files,
)
from saecore.geography import OpenBoundaries, open_boundaries
from saecore.runtime import Progress
from saecore.tables import Table, cached_table, open_table

from ..workspace import Project
from .settings import Draft, setting_at, value_at

Opened = Table | OpenBoundaries


def source_of(key: str, sections: Collection[str]) -> str:
    """The section with a key's file: the laboratory's population is both survey and census."""
    return "truth" if key in ("survey", "census") and "truth" in sections else key


def reader_of(key: str) -> type[InputFile]:
    """The class that holds the reading settings of a file section."""
    section = setting_at(key).section
    assert section is not None
    return next(kind for kind in (TableFile, BoundaryFile, InputFile) if issubclass(section, kind))


def as_section(project: Project, kind: type[Section], given: Mapping[str, Any]) -> Any:
    """The part of a draft's file section that ``kind`` declares, validated."""
    known = {name: value for name, value in given.items() if name in kind.model_fields}
    return kind.model_validate(map_files(known, lambda name: str(project.upload_path(name))))


def read_file(
    project: Project, key: str, given: Mapping[str, Any], progress: Progress | None = None
) -> Opened | None:
    """Import a section's file, unless it is neither a table nor boundaries."""
    section = as_section(project, reader_of(key), given)
    if isinstance(section, TableFile):
        return open_table(section, project.cache, progress)
    if isinstance(section, BoundaryFile):
        return open_boundaries(section, project.cache)
    return None


def opened_file(project: Project, draft: Draft, key: str) -> Opened | None:
    """A section's file if it is ready to use. A table is never imported here: that is a job."""
    given = value_at(draft, key)
    if not given or "file" not in given:
        return None
    try:
        section = as_section(project, reader_of(key), given)
        if isinstance(section, TableFile):
            return cached_table(section, project.cache)
        return read_file(project, key, given)
    except InputError:
        return None


def file_keys(draft: Any, prefix: str = "") -> list[str]:
    """The dotted key of every section that has a file."""
    if isinstance(draft, dict | list):
        own = [prefix[:-1]] if isinstance(draft, dict) and "file" in draft else []
        items = draft.items() if isinstance(draft, dict) else enumerate(draft)
        return own + [key for name, item in items for key in file_keys(item, f"{prefix}{name}.")]
    return []


def area_sections(project: Project, draft: Draft) -> dict[str, Any]:
    """The sections whose area column is chosen, as far as matching needs them."""
    sections = {}
    for key in file_keys(draft):
        given, kind = value_at(draft, key), setting_at(key).section
        if kind and issubclass(kind, AreaTable | Boundaries) and given.get("area"):
            sections[key] = as_section(project, kind if kind is Boundaries else AreaTable, given)
    return sections
