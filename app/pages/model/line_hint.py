"""Says what the poverty line means in the survey, so that a slip in its unit shows at once."""

from __future__ import annotations

from typing import Any

import numpy as np
from dash import Input, Output, html

from saecore import InputError
from saecore.analysis import Survey
from saecore.prepare import welfare_per_head
from saecore.tables import Table

from ...drafts.files import as_section, source_of
from ...drafts.settings import value_at
from ...locales import _
from ...workspace import Project
from ..callbacks import callback
from ..forms import Form
from ..widgets import Component, notice
from .line_remedies import line_remedies

_PLAUSIBLE = (0.005, 0.95)


def line_hint(form: Form) -> Component:
    """The hint, in a place that follows the form."""
    return html.Div(_contents(form), id="line-hint", className="stack")


@callback(Output("line-hint", "children"), Input("draft-changed", "data"), right="edit")
def follow_line(project: Project, _change: Any) -> list[Component]:
    return _contents(Form(project))


def _contents(form: Form) -> list[Component]:
    hint = _hint(form)
    return [] if hint is None else [hint, line_remedies(form)]


def _hint(form: Form) -> Component:
    survey, line = form.file("survey"), value_at(form.draft, "indicators.line")
    roles = form.draft.get(source_of("survey", form.draft), {})
    if not isinstance(survey, Table) or "welfare" not in roles:
        return None
    try:
        section = as_section(form.project, Survey, {"area": roles["welfare"]} | roles)
        welfare, persons = welfare_per_head(survey, section), np.ones(survey.rows)
        for role in ("weight", "size"):
            persons *= survey.numbers(roles[role]) if role in roles else 1
        lines = survey.numbers(line) if isinstance(line, str) else line
    except InputError:  # Worded beside the column, and again by the run.
        return None
    known = np.isfinite(welfare) & (persons > 0)
    if not known.any() or np.isin(welfare[known], (0, 1)).all():
        return None
    if lines is None:
        median = np.quantile(welfare[known], 0.5, weights=persons[known], method="inverted_cdf")
        text = _("For scale: the survey's median welfare is {median:,.2f}.", median=float(median))
        return html.P(text, className="hint")
    share = np.average((welfare < lines)[known], weights=persons[known])
    text = _("In the survey, {share:.1%} of persons are below this line.", share=share)
    if _PLAUSIBLE[0] < share < _PLAUSIBLE[1]:
        return notice(text)
    return notice(f"{text} {_('Check that the line and welfare have the same unit.')}", "warning")
