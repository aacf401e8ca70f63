"""The runs of a project."""

from __future__ import annotations

from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, dcc, html

from ...locales import _
from ...maps.contents import method_label
from ...web.access import login_required
from ...web.urls import url
from ...workspace import Project, Run
from ..callbacks import callback, go, refresh
from ..widgets import Component, actions, button, card, plain_table, step_path
from .parts import DANGER, confirmed, pressed, when


def history_card(project: Project) -> Component:
    """Every run, newest first."""
    title = _("Run history")
    runs = project.runs()
    if not runs:
        return card(title, html.P(_("Nothing has been run yet."), className="hint"))
    headings = [_("Number"), _("When"), _("Methods"), _("Actions")]
    return card(title, plain_table(headings, [_row(project, run) for run in runs], label=title))


def _row(project: Project, run: Run) -> list[Component]:
    step = "laboratory" if project.kind == "laboratory" else "map"
    results = dcc.Link(
        _("Open"), href=url(f"{step_path(project, step)}?run={run.id}"), className="row-link"
    )
    author = html.Div(run.user, className="hint") if login_required() else None
    return [
        f"#{run.number}",
        [html.Div(when(run.created), className="no-wrap"), author],
        _summary(run.settings),
        actions(results, *(_changes(run) if project.can("edit") else [])),
    ]


def _summary(settings: dict[str, Any]) -> list[Component]:
    """The methods and covariates, which are what usually differs between runs."""
    methods = map(method_label, settings.get("methods", []))
    covariates = ", ".join(settings.get("model", {}).get("covariates", []))
    return [
        html.Div(", ".join(methods)),
        html.Div(covariates, title=covariates, className="hint one-line"),
    ]


def _changes(run: Run) -> list[Component]:
    small = {"variant": "subtle", "size": "compact-sm"}
    return [
        confirmed(
            dmc.Button(_("Reuse settings"), **small),
            _("The settings on the Data and Model steps will be replaced by this run's."),
            button(_("Replace the settings"), {"reuse-run": run.id}, primary=True),
        ),
        confirmed(
            dmc.Button(_("Delete"), color=DANGER, **small),
            _("This run's results will be deleted for good."),
            button(_("Delete the run"), {"delete-run": run.id}, primary=True, color=DANGER),
        ),
    ]


@callback(Input({"reuse-run": ALL}, "n_clicks"), right="edit")
def reuse_settings(project: Project, _clicks: Any) -> None:
    if run := project.run(pressed("reuse-run")):
        with project.edit_draft() as draft:
            draft.clear()
            draft.update(run.settings)
        go(step_path(project, "model"))


@callback(Input({"delete-run": ALL}, "n_clicks"), right="edit")
def delete_run(project: Project, _clicks: Any) -> None:
    project.delete_run(pressed("delete-run"))
    refresh()
