"""The Model step: methods, their options, and the button that runs them."""

from __future__ import annotations

from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, State, html, no_update

from saecore import SaemapError
from saecore.methods import Method

from ...drafts.arriving import preparation, refused_import
from ...drafts.changes import differences
from ...drafts.kinds import KINDS, Kind
from ...drafts.payloads import import_kind, imported_name, is_example, settings_of
from ...drafts.readiness import (
    lacking_files,
    methods_for,
    runnable_methods,
    title_of,
)
from ...drafts.running import settings_to_run, start_run
from ...drafts.sources import file_keys, table_at
from ...locales import _, say, translate
from ...workspace import Job, Project
from ..callbacks import callback, refresh
from ..examples import example_again
from ..forms import SHOWN_VALUES, Form, check_shown, field, section_card, settings_form
from ..forms.prepared import fault_notice, is_complete, repeats_notice
from ..jobs import job_panel, job_progress
from ..watching import tell_news
from ..widgets import (
    Component,
    button,
    card,
    collapsible,
    empty_state,
    grid,
    link_button,
    notice,
    page,
    step_path,
)
from .covariates import covariate_tools
from .deprivations import deprivations_card
from .doubts import review_card, review_reminder
from .line_hint import line_hint


def layout(project: Project, query: dict[str, str]) -> Component:
    """The screen."""
    form, kind = Form(project), KINDS[project.kind]
    job = project.latest_job(kind.task)
    if job and job.active and is_example(job.payload):
        return _waiting(project.name, job)
    complete = (key for key in file_keys(form.draft) if is_complete(project, form.draft, key))
    for key in (key for key in complete if table_at(form.draft, key)):
        if job := preparation(project, key):
            if job.active or job.state == "done":
                return _waiting(_("Prepare the table"), job)
            back = link_button(_("Go to Data"), step_path(project, "data"))
            fault = fault_notice(project, key, job.error) if job.error else None
            return empty_state(_("A table is not ready"), say(title_of(key)), fault, back)
    for job in project.active_jobs():
        # The methods on offer, and the first choice of covariates, wait for the main files.
        if job.kind in map(import_kind, kind.files):
            return _waiting(_("Still reading {file}", file=imported_name(job)), job)
    if all(lacking_files(method, kind, form.draft) for method in methods_for(kind)):
        return empty_state(
            _("First add your files"),
            _("The methods on offer depend on the data that you have."),
            *_refused_files(project, kind),
            job_panel(project, kind.task),
            example_again(project),
            link_button(_("Go to Data"), step_path(project, "data")),
        )
    return html.Div(
        [
            page(
                _("Choose what to estimate"),
                _("The defaults suit most cases. Tick several methods to compare them."),
                *_refused_files(project, kind),
                repeats_notice(form, kind.files[0]),
                card(_("Methods"), _methods(form, kind)),
                html.Div(_options(form, kind), className="cards"),
                review_card(project),
            ),
            html.Div(
                [review_reminder(project), html.Div(_run_bar(project), id="run-bar")],
                className="run-bar",
            ),
        ]
    )


def _refused_files(project: Project, kind: Kind) -> list[Component]:
    """An upload may fail after the user has left the Data step."""
    jobs = (refused_import(project, key) for key in kind.files)
    errors = [job.error for job in jobs if job and job.error]
    return [notice(_("{fault} Go back to Data.", fault=error), "warning") for error in errors]


def _waiting(title: str, job: Job) -> Component:
    return html.Div([html.H1(title), job_progress(job)], className="empty-state")


def _methods(form: Form, kind: Kind) -> Component:
    chosen, offered = runnable_methods(kind, form.draft), methods_for(kind)
    tiles = [_method(method, lacking_files(method, kind, form.draft)) for method in offered]
    shown = html.Div(tiles[: len(kind.in_view)], className="methods")
    rest = collapsible(
        _("More methods"),
        html.Div(tiles[len(kind.in_view) :], className="methods"),
        opened=any(method.name in chosen for method in offered[len(kind.in_view) :]),
    )
    body = html.Div([shown, rest if tiles[len(kind.in_view) :] else None], className="stack")
    return dmc.CheckboxGroup(body, id="methods", value=chosen)


def _method(method: Method, lacking: list[str]) -> Component:
    needs = _("Needs: {files}.", files=[title_of(key) for key in lacking])
    return dmc.Checkbox(
        value=method.name,
        label=translate(method.label),
        description=needs if lacking else translate(method.advice),
        disabled=bool(lacking),
        className="method",
    )


def _options(form: Form, kind: Kind) -> list[Component]:
    form.draft["methods"] = runnable_methods(kind, form.draft)
    guides = {"model": covariate_tools(form), "indicators": line_hint(form)}
    general = collapsible(
        _("Reliability bands and random seed"),
        *settings_form(form, "quality", ["precise_se"] if form.project.kind == "rates" else []),
        grid([field(form, "seed")]),
        opened=bool(form.draft.get("quality")),
    )
    cards = [section_card(form, key, guides.get(key)) for key in kind.sections]
    if "indicators" in kind.sections:
        cards.insert(kind.sections.index("indicators") + 1, deprivations_card(form))
    return [*cards, html.Section(general, className="card")]


def _run_bar(project: Project, fault: Component = None) -> list[Component]:
    if running := project.active_jobs(KINDS[project.kind].task):
        return [job_progress(running[0])]
    outcome = html.Div(fault or _last_outcome(project), id="run-outcome")
    return [outcome, button(_("Run"), "run", primary=True, size="md", px=40)]


def _last_outcome(project: Project) -> Component:
    """Why the last run failed, for as long as the settings are those that it had."""
    task = KINDS[project.kind].task
    job = project.latest_job(task)
    stopped = job is not None and not job.active and job.state != "done"
    if job and stopped and not differences(settings_of(job) or project.draft, project.draft):
        return job_panel(project, task)
    resumes = _("Finished samples are kept: if you cancel, Run goes on from there.")
    advice = resumes if task == "evaluate" else _("You can leave this page while it runs.")
    return html.Span(advice, className="hint")


# With an output beside it, a control does not report its value merely because it was drawn.
@callback(Output("methods", "error"), Input("methods", "value"), right="edit")
def choose_methods(project: Project, chosen: list[str] | None) -> None:
    with project.edit_draft() as draft:
        runnable = runnable_methods(KINDS[project.kind], draft)
        if chosen is None or chosen == runnable:
            return
        # A method that waits for its file cannot be ticked or unticked.
        waiting = [name for name in draft.get("methods", ()) if name not in [*runnable, *chosen]]
        draft["methods"] = chosen + waiting
    refresh()


@callback(Output("run-bar", "children"), Input("run", "n_clicks"), *SHOWN_VALUES, right="edit")
def press_run(project: Project, clicks: int | None, *shown: Any) -> Any:
    if not clicks:
        return no_update
    try:
        check_shown(*shown)
        job = start_run(project)
    except SaemapError as error:
        return _run_bar(project, notice(error.message, "error"))
    tell_news(project)
    return [job_progress(job)]


@callback(
    Output("run-outcome", "children"),
    Input("draft-changed", "data"),
    State("run-outcome", "children"),
    *SHOWN_VALUES,
    right="edit",
)
def drop_mended_fault(project: Project, change: Any, outcome: Any, *shown: Any) -> Any:
    if not change or outcome["props"].get("role") != "alert":
        return no_update
    try:
        check_shown(*shown)
        settings_to_run(project)
    except SaemapError as error:
        return notice(error.message, "error")
    return _last_outcome(project)
