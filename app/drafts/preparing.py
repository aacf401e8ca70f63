"""Looks at a draft's prepared tables, changes their recipes, and takes changes back."""

from __future__ import annotations

import copy
from collections.abc import Callable

from saecore import InputError
from saecore.prepare import Preview, preview
from saecore.tables import Table

from ..workspace import Project
from ..workspace.revisions import Revision
from .editing import restore
from .files import inputs_of, known_table
from .settings import Draft, remove_at
from .sources import (
    drop_recipes_let_go,
    give_recipe,
    recipes_behind,
    sources_of,
    table_at,
    take_idle_recipe,
)
from .suiting import follow_data

Change = Callable[[Draft], object]
_EDIT, _UNDO = "prepare", "prepare-undo"
_ROWS = 30


def files_of(project: Project, draft: Draft, name: str) -> dict[str, Table | None]:
    """The files that a recipe starts from; ``None`` for one that has not been read."""
    sources = sources_of(draft["prepare"][name])
    return {source["file"]: known_table(project, draft, source) for source in sources}


def unread_files(project: Project, draft: Draft, name: str) -> list[str]:
    """The files behind a table that a job must read before it can be shown."""
    found = (files_of(project, draft, each) for each in recipes_behind(draft, [name]))
    return [file for files in found for file, table in files.items() if table is None]


def look(project: Project, draft: Draft, name: str, steps: int | None = None) -> Preview:
    """A table after some steps, from a sample if it is large. No file is read for it."""
    for file in unread_files(project, draft, name):
        project.upload_path(file)
        raise InputError("not-read", "{file} has not been read yet.", file=file)
    return preview(name, inputs_of(project, draft, [name]), steps=steps, rows=_ROWS)


def tried(project: Project, key: str, change: Change) -> Draft:
    """The draft as ``edit`` would leave it, apart from the tidying. Nothing is stored."""
    draft = project.draft
    give_recipe(draft, key)
    change(draft)
    return draft


def edit(project: Project, key: str, change: Change) -> None:
    """Change the recipes of a section, which gets one if it has none. It can be undone."""
    with project.edit_draft(_EDIT) as draft:
        stored = copy.deepcopy(draft)
        give_recipe(draft, key)
        before = copy.deepcopy(draft)
        change(draft)
        for recipe in draft["prepare"].values():
            if recipe.get("steps") == []:
                del recipe["steps"]
        edited = copy.deepcopy(draft)
        take_idle_recipe(draft, key)
        drop_recipes_let_go(before, draft)
        drop_recipes_let_go(edited, draft)
        # Outliers are named by their row, which the steps may have moved.
        if _recipes_of(stored, "survey") != _recipes_of(draft, "survey"):
            remove_at(draft, "model.drop_rows")
        follow_data(project, stored, draft)


def _recipes_of(draft: Draft, key: str) -> object:
    return recipes_behind(draft, [table_at(draft, key)])


def last_change(project: Project) -> Revision | None:
    """The change of the recipes that Undo would take back."""
    done: list[Revision] = []
    for revision in project.revisions.since(0):
        if revision.subject == _UNDO:
            del done[-1:]
        elif revision.subject == _EDIT:
            done.append(revision)
        elif "prepare" in revision.keys or any(key.endswith(".file") for key in revision.keys):
            # Other files have come since, and the earlier steps were not made for them.
            done = [each for each in done if not _shares_a_table(each, revision)]
    return done[-1] if done else None


def _shares_a_table(edit: Revision, later: Revision) -> bool:
    sections = [key.rpartition(".")[0] for key in edit.keys if key.endswith(".table")]
    return "prepare" in later.keys or later.touches(sections)


def undo(project: Project, revision_id: int) -> None:
    """Take back the last change of the recipes, with the choices that it made."""
    with project.edit_draft(_UNDO) as draft:
        revision = last_change(project)
        if revision is None or revision.id != revision_id:
            raise InputError("undo-overtaken", "This has changed again, so it cannot be undone.")
        restore(draft, revision)
