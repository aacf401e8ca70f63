"""The project's own screen: its name, history, copies, colleagues and log."""

from __future__ import annotations

from dash import html

from ...locales import _
from ...web.access import login_required
from ...workspace import Project
from ..widgets import Component, page
from .activity import activity_card
from .colleagues import colleagues_card
from .history import history_card
from .manage import copies_card, delete_card, files_card, name_card


def layout(project: Project, query: dict[str, str]) -> Component:
    """The cards that the user's role allows."""
    owner, editor = project.can("own"), project.can("edit")
    left = [name_card(project) if owner else None, copies_card(project) if editor else None]
    right = [
        colleagues_card(project) if login_required() else None,
        files_card(project) if editor else None,
    ]
    return page(
        project.name,
        _("Every run is kept with its settings, so you can always go back to one."),
        history_card(project),
        html.Div(
            [
                html.Div(cards, className="project-cards")
                for cards in (left, right)
                if any(card is not None for card in cards)
            ],
            className="columns",
        ),
        activity_card(project) if editor else None,
        delete_card() if owner else None,
    )
