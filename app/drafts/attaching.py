"""Puts a file into a draft once it has been read, with guesses for what the user has not said."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Any

from saecore import Message
from saecore.runtime import Progress
from saecore.tables import Table

from ..workspace import Project
from .area_guessing import guess_area
from .editing import subject_of
from .files import Opened, file_keys, opened_file, read_file, source_of
from .guessing import by_name, guess_covariates, guess_roles, names_in, yearly_columns
from .readiness import title_of
from .settings import Draft, put_at, remove_at, setting_at, settings_in, value_at


def attach_file(
    project: Project,
    key: str,
    given: dict[str, Any],
    progress: Progress,
    replaces: str | None = None,
) -> None:
    """Read a file as ``given`` says. The draft changes only if that succeeds.

    In a list, the file takes the place of the one that it ``replaces``, or else a new place.
    """
    opened = read_file(project, key, given, progress)
    # Guessing is too slow to keep other writers waiting, so it starts again if one came between.
    while True:
        before = project.draft
        place, after = _place(before, key, replaces), copy.deepcopy(before)
        notes = _attach(project, before, after, place, given, opened)
        with project.edit_draft(subject_of(key), notes) as draft:
            if draft == before:
                draft.clear()
                draft.update(after)
                return


def _place(draft: Draft, key: str, replaces: str | None) -> str:
    """Where a file goes: the items of a list may have moved since it was chosen."""
    holder = subject_of(key)
    if holder == key:
        return key
    places = [f"{holder}.{index}" for index in range(len(value_at(draft, holder) or []) + 1)]
    if replaces is None and key in places:
        return key
    same = (place for place in [key, *places] if value_at(draft, f"{place}.file") == replaces)
    return next(same, places[-1]) if replaces else places[-1]


def _source(key: str, section: dict[str, Any]) -> dict[str, Any]:
    """The part of a section that says which file it is, and how that is read."""
    apart = {s.name for s in settings_in(key) if s.hints.place in ("reading", "none")}
    return {name: value for name, value in section.items() if name in apart}


def _attach(
    project: Project,
    before: Draft,
    draft: Draft,
    key: str,
    given: dict[str, Any],
    opened: Opened | None,
) -> list[Message]:
    """Change ``draft``, a copy of ``before``, and say what else that has changed."""
    earlier = value_at(before, key) or {}
    was, now = _source(key, earlier), _source(key, given)
    if was == now:
        return []
    put_at(draft, key, now | {name: v for name, v in earlier.items() if name not in was})
    told = [f"{key}.{name}" for name in was if name not in now and was.get("file") != now["file"]]
    if opened is not None:
        told += _guess(project, before, draft, key, opened)
    notes = list(_changes(before, draft, told))
    if key == source_of("survey", draft) and value_at(draft, "model.drop_rows"):
        remove_at(draft, "model.drop_rows")
        notes.append(
            Message(
                "outliers-cleared",
                "The outliers to leave out were cleared: their row numbers may now be those of "
                "other households. Choose them again.",
            )
        )
    return notes


def _guess(project: Project, before: Draft, draft: Draft, key: str, opened: Opened) -> list[str]:
    """Renew the guesses and keep the user's own choices. Gives the keys to tell of, if changed.

    A choice counts as a guess if it is what the earlier file would have been given. One whose
    column is gone stays, for the form to mark, unless a new guess can take its place.
    """
    earlier, old_file = value_at(before, key), opened_file(project, before, key)
    columns = [s for s in settings_in(key) if s.hints.column and not s.hints.of]
    gone = {s.key for s in columns if not set(names_in(s.value(draft))) <= set(opened.names)}
    required = [s.key for s in columns if s.info.is_required()]
    never_whole = any(value_at(draft, each) is None for each in required)
    # A file without the main columns is another kind of file, not a later edition of this one.
    afresh = never_whole or not gone.isdisjoint(required)
    for each in required:
        if each in gone or (never_whole and each == f"{key}.area"):
            remove_at(draft, each)
    matched = guess_area(project, draft, key, opened, value_at(draft, key))
    for each, column in matched.items():
        put_at(draft, each, column)

    def renew(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
        # Without the earlier file there is no telling a guess from a choice.
        old = new if earlier and old_file is None else old
        for each in old | new:
            current, guess = value_at(draft, each) or None, new.get(each)
            open_to_guess = current is None or afresh or (each in gone and guess)
            if (current == old.get(each) and open_to_guess) or (each in required and not current):
                setting_at(each).store(draft, guess)
        return list(old | new)

    old_roles = _role_guesses(key, old_file, before) if old_file else {}
    roles = renew(old_roles, _role_guesses(key, opened, draft))
    model = renew(_model_guesses(project, before, key), _model_guesses(project, draft, key))
    touched = dict.fromkeys([*required, *roles, *model]) if earlier else {}
    return [*matched, *(each for each in touched if value_at(before, each) or not afresh)]


def _role_guesses(key: str, opened: Opened, draft: Draft) -> dict[str, Any]:
    guesses: dict[str, Any] = guess_roles(key, opened, names_in(value_at(draft, f"{key}.area")))
    if key == "population" and "population" in guesses:
        guesses["population"] = yearly_columns(opened, guesses["population"])
    # A column that the user has given one role is not guessed for another.
    chosen = {name: role for role, v in value_at(draft, key).items() for name in names_in(v)}
    return {
        f"{key}.{role}": column
        for role, column in guesses.items()
        if all(chosen.get(name, role) == role for name in names_in(column))
    }


def _model_guesses(project: Project, draft: Draft, key: str) -> dict[str, Any]:
    keys = [source_of(name, draft) for name in ("survey", "census")]
    survey, census = (opened_file(project, draft, name) for name in keys)
    if key not in keys or not isinstance(survey, Table):
        return {}
    guesses: dict[str, Any] = {}
    if key == keys[0] and not value_at(draft, "indicators.median_share"):
        guesses["indicators.line"] = by_name(survey.columns, "line")
    if isinstance(census, Table):
        guesses["model.covariates"] = guess_covariates(draft, keys, survey, census)
    return {each: guess for each, guess in guesses.items() if guess}


def _changes(before: Draft, draft: Draft, keys: list[str]) -> Iterator[Message]:
    for key in keys:
        old, new = value_at(before, key), value_at(draft, key)
        if old != new:
            section, title = key.rpartition(".")[0], title_of(key)
            yield Message(
                "guess-changed",
                "{place}: “{setting}” was changed from {old} to {new}. Check it.",
                place=value_at(draft, section)["file"]
                if section in file_keys(draft)
                else title_of(section),
                setting=title,
                old=_worded(old),
                new=_worded(new),
            )


def _worded(value: Any) -> Any:
    if value is None:
        return Message("none", "none")
    return [str(item) for item in value] if isinstance(value, list | dict) else str(value)
