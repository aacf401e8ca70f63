"""The tables and their steps, with the buttons that add, move, copy, remove and undo."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

from dash import ALL, Input, State, dcc, html

from saecore.analysis import Step
from saecore.prepare import StepAccount

from ...drafts import preparing
from ...drafts.arriving import preparation
from ...drafts.readiness import title_of
from ...drafts.settings import Draft
from ...drafts.sources import give_recipe, own_files, recipes_behind, spare_recipes, table_at
from ...drafts.step_words import kind_title, step_lines
from ...locales import _, number, translate
from ...web.urls import url
from ...workspace import Project
from ..callbacks import callback, clicked, notify, refresh
from ..forms.prepared import add_files
from ..widgets import Component, actions, button, card, link_button
from .asking import STEP_FORMS
from .cases import PARTNER
from .place import ADD, EDIT, Place, located, steps_of

_LINES_SHOWN = 3


def table_list(project: Project, draft: Draft, place: Place) -> list[Component]:
    """The section's own table, those that it reads, and those that nothing uses yet."""
    used, spare = recipes_behind(draft, [table_at(draft, place.key)]), spare_recipes(draft)
    links = [
        html.Li(
            dcc.Link(
                [name, html.Small(_("not used")) if name in spare else None],
                href=url(place.path(project, table=name, step=len(steps_of(draft, name)), form="")),
            ),
            **({"aria-current": "true"} if name == place.table else {}),
        )
        for name in dict.fromkeys([*used, *spare, place.table])
    ]
    discard = button(_("Remove this table"), {"step-action": "discard"}, size="xs")
    return [
        html.Div([html.H2(_("Tables")), add_files(project, place.key)], className="heading-line"),
        html.Nav(html.Ul(links), className="tabs by-indicator", **{"aria-label": _("Tables")}),
        actions(discard) if place.table in spare else None,
    ]


def step_list(
    project: Project,
    draft: Draft,
    place: Place,
    accounts: Mapping[int, StepAccount],
    failed: int | None,
) -> list[Component]:
    """``accounts`` are those of the steps that ran, and ``failed`` is the one that did not."""
    recipe, steps = draft["prepare"][place.table], steps_of(draft, place.table)
    words = [(_("Read"), own_files(recipe) or [recipe["table"]])]
    words += [(kind_title(Step(**step).kind), step_lines(step)) for step in steps]
    items = []
    for at, (title, lines) in enumerate(words):
        shown = lines if len(lines) <= _LINES_SHOWN + 1 else [*lines[:_LINES_SHOWN], "…"]
        state = _state(accounts.get(at), at == failed)
        text = [html.Strong(f"{at}. {title}" if at else title), state, *map(html.Span, shown)]
        link = dcc.Link(text, href=url(place.path(project, step=at, form="")))
        own = at == place.step
        tools = _tools(project, draft, place, len(steps)) if own else None
        items.append(html.Li([link, tools], **({"aria-current": "step"} if own else {})))
    label = _("Insert a step here") if place.step < len(steps) else _("Add a step")
    last = preparing.last_change(project)
    undo = button(_("Undo"), {"undo-step": last.id if last else 0}, disabled=last is None)
    return [
        html.H2(_("Steps")),
        html.Ol(items, className="step-list"),
        actions(
            link_button(label, place.path(project, form=ADD), primary=False, id="add-step"), undo
        ),
    ]


def _state(account: StepAccount | None, failed: bool) -> Component:
    if failed:
        return html.Em(_("Fails"), className="error")
    if account is None:
        return None
    rows = number(account.rows_out, ",")
    if any(finding.warns for finding in account.findings):
        return html.Em(f"⚠ {rows}", className="warning", title=_("Has a warning"))
    return html.Em(rows, title=_("Rows"))


def _tools(project: Project, draft: Draft, place: Place, count: int) -> Component:
    def tool(label: str, action: str, **props: Any) -> Component:
        return button(label, {"step-action": action}, size="compact-xs", **props)

    tools = [link_button(_("Edit"), place.path(project, form=EDIT), primary=False)]
    if place.step:
        tools += [
            tool("↑", "up", disabled=place.step == 1, **{"aria-label": _("Move up")}),
            tool("↓", "down", disabled=place.step == count, **{"aria-label": _("Move down")}),
            tool(_("Remove"), "remove"),
        ]
        if (other := PARTNER.get(place.key)) in draft:
            tools.append(tool(_("Copy to {table}", table=title_of(other or "")), "copy"))
    return actions(*tools)


def step_menu(project: Project, place: Place) -> Component:
    """The kinds of step, each with what it is for."""
    tiles = [
        dcc.Link(
            [html.Strong(kind_title(kind)), html.Span(translate(purpose), className="hint")],
            href=url(place.path(project, form=kind)),
        )
        for kind, (_form, purpose) in STEP_FORMS.items()
    ]
    cancel = link_button(_("Cancel"), place.path(project, form=""), primary=False)
    return card(_("Add a step"), html.Div(tiles, className="step-menu"), actions(cancel))


@callback(Input({"step-action": ALL}, "n_clicks"), State("prepare-place", "data"), right="edit")
def act_on_step(project: Project, _clicks: Any, at: dict[str, Any]) -> None:
    if (identity := clicked()) is None:
        return
    place, action = located(project, at)[1], identity["step-action"]
    if action == "whole":
        preparation(project, place.key, again=True)
        refresh()
        return
    index = place.step - 1
    moved = max({"up": index - 1, "down": index + 1, "remove": index - 1}.get(action, index), -1)

    def change(draft: Draft) -> None:
        steps = draft["prepare"][place.table].get("steps", [])
        if action == "discard" and place.table in spare_recipes(draft):
            del draft["prepare"][place.table]
        elif action == "copy" and place.step and PARTNER.get(place.key) in draft:
            name = give_recipe(draft, PARTNER[place.key])
            draft["prepare"][name].setdefault("steps", []).append(copy.deepcopy(steps[index]))
        elif action == "remove" and place.step:
            del steps[index]
        elif action in ("up", "down") and place.step:
            steps.insert(max(moved, 0), steps.pop(index))

    if action == "copy":
        tried, other = preparing.tried(project, place.key, change), PARTNER[place.key]
        preparing.look(project, tried, give_recipe(tried, other))
        notify(_("The step was added to {table}.", table=title_of(other)))
    preparing.edit(project, place.key, change)
    place.move(project, step=moved + 1)


@callback(Input({"undo-step": ALL}, "n_clicks"), State("prepare-place", "data"), right="edit")
def undo_step(project: Project, _clicks: Any, at: dict[str, Any]) -> None:
    if identity := clicked():
        preparing.undo(project, identity["undo-step"])
        draft, place = located(project, at)
        place.move(project, step=len(steps_of(draft, place.table)), form="")
