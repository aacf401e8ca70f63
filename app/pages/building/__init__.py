"""Guided model building: five steps, each saved in the draft as it is taken."""

from __future__ import annotations

from dash import dcc, html

from saecore.messages import N_

from ...drafts.readiness import missing_columns
from ...locales import _, say, translate
from ...web.urls import url
from ...workspace import Project
from ..forms import Form
from ..widgets import Component, actions, empty_state, link_button, page, step_path
from . import choosing, comparing, fitting, variables

_STEPS = {
    "variables": (N_("Variables"), variables.step),
    "compare": (N_("Compare"), comparing.step),
    "covariates": (N_("Covariates"), choosing.covariates_step),
    "errors": (N_("Errors"), choosing.errors_step),
    "fit": (N_("Fit"), fitting.step),
}


def layout(project: Project, query: dict[str, str]) -> Component:
    """The screen, at the step that the address names."""
    form = Form(project)
    lacking = next(missing_columns(form.draft), None)
    if lacking or not (form.file("survey") and form.file("census")):
        return empty_state(
            _("First add your files"),
            say(lacking) if lacking else _("Building a model needs a survey and a census."),
            link_button(_("Go to Data"), step_path(project, "data")),
        )
    current = query["step"] if query.get("step") in _STEPS else "variables"
    return page(
        _("Build the model"),
        _("Every step is optional, and every choice is saved at once."),
        _tabs(project, current),
        *_STEPS[current][1](form),
        _onward(project, current),
        wide=True,
    )


def _path(project: Project, step: str) -> str:
    return f"{step_path(project, 'building')}?step={step}"


def _tabs(project: Project, current: str) -> Component:
    items = [
        html.Li(
            dcc.Link(
                f"{number}. {translate(title)}",
                href=url(_path(project, step)),
                id=f"building-{step}",
            ),
            **({"aria-current": "page"} if step == current else {}),
        )
        for number, (step, (title, _draw)) in enumerate(_STEPS.items(), 1)
    ]
    return html.Nav(
        html.Ol(items), className="building-tabs", **{"aria-label": _("Build the model")}
    )


def _onward(project: Project, current: str) -> Component:
    following = list(_STEPS)[list(_STEPS).index(current) + 1 :]
    if not following:
        return actions(link_button(_("Done: go and run it"), step_path(project, "model")))
    label = _("Next: {step}", step=translate(_STEPS[following[0]][0]))
    return actions(
        link_button(label, _path(project, following[0]), primary=False),
        dcc.Link(_("Back to Model"), href=url(step_path(project, "model"))),
    )
