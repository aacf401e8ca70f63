"""What the last upload or removal did to a section, with the way back."""

from __future__ import annotations

from typing import Any

from dash import ALL, Input, html

from ...drafts.editing import undo
from ...drafts.settings import value_at
from ...drafts.sources import files_behind
from ...locales import _, say
from ...workspace import Project
from ...workspace.revisions import Revision
from ..callbacks import callback, clicked, refresh
from ..widgets import Component, actions, button, notice
from .form import Form


def aftermath(form: Form, key: str) -> Component:
    """A notice that stays until the section is changed again; nothing if there is no news."""
    revision = form.project.revisions.standing(key)
    if revision is None:
        return None
    lines = [say(note) for note in revision.notes]
    files = _files_taken_out(form.project, revision, key)
    removed = key in revision.keys and value_at(revision.before, key) is not None
    if files:
        lines.insert(0, _("No longer in the analysis: {files}.", files=files))
    elif removed:
        lines.insert(0, _("Removed."))
    earlier = files_behind(revision.before, key)
    added = [name for name in files_behind(form.draft, key) if name not in earlier]
    if combined := bool(earlier and added and not files and "prepare" in revision.keys):
        lines.insert(0, _("Added: {files}.", files=added))
    buttons = []
    if (files or removed or combined) and set(files) <= set(form.project.uploads()):
        buttons.append(button(_("Undo"), {"undo": key, "revision": revision.id}, size="xs"))
    elif not revision.notes:
        return None
    if files and set(files) <= set(form.project.unused_uploads()):
        identity = {"erase": key, "revision": revision.id}
        buttons.append(button(_("Delete it from the disk"), identity, size="xs"))
    if not lines:
        return None
    body = [*map(html.P, lines), actions(*buttons) if buttons else None]
    return notice(html.Div(body, className="aftermath"), "warning" if revision.notes else "info")


def _files_taken_out(project: Project, revision: Revision, key: str) -> list[str]:
    kept = set(files_behind(project.draft, key))
    return [name for name in files_behind(revision.before, key) if name not in kept]


@callback(
    Input({"undo": ALL, "revision": ALL}, "n_clicks"),
    Input({"erase": ALL, "revision": ALL}, "n_clicks"),
    right="edit",
)
def undo_or_erase(project: Project, *_clicks: Any) -> None:
    if (identity := clicked()) is None:
        return
    if "undo" in identity:
        undo(project, identity["undo"], identity["revision"])
    elif revision := project.revisions.standing(identity["erase"]):
        for name in _files_taken_out(project, revision, identity["erase"]):
            project.remove_upload(name)
    refresh()
