"""What a file's panel says of a prepared table, and its ways to the common cases."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import urlencode

from dash import ALL, Input, Output, ctx, dcc, html

from saecore import Message
from saecore.analysis import Recipe, Step, TableFile, hints
from saecore.messages import N_
from saecore.runtime import Cache
from saecore.tables import DICTIONARY_SUFFIXES, TABLE_SUFFIXES, Table, name_key, value_counts

from ...drafts import preparing
from ...drafts.arriving import MORE, preparation
from ...drafts.editing import change
from ...drafts.files import reader_of
from ...drafts.guessing import names_in
from ...drafts.settings import Draft, value_at
from ...drafts.sources import file_keys, files_behind, own_files, recipes_behind, table_at
from ...drafts.step_words import kind_title
from ...locales import _, say, translate
from ...web.urls import url
from ...workspace import Project
from ..callbacks import callback, clicked, refresh
from ..upload import dropzone
from ..widgets import Component, actions, button, link_button, notice, step_path
from .form import Form

TABLE_ENDINGS = ",".join(dict.fromkeys([*TABLE_SUFFIXES, *DICTIONARY_SUFFIXES, ".zip"]))
DATE_ORDERS = hints(Recipe.model_fields["date_order"]).choices
# The title of each common case, and what its screen says first.
CASES = {
    "events": (
        N_("One row per event"),
        N_("The rows are counted for each area. An area with no row had no events."),
    ),
    "persons": (
        N_("Rows are persons"),
        N_("This makes one row of each household, with its size in the column “persons”."),
    ),
    "some-rows": (
        N_("Keep only some rows"),
        N_("Rows are kept where every condition holds. Your file does not change."),
    ),
}
# What may tell apart the rows of one area.
_WITHIN_AREA = ("period", "strata", "group")


def steps_path(project: Project, key: str, **place: Any) -> str:
    """The path of the screen with a section's steps."""
    given = {name: value for name, value in place.items() if value != ""}
    return f"{step_path(project, 'prepare')}?{urlencode({'key': key, **given})}"


def cases_for(draft: Draft, key: str) -> list[str]:
    """The common cases that a section's table may be."""
    recipe = (draft.get("prepare") or {}).get(table_at(draft, key), {})
    summarised = any("summarise" in step for step in recipe.get("steps", ()))
    own = {"counts": "events", "survey": "persons", "census": "persons"}.get(key)
    return [*([own] if own and not summarised else []), "some-rows"]


def add_files(project: Project, key: str) -> Component:
    """The button for further files, which are combined with those of a section."""
    return dropzone(project, key + MORE, _("Add files"), TABLE_ENDINGS, True, True)


def ways_to_prepare(form: Form, key: str) -> Component:
    """A quiet line of links to the common cases, and to the steps."""
    if reader_of(key) is not TableFile:
        return None
    project, steps = form.project, steps_path(form.project, key)
    links: list[Component] = [
        dcc.Link(translate(CASES[case][0]), href=url(steps_path(project, key, form=case)))
        for case in cases_for(form.draft, key)
    ]
    if key == "survey" and value_at(form.draft, "survey.welfare_per") != "household":
        links.insert(0, html.Button(_("Welfare is the household's total"), id={"total-of": key}))
    links.append(dcc.Link(_("Compute, recode, join…"), href=url(steps)))
    return html.Div([html.Span(_("If the table needs it:")), *links], className="ways")


@callback(Input({"total-of": ALL}, "n_clicks"), right="edit")
def take_as_total(project: Project, _clicks: Any) -> None:
    if clicked():
        change(project, {"survey.welfare_per": "household"})
        refresh()


def repeats_notice(form: Form, key: str) -> Component:
    """The way to a common case where areas have several rows. It follows the chosen columns."""
    return html.Div(_repeats(form, key), id={"repeats-in": key}, className="stack")


def _repeats(form: Form, key: str) -> list[Component]:
    section, table = value_at(form.draft, key) or {}, form.file(key)
    if key not in ("counts", "areas") or not isinstance(table, Table) or "area" not in section:
        return []
    columns = [name for role in ("area", *_WITHIN_AREA) for name in names_in(section.get(role))]
    if not all(map(table.has, columns)):
        return []
    with contextlib.closing(Cache(form.project.cache)) as cache:
        values, rows = value_counts(table, columns, cache)
    if not (rows[values[0] != ""] > 1).any():
        return []
    if key == "counts":
        words = _(
            "Some areas have several rows. If each row is an event, such as a death, they must be "
            "counted. If the rows are years or groups, choose those columns in Data."
        )
    else:
        words = _(
            "Some areas have several rows. If the file holds several indicators or levels, keep "
            "the rows of one. If the rows are periods or subgroups, choose those columns in Data."
        )
    case = cases_for(form.draft, key)[0]
    way = link_button(translate(CASES[case][0]), steps_path(form.project, key, form=case))
    return [notice(html.Div([html.P(words), actions(way)], className="aftermath"), "warning")]


