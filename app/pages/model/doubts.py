"""The review of the data before Run: each doubt, with buttons that remedy or accept it."""

from __future__ import annotations

import contextlib
import hashlib
import json
from typing import Any

from dash import ALL, Input, Output, dcc, html

from saecore import SaemapError
from saecore.results import Check, Doubt

from ...diagnostics import formatted_table
from ...drafts.editing import change
from ...drafts.kinds import KINDS
from ...drafts.reviewing import ACCEPT, Decision, decide, decisions, findings
from ...locales import _, say
from ...workspace import Project
from ..callbacks import callback, clicked, refresh
from ..widgets import Component, actions, button, card, collapsible, notice, plain_table

_MOST_ROWS = 200


def review_card(project: Project) -> Component:
    """A place that fills itself, since reviewing a census takes a moment."""
    if KINDS[project.kind].task != "run":
        return None
    waiting = html.P(_("Reviewing the data"), className="hint")
    body = dcc.Loading(
        html.Div(waiting, id="doubts", className="stack"),
        type="dot",
        color="var(--accent)",
        delay_show=400,
        overlay_style={"visibility": "visible", "opacity": 0.4},
    )
    return card(_("Review of the data"), body, id="review")


def review_reminder(project: Project) -> Component:
    """A line above Run, which stays in view while the card does not."""
    return (
        html.Aside(id="doubts-open", role="status") if KINDS[project.kind].task == "run" else None
    )


@callback(
    Output("doubts", "children"),
    Output("doubts-open", "children"),
    Input("draft-changed", "data"),
    right="edit",
    prevent_initial_call=False,
)
def show_doubts(project: Project, _change: Any) -> tuple[list[Component], Component]:
    try:
        found = findings(project)
    except SaemapError as error:
        text = _(
            "The data will be reviewed once the analysis can run. {fault}", fault=error.message
        )
        return [html.P(text, className="hint"), _decided(list(decisions(project.draft, ())))], None
    made = list(decisions(project.draft, found.doubts))
    waiting = [doubt for doubt in found.doubts if not doubt.accepted]
    calm = _("No doubt is open.") if made else _("The review found no reason to doubt the data.")
    shown = [*map(_doubt, waiting)] or [notice(calm, "good")]
    return [*shown, _decided(made), *map(_figures, found.checks)], _reminder(waiting)


def _doubt(doubt: Doubt) -> Component:
    buttons = [
        button(say(remedy.label), {"doubt": doubt.key, "choice": place}, primary=not place)
        for place, remedy in enumerate(doubt.remedies)
    ]
    weight = html.Span(_("Serious") if doubt.serious else _("Minor"), className="doubt-weight")
    return html.Article(
        [
            html.H3([weight, " ", say(doubt.title)]),
            html.P(say(doubt.message)),
            actions(
                *buttons, button(_("The data are right"), {"doubt": doubt.key, "choice": ACCEPT})
            ),
        ],
        className="doubt serious" if doubt.serious else "doubt",
    )


def _reminder(waiting: list[Doubt]) -> Component:
    if not (count := sum(doubt.serious for doubt in waiting)):
        # No fault of the data, but it decides what every area is compared with.
        asked = [doubt.title for doubt in waiting if doubt.code == "partly-mapped"]
        return html.P(html.A(say(asked[0]), href="#review")) if asked else None
    text = _(
        "Serious doubts about the data: {count}. Until you decide, nothing that they touch is "
        "graded reliable.",
        count=count,
    )
    return html.P([text, " ", html.A(_("Show them"), href="#review")])


def _name(decision: Decision) -> str:
    """The same for as long as undoing it would do the same."""
    return hashlib.sha256(json.dumps(decision[1], sort_keys=True).encode()).hexdigest()[:16]


def _decided(made: list[Decision]) -> Component:
    rows = [
        html.Li([html.Span(say(each[0])), button(_("Undo"), {"decision": _name(each)}, size="xs")])
        for each in made
    ]
    title = _("Decisions made: {count}", count=len(made))
    return collapsible(title, html.Ul(rows, className="decisions"), opened=True) if made else None


def _figures(check: Check) -> Component:
    cells = formatted_table(check, _MOST_ROWS)
    return collapsible(
        say(check.title),
        *(html.P(say(note), className="hint") for note in check.notes),
        plain_table(cells.headings, cells.rows, label=say(check.title), numeric=cells.numeric),
    )


@callback(Input({"doubt": ALL, "choice": ALL}, "n_clicks"), right="edit")
def decide_doubt(project: Project, _clicks: Any) -> None:
    if pressed := clicked():
        decide(project, str(pressed["doubt"]), int(pressed["choice"]))
        refresh()


@callback(Input({"decision": ALL}, "n_clicks"), right="edit")
def undo_decision(project: Project, _clicks: Any) -> None:
    if not (pressed := clicked()):
        return
    doubts: tuple[Doubt, ...] = ()
    with contextlib.suppress(SaemapError):
        doubts = findings(project).doubts
    for decision in decisions(project.draft, doubts):
        if _name(decision) == pressed["decision"]:
            change(project, decision[1])
    refresh()
