"""Which method to use: the one that best predicted the events held back."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import special

from ...messages import N_, Message, phrase
from ...results.check_builders import Column, table_check
from ...results.checks import Check
from ...results.output import Output
from ..marshall import global_eb
from ..problem import RateProblem
from ..scales import base_of

_BORROWING = {"local-eb", "spatial", "bym2", "space-time"}
# A deviance this little above the lowest is as good, however surely it is higher.
_NEGLIGIBLE = 0.01
# Results saved by version 0.1 hold these sentences, so the catalogues must keep them.
_SAVED_WORDINGS = (
    N_("Nearly every area has enough events to stand alone, so the crude rate will do."),
    N_("Small areas make the crude rate erratic. Use the gamma model or global empirical Bayes."),
    N_(
        "Small areas make the crude rate erratic, and neighbours are alike (Moran's I for rates: "
        "{moran:.2f}). Use local empirical Bayes, which keeps the regional pattern."
    ),
    N_(
        "Small areas make the crude rate erratic, and neighbours are hardly more alike than other "
        "areas (Moran's I for rates: {moran:.2f}). Use the gamma model or global empirical Bayes."
    ),
)


def advice(problem: RateProblem, outputs: Mapping[str, Output], labels: Mapping[str, str]) -> Check:
    """The methods by their deviance, the best first; ``Result.best_method`` reads it here."""
    title = Message("check-advice", "Which estimator suits these data")
    periods = problem.periods
    if sum(len(each.areas) for each in periods) == len(periods) or not any(
        each.events.any() for each in periods
    ):
        note = Message("advice-nothing", "With one area, or no events, there is nothing to smooth.")
        return Check("advice", title, notes=(note,))
    scores = {name: found for name, each in outputs.items() if (found := each.fit.get("thinning"))}
    notes = []
    if not any(global_eb(each.events, base_of(each)).variance for each in periods):
        notes.append(
            Message(
                "advice-chance",
                "The areas differ no more than chance would make them. Report the overall rate, "
                "or pool more years.",
            )
        )
    if unscored := [phrase(labels[name]) for name in outputs if name not in scores]:
        notes.append(
            Message(
                "advice-unscored",
                "These methods could not be fitted to half of the events, so they were not "
                "compared: {methods}.",
                methods=unscored,
            )
        )
    if len(scores) < 2:
        alone = Message("advice-alone", "Run several methods to see which suits these data best.")
        return Check("advice", title, notes=(*notes, alone))

    table = _ranked(scores)
    table.insert(1, "label", table["method"].map(labels))
    how = Message(
        "check-advice-note",
        "The events were split at random into two halves. Each method was fitted to one half and "
        "scored on the other by its deviance: lower is better, and chance alone leaves about 1.",
    )
    columns: dict[str, Column] = {
        "label": N_("Method"),
        "deviance": (N_("Deviance"), ".3f"),
        "above_best": (N_("Above the best"), ".1%"),
        "margin": (N_("Margin of error"), ".1%"),
    }
    notes = [*_verdict(table), *notes, how]
    return table_check("advice", title, table, columns, *notes, translated=("label",))


def _ranked(scores: Mapping[str, Mapping]) -> pd.DataFrame:
    """The margin is that of a paired t test against the best, over batches of areas."""
    methods = sorted(scores, key=lambda name: round(scores[name]["deviance"], 9))
    batches = np.array([scores[name]["batches"] for name in methods])
    deviance, count = batches.mean(axis=1), batches.shape[1]
    se = np.std(batches - batches[0], axis=1, ddof=1) / np.sqrt(count)
    lowest = deviance[0] or 1.0
    return pd.DataFrame(
        {
            "method": methods,
            "deviance": deviance,
            "above_best": (deviance - deviance[0]) / lowest,
            "margin": special.stdtrit(count - 1, 0.975) * se / lowest,
        }
    )


def _verdict(table: pd.DataFrame) -> Iterator[Message]:
    best, method = table["method"][0], phrase(table["label"][0])
    if (table["above_best"][table["method"] == "crude"] < _NEGLIGIBLE).any():
        yield Message(
            "advice-crude",
            "Smoothing predicted the events held back hardly better than the crude rate did, so "
            "the crude rate will do.",
        )
        return
    if best in _BORROWING:
        yield Message(
            "advice-local", "“{method}” best predicted the events held back.", method=method
        )
    elif _BORROWING & {*table["method"]}:
        yield Message(
            "advice-global",
            "“{method}” best predicted the events held back, without borrowing from neighbours.",
            method=method,
        )
    else:
        yield Message(
            "advice-gamma",
            "“{method}” best predicted the events held back. No method that borrows from "
            "neighbours was tried: if you have boundaries, try BYM2.",
            method=method,
        )
    close = table["above_best"] <= table["margin"].clip(lower=_NEGLIGIBLE)
    if tied := [phrase(label) for label in table["label"][close][1:]]:
        yield Message("advice-tied", "These did about as well: {methods}.", methods=tied)
