"""Keeps an open page up to date. ``assets/watch.js`` asks the server whether it has to."""

from __future__ import annotations

import json
from typing import Any

from dash import Input, html, set_props

from ..drafts.readiness import titles_of
from ..locales import _
from ..web.urls import url
from ..workspace import Project
from ..workspace.database import new_id
from .callbacks import callback, notify, refresh, signal, signal_store
from .widgets import Component


def watch(project: Project | None) -> Component:
    """The mark of what a screen shows. Make it before the screen, so that no change is missed."""
    mark = _mark(project, new_id(), project.revisions.newest) if project else "null"
    return html.Div(signal_store("restyled"), id="seen", hidden=True, **{"data-seen": mark})


def _mark(project: Project, page: str, revision: int) -> str:
    address = url(f"/pulse/{project.id}")
    return json.dumps({"page": page, "revision": revision, "role": project.role, "url": address})


def tell_news(project: Project) -> None:
    """From a callback: say what was changed on other people's pages since this one was drawn."""
    unseen = project.revisions.unseen(project.seen)
    if theirs := [revision for revision in unseen if revision.user != project.user]:
        users = sorted({revision.user for revision in theirs})
        settings = titles_of(key for revision in theirs for key in revision.keys)
        text = _("Changed by {user} just now: {settings}.", user=users, settings=settings)
        notify(text, name="news")


@callback(Input("behind", "data"), right="edit")
def catch_up(project: Project, _signal: Any) -> None:
    unseen = project.revisions.unseen(project.seen)
    sections = {key.partition(".")[0] for revision in unseen for key in revision.keys}
    if project.seen and sections == {"map"}:
        # A colleague who explores the map must not move this page to what they look at.
        set_props("seen", {"data-seen": _mark(project, project.seen.page, unseen[-1].id)})
        signal("restyled")
    else:
        tell_news(project)
        refresh()
