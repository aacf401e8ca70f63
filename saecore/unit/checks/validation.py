"""Model estimates against the survey's own intervals, where the survey is representative."""

from __future__ import annotations

import pandas as pd

from ...direct.estimates import level_table
from ...indicators.catalogue import Estimand, requested
from ...messages import N_, Message
from ...microdata import census, survey
from ...results.checks import Chart, Check, Layer
from ...results.output import TOTAL_LEVEL
from ...runtime.context import Context
from ..regions import current_rows

_FORMATS = {"share": ".1%", "money": ",.5g", "count": ",.0f"}


def _headline(context: Context) -> list[Estimand]:
    estimands = context.load(requested)
    chosen = [item for item in estimands if item.is_proportion or item.kind in ("mean", "gini")]
    return chosen or list(estimands[:1])


def _direct(context: Context) -> pd.DataFrame:
    """Loader: direct estimates of the larger places, from the records in the census's areas."""
    sample, population = context.load(survey), context.load(census)
    records = sample.take(context.load(current_rows) & (population.locate(sample) >= 0))
    levels = {**population.parents, TOTAL_LEVEL: pd.Series(TOTAL_LEVEL, population.areas)}
    tables = [level_table(records, _headline(context), *level) for level in levels.items()]
    table = pd.concat(tables, ignore_index=True).rename(columns={"estimate": "direct"})
    columns = ["level", "area", "indicator", "n", "direct", "lower", "upper"]
    return table.loc[table["group"] == "", columns]


def validate(context: Context, estimates: pd.DataFrame, method: Message) -> list[Check]:
    """A check for each headline indicator. Warns of totals outside the survey's interval."""
    keys = ["level", "area", "indicator"]
    modelled = estimates.loc[estimates["group"] == "", [*keys, "estimate"]]
    table = context.load(_direct).merge(modelled, on=keys)
    table = table.dropna(subset=["estimate", "lower", "upper"])
    table["inside"] = table["estimate"].between(table["lower"], table["upper"])
    checks, estimands = [], _headline(context)
    for estimand in estimands:
        rows = table[table["indicator"] == estimand.name].reset_index(drop=True)
        if len(rows):
            suffix = f":{estimand.name}" if len(estimands) > 1 else ""
            checks.append(_check(f"validation{suffix}", estimand, rows))
        for total in rows[(rows["level"] == TOTAL_LEVEL) & ~rows["inside"]].itertuples():
            context.warn(_outside(method, estimand, total.estimate, total.lower, total.upper))
    return checks


def _outside(method: Message, estimand: Estimand, *values: float) -> Message:
    if estimand.indicator.unit == "share":
        shown = [Message("share", "{value:.1%}", value=value) for value in values]
    else:
        shown = [Message("amount", "{value:,.6g}", value=float(f"{value:.5g}")) for value in values]
    return Message(
        "total-outside-survey",
        "{method}, {indicator}: the model's total ({estimate}) falls outside the survey's 95% "
        "interval ({lower} to {upper}), so areas may be off in the same direction. Check that "
        "the covariates are comparable, try the automatic settings, or benchmark to the survey.",
        method=method,
        indicator=estimand.indicator.label,
        **dict(zip(("estimate", "lower", "upper"), shown, strict=True)),
    )


def _check(key: str, estimand: Estimand, rows: pd.DataFrame) -> Check:
    headings = {
        "level": N_("Level"),
        "area": N_("Area"),
        "n": N_("Sample size"),
        "direct": N_("Survey"),
        "lower": N_("Lower limit"),
        "upper": N_("Upper limit"),
        "estimate": N_("Model"),
        "verdict": N_("Within the interval"),
    }
    spec = _FORMATS.get(estimand.indicator.unit, ".3f")
    if estimand.indicator.unit == "money" and rows["direct"].abs().median() >= 1000:
        spec = ",.0f"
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
    if len(rows) == 1:
        notes.append(
            Message(
                "validation-levels",
                "To compare more than the total, add the level at which the survey is "
                "representative to the census's coarser levels.",
            )
        )
    return Check(
        key,
        Message("validation", "{label}: model against survey", label=estimand.indicator.label),
        rows.assign(verdict=rows["inside"].map({True: N_("Yes"), False: N_("No")})),
        headings,
        {"n": ",.0f", **dict.fromkeys(("direct", "lower", "upper", "estimate"), spec)},
        translated=("verdict",),
        chart=Chart((layer,), N_("Model"), N_("Survey, with its 95% interval"), diagonal=True),
        notes=tuple(notes),
    )
