"""The menu of derived variables."""

from __future__ import annotations

from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, Output, State, html, no_update

from saecore import SaemapError
from saecore.analysis import Derived, hints
from saecore.building import Order

from ...drafts.building import Offer, offer
from ...drafts.recipes import categories_of, recipes_for
from ...drafts.settings import Draft, setting_at, value_at
from ...locales import _, translate
from ...locales.typed import read_numbers, typed
from ...workspace import Project
from ..callbacks import callback, clicked, refresh
from ..widgets import Component, actions, button, card, grid, notice, plain_table
from .parts import FIELD_ORDER, choices
from .tidying import forget_lost_variables

_KINDS = hints(Derived.model_fields["kind"]).choices
_ONLY = hints(Derived.model_fields["only"]).choices
_MOST_GROUPED = 60


def derived_card(draft: Draft, offered: Offer) -> Component:
    """The form for a new variable, above those made so far."""
    groups = {
        _("In both survey and census"): offered.shared,
        _("Derived variables"): offered.derived,
        _("Area tables"): offered.of_areas,
        _("Only in the census"): offered.census_only,
        _("Only in the survey"): offered.survey_only,
    }
    shared = {"inputWrapperOrder": FIELD_ORDER}
    fields = [
        dmc.Select(
            id="derive-kind",
            label=_("Kind"),
            data=[{"value": kind, "label": translate(label)} for kind, label in _KINDS.items()],
            value="log",
            allowDeselect=False,
            maxDropdownHeight=340,
        ),
        dmc.MultiSelect(
            id="derive-of",
            label=_("Made from"),
            description=_("Choose several to make one from each, or to multiply them."),
            data=choices(groups),
            value=[],
            searchable=True,
            placeholder=_("Choose…"),
            nothingFoundMessage=_("Nothing found"),
            **shared,
        ),
        dmc.TextInput(id="derive-name", label=_("Name"), placeholder=_("Automatic")),
        dmc.Select(
            id="derive-only",
            label=_("Only in"),
            description=_("Recode one file alone, so that it matches the other."),
            data=[{"value": side, "label": translate(label)} for side, label in _ONLY.items()],
            placeholder=_("Both files"),
            clearable=True,
            clearButtonProps={"aria-label": _("Clear")},
            **shared,
        ),
    ]
    means = button(
        _("Add the area means of all shared variables"), "derive-means", variant="subtle"
    )
    return card(
        _("Derived variables"),
        grid(fields),
        html.Div(id="derive-details", className="stack"),
        html.Div(id="derive-fault", className="stack"),
        actions(
            button(_("Add"), "derive", primary=True),
            means if offered.shared else html.Div(means, hidden=True),
        ),
        _made(value_at(draft, "model.derived") or []),
        lead=_("Census means by area explain much of what sets one area apart from another."),
    )


def _made(recipes: list[dict[str, Any]]) -> Component:
    if not recipes:
        return None
    rows = [
        [
            recipe["name"],
            translate(_KINDS[recipe["kind"]]),
            _ingredients(recipe),
            translate(_ONLY[recipe["only"]]) if recipe.get("only") else _("Both files"),
            button(_("Remove"), {"underive": place}, size="compact-xs", variant="subtle"),
        ]
        for place, recipe in enumerate(recipes)
    ]
    headings = [
        _("Name"),
        _("Kind"),
        _("Made from"),
        _("In"),
        html.Span(_("Remove"), className="unseen"),
    ]
    return plain_table(headings, rows, label=_("Derived variables"), numeric=[False] * 4 + [True])


def _ingredients(recipe: dict[str, Any]) -> str:
    text = " × ".join(recipe["of"]) + (f" = {recipe['category']}" if "category" in recipe else "")
    details = [f"{old} → {new}" for old, new in recipe.get("groups", {}).items()]
    details += [typed(value) for value in recipe.get("breaks", ())]
    return f"{text} ({'; '.join(details)})" if details else text


@callback(
    Output("derive-details", "children"),
    Input("derive-kind", "value"),
    Input("derive-of", "value"),
    Input("derive-only", "value"),
    right="edit",
)
def show_details(project: Project, kind: str, names: list[str], only: str | None) -> Component:
    if kind == "bands":
        breaks = dmc.TextInput(
            id={"derive-breaks": 0},
            label=_("Breaks"),
            description=_("Such as 15; 30; 65. Band 1 lies below the first, band 2 starts at it."),
            inputWrapperOrder=FIELD_ORDER,
        )
        return grid([breaks])
    if kind not in ("groups", "dummy") or len(names) != 1:
        return None
    try:
        labels = categories_of(project, names[0], only)
    except SaemapError as error:
        return notice(error.message, "error")
    if kind == "dummy":
        category = dmc.Select(
            id={"derive-category": 0},
            label=_("Category that counts as 1"),
            data=labels,
            placeholder=_("Choose…"),
            searchable=True,
        )
        return grid([category])
    if len(labels) > _MOST_GROUPED:
        return notice(
            _("This variable has too many values to group. Cut it into bands."), "warning"
        )
    inputs = [
        dmc.TextInput(id={"derive-group": place}, label=label, placeholder=label, size="xs")
        for place, label in enumerate(labels)
    ]
    advice = _("Type each category's group. Those left empty stay as they are.")
    return [html.P(advice, className="hint"), html.Div(inputs, className="fields building-groups")]


@callback(
    Output("derive-fault", "children"),
    Input("derive", "n_clicks"),
    Input("derive-means", "n_clicks"),
    State("derive-kind", "value"),
    State("derive-of", "value"),
    State("derive-name", "value"),
    State("derive-only", "value"),
    State({"derive-category": ALL}, "value"),
    State({"derive-breaks": ALL}, "value"),
    State({"derive-group": ALL}, "label"),
    State({"derive-group": ALL}, "value"),
    right="edit",
    running=[(Output("derive", "loading"), True, False)],
)
def add(project: Project, _add: Any, _means: Any, *entered: Any) -> Component:
    if (pressed := clicked()) is None:
        return no_update
    try:
        if pressed == "derive-means":
            order = Order("area-mean", list(offer(project, project.draft).shared), lenient=True)
        else:
            order = _order(*entered)
        recipes = recipes_for(project, order)
    except SaemapError as error:
        return notice(error.message, "error")
    with project.edit_draft() as draft:
        made = value_at(draft, "model.derived") or []
        draft.setdefault("model", {})["derived"] = made + [r for r in recipes if r not in made]
    refresh()
    return None


def _order(kind: str, names: list[str], name: str | None, only: str | None, *details: Any) -> Order:
    category, breaks, labels, typed_groups = details
    groups = zip(labels, typed_groups, strict=True)
    return Order(
        kind,
        names,
        (name or "").strip(),
        only,
        next(iter(category), None),
        read_numbers(next(iter(breaks), None) or ""),
        {old: new.strip() for old, new in groups if (new or "").strip()},
    )


@callback(Input({"underive": ALL}, "n_clicks"), right="edit")
def remove(project: Project, _clicks: Any) -> None:
    if (identity := clicked()) is None:
        return
    before = offer(project, project.draft)
    with project.edit_draft() as draft:
        recipes = value_at(draft, "model.derived") or []
        del recipes[identity["underive"] : identity["underive"] + 1]
        if not recipes:
            setting_at("model.derived").store(draft, None)
        forget_lost_variables(project, draft, before)
    refresh()
