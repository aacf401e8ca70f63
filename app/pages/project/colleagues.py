"""Who else may open a project."""

from __future__ import annotations

from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, State

from saecore import InputError
from saecore.messages import N_

from ...locales import _, translate
from ...workspace import Project
from ..callbacks import callback, refresh
from ..widgets import Component, actions, button, card, plain_table
from .parts import DANGER, pressed, row_button

_ROLES = {"owner": N_("Owner"), "editor": N_("Editor"), "viewer": N_("Viewer")}


def colleagues_card(project: Project) -> Component:
    """The members; the owner can add, change and remove them."""
    title, owner = _("Colleagues"), project.can("own")
    rows = [
        [
            name,
            actions(
                translate(_ROLES[role]),
                row_button(_("Remove"), {"remove-member": name}, color=DANGER, ml="auto")
                if owner and role != "owner"
                else None,
            ),
        ]
        for name, role in project.members().items()
    ]
    return card(
        title,
        plain_table([_("User name"), _("Role")], rows, label=title),
        _invitation(project) if owner else None,
        lead=_("Editors work with the records. Viewers see results, never records."),
    )


def _invitation(project: Project) -> Component:
    others = [name for name in project.workspace.accounts.names() if name != project.user]
    who = dmc.Select(
        id="member-name",
        data=others,
        searchable=True,
        placeholder=_("User name"),
        nothingFoundMessage=_("For an account or a new password, ask whoever runs this server."),
        flex=1,
        miw=120,
        **{"aria-label": _("User name")},
    )
    role = dmc.Select(
        id="member-role",
        data=[{"value": role, "label": translate(_ROLES[role])} for role in ("viewer", "editor")],
        value="viewer",
        allowDeselect=False,
        w=120,
        **{"aria-label": _("Role")},
    )
    return actions(who, role, button(_("Give access"), "add-member"))


@callback(
    Input("add-member", "n_clicks"),
    State("member-name", "value"),
    State("member-role", "value"),
    right="own",
)
def add_member(project: Project, clicks: int | None, name: str | None, role: Any) -> None:
    if clicks:
        if not name:
            raise InputError("no-colleague", "Choose a colleague first.")
        project.set_member(name, role)
        refresh()


@callback(Input({"remove-member": ALL}, "n_clicks"), right="own")
def remove_member(project: Project, _clicks: Any) -> None:
    project.set_member(pressed("remove-member"), None)
    refresh()
