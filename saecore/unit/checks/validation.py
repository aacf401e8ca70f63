"""Model estimates against the survey's own intervals, where the survey is representative."""

from __future__ import annotations

import pandas as pd

from ...geography.domains import EVERYONE
from ...indicators.catalogue import Estimand
from ...messages import N_, Message
from ...results.check_builders import Column, table_check
from ...results.checks import Chart, Check, Layer
from ...results.output import TOTAL_LEVEL
from ...runtime.runtime import Runtime
from ..problem import Problem, headline

_FORMATS = {"share": ".1%", "money": ",.5g", "count": ",.0f"}


def validate(estimates: pd.DataFrame, problem: Problem, runtime: Runtime) -> list[Check]:
    """A check for each headline indicator. Warns of totals outside the survey's interval."""
    keys = ["level", "area", "indicator"]
    modelled = estimates.loc[estimates["group"] == EVERYONE, [*keys, "estimate"]]
    assert problem.direct is not None
    table = problem.direct.merge(modelled, on=keys)
    table = table.dropna(subset=["estimate", "lower", "upper"])
    table["inside"] = table["estimate"].between(table["lower"], table["upper"])
    checks, estimands, fewer = [], headline(problem.estimands), _fewer_areas(problem)
    for estimand in estimands:
        rows = table[table["indicator"] == estimand.name].reset_index(drop=True)
        if len(rows):
            suffix = f":{estimand.name}" if len(estimands) > 1 else ""
            checks.append(_check(f"validation{suffix}", estimand, rows, fewer))
        for total in rows[(rows["level"] == TOTAL_LEVEL) & ~rows["inside"]].itertuples():
            warning = _outside(runtime, estimand, total.estimate, total.lower, total.upper)
            if fewer:
                parts = {**warning.values, "warning": warning, "note": fewer}
                warning = Message(warning.code, "{warning} {note}", **parts)
            runtime.warn(warning)
    return checks


def _fewer_areas(problem: Problem) -> Message | None:
    """Why the survey's figures here are not the direct method's, if they are not."""
    current = problem.survey.in_last_period
    if (problem.area[current] >= 0).all():
        return None
    return Message(
        "validation-fewer-areas",
        "The survey's figures here count only the {shared:,} of its {areas:,} areas that the "
        "census has, so they differ from the direct estimates for the whole survey.",
        shared=len(set(problem.survey.area[problem.area >= 0])),
        areas=len(set(problem.survey.area[current])),
    )


def _outside(runtime: Runtime, estimand: Estimand, *values: float) -> Message:
    if estimand.indicator.unit == "share":
        shown = [Message("share", "{value:.1%}", value=value) for value in values]
    else:
        shown = [Message("amount", "{value:,.6g}", value=float(f"{value:.5g}")) for value in values]
    return Message(
        "total-outside-survey",
        "{method}, {indicator}: the model's total ({estimate}) falls outside the survey's 95% "
        "interval ({lower} to {upper}), so areas may be off in the same direction. Check that "
        "the covariates are comparable, try the automatic settings, or benchmark to the survey.",
        method=runtime.method,
        indicator=estimand.indicator.label,
        **dict(zip(("estimate", "lower", "upper"), shown, strict=True)),
    )


def _check(key: str, estimand: Estimand, rows: pd.DataFrame, fewer: Message | None) -> Check:
    spec = _FORMATS.get(estimand.indicator.unit, ".3f")
    if estimand.indicator.unit == "money" and rows["direct"].abs().median() >= 1000:
        spec = ",.0f"
    columns: dict[str, Column] = {
        "level": N_("Level"),
        "area": N_("Area"),
        "n": (N_("Sample size"), ",.0f"),
        "direct": (N_("Survey"), spec),
        "lower": (N_("Lower limit"), spec),
        "upper": (N_("Upper limit"), spec),
        "estimate": (N_("Model"), spec),
        "verdict": N_("Within the interval"),
    }
    layer = Layer("intervals", "estimate", "direct", low="lower", high="upper", label="area")
    notes = [
        Message(
            "validation-note",
            "Where the survey is representative, about 19 in 20 model estimates should lie "
            "within its 95% interval. Here {inside:,} of {count:,} do.",
            inside=rows["inside"].sum(),
            count=len(rows),
        )
    ]
    notes += [fewer] if fewer else []
    if len(rows) == 1:
        notes.append(
            Message(
                "validation-levels",
                "To compare more than the total, add the level at which the survey is "
                "representative to the census's coarser levels.",
            )
        )
    return table_check(
        key,
        Message("validation", "{label}: model against survey", label=estimand.indicator.label),
        rows.assign(verdict=rows["inside"].map({True: N_("Yes"), False: N_("No")})),
        columns,
        *notes,
        translated=("verdict",),
        chart=Chart((layer,), N_("Model"), N_("Survey, with its 95% interval"), diagonal=True),
    )
