"""Shortcuts under the list of covariates."""

from __future__ import annotations

from dash import Input, html, set_props

from ...drafts.guessing import spare_numbers
from ...drafts.settings import value_at
from ...drafts.sources import file_keys
from ...locales import _
from ...workspace import Project
from ..callbacks import callback
from ..forms import Form
from ..widgets import Component, actions, button, link_button, step_path


def covariate_tools(form: Form) -> Component:
    """The way to the guided screen, or else a button that takes every usable column."""
    if form.draft.get("survey") and form.draft.get("census"):
        path = step_path(form.project, "building")
        advice = _("Compare survey and census, derive variables and get a suggestion.")
        return actions(
            link_button(_("Build the model step by step"), path, primary=False),
            html.Span(advice, className="hint"),
        )
    if form.project.kind in ("rates", "laboratory") or not _usable(form):
        return None
    return actions(
        button(_("Add all numeric columns"), "all-covariates"),
        html.Span(_("Then let the model choose among them."), className="hint"),
    )


def _usable(form: Form) -> list[str]:
    # Other columns of the estimates' own file, such as a CV, tend to be made from the estimates.
    keys = [key for key in file_keys(form.draft) if key.startswith("tables")] or ["areas"]
    found = (spare_numbers(value_at(form.draft, key) or {}, form.columns(key)) for key in keys)
    return list(dict.fromkeys(name for names in found for name in names))


@callback(Input("all-covariates", "n_clicks"), right="edit")
def add_all(project: Project, clicks: int | None) -> None:
    if clicks:
        picker = {"setting": "model.covariates", "part": "whole"}
        set_props(picker, {"value": _usable(Form(project))})
