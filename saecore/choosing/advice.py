"""The scores as checks: a sentence on which method did best, and the figures behind it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ..messages import N_, Message, phrase
from ..methods import METHODS
from ..results.check_builders import Column, table_check
from ..results.checks import Check
from ..results.output import Indicator, Output
from ..runtime.context import Context
from .scores import FEWEST_AREAS, Entrant, rank_methods, undecided

_ERRORS = ("overall", "sampled", "unsampled")


def advice(context: Context, outputs: Mapping[str, Output]) -> Iterator[Check]:
    """``Result.best_method`` reads the first row of the first check."""
    entrants = {name: Entrant(METHODS[name], each, context) for name, each in outputs.items()}
    if all(each.method.benchmarking != "adjusted" for each in entrants.values()):
        return
    ranked, title = rank_methods(entrants), phrase(N_("Which method should I publish?"))
    if ranked.empty:
        note = Message(
            "choice-not-made",
            "To see which method suits this survey best, run two models, such as Census EB and "
            "Fay–Herriot. That takes at least {count} sampled areas.",
            count=FEWEST_AREAS,
        )
        yield Check("advice", title, notes=(note,))
        return
    indicators = {k: v for output in outputs.values() for k, v in output.indicators.items()}
    notes = list(_verdicts(ranked, indicators))
    if unscored := [name for name in outputs if name not in set(ranked["method"])]:
        notes.append(
            Message(
                "choice-unscored",
                "These methods cannot be scored in this way: {methods}.",
                methods=[_label(name) for name in unscored],
            )
        )
    yield Check("advice", title, ranked, notes=tuple(notes))
    for name, rows in ranked.groupby("indicator", sort=False):
        yield _scores(str(name), indicators[name], rows)


def _label(method: str) -> Message:
    return phrase(METHODS[method].label)


def _verdicts(ranked: pd.DataFrame, indicators: Mapping[str, Indicator]) -> Iterator[Message]:
    """Indicators with the same outcome share a sentence."""
    outcomes: dict[tuple[str, ...], list[Message]] = {}
    for name, rows in ranked.groupby("indicator", sort=False):
        leaders = tuple(rows["method"][undecided(rows)])
        outcomes.setdefault(leaders, []).append(indicators[name].label)
    for leaders, labels in outcomes.items():
        if len(leaders) == 1:
            yield Message(
                "choice-clear",
                "{indicators}: “{method}” did best when checked against the survey.",
                indicators=labels,
                method=_label(leaders[0]),
            )
        else:
            yield Message(
                "choice-tied",
                "{indicators}: the survey cannot tell these methods apart: {methods}. The first "
                "scored best, but that may be chance.",
                indicators=labels,
                methods=map(_label, leaders),
            )


def _scores(name: str, indicator: Indicator, rows: pd.DataFrame) -> Check:
    table = rows[["method"]].assign(
        label=[METHODS[method].label for method in rows["method"]],
        **{column: np.sqrt(rows[column] + rows["noise"]) for column in _ERRORS},
        verdict=np.where(undecided(rows), N_("About as good"), N_("Worse")),
    )
    table.loc[rows["overall"].isna(), "verdict"] = N_("Leaves areas out")
    table.loc[table.index[0], "verdict"] = N_("Lowest error")
    shown = ".2%" if indicator.unit in ("share", "count") else ",.4g"
    columns: dict[str, Column] = {
        "label": N_("Method"),
        "overall": (N_("All areas"), shown),
        "sampled": (N_("Sampled"), shown),
        "unsampled": (N_("Unsampled"), shown),
        "verdict": N_("Verdict"),
    }
    note = Message(
        "choice-scores-note",
        "How far each method would typically lie from the figures of a second survey: lower is "
        "better. Much of that distance is the survey's own noise, which is the same for all. It "
        "comes from {count:,} sampled areas; for unsampled areas, each was left out in turn.",
        count=rows["areas"].iloc[0],
    )
    title = Message(
        "check-of", "{check}: {place}", check=phrase(N_("Scores")), place=indicator.label
    )
    return table_check(
        f"scores:{name}", title, table, columns, note, translated=("label", "verdict")
    )
