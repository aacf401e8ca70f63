"""Step 2: the survey against the census, variable by variable."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import dash_mantine_components as dmc
import pandas as pd
from dash import ALL, Input, Output, State, html, no_update

from saecore import InputError, Message

from ...drafts.building import Findings, findings_of, offer
from ...drafts.editing import change
from ...drafts.settings import Draft, setting_at, value_at
from ...locales import _, number, say, translate
from ...workspace import Project
from ..callbacks import callback, clicked, notify, refresh
from ..check.cards import check_card
from ..forms import Form
from ..widgets import Component, actions, button, card, grid, notice, plain_table
from .parts import FIELD_ORDER, cautions, start, start_button

if TYPE_CHECKING:
    from saecore.building import Comparison


def step(form: Form) -> list[Component]:
    """The step's cards."""
    findings = findings_of(form.project, "compare")
    region = value_at(form.draft, "model.region")
    levels = list(dict.fromkeys(filter(None, [region, *form.levels()])))
    earlier = findings.details["within"] if findings else next(iter(levels), None)
    within = dmc.Select(
        id="compare-within",
        label=_("Also compare within each"),
        description=None if levels else _("Choose the census's coarser levels under Data."),
        data=levels,
        value=earlier if earlier in levels else None,
        placeholder=_("None"),
        clearable=True,
        clearButtonProps={"aria-label": _("Clear")},
        disabled=not levels,
        inputWrapperOrder=FIELD_ORDER,
    )
    heading = card(
        _("Survey against census"),
        html.Div(
            [grid([within]), start_button(form.project, "compare", _("Compare"))],
            className="building-start",
        ),
        lead=_(
            "A variable is comparable if its census mean lies in the survey's 95% interval. One "
            "that is not may be measured differently, and would bias the map."
        ),
    )
    if findings is None:
        return [heading]
    found = _comparison(findings)
    first = next(iter(found.verdicts["variable"]), None)
    detail = html.Div(_detail(findings, first), id="compare-detail", className="stack")
    panels = html.Div(
        [_overview(form.draft, findings, found), detail], className="building-compare"
    )
    return [heading, *cautions(findings), panels]


def _comparison(findings: Findings) -> Comparison:
    from saecore.building import Comparison

    texts = ("variable", "region", "category", "verdict")
    return Comparison(
        **{
            name: pd.DataFrame(table).astype({key: float for key in table if key not in texts})
            for name, table in findings.details["tables"].items()
        }
    )


def _comparable(findings: Findings, found: Comparison) -> list[str]:
    return [name for name in found.comparable() if name not in findings.details["refused"]]


def candidates_in(draft: Draft) -> list[str]:
    """The variables that a suggestion chooses from."""
    return list(value_at(draft, "model.candidates") or value_at(draft, "model.covariates") or [])


def _overview(draft: Draft, findings: Findings, found: Comparison) -> Component:
    from saecore.building import PASSING, SAME

    refused, verdicts = findings.details["refused"], found.verdicts
    national = verdicts[verdicts["region"] == ""].set_index("variable")["verdict"]
    regional = verdicts["verdict"].isin(PASSING)[verdicts["region"] != ""]
    passes = regional.groupby(verdicts["variable"]).agg(["sum", "size"])
    means = dict(iter(found.means[found.means["region"] == ""].groupby("variable")))
    rows = []
    for name in dict.fromkeys([*national.index, *refused]):
        good = name not in refused and national[name] in PASSING
        verdict = _("Cannot be used") if name in refused else translate(national[name])
        row = [
            dmc.Checkbox(value=name, size="xs", **{"aria-label": name}),
            html.Button(name, id={"inspect": name}, className="building-name"),
            *_figures(None if national.get(name) == SAME else means.get(name)),
            html.Span(verdict, className="verdict good" if good else "verdict"),
        ]
        if len(passes):
            row.append("{} / {}".format(*passes.loc[name]) if name in passes.index else "")
        rows.append(row)
    headings = [_("Keep"), _("Variable"), _("Census mean"), _("Survey's interval"), _("Verdict")]
    headings += [_("Regions passed")] * bool(len(passes))
    numeric = [False, False, True, True, False, True][: len(headings)]
    table = plain_table(headings, rows, label=_("Survey against census"), numeric=numeric)
    return card(
        _(
            "Comparable: {count:,} of {total:,}",
            count=len(_comparable(findings, found)),
            total=len(rows),
        ),
        actions(
            button(_("Keep the comparable ones"), "keep-comparable", primary=True),
            html.Span(_("Or tick your own. Click a name to look closer."), className="hint"),
        ),
        dmc.CheckboxGroup(table, id="compare-kept", value=candidates_in(draft)),
    )


def _figures(means: pd.DataFrame | None) -> list[str]:
    """The census mean and the survey's interval; of two categories, the second's."""
    if means is None or len(means) > 2:
        return ["", ""]
    census, lower, upper = means.iloc[-1][["census", "lower", "upper"]]
    spec = ",.0f" if abs(census) >= 1000 else ".2f" if abs(census) >= 10 else ".3f"
    return [number(census, spec), f"{number(lower, spec)} – {number(upper, spec)}"]


def _detail(findings: Findings, name: str | None) -> list[Component]:
    from saecore.building import distribution_check, regional_means

    found, fault = _comparison(findings), findings.details["refused"].get(name)
    shown = [notice(say(Message.from_dict(fault)), "warning")] if fault else []
    if name is not None and name in set(found.verdicts["variable"]):
        shown.append(check_card(distribution_check(found, name)))
        if findings.details["within"]:
            shown.append(check_card(regional_means(found, name)))
    return shown


@callback(Input("start-compare", "n_clicks"), State("compare-within", "value"), right="edit")
def start_comparing(project: Project, clicks: int | None, within: str | None) -> None:
    if not clicks:
        return
    draft = project.draft
    names = list(dict.fromkeys([*offer(project, draft).covariates, *candidates_in(draft)]))
    if not names:
        raise InputError(
            "nothing-shared", "The survey and the census share no variable. Pair some first."
        )
    start(project, "compare", names=names, within=within)


@callback(Output("compare-detail", "children"), Input({"inspect": ALL}, "n_clicks"), right="edit")
def inspect(project: Project, _clicks: Any) -> Any:
    identity, findings = clicked(), findings_of(project, "compare")
    return _detail(findings, identity["inspect"]) if identity and findings else no_update


@callback(Input("keep-comparable", "n_clicks"), right="edit")
def keep_comparable(project: Project, clicks: int | None) -> None:
    if not clicks or (findings := findings_of(project, "compare")) is None:
        return
    if not (names := _comparable(findings, _comparison(findings))):
        raise InputError("none-comparable", "No variable is comparable. Tick the closest ones.")
    change(project, {"model.regions": None, "model.candidates": names, "model.covariates": names})
    notify(_("Variables kept: {count:,}", count=len(names)))
    refresh()


@callback(Output("compare-kept", "error"), Input("compare-kept", "value"), right="edit")
def keep_ticked(project: Project, ticked: list[str]) -> None:
    with project.edit_draft() as draft:
        before, covariates = candidates_in(draft), value_at(draft, "model.covariates") or []
        if ticked == before:
            return
        # Once a model has been chosen from the candidates, a new candidate does not enter it.
        unticked = set(before) - set(ticked)
        kept = ticked if covariates == before else [n for n in covariates if n not in unticked]
        setting_at("model.candidates").store(draft, ticked)
        setting_at("model.covariates").store(draft, kept)
        for region in value_at(draft, "model.regions") or []:
            region["covariates"] = [n for n in region.get("covariates", []) if n not in unticked]