@callback(Output({"repeats-in": ALL}, "children"), Input("draft-changed", "data"), right="edit")
def follow_repeats(project: Project, _change: Any) -> list[list[Component]]:
    form = Form(project)
    return [_repeats(form, output["id"]["repeats-in"]) for output in ctx.outputs_list]


def ingredients(form: Form, key: str) -> Component:
    """A line for each file of a prepared table: what it gives, and a button to replace it."""
    uploads, items = form.project.uploads(), []
    for number, (file, use) in enumerate(_uses(form.draft, key)):
        if file not in uploads:
            use = _("This file did not come with the project. Replace it; your choices will stay.")
        slot = f"{key}{MORE}{number}"
        heir = dropzone(form.project, slot, _("Replace"), TABLE_ENDINGS, True, True, file)
        items.append(html.Li([html.Span(file), html.Span(use, className="hint"), heir]))
    return html.Ul(items, className="ingredients")


def _uses(draft: Draft, key: str) -> Iterator[tuple[str, str]]:
    recipes = recipes_behind(draft, [table_at(draft, key)])
    steps = [step for recipe in recipes.values() for step in recipe.get("steps", ())]
    joins = {step["join"]: step["on"] for step in steps if "join" in step}
    for name, recipe in recipes.items():
        kinds = [Step(**step).kind for step in recipe.get("steps", ()) if "join" not in step]
        words = list(dict.fromkeys(map(kind_title, kinds)))
        if (on := joins.get(name)) is not None:
            keys = [f"{a} = {b}" for a, b in on.items()] if isinstance(on, dict) else names_in(on)
            words.append(_("Joined on {keys}", keys=keys))
        else:
            words.insert(0, _("Gives the rows"))
        for place, file in enumerate(own_files(recipe)):
            yield file, _("Stacked below") if place else " · ".join(words)


def is_complete(project: Project, draft: Draft, key: str) -> bool:
    """Whether the project has every file of a section."""
    return set(files_behind(draft, key)) <= set(project.uploads())


def relevant_warnings(form: Form, key: str, table: Table) -> list[Message]:
    """Joined files bring hundreds of columns, and few of them are used."""
    used = {name_key(n) for value in value_at(form.draft, key).values() for n in names_in(value)}
    found = ((warning, warning.values.get("column")) for warning in table.warnings)
    return [warning for warning, column in found if column is None or name_key(column) in used]


def date_question(fault: Message, identity: Callable[[str], dict[str, str]]) -> Component:
    """The buttons that settle the order of day and month, if that is the fault."""
    if fault.code not in ("unclear-dates", "mixed-dates"):
        return None
    cause = fault
    while "examples" not in cause.values:
        cause = cause.values["fault"]
    found = cause.values["examples"]
    if fault.code == "unclear-dates":
        words = _("Does the day or the month come first in dates such as {dates}?", dates=found)
    else:
        words = _(
            "Some dates have the day first and some the month, as in {dates}. Which order is "
            "right? Dates in the other order become missing.",
            dates=found,
        )
    answers = [button(translate(label), identity(order)) for order, label in DATE_ORDERS.items()]
    return notice(html.Div([html.P(words), actions(*answers)], className="aftermath"), "warning")


def fault_notice(project: Project, key: str, fault: Message, editing: str = "") -> Component:
    """Why a table cannot be made, with the ways to mend it. ``editing`` has its form open."""
    table, step = fault.values.get("table"), fault.values.get("step", 0)
    if asked := date_question(fault, lambda order: {"dates": order, "of": str(table), "in": key}):
        return asked
    cause, ways = fault.values.get("fault", fault), []
    if table and table != editing:
        path = steps_path(project, key, table=table, step=step, form="edit")
        ways.append(link_button(_("Edit this step"), path, primary=False))
    if fault.code == "join-multiplies":
        other = cause.values["other"]
        path = steps_path(project, key, table=other, form="summarise")
        ways.append(link_button(_("Summarise {table}", table=other), path, primary=False))
    words = say(cause if table and table == editing else fault)
    before, mark, after = words.partition("▶")
    text = html.P([before, html.Mark(mark), after] if mark else words)
    return notice(
        html.Div([text, actions(*ways) if ways else None], className="aftermath"), "error"
    )


@callback(Input({"dates": ALL, "of": ALL, "in": ALL}, "n_clicks"), right="edit")
def choose_date_order(project: Project, _clicks: Any) -> None:
    identity = clicked()
    if identity and identity["dates"] in DATE_ORDERS and identity["in"] in file_keys(project.draft):
        order = {"date_order": identity["dates"]}
        preparing.edit(
            project, identity["in"], lambda d: d["prepare"][identity["of"]].update(order)
        )
        refresh()


@callback(Input({"prepare-again": ALL}, "n_clicks"), right="edit")
def prepare_again(project: Project, _clicks: Any) -> None:
    if (identity := clicked()) and identity["prepare-again"] in file_keys(project.draft):
        preparation(project, identity["prepare-again"], again=True)
        refresh()
