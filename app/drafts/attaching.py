"""Puts a file into a draft once it has been read, with guesses for what the user has not said."""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Iterator, Sequence
from typing import Any

from saecore import InputError, Message
from saecore.runtime import Progress
from saecore.tables import Table

from ..workspace import Project
from .area_guessing import guess_area
from .combining import Combiner
from .editing import subject_of
from .files import Opened, opened_file, read_file, read_table, source_of
from .guessing import by_name, guess_covariates, guess_roles, names_in, yearly_columns
from .readiness import title_of
from .settings import Draft, put_at, remove_at, setting_at, settings_in, value_at
from .sources import (
    drop_recipes_let_go,
    file_keys,
    files_behind,
    recipes_behind,
    source_name,
    sources_of,
    table_at,
)
from .suiting import follow_data


def attach_file(
    project: Project,
    key: str,
    given: dict[str, Any],
    progress: Progress,
    replaces: str | None = None,
    more: Sequence[dict[str, Any]] = (),
    adding: bool = False,
) -> None:
    """Read files as an ``ImportPayload`` says. The draft changes only if every one can be read.

    In a list, the files take the place of the one that they replace, or else a new place.
    """
    while True:
        before = project.draft
        place, after = _place(before, key, replaces), copy.deepcopy(before)
        combiner = Combiner(project, after, place, progress)
        source, opened = _source_for(combiner, [given, *more], replaces, adding), None
        if "file" in source:
            opened = read_file(project, place, source, progress)
        else:
            # Steps that do not suit the files can be mended only if they are kept.
            with contextlib.suppress(InputError):
                opened = read_table(project, after, source, progress)
        notes = combiner.notes + _attach(project, before, after, place, source, opened)
        drop_recipes_let_go(before, after)
        if _stored(project, key, before, after, notes):
            return


def _source_for(
    combiner: Combiner, sources: list[dict[str, Any]], replaces: str | None, adding: bool
) -> dict[str, Any]:
    draft, key = combiner.draft, combiner.key
    if adding and value_at(draft, key):
        combiner.add(sources)
    elif table_at(draft, key) and replaces and replaces in files_behind(draft, key):
        combiner.swap(replaces, sources)
    else:
        return {"table": combiner.start(sources)} if sources[1:] else sources[0]
    return _source(key, value_at(draft, key))


def _stored(project: Project, key: str, before: Draft, after: Draft, notes: list[Message]) -> bool:
    """Guessing is too slow to hold up other writers, so it starts again if one came between."""
    follow_data(project, before, after)
    with project.edit_draft(subject_of(key), notes) as draft:
        if unchanged := draft == before:
            draft.clear()
            draft.update(after)
    return unchanged


def prepare_table(project: Project, key: str, progress: Progress) -> None:
    """Run a section's recipes, and guess at the columns that its last steps have brought."""
    while table_at(before := project.draft, key):
        for recipe in recipes_behind(before, [table_at(before, key)]).values():
            for source in sources_of(recipe):  # A step that fails must not leave any unread.
                read_table(project, before, source, progress)
        opened = read_table(project, before, value_at(before, key), progress)
        after = copy.deepcopy(before)
        told = _guess_after_steps(project, after, key, opened)
        if _stored(project, key, before, after, list(_changes(before, after, told))):
            return


def _guess_after_steps(project: Project, draft: Draft, key: str, opened: Table) -> list[str]:
    """Only a guess that the earlier table did not give is news, and it never replaces a choice."""
    section, told = value_at(draft, key), []
    required = [setting.name for setting in settings_in(key) if setting.info.is_required()]
    old = _guesses_before_steps(project, key, opened)
    if old is None and all(name in section for name in required):
        return []
    if "area" in required and not _has_all(opened, section.get("area", "")):
        section.pop("area", None)
        matched = guess_area(project, draft, key, opened, section)
        for each, column in matched.items():
            put_at(draft, each, column)
        told += [f"{key}.area", *matched]

    def renew(new: dict[str, Any]) -> None:
        for each, guess in new.items():
            current, earlier = value_at(draft, each), (old or {}).get(each)
            outdated = each == "model.covariates" or not _has_all(opened, current)
            if guess != earlier and (current is None or (current == earlier and outdated)):
                setting_at(each).store(draft, guess)
                told.append(each)

    renew(_role_guesses(key, opened, draft))
    renew(_model_guesses(project, draft, key))
    return told


def _has_all(table: Table, named: Any) -> bool:
    return all(map(table.has, names_in(named)))


def _guesses_before_steps(project: Project, key: str, now: Table) -> dict[str, Any] | None:
    """Those of the table that the section last had, if only steps have changed since."""
    for revision in reversed(project.revisions.since(0)):
        if "prepare" not in revision.keys:
            continue
        if revision.subject != "prepare":
            break
        earlier = revision.before
        if (table := opened_file(project, earlier, key)) and table != now:
            return _role_guesses(key, table, earlier) | _model_guesses(project, earlier, key)
    return None


def _place(draft: Draft, key: str, replaces: str | None) -> str:
    """Where a file goes: the items of a list may have moved since it was chosen."""
    holder = subject_of(key)
    if holder == key:
        return key
    places = [f"{holder}.{index}" for index in range(len(value_at(draft, holder) or []) + 1)]
    if replaces is None and key in places:
        return key
    same = (place for place in [key, *places] if replaces in files_behind(draft, place))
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
    if was == now and before.get("prepare") == draft.get("prepare"):
        return []
    put_at(draft, key, now | {name: v for name, v in earlier.items() if name not in was})
    replaced = "file" in now and was.get("file") != now["file"]
    told = [f"{key}.{name}" for name in was if name not in (*now, "table") and replaced]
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
    required = [s.key for s in columns if s.is_required(draft)]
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
    roles = {role: names_in(v) for role, v in value_at(draft, key).items() if role != "table"}
    chosen = {name: role for role, names in roles.items() for name in names}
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
                place=source_name(value_at(draft, section))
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
