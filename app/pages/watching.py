"""Keeps an open page up to date. ``assets/watch.js`` asks the server whether it has to."""

from __future__ import annotations

import json
from typing import Any

from dash import Input, html

from ..drafts.readiness import titles_of
from ..locales import _
from ..web.urls import url
from ..workspace import Project
from ..workspace.database import new_id
from .callbacks import callback, notify, refresh
from .widgets import Component


def watch(project: Project | None) -> Component:
    """The mark of what a screen shows. Make it before the screen, so that no change is missed."""
    seen = project and {
        "page": new_id(),
        "revision": project.revisions.newest,
        "role": project.role,
        "url": url(f"/pulse/{project.id}"),
    }
    return html.Div(id="seen", hidden=True, **{"data-seen": json.dumps(seen)})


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
    tell_news(project)
    refresh()
