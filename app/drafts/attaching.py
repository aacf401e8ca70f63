"""Puts a file into a draft once it has been read, with guesses for what the user has not said."""

from __future__ import annotations

from typing import Any

from saecore.runtime import Progress
from saecore.tables import Table

from ..workspace import Project
from .area_guessing import guess_area
from .files import Opened, opened_file, read_file, source_of
from .guessing import by_name, guess_covariates, guess_roles, yearly_columns
from .settings import put_at, settings_in, value_at


def attach_file(project: Project, key: str, given: dict[str, Any], progress: Progress) -> None:
    """Read a file as ``given`` says. The draft changes only if that succeeds."""
    opened = read_file(project, key, given, progress)
    draft = project.draft
    earlier = value_at(draft, key) or {}
    changes: dict[str, Any] = {key: _kept(key, earlier, opened) | given}
    if opened is not None:
        changes |= guess_area(project, draft, key, opened, changes[key])
        _guess_columns(key, opened, changes, only_required=bool(earlier))
    with project.edit_draft() as draft:
        for changed, value in changes.items():
            put_at(draft, changed, value)
    if earlier.get("file") not in (None, given["file"]):
        project.remove_upload(earlier["file"])
    if not earlier:
        _guess_model(project, key)


def _kept(key: str, earlier: dict[str, Any], opened: Opened | None) -> dict[str, Any]:
    """The earlier choices that still make sense. A column that is gone shows as such."""
    reading = {setting.name for setting in settings_in(key) if setting.hints.place == "reading"}
    kept = {name: value for name, value in earlier.items() if name not in reading}
    for setting in settings_in(key):
        named = kept.get(setting.name)
        columns = [named] if isinstance(named, str) else named or []
        gone = opened is not None and setting.hints.column and not set(columns) <= set(opened.names)
        if gone and setting.info.is_required():
            del kept[setting.name]
    return kept


def _guess_columns(key: str, opened: Opened, changes: dict[str, Any], only_required: bool) -> None:
    section = changes[key]
    taken = [value for value in section.values() if isinstance(value, str)]
    required = {setting.name for setting in settings_in(key) if setting.info.is_required()}
    for role, column in guess_roles(key, opened, taken).items():
        if role in required or not only_required:
            by_year = key == "population" and role == "population"
            section.setdefault(role, yearly_columns(opened, column) if by_year else column)


def _guess_model(project: Project, key: str) -> None:
    draft = project.draft
    keys = [source_of(name, draft) for name in ("survey", "census")]
    survey, census = (opened_file(project, draft, name) for name in keys)
    if key not in keys or not isinstance(survey, Table):
        return
    with project.edit_draft() as draft:
        line = by_name(survey.columns, "line")
        if key == keys[0] and line and value_at(draft, "indicators.line") is None:
            put_at(draft, "indicators.line", line)
        if isinstance(census, Table) and not value_at(draft, "model.covariates"):
            put_at(draft, "model.covariates", guess_covariates(draft, keys, survey, census))
