"""The ways on where a run would stop for want of a poverty line."""

from __future__ import annotations

from typing import Any

from dash import ALL, Input, html

from saecore.methods import METHODS
from saecore.tables import Table

from ...drafts.editing import change
from ...drafts.guessing import names_in
from ...drafts.kinds import KINDS
from ...drafts.readiness import runnable_methods
from ...drafts.settings import setting_at, value_at
from ...locales import _
from ...workspace import Project
from ..callbacks import callback, clicked, refresh
from ..forms import Form
from ..widgets import Component, actions, button, notice

_AT_A_LINE = ("fgt0", "fgt1", "fgt2", "poor")
_MOST_ZONES, _MOST_TRIED = 40, 12


def line_remedies(form: Form) -> Component:
    """A notice with buttons, or nothing."""
    given = form.draft.get("indicators", {})
    if set(_AT_A_LINE).isdisjoint(setting_at("indicators.names").value(form.draft)):
        return None
    if not any(given.get(key) for key in ("line", "median_share", "lines")):
        label = _("I have no line: leave out poverty")
        return actions(button(label, {"line-remedy": "none", "column": ""}, size="xs"))
    if given.get("line_by") or given.get("line_table") or not _unit_methods(form):
        return None
    zones = _zones(form, given.get("line"))
    if zones is None:
        return None
    words = _(
        "The line differs within areas, and the census does not have it. Say which column of both "
        "files decides it, or use a method that needs no line in the census."
    )
    ways = [
        button(_("It depends on “{column}”", column=zone), {"line-remedy": "by", "column": zone})
        for zone in zones
    ]
    ways.append(button(_("Use Fay–Herriot"), {"line-remedy": "areas", "column": ""}))
    return notice(html.Div([html.P(words), actions(*ways)], className="aftermath"), "warning")


def _unit_methods(form: Form) -> list[str]:
    chosen = runnable_methods(KINDS[form.project.kind], form.draft)
    return [name for name in chosen if METHODS[name].family == "unit"]


def _zones(form: Form, line: Any) -> list[str] | None:
    """The shared columns that settle a line within an area; ``None`` if none is needed."""
    survey, census = form.file("survey"), form.file("census")
    if not (isinstance(survey, Table) and isinstance(census, Table) and isinstance(line, str)):
        return None
    area = names_in(value_at(form.draft, "survey.area"))
    if census.has(line) or not area or not all(map(survey.has, [*area, line])):
        return None

    def settled(columns: list[str]) -> bool:
        found = survey.combinations([*columns, line]).index.to_frame(index=False).dropna()
        return not found.iloc[:, :-1].duplicated().any()

    if settled(area):
        return None
    shared = [c for c in survey.columns if 1 < c.distinct <= _MOST_ZONES and census.has(c.name)]
    few = sorted(shared, key=lambda column: column.distinct)[:_MOST_TRIED]
    return [c.name for c in few if c.name not in area and settled([*area, c.name])][:3]


@callback(Input({"line-remedy": ALL, "column": ALL}, "n_clicks"), right="edit")
def apply_line_remedy(project: Project, _clicks: Any) -> None:
    if (identity := clicked()) is None:
        return
    form = Form(project)
    if identity["line-remedy"] == "none":
        names = setting_at("indicators.names").value(form.draft)
        change(project, {"indicators.names": [n for n in names if n not in _AT_A_LINE] or ["mean"]})
    elif identity["line-remedy"] == "by":
        area = names_in(value_at(form.draft, "survey.area"))
        change(project, {"indicators.line_by": [*area, identity["column"]]})
    else:
        kept = [name for name in form.draft["methods"] if name not in _unit_methods(form)]
        change(project, {"methods": list(dict.fromkeys([*kept, "fay-herriot"]))})
    refresh()
