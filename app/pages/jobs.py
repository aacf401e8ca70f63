"""A job's progress, its Cancel button, and what happens when it ends."""

from __future__ import annotations

from typing import Any

import dash_mantine_components as dmc
from dash import MATCH, Input, Output, State, ctx, dcc, html, no_update

from ..drafts.payloads import Outcome
from ..locales import _, number, say
from ..workspace import Job, Project
from .callbacks import callback, go, refresh
from .widgets import Component, button, notice, step_path

_POLL_MS = 400
STAY = ""


def job_panel(project: Project, kind: str) -> Component:
    """The latest job of a kind: its progress, or why it ended without a result.

    When the job ends, the screen is drawn again, or the one that its outcome names as ``next``.
    """
    job = project.latest_job(kind)
    if job is None or job.state == "done":
        return None
    if job.active:
        return job_progress(job)
    if job.error:
        return notice(job.error, "error")
    return notice(_("Cancelled. Your files and choices are as you left them."))


def job_progress(job: Job, *, opens: str | None = None) -> Component:
    """A bar that follows a job, then renews the screen.

    Draw it for a job that was just started even if that has ended: nothing else moves the page on.
    A finished run is shown on the step ``opens``, by default its first; ``STAY`` does not show it.
    """
    return html.Div(
        [
            html.Div(_bar(job), id={"job": job.id, "is": "bar"}, className="job-bar"),
            button(_("Cancel"), {"job": job.id, "is": "cancel"}),
            dcc.Interval(id={"job": job.id, "is": "tick"}, interval=_POLL_MS),
            dcc.Store(id={"job": job.id, "is": "opens"}, data=opens),
        ],
        className="job",
    )


def _bar(job: Job) -> list[Component]:
    section = dmc.ProgressSection(
        value=max(2, 100 * job.fraction), animated=True, **{"aria-label": _("Progress")}
    )
    return [
        html.Div([html.Span(say(job.step)), html.Span(number(job.fraction, ".0%"))]),
        dmc.ProgressRoot(section, size="md"),
    ]


@callback(
    Output({"job": MATCH, "is": "bar"}, "children"),
    Output({"job": MATCH, "is": "tick"}, "max_intervals"),
    Input({"job": MATCH, "is": "tick"}, "n_intervals"),
    State({"job": MATCH, "is": "opens"}, "data"),
    right="view",
    # Dash drops an answer that the next tick overtakes, so a slow server would never be heard.
    running=[(Output({"job": MATCH, "is": "tick"}, "disabled"), True, False)],
)
def follow(project: Project, _ticks: Any, opens: str | None) -> tuple[list[Component], Any]:
    job = project.job(ctx.outputs_list[0]["id"]["job"])
    if job is None:
        return [], 0
    if job.active:
        return _bar(job), no_update
    _move_on(project, job, opens)
    # The ticks stop, or each would start the next screen anew.
    return _bar(job), 0


def _move_on(project: Project, job: Job, opens: str | None) -> None:
    outcome = Outcome(**job.outcome or {})
    if outcome.next and opens != STAY:
        go(step_path(project, opens or outcome.next, project.run(outcome.run)))
    else:
        refresh()


@callback(Input({"job": MATCH, "is": "cancel"}, "n_clicks"), right="edit")
def cancel(project: Project, clicks: int | None) -> None:
    if clicks and (job := project.job(ctx.triggered_id["job"])):
        job.cancel()
