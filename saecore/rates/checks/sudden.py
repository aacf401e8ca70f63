"""Counts that the space-time model cannot follow, whose intervals are not to be trusted."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import special

from ...geography.codes.report import labelled
from ...messages import N_, Message
from ...results.check_builders import Column, table_check
from ...results.checks import Check
from ...results.output import AREA_LEVEL
from ...runtime.runtime import Runtime
from ..counts import Period
from ..distributions import Distribution, PosteriorRate
from ..problem import RateProblem
from ..scales import base_of

_SURPRISING = 4.0
# An area that follows its own count as closely as this is hardly damped.
_MOST_LEVERAGE = 0.95


def sudden_changes(
    problem: RateProblem, rates: Sequence[Distribution], runtime: Runtime
) -> Iterator[Check]:
    """Their list, if there are any. It warns of them, and caps their grades."""
    table = pd.concat(map(_residuals, problem.periods, rates))
    table = table[table["z"].abs() > _SURPRISING]
    if table.empty:
        return
    table = table.sort_values("z", key=np.abs, ascending=False, kind="stable")
    names = problem.names.reindex(table["area"]).to_numpy()
    table = table.assign(name=np.where(names == "", table["area"], names))
    reason = Message("grade-sudden", "The count changed more suddenly than the model allows.")
    for period, rows in table.groupby("period"):
        runtime.cap_grades(reason, level=[AREA_LEVEL], period=[period], area=list(rows["area"]))
    areas = pd.Index(table["area"].unique())
    runtime.warn(
        Message(
            "sudden-changes",
            "Counts that the space-time model cannot follow, such as sudden outbreaks or missing "
            "reports: {count:,} ({examples}). There, its rates understate the change and its "
            "intervals may miss. Compare them with the crude rates.",
            count=len(table),
            examples=labelled(areas, problem.names[areas].to_dict()),
        )
    )
    columns: dict[str, Column] = {
        "area": N_("Code"),
        "name": N_("Area"),
        "events": N_("Events"),
        "fitted": (N_("Smoothed events"), ",.1f"),
        "z": (N_("z"), ".1f"),
    }
    note = Message(
        "check-sudden-note",
        "These counts lie more than four standard deviations from what neighbours and other "
        "periods suggest. Smoothing damps them.",
    )
    yield table_check("sudden", Message("check-sudden", "Sudden changes"), table, columns, note)


def _residuals(period: Period, rates: Distribution) -> pd.DataFrame:
    """Deviance residuals, standardised for the pull of each count on its own estimate."""
    assert isinstance(rates, PosteriorRate)
    events, fitted = period.events, rates.mean * base_of(period)
    leverage = np.minimum(fitted * rates.log_sd**2, _MOST_LEVERAGE)
    squares = 2 * np.maximum(special.kl_div(events, fitted), 0) / (1 - leverage)
    table = {"period": period.label, "area": period.areas, "events": events, "fitted": fitted}
    return pd.DataFrame(table | {"z": np.sign(events - fitted) * np.sqrt(squares)})
