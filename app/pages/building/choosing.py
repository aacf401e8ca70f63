"""Steps 3 and 4: a suggested model for welfare, and one for the variance of its errors."""

from __future__ import annotations

from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, State, html

from saecore import InputError

from ...drafts.building import Findings, findings_of, offer
from ...drafts.editing import change
from ...drafts.settings import value_at
from ...locales import _
from ...workspace import Project
from ..callbacks import callback, clicked, refresh
from ..check.cards import check_cards
from ..forms import SHOWN_VALUES, Form, check_shown, field
from ..widgets import Component, actions, button, card, collapsible, grid
from .comparing import candidates_in
from .parts import FIELD_ORDER, cautions, choices, start, start_button

_CHECKS_IN_VIEW = 3


def covariates_step(form: Form) -> list[Component]:
    """The cards of step 3."""
    findings = findings_of(form.project, "suggest")
    count = len(_pool(form.project))
    asking = card(
        _("Suggest a model"),
        grid([_method(findings), field(form, "model.transform"), field(form, "model.region")]),
        _rules(form, field(form, "model.comparable_only")),
        start_button(
            form.project,
            "suggest",
            _("Suggest a model"),
            html.Span(_("Candidates: {count:,}", count=count), className="hint"),
        ),
        lead=_(
            "First the transformation, then the covariates that explain welfare, then a check "
            "that none repeats the others (VIF)."
        ),
    )
    editing = card(
        _("Your model"),
        _covariate_fields(form),
        _undo(form, findings, "suggest"),
        lead=_("Add or remove covariates as you see fit."),
    )
    return [asking, editing, *_found(findings)]


def errors_step(form: Form) -> list[Component]:
    """The cards of step 4."""
    findings = findings_of(form.project, "alpha")
    effects = card(
        _("Location effects and the law of errors"),
        grid([field(form, "model.effects"), field(form, "model.residuals")]),
    )
    chosen = value_at(form.draft, "model.alpha") or []
    terms = _picker(
        "model.alpha",
        _("Terms of the alpha model"),
        chosen,
        _alpha_terms(value_at(form.draft, "model.covariates") or []),
        _("yhat is predicted welfare. With no terms, all households have the same variance."),
    )
    alpha = card(
        _("Alpha model"),
        grid([_method(findings)]),
        _rules(form),
        start_button(form.project, "alpha", _("Suggest an alpha model")),
        grid([terms]),
        _undo(form, findings, "alpha"),
        lead=_("The model may miss by more for some kinds of household. This describes how."),
    )
    return [effects, alpha, *_found(findings)]


def _alpha_terms(covariates: list[str]) -> list[str]:
    from saecore.building import alpha_terms

    return alpha_terms(covariates)


def _pool(project: Project) -> list[str]:
    """The candidates that were kept; if the user has kept none, every variable on offer."""
    draft = project.draft
    if value_at(draft, "model.candidates"):
        return candidates_in(draft)
    return list(dict.fromkeys([*candidates_in(draft), *offer(project, draft).covariates]))


def _method(findings: Findings | None) -> Component:
    return dmc.Select(
        id="selection-method",
        label=_("Selection"),
        description=_("Stepwise goes by significance, the lasso by how well it predicts."),
        data=[
            {"value": "stepwise", "label": _("Stepwise")},
            {"value": "lasso", "label": _("Lasso")},
        ],
        value=findings.details["method"] if findings else "stepwise",
        allowDeselect=False,
        inputWrapperOrder=FIELD_ORDER,
    )


def _rules(form: Form, *more: Component) -> Component:
    keys = ("model.entry", "model.stay", "model.max_vif")
    changed = any(value_at(form.draft, key) for key in (*keys, "model.comparable_only"))
    return collapsible(
        _("More options"), grid([*(field(form, key) for key in keys), *more]), opened=changed
    )


def _picker(key: str, label: str, chosen: list[str], names: list[str], hint: str = "") -> Component:
    """A list setting, saved as the generated forms save theirs, with only these names on offer."""
    picker = dmc.MultiSelect(
        id={"setting": key, "part": "whole"},
        label=label,
        description=hint,
        value=chosen,
        data=choices({"": dict.fromkeys([*names, *chosen], "")}),
        searchable=True,
        placeholder="" if chosen else _("None"),
        nothingFoundMessage=_("Nothing found. After a pattern with *, press Enter."),
        inputWrapperOrder=FIELD_ORDER,
    )
    return html.Div(picker, className="full")


def _covariate_fields(form: Form) -> Component:
    names = list(offer(form.project, form.draft).covariates)
    regions = value_at(form.draft, "model.regions") if value_at(form.draft, "model.region") else []
    if not regions:
        chosen = value_at(form.draft, "model.covariates") or []
        return grid([_picker("model.covariates", _("Covariates"), chosen, names)])
    return grid(
        [
            _picker(
                f"model.regions.{place}.covariates",
                _("Region {region}", region=own["region"]),
                own.get("covariates", []),
                names,
            )
            for place, own in enumerate(regions)
        ]
    )


def _undo(form: Form, findings: Findings | None, step: str) -> Component:
    if findings is None:
        return None
    before = findings.details["before"]
    if all((value_at(form.draft, key) or []) == value for key, value in before.items()):
        return None
    return actions(button(_("Go back to what I had before"), {"undo": step}, size="xs"))


def _found(findings: Findings | None) -> list[Component]:
    if findings is None:
        return []
    cards = check_cards(findings.checks)
    if len(findings.checks) > _CHECKS_IN_VIEW:
        cards = collapsible(_("How each region's covariates were chosen"), cards)
    return [*cautions(findings), cards]


@callback(
    Input("start-suggest", "n_clicks"),
    State("selection-method", "value"),
    *SHOWN_VALUES,
    right="edit",
)
def start_suggesting(project: Project, clicks: int | None, method: str, *shown: Any) -> None:
    if not clicks:
        return
    check_shown(*shown)
    if not (names := _pool(project)):
        raise InputError(
            "nothing-shared", "The survey and the census share no variable. Pair some first."
        )
    start(project, "suggest", names=names, method=method)


@callback(
    Input("start-alpha", "n_clicks"),
    State("selection-method", "value"),
    *SHOWN_VALUES,
    right="edit",
)
def start_alpha(project: Project, clicks: int | None, method: str, *shown: Any) -> None:
    if not clicks:
        return
    check_shown(*shown)
    if not value_at(project.draft, "model.covariates"):
        raise InputError("no-covariates", "Choose the covariates first.")
    start(project, "alpha", method=method)


@callback(Input({"undo": ALL}, "n_clicks"), right="edit")
def undo(project: Project, _clicks: Any) -> None:
    if (identity := clicked()) is None or identity["undo"] not in ("suggest", "alpha"):
        return
    if findings := findings_of(project, identity["undo"]):
        change(project, findings.details["before"])
    refresh()
