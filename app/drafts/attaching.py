"""Puts a file into a draft once it has been read, with guesses for what the user has not said."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from saecore.context import Progress
from saecore.inputs.tables import Table

from .files import Opened, area_sections, opened_file, read_file
from .guessing import (
    area_candidates,
    best_pair,
    by_name,
    guess_covariates,
    guess_roles,
    yearly_columns,
)
from .settings import Draft, put_at, settings_in, value_at

if TYPE_CHECKING:
    from ..workspace import Project


def attach_file(project: Project, key: str, given: dict[str, Any], progress: Progress) -> None:
    """Read a file as ``given`` says. The draft changes only if that succeeds."""
    opened = read_file(project, key, given, progress)
    draft = project.draft
    earlier = value_at(draft, key) or {}
    changes: dict[str, Any] = {key: _kept(key, earlier, opened) | given}
    if opened is not None:
        changes |= _area_guesses(project, draft, key, opened, changes[key])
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


def _area_guesses(
    project: Project, draft: Draft, key: str, opened: Opened, section: dict[str, Any]
) -> dict[str, Any]:
    """Choose the section's area column; returns a better one for the other file, if there is."""
    candidates = area_candidates(opened)
    if "area" in section or not candidates or all(s.name != "area" for s in settings_in(key)):
        return {}
    section["area"] = candidates[0]
    others = [other for other in area_sections(project, draft) if other != key]
    for other in sorted(others, key=lambda other: other != "boundaries"):
        their_file, chosen = opened_file(project, draft, other), value_at(draft, f"{other}.area")
        if their_file is None or not isinstance(chosen, str) or chosen not in their_file.names:
            continue
        if pair := best_pair(opened, candidates, their_file, [chosen]):
            section["area"] = pair[0]
            return {}
        # With no second file to go by, the other's column was only a guess from its name.
        theirs = area_candidates(their_file) if len(others) == 1 else []
        if theirs[:1] == [chosen] and (pair := best_pair(opened, candidates, their_file, theirs)):
            section["area"] = pair[0]
            return {f"{other}.area": pair[1]}
    return {}


def _guess_model(project: Project, key: str) -> None:
    draft = project.draft
    survey, census = (opened_file(project, draft, name) for name in ("survey", "census"))
    if key not in ("survey", "census") or not isinstance(survey, Table):
        return
    with project.edit_draft() as draft:
        line = by_name(survey.columns, "line")
        if key == "survey" and line and value_at(draft, "indicators.line") is None:
            put_at(draft, "indicators.line", line)
        if isinstance(census, Table) and not value_at(draft, "model.covariates"):
            put_at(draft, "model.covariates", guess_covariates(draft, survey, census))
