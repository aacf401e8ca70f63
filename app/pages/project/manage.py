"""Renaming, copying, exporting and deleting a project, and its uploaded files."""

from __future__ import annotations

from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, Output, State, html

from ...locales import _, number
from ...web.access import workspace
from ...web.urls import url
from ...workspace import Project
from ...workspace.project import LONGEST_NAME
from ..callbacks import callback, go, notify, refresh
from ..widgets import Component, actions, button, card, plain_table, step_path
from .parts import DANGER, confirmed, pressed, row_button


def name_card(project: Project) -> Component:
    """The name, to be changed."""
    field = dmc.TextInput(
        id="project-name",
        value=project.name,
        inputProps={"maxLength": LONGEST_NAME},
        flex=1,
        **{"aria-label": _("Name")},
    )
    return card(_("Name"), actions(field, button(_("Rename"), "rename-project")))


def copies_card(project: Project) -> Component:
    """A copy here, or a file for elsewhere."""
    export = url(f"/projects/{project.id}/export")

    def choice(control: Component, hint: str) -> Component:
        return html.Div([control, html.P(hint, className="hint")], className="project-choice")

    def link(label: str, href: str) -> Component:
        return html.A(label, href=href, download="", className="link-button")

    return card(
        _("Copy or export"),
        choice(
            button(_("Make a copy"), "copy-project"),
            _("A second project with the same files and runs, to try things out in."),
        ),
        choice(
            link(_("Export without records"), export),
            _("One file with the settings and results, but none of the uploaded files."),
        ),
        choice(
            link(_("Export with records"), f"{export}?records=yes"),
            _("Everything, to go on working elsewhere. The file is as confidential as your data."),
        ),
    )


def files_card(project: Project) -> Component:
    """The uploads; one that nothing uses any more can be removed."""
    title = _("Uploaded files")
    unused = project.unused_uploads()
    rows = [
        [
            name,
            _size(project.upload_path(name).stat().st_size),
            row_button(_("Remove"), {"remove-upload": name}, color=DANGER)
            if name in unused
            else html.Span(_("In use"), className="hint"),
        ]
        for name in project.uploads()
    ]
    if not rows:
        return card(title, html.P(_("No files yet."), className="hint"))
    headings = [_("File"), _("Size"), _("Status")]
    return card(title, plain_table(headings, rows, label=title, numeric=[False, True, True]))


def _size(size: int) -> str:
    unit, scale = ("GB", 1e9) if size >= 1e9 else ("MB", 1e6) if size >= 1e6 else ("kB", 1e3)
    return f"{number(max(size / scale, 0.1), ',.1f')} {unit}"


def delete_card() -> Component:
    """The end of a project."""
    return card(
        _("Delete"),
        actions(
            confirmed(
                dmc.Button(_("Delete this project"), variant="outline", color=DANGER),
                _("This cannot be undone. Export the project first if you may need it again."),
                button(_("Delete for good"), "delete-project", primary=True, color=DANGER),
            )
        ),
        lead=_("Removes its files and results from the disk, and ends its links."),
    )


@callback(
    Input("rename-project", "n_clicks"),
    Input("project-name", "n_submit"),
    State("project-name", "value"),
    right="own",
)
def rename(project: Project, clicks: int | None, submits: int | None, name: str | None) -> None:
    if clicks or submits:
        project.rename(name or "")
        refresh()


@callback(
    Input("copy-project", "n_clicks"),
    running=[(Output("copy-project", "loading"), True, False)],
    right="edit",
)
def copy(project: Project, clicks: int | None) -> None:
    if clicks:
        made = workspace().copy_project(project, _("{name} (copy)", name=project.name))
        notify(_("You are now in the copy."))
        go(step_path(made, "project"))


@callback(Input({"remove-upload": ALL}, "n_clicks"), right="edit")
def remove_upload(project: Project, _clicks: Any) -> None:
    project.remove_upload(pressed("remove-upload"))
    refresh()


@callback(Input("delete-project", "n_clicks"), right="own")
def delete(project: Project, clicks: int | None) -> None:
    if clicks:
        workspace().delete_project(project)
        notify(_("The project was deleted."))
        go("/")
