"""A project's part of the audit log."""

from __future__ import annotations

from dash import html

from ...locales import _, translate
from ...web.access import login_required
from ...workspace import Project
from ...workspace.audit import ACTION_LABELS
from ..widgets import Component, card, collapsible, plain_table
from .parts import when

EVENTS_SHOWN = 200


def activity_card(project: Project) -> Component:
    """The latest events, newest first."""
    title = _("Activity")
    events = project.workspace.audit.events(project.id, EVENTS_SHOWN)
    rows = [
        [
            html.Span(when(event.at), className="no-wrap"),
            *([event.user] if login_required() else []),
            translate(ACTION_LABELS.get(event.action, event.action)),
            event.detail,
        ]
        for event in events
    ]
    headings = [
        _("When"),
        *([_("User name")] if login_required() else []),
        _("Event"),
        _("Details"),
    ]
    return card(
        title,
        collapsible(_("Show the latest events"), plain_table(headings, rows, label=title)),
        lead=_("Uploads, runs, exports and links are logged."),
    )
