"""The files of a draft, opened as the core reads them."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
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
    recipes_in,
)
from saecore.geography import OpenBoundaries, open_boundaries
from saecore.prepare import inputs_for
from saecore.runtime import Cache, Inputs, Progress
from saecore.tables import Table, cached_table, open_table

from ..workspace import Project
from .settings import Draft, setting_at, value_at
from .sources import file_keys, recipes_behind, source_name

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


def inputs_of(project: Project, draft: Draft, tables: Iterable[str | None]) -> Inputs:
    """Where the core finds the project's files, and these prepared tables of a draft."""
    located = map_files(recipes_behind(draft, tables), lambda name: str(project.upload_path(name)))
    return inputs_for(recipes_in({"prepare": located}, source=project.name), Cache(project.cache))


def read_table(
    project: Project, draft: Draft, given: Mapping[str, Any], progress: Progress | None = None
) -> Table:
    """Import a file, or run a recipe of the draft."""
    section = as_section(project, TableFile, given)
    return open_table(section, inputs_of(project, draft, [section.table]), progress)


def known_table(project: Project, draft: Draft, given: Mapping[str, Any]) -> Table | None:
    """What ``read_table`` would give, if that takes no work."""
    try:
        section = as_section(project, TableFile, given)
        return cached_table(section, inputs_of(project, draft, [section.table]))
    except InputError:
        return None


def read_file(
    project: Project, key: str, given: Mapping[str, Any], progress: Progress | None = None
) -> Opened | None:
    """Import a section's file, unless it is neither a table nor boundaries."""
    if reader_of(key) is TableFile:
        return read_table(project, {}, given, progress)
    section = as_section(project, reader_of(key), given)
    return open_boundaries(section, project.cache) if isinstance(section, BoundaryFile) else None


def opened_file(project: Project, draft: Draft, key: str) -> Opened | None:
    """A section's file if it is ready to use. A table is never imported here: that is a job."""
    given = value_at(draft, key)
    if not given or not source_name(given):
        return None
    if reader_of(key) is TableFile:
        return known_table(project, draft, given)
    try:
        return read_file(project, key, given)
    except InputError:
        return None


def area_sections(project: Project, draft: Draft) -> dict[str, Any]:
    """The sections whose area column is chosen, as far as matching needs them."""
    sections = {}
    for key in file_keys(draft):
        given, kind = value_at(draft, key), setting_at(key).section
        if kind and issubclass(kind, AreaTable | Boundaries) and given.get("area"):
            sections[key] = as_section(project, kind if kind is Boundaries else AreaTable, given)
    return sections
