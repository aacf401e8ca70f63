"""The Model step: methods, their options, and the button that runs them."""

from __future__ import annotations

from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, State, html, no_update

from saecore import InputError, SaemapError
from saecore.methods import Method

from ...drafts.kinds import KINDS, Kind
from ...drafts.payloads import AnalysisPayload, import_kind, imported_section, is_example, start_job
from ...drafts.readiness import (
    lacking_files,
    methods_for,
    missing_columns,
    runnable_methods,
    title_of,
)
from ...locales import _, translate
from ...workspace import Job, Project
from ..callbacks import callback
from ..forms import SHOWN_VALUES, Form, field, save_shown, section_card, settings_form
from ..jobs import job_panel, job_progress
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
from .line_hint import line_hint


def layout(project: Project, query: dict[str, str]) -> Component:
    """The screen."""
    form, kind = Form(project), KINDS[project.kind]
    job = project.latest_job(kind.task)
    if job and job.active and is_example(job.payload):
        return _waiting(project.name, job)
    for job in project.active_jobs():
        # The methods on offer, and the first choice of covariates, wait for the main files.
        if job.kind in map(import_kind, kind.files):
            return _waiting(_("Still reading {file}", file=imported_section(job)["file"]), job)
    if all(lacking_files(method, kind, form.draft) for method in methods_for(kind)):
        return empty_state(
            _("First add your files"),
            _("The methods on offer depend on the data that you have."),
            job_panel(project, kind.task),
            link_button(_("Go to Data"), step_path(project, "data")),
        )
    return html.Div(
        [
            page(
                _("Choose what to estimate"),
                _("The defaults suit most cases. Tick several methods to compare them."),
                card(_("Methods"), _methods(form, kind)),
                html.Div(_options(form, kind), id="model-options", className="cards"),
            ),
            html.Div(html.Div(_run_bar(project), id="run-bar"), className="run-bar"),
        ]
    )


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
    return [*cards, html.Section(general, className="card")]


def _run_bar(project: Project, fault: Component = None) -> list[Component]:
    task = KINDS[project.kind].task
    if running := project.active_jobs(task):
        return [job_progress(running[0])]
    outcome = fault or job_panel(project, task)
    resumes = _("Finished samples are kept: if you cancel, Run goes on from there.")
    advice = html.Span(
        resumes if task == "evaluate" else _("You can leave this page while it runs."),
        className="hint",
    )
    return [outcome or advice, button(_("Run"), "run", primary=True, size="md", px=40)]


@callback(Output("model-options", "children"), Input("methods", "value"), right="edit")
def choose_methods(project: Project, chosen: list[str]) -> Any:
    if chosen == runnable_methods(KINDS[project.kind], project.draft):
        return no_update
    with project.edit_draft() as draft:
        draft["methods"] = chosen
    return _options(Form(project), KINDS[project.kind])


@callback(
    Output("run-bar", "children"),
    Input("run", "n_clicks"),
    State("methods", "value"),
    *SHOWN_VALUES,
    right="edit",
)
def start_run(project: Project, clicks: int | None, chosen: list[str], *shown: Any) -> Any:
    if not clicks:
        return no_update
    try:
        save_shown(project, *shown)
        settings = _settings_to_run(project, chosen)
    except SaemapError as error:
        return _run_bar(project, notice(error.message, "error"))
    job = start_job(project, KINDS[project.kind].task, AnalysisPayload(settings=settings))
    return [job_progress(job)]


def _settings_to_run(project: Project, chosen: list[str]) -> dict[str, Any]:
    if not chosen:
        raise InputError("no-method", "Tick at least one method.")
    if any(job.is_import for job in project.active_jobs()):
        raise InputError("still-reading", "A file is still being read. Try again when it is done.")
    with project.edit_draft() as draft:
        draft["methods"] = chosen
    for lacking in missing_columns(draft):
        raise InputError("data-incomplete", "{fault} Go back to Data.", fault=lacking)
    project.analysis(draft)
    return draft
