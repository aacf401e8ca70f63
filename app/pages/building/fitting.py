"""Step 5: fit the model without simulating the census, and leave out outliers on request."""

from __future__ import annotations

import dash_mantine_components as dmc
from dash import Input, Output

from saecore.results import Check

from ...drafts.building import findings_of
from ...drafts.editing import change
from ...drafts.settings import value_at
from ...locales import _, number
from ...workspace import Project
from ..callbacks import callback
from ..check.cards import check_cards
from ..forms import Form
from ..widgets import Component, card
from .parts import FIELD_ORDER, cautions, start, start_button


def step(form: Form) -> list[Component]:
    """The step's cards."""
    findings = findings_of(form.project, "fit")
    checks = findings.checks if findings else ()
    # In another survey, the same row numbers are other households.
    same_rows = findings and findings.settings["survey"] == form.draft["survey"]
    heading = card(
        _("Fit the model"),
        _rows_to_drop(value_at(form.draft, "model.drop_rows") or [], checks if same_rows else ()),
        start_button(form.project, "fit", _("Fit again") if findings else _("Fit the model")),
        lead=_(
            "See the coefficients, residuals and outliers before the census is simulated. After a "
            "run, the Check step sets the estimates against the survey's intervals."
        ),
    )
    return [heading, *cautions(findings), check_cards(checks)] if findings else [heading]


def _rows_to_drop(dropped: list[int], checks: tuple[Check, ...]) -> Component:
    labels = {str(row): _("Row {row}", row=str(row)) for row in dropped}
    for check in checks:
        for outlier in check.table.itertuples() if check.key == "outliers" else ():
            labels[str(outlier.row)] = _(
                "Row {row}: welfare {welfare}, residual {residual}",
                row=str(outlier.row),
                welfare=number(outlier.welfare, ",.2f"),
                residual=number(outlier.studentised, ".1f"),
            )
    return dmc.MultiSelect(
        id="drop-rows",
        label=_("Outliers to leave out"),
        description=_("Leave out only mistakes. Direct estimates keep every row."),
        data=[{"value": row, "label": label} for row, label in labels.items()],
        value=[str(row) for row in dropped],
        placeholder="" if dropped else _("None"),
        inputWrapperOrder=FIELD_ORDER,
        className="building-outliers",
        style=None if labels else {"display": "none"},
    )


@callback(Output("drop-rows", "error"), Input("drop-rows", "value"), right="edit")
def save_dropped(project: Project, rows: list[str]) -> None:
    change(project, {"model.drop_rows": rows})


@callback(Input("start-fit", "n_clicks"), right="edit")
def start_fitting(project: Project, clicks: int | None) -> None:
    if clicks:
        start(project, "fit")
