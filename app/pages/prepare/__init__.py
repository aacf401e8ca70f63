"""The screen where a table is prepared: its steps, and its first rows after any of them."""

from __future__ import annotations

from typing import Any

from dash import dcc, html

from saecore import InputError, Message
from saecore.prepare import Preview, StepAccount

from ...drafts.arriving import failed_preparation, preparation, refused_import
from ...drafts.guessing import names_in
from ...drafts.payloads import import_kind
from ...drafts.preparing import look, unread_files
from ...drafts.readiness import title_of
from ...drafts.settings import Draft
from ...drafts.sources import table_at
from ...locales import _, say, translate
from ...workspace import Job, Project
from ..forms.prepared import CASES, fault_notice, is_complete
from ..jobs import job_progress
from ..widgets import Component, actions, button, empty_state, link_button, notice, page, step_path
from .asking import form_at, form_card
from .listing import step_list, step_menu, table_list
from .place import ADD, Place, located, steps_of
from .showing import account, first_rows


def layout(project: Project, query: dict[str, str]) -> Component:
    """The screen."""
    try:
        draft, place = located(project, query)
    except InputError as error:
        back = link_button(_("Go to Data"), step_path(project, "data"))
        return empty_state(_("First add your files"), say(error.message), back)
    if job := _reading(project, draft, place):
        return html.Div(
            [html.H1(_("Prepare the table")), job_progress(job)], className="empty-state"
        )
    form = form_at(draft, place)
    if form and place.form in CASES:
        screen = _case(project, draft, place, form[1])
    else:
        screen = _steps(project, draft, place, form[1] if form else None)
    return html.Div([dcc.Store(id="prepare-place", data=place.stored()), screen])


def _reading(project: Project, draft: Draft, place: Place) -> Job | None:
    """The job to wait for: files are never read while a page is drawn."""
    for job in project.active_jobs(import_kind(place.key)):
        return job
    unread = unread_files(project, draft, table_at(draft, place.key) or place.table)
    if (
        unread
        and is_complete(project, draft, place.key)
        and not failed_preparation(project, place.key)
    ):
        return preparation(project, place.key, again=True)
    return None


def _case(project: Project, draft: Draft, place: Place, title: str) -> Component:
    table = _looked(project, draft, place.table, place.step)
    rows = first_rows(table) if isinstance(table, Preview) else []
    return page(
        title,
        translate(CASES[place.form][1]),
        form_card(project, draft, place, None),
        html.Section([html.H2(_("First rows")), *rows], className="card") if rows else None,
    )


def _steps(project: Project, draft: Draft, place: Place, form: str | None) -> Component:
    accounts, failed = _progress(project, draft, place.table)
    side = [
        *table_list(project, draft, place),
        *step_list(project, draft, place, accounts, failed),
    ]
    refused = refused_import(project, place.key)
    main = [
        notice(refused.error, "error") if refused and refused.error else None,
        step_menu(project, place) if place.form == ADD else None,
        form_card(project, draft, place, form) if form else None,
        html.Section(_after_step(project, draft, place), className="card", id="after-step"),
    ]
    title = _("Prepare the table: {section}", section=title_of(place.key))
    done = link_button(_("Back to Data"), step_path(project, "data"), primary=not form)
    lead = _("Your files never change. Choose a step to see the table as it is after it.")
    heading = html.Div([html.H1(title), html.P(lead, className="lead")])
    columns = [html.Section(side, className="card"), html.Div(main, className="stack")]
    return html.Div(
        [
            html.Div([heading, done], className="heading-line"),
            html.Div(columns, className="preparing"),
        ],
        className="page wide",
    )


def _looked(project: Project, draft: Draft, name: str, steps: int | None) -> Preview | Message:
    try:
        return look(project, draft, name, steps)
    except InputError as error:
        return error.message


def _progress(
    project: Project, draft: Draft, name: str
) -> tuple[dict[int, StepAccount], int | None]:
    """The accounts of the steps that work, and the number of the first that does not."""
    failed, steps = None, len(steps_of(draft, name))
    while steps >= 0:
        if isinstance(table := _looked(project, draft, name, steps), Preview):
            return {each.number: each for each in table.accounts if each.table == name}, failed
        failed = table.values.get("step", 0) if table.values.get("table") == name else steps
        steps = failed - 1
    return {}, failed


def _after_step(project: Project, draft: Draft, place: Place) -> list[Component]:
    """A step that fails shows why, above the table that it was given."""
    table = _looked(project, draft, place.table, place.step)
    before = _looked(project, draft, place.table, place.step - 1) if place.step else None
    title = _("After step {step}", step=place.step) if place.step else _("As it was read")
    whole = failed_preparation(project, place.key)
    if isinstance(table, Message):
        fault = whole.error if table.code == "not-read" and whole and whole.error else table
        parts = [html.H2(title), fault_notice(project, place.key, fault)]
        if isinstance(before, Preview):
            parts += [html.H3(_("Before this step")), *first_rows(before)]
        return parts
    step = steps_of(draft, place.table)[place.step - 1] if place.step else {}
    fresh = _fresh_columns(step, table, before) if isinstance(before, Preview) else set()
    return [
        html.H2(title),
        fault_notice(project, place.key, whole.error) if whole and whole.error else None,
        _sample_notice() if table.sample else None,
        *account(table.accounts[-1], table),
        *first_rows(table, fresh),
    ]


def _fresh_columns(step: dict[str, Any], table: Preview, before: Preview) -> set[str]:
    new = {column.name for column in table.columns} - {column.name for column in before.columns}
    return new | {*step.get("compute", ()), *names_in(step.get("into") or step.get("recode"))}


def _sample_notice() -> Component:
    words = _(
        "This is a sample: only the first rows of the large files. Counts, summaries and matches "
        "are those of the sample."
    )
    whole = button(_("Use all the rows"), {"step-action": "whole"}, size="xs")
    return notice(actions(html.Span(words), whole))
