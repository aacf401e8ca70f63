"""The strip above a step: whether its run is out of date or not the newest, or a run stopped."""

from __future__ import annotations

from typing import Any

from dash import Input, Output, State, dcc, html, no_update, set_props

from saecore import SaemapError

from ..drafts.changes import Change, changes_since, differences
from ..drafts.kinds import KINDS
from ..drafts.payloads import settings_of
from ..drafts.running import start_run
from ..locales import _, say
from ..web.pulse import run_news
from ..web.urls import url
from ..workspace import Job, Project, Run
from .callbacks import callback, refresh, signal_store
from .jobs import STAY, job_progress
from .widgets import Component, button, collapsible, step_path

_CHANGES_IN_VIEW = 3


def run_status(project: Project, step: str, run: Run | None, *, of_results: bool) -> Component:
    """The strip. ``run`` is the one whose results the screen shows, if any."""
    place: dict[str, Any] = {"step": step, "run": run.id if run else None, "of_results": of_results}
    news: dict[str, Any] = {"data-news": run_news(project)}
    strip = html.Div(_lines(project, **place), id="run-status", **news)
    stores = [dcc.Store("run-place", data=place), signal_store("run-news")]
    return html.Div([strip, *stores], className="run-status")


def _lines(
    project: Project, step: str, run: str | None, of_results: bool, started: Component = None
) -> list[Component]:
    """``started`` is what came of pressing Run again: the job's progress, or why there is none."""
    viewed, newest = project.run(run) if run else None, project.run()
    job = project.latest_job(KINDS[project.kind].task)
    if not started and of_results and job and job.active and job.user == project.user:
        started = job_progress(job, opens=STAY) if project.can("edit") else None
    words, buttons, tone = [], [], "info"
    changes = changes_since(project, viewed) if viewed else []
    if viewed and changes:
        words.append(_out_of_date(project, viewed, changes))
    if stopped := None if started else _why_stopped(project, job, of_results):
        words.append(html.P(stopped))
    if words:
        tone = "warning"
        newest_is_current = newest and not changes_since(project, newest)
        if project.can("edit") and not started and (stopped or not newest_is_current):
            buttons.append(button(_("Run again"), "run-again", primary=True, size="xs"))
    if viewed and newest and newest.id != viewed.id:
        words.append(html.P(_("This is an earlier run: {run}.", run=viewed.label)))
        address = url(step_path(project, step, newest))
        buttons.append(dcc.Link(_("Show the newest"), href=address))
    if not (words or started):
        return []
    parts = [html.Div(words, className="words", role="status"), *buttons, started]
    return [html.Div(parts, className=f"notice {tone}")]


def _why_stopped(project: Project, job: Job | None, of_results: bool) -> str:
    if job is None or job.error is None:
        return ""
    if job.state == "interrupted":
        return say(job.error)
    # A fault may quote records, and a change of the settings may have mended it.
    if of_results and project.can("edit") and not differences(settings_of(job), project.draft):
        return _("The last run failed. {fault}", fault=job.error)
    return ""


def _out_of_date(project: Project, run: Run, changes: list[Change]) -> Component:
    texts = change_texts(project, changes)
    heading = html.Strong(_("{run} is out of date. Changed since:", run=run.label))
    shown, rest = texts[:_CHANGES_IN_VIEW], texts[_CHANGES_IN_VIEW:]
    more = collapsible(
        _("More changes: {count}", count=len(rest)), html.Ul([html.Li(text) for text in rest])
    )
    items = html.Ul([html.Li(text) for text in shown], className="in-line")
    return html.Div([heading, " ", items, more if rest else None])


def change_texts(project: Project, changes: list[Change]) -> list[str]:
    """Changes in words. The draft is for editors, so viewers are only told which settings."""
    return [str(change) if project.can("edit") else change.label for change in changes]


@callback(
    Output("run-status", "children"),
    Input("run-again", "n_clicks"),
    State("run-place", "data"),
    right="edit",
)
def run_again(project: Project, clicks: int | None, place: dict[str, Any]) -> Any:
    if not clicks:
        return no_update
    try:
        opens = place["step"] if place["of_results"] else None
        started = job_progress(start_run(project), opens=opens)
    except SaemapError as error:
        mend = dcc.Link(_("Go to Model"), href=url(step_path(project, "model")))
        started = html.P([say(error.message), " ", mend], role="alert", className="refusal")
    return _lines(project, **place, started=started)


@callback(
    Output("run-status", "data-news"),
    Input("run-news", "data"),
    State("run-place", "data"),
    right="view",
)
def take_up_news(project: Project, _signal: Any, place: dict[str, Any]) -> str:
    """Renews the strip alone where that is enough, so that a map stays as its reader left it."""
    news = run_news(project)
    awaits_a_run = place["of_results"] and not place["run"]
    if awaits_a_run or place["step"] == "project":
        refresh()
    else:
        set_props("run-status", {"children": _lines(project, **place)})
    return news
