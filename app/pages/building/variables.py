"""Step 1: pair variables whose names differ, and make new ones."""

from __future__ import annotations

import uuid
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, Output, State, html, no_update

from ...drafts.building import Offer, offer
from ...drafts.editing import store
from ...drafts.guessing import usable
from ...drafts.settings import Draft, setting_at, value_at
from ...locales import _
from ...workspace import Project
from ..callbacks import callback, clicked, refresh
from ..forms import Form, field
from ..widgets import Component, actions, button, card, grid, notice, plain_table
from .deriving import derived_card
from .parts import choices
from .tidying import forget_lost_variables


def step(form: Form) -> list[Component]:
    """The step's cards."""
    offered = offer(form.project, form.draft)
    above = [_shared_card(form, offered), _pairs_card(form.draft, offered)]
    cards = [html.Div(above, className="columns"), derived_card(form.draft, offered)]
    # A new key makes the browser forget what was entered for the last pair or variable.
    return [html.Div(cards, className="cards", key=uuid.uuid4().hex)]


def _shared_card(form: Form, offered: Offer) -> Component:
    names = offered.shared | offered.of_areas
    tags = [html.Li(name, title=label) for name, label in names.items()]
    return card(
        _("Variables in both files: {count:,}", count=len(names)),
        html.Ul(tags, className="building-tags", tabIndex=0)
        if tags
        else notice(_("No column has the same name in both files. Pair some.")),
        grid([html.Div(field(form, "model.categorical"), className="full")]),
        lead=_("Only these, and those made from them, can be covariates. Area tables count too."),
    )


def _pairs_card(draft: Draft, offered: Offer) -> Component:
    def picker(name: str, label: str, names: dict[str, str]) -> Component:
        return dmc.Select(
            id=name,
            label=label,
            data=choices({"": names}),
            searchable=True,
            placeholder=_("Choose…"),
            nothingFoundMessage=_("Nothing found"),
        )

    rows = [
        [ours, theirs, button(_("Remove"), {"unpair": place}, size="compact-xs", variant="subtle")]
        for place, (ours, theirs) in enumerate((value_at(draft, "model.pairs") or {}).items())
    ]
    headings = [_("In the survey"), _("In the census"), html.Span(_("Remove"), className="unseen")]
    return card(
        _("Pair variables whose names differ"),
        grid(
            [
                picker("pair-survey", _("In the survey"), offered.survey_only | offered.shared),
                picker("pair-census", _("In the census"), offered.census_only),
            ]
        ),
        actions(button(_("Pair them"), "pair")),
        plain_table(headings, rows, label=_("Paired variables"), numeric=[False, False, True])
        if rows
        else None,
        lead=_("The pair goes by the survey's name."),
    )


@callback(
    Output("pair-survey", "error"),
    Output("pair-census", "error"),
    Input("pair", "n_clicks"),
    State("pair-survey", "value"),
    State("pair-census", "value"),
    right="edit",
)
def pair(project: Project, clicks: int | None, ours: str | None, theirs: str | None) -> Any:
    if not clicks:
        return no_update, no_update
    if ours and theirs:
        form = Form(project)
        sides = (("survey", ours), ("census", theirs))
        ready = all(usable(c) for key, name in sides for c in form.columns(key) if c.name == name)
        with project.edit_draft() as draft:
            store(draft, "model.pairs", (value_at(draft, "model.pairs") or {}) | {ours: theirs})
            if ready:
                _put_forward(draft, ours)
        refresh()
    return tuple(None if name else _("Choose a variable.") for name in (ours, theirs))


def _put_forward(draft: Draft, name: str) -> None:
    """A pair joins the candidates or, while there are none, the covariates, as shared names do."""
    key = "model.candidates" if value_at(draft, "model.candidates") else "model.covariates"
    store(draft, key, list(dict.fromkeys([*(value_at(draft, key) or []), name])))


@callback(Input({"unpair": ALL}, "n_clicks"), right="edit")
def unpair(project: Project, _clicks: Any) -> None:
    if (identity := clicked()) is None:
        return
    before = offer(project, project.draft)
    with project.edit_draft() as draft:
        pairs = (value_at(draft, "model.pairs") or {}).items()
        kept = dict(item for place, item in enumerate(pairs) if place != identity["unpair"])
        setting_at("model.pairs").store(draft, kept)
        forget_lost_variables(project, draft, before)
    refresh()
