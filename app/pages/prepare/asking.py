"""Shows a form, draws it again as it is answered, and applies it once it is known to work."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from dash import ALL, Input, Output, State, dcc, html, no_update

from saecore import InputError
from saecore.analysis import Step
from saecore.messages import N_

from ...drafts import preparing
from ...drafts.settings import Draft
from ...drafts.sources import recipes_in_use
from ...drafts.step_words import kind_title
from ...locales import _, translate
from ...workspace import Project
from ..callbacks import callback, clicked, go
from ..forms.prepared import CASES, DATE_ORDERS, cases_for, date_question, fault_notice
from ..widgets import Component, actions, button, link_button, step_path
from . import cases, formula_forms, table_forms
from .place import EDIT, Place, located, steps_of
from .sheet import Making, Sheet

Asker = Callable[[Sheet], Making]
# The steps in the order of their menu, each with what it is for.
STEP_FORMS: dict[str, tuple[Asker, str]] = {
    "keep": (formula_forms.keep, N_("Leave out the rows that do not meet a condition")),
    "compute": (formula_forms.compute, N_("Make a column from others")),
    "recode": (table_forms.recode, N_("Change values, make bands, or mark codes as missing")),
    "summarise": (formula_forms.summarise, N_("Count, add up or average, by groups of rows")),
    "join": (table_forms.join, N_("Add the columns of another table, matched by keys")),
    "stack": (table_forms.stack, N_("Add the rows of another table")),
    "to_rows": (table_forms.to_rows, N_("Turn a column for each year into a row for each year")),
    "rename": (table_forms.rename, N_("Give columns other names")),
    "select": (table_forms.select, N_("Keep only the columns that you list")),
    "drop": (table_forms.drop, N_("Leave out the columns that you list")),
}
_CASE_FORMS: dict[str, Asker] = {
    "some-rows": cases.some_rows,
    "events": cases.events,
    "persons": cases.persons,
}
_ANSWERS = (State({"ask": ALL, "live": ALL}, "id"), State({"ask": ALL, "live": ALL}, "value"))


def form_at(draft: Draft, place: Place) -> tuple[Asker, str] | None:
    """The form that is open at a place, and its title."""
    kind = place.form
    if kind == EDIT:
        if not place.step:
            return table_forms.source, _("How the file was read")
        kind = Step(**steps_of(draft, place.table)[place.step - 1]).kind
    if kind in STEP_FORMS:
        return STEP_FORMS[kind][0], kind_title(kind)
    offered = kind in cases_for(draft, place.key)
    return (_CASE_FORMS[kind], translate(CASES[kind][0])) if offered else None


def _filled(
    project: Project, draft: Draft, place: Place, answers: Mapping[str, Any]
) -> tuple[Sheet, Making]:
    found = form_at(draft, place)
    if found is None:
        raise InputError("form-gone", "The table has changed. Reload the page.")
    table = None
    if place.form != EDIT or place.step:
        table = preparing.look(project, draft, place.table, place.step - (place.form == EDIT))
    sheet = Sheet(project, draft, place, table, answers)
    return sheet, found[0](sheet)


def _body(sheet: Sheet) -> list[Component]:
    return [*sheet.drawn(), dcc.Store(id="ask-drawn", data=sheet.live)]


def form_card(project: Project, draft: Draft, place: Place, title: str | None) -> Component:
    """The open form. One without a ``title`` is a case, which has the screen to itself."""
    back = place.path(project, form="") if title else step_path(project, "data")
    cancel = link_button(_("Cancel"), back, primary=False)
    try:
        sheet, _make = _filled(project, draft, place, {})
        parts = [
            html.Div(_body(sheet), id="ask-body", className="stack"),
            html.Div(id="ask-fault", className="stack"),
            actions(button(_("Apply"), {"apply": ""}, primary=True), cancel),
        ]
    except InputError as error:
        parts = [fault_notice(project, place.key, error.message), actions(cancel)]
    return html.Section([html.H2(title) if title else None, *parts], className="card asking")


def _answers(ids: list[dict[str, Any]], values: list[Any]) -> dict[str, Any]:
    return {identity["ask"]: value for identity, value in zip(ids, values, strict=True)}


@callback(
    Output("ask-body", "children"),
    Input({"ask": ALL, "live": True}, "value"),
    State("ask-drawn", "data"),
    State("prepare-place", "data"),
    *_ANSWERS,
    right="edit",
)
def ask_further(
    project: Project, _live: Any, drawn: dict[str, Any], at: dict[str, Any], *shown: Any
) -> Any:
    answers = _answers(*shown)
    if all((answers.get(name) or None) == (value or None) for name, value in drawn.items()):
        return no_update
    return _body(_filled(project, *located(project, at), answers)[0])


@callback(
    Output("ask-fault", "children"),
    Input({"apply": ALL}, "n_clicks"),
    State("prepare-place", "data"),
    *_ANSWERS,
    right="edit",
    running=[(Output({"apply": ""}, "loading"), True, False)],
)
def apply_form(project: Project, _clicks: Any, at: dict[str, Any], *shown: Any) -> Any:
    if (identity := clicked()) is None:
        return no_update
    draft, place = located(project, at)
    try:
        sheet, make = _filled(project, draft, place, _answers(*shown))
        if sheet.lacking:
            lacking = list(dict.fromkeys(sheet.lacking))
            raise InputError("not-filled-in", "Fill in: {fields}.", fields=lacking)
        made = make()

        def change(edited: Draft) -> None:
            made(edited)
            if identity["apply"] in DATE_ORDERS:
                edited["prepare"][place.table]["date_order"] = identity["apply"]

        last = _try(project, draft, place, change)
    except InputError as error:
        asked = date_question(error.message, lambda order: {"apply": order})
        return asked or fault_notice(project, place.key, error.message, place.table)
    preparing.edit(project, place.key, change)
    if place.form in CASES:
        go(step_path(project, "data"))
    else:
        place.move(project, step=last, form="")
    return None


def _try(project: Project, draft: Draft, place: Place, change: preparing.Change) -> int:
    """Run the steps as far as the new ones, and give the number of the last of those."""
    tried = preparing.tried(project, place.key, change)
    last = place.step + len(steps_of(tried, place.table)) - len(steps_of(draft, place.table))
    if place.form == EDIT and not place.step:  # Reading a file anew is a job.
        return 0
    table = preparing.look(project, tried, place.table, last)
    if not table.rows and not table.sample:
        raise InputError("no-rows-left", "No row is left. Check the condition.")
    for name, recipe in recipes_in_use(tried).items():
        if name != place.table and recipe.get("steps") != draft["prepare"].get(name, {}).get(
            "steps"
        ):
            preparing.look(project, tried, name)
    return last
