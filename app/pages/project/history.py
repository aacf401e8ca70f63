"""The runs of a project."""

from __future__ import annotations

import itertools
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, MATCH, Input, Output, ctx, dcc, html

from ...drafts.changes import Change, Entry, differences, entries
from ...drafts.editing import reuse
from ...locales import _
from ...web.access import login_required
from ...web.urls import url
from ...workspace import Project, Run
from ...workspace.runs import LONGEST_RUN_NAME
from ..callbacks import callback, go, notify, open_run, refresh
from ..widgets import Component, actions, button, card, collapsible, plain_table, step_path
from .parts import DANGER, confirmed, pressed, when

_DIFFERENCES_IN_VIEW = 4
_LONGEST_VALUE = 30

Entries = dict[str, Entry]


def history_card(project: Project) -> Component:
    """Every run, newest first, with its value of each setting in which the runs differ."""
    title = _("Run history")
    runs = project.runs()
    if not runs:
        return card(title, html.P(_("Nothing has been run yet."), className="hint"))
    steps = [differences(older.settings, run.settings) for run, older in itertools.pairwise(runs)]
    varying = {change.key: change.label for changes in steps for change in changes}
    rows = [
        _row(project, run, varying, {change.key: change for change in changes})
        for run, changes in zip(runs, [*steps, []], strict=True)
    ]
    headings = [_("Number"), _("Name"), _("When"), _("Settings"), _("Actions")]
    table = html.Div(plain_table(headings, rows, label=title), className="history")
    lead = _("Each run lists the settings in which the runs differ. Bold marks what it changed.")
    return card(title, table, lead=lead if varying else "")


def _row(
    project: Project, run: Run, varying: dict[str, str], changed: dict[str, Change]
) -> list[Component]:
    step = "laboratory" if project.kind == "laboratory" else "map"
    results = dcc.Link(_("Open"), href=url(step_path(project, step, run)), className="row-link")
    author = html.Div(run.user, className="hint") if login_required() else None
    return [
        f"#{run.number}",
        _name(run) if project.can("edit") else run.name,
        [html.Div(when(run.created), className="no-wrap"), author],
        _settings(entries(run.settings), varying, changed),
        actions(results, *(_changes(run) if project.can("edit") else [])),
    ]


def _name(run: Run) -> Component:
    return dmc.TextInput(
        id={"name-run": run.id},
        value=run.name,
        debounce=True,
        size="xs",
        w=150,
        inputProps={"maxLength": LONGEST_RUN_NAME},
        **{"aria-label": _("What to call run {number}", number=run.number)},
    )


def _settings(own: Entries, varying: dict[str, str], changed: dict[str, Change]) -> list[Component]:
    """The methods, then what differs between runs; every given setting is folded away."""
    keys = sorted((key for key in varying if key != "methods"), key=lambda key: key not in changed)
    texts = {"methods": own["methods"].text} | {
        key: f"{varying[key]}: {own[key].text if key in own else _('not set')}"
        for key in keys[: max(_DIFFERENCES_IN_VIEW, len(changed))]
    }
    # The end of a long list is cut off, and may be just what changed.
    texts |= {key: str(one) for key, one in changed.items() if len(one.new) > _LONGEST_VALUE}
    lines = [
        html.Div(html.Strong(text) if key in changed else text, title=text, className="one-line")
        for key, text in texts.items()
    ]
    every = [
        html.Li(f"{entry.label}: {entry.text}")
        for key, entry in own.items()
        if entry.given or key in varying
    ]
    rest = html.P(_("Every other setting had its default."), className="hint")
    return [*lines, collapsible(_("All settings"), html.Ul(every), rest)]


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


@callback(Output({"name-run": MATCH}, "error"), Input({"name-run": MATCH}, "value"), right="edit")
def name_run(project: Project, typed: str | None) -> None:
    run = open_run(project, ctx.outputs_list["id"]["name-run"])
    project.name_run(run.id, str(typed or ""))
    notify(_("Saved as {run}.", run=open_run(project, run.id).label))


@callback(Input({"reuse-run": ALL}, "n_clicks"), right="edit")
def reuse_settings(project: Project, _clicks: Any) -> None:
    if run := project.run(pressed("reuse-run")):
        reuse(project, run.settings)
        go(step_path(project, "model"))


@callback(Input({"delete-run": ALL}, "n_clicks"), right="edit")
def delete_run(project: Project, _clicks: Any) -> None:
    project.delete_run(pressed("delete-run"))
    refresh()
