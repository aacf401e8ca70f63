"""Gives each estimate its grade, and the reason for it."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import get_args

import numpy as np
import pandas as pd

from ..analysis.presentation import Quality
from ..messages import Message
from .caps import Cap, Grade
from .output import AREA_LEVEL, Output
from .schemes import Evidence, Finding, findings

_WORST_FIRST = get_args(Grade)[::-1]
# Gaps are shares too, but so small that a fixed standard error would pass them all.
_GAPS = ("fgt1", "fgt2")


class Grader:
    """Grades one run's outputs. ``reasons`` gathers the words of each code that it has given."""

    def __init__(self, settings: Quality, caps: Iterable[Cap] = ()) -> None:
        self._settings, self._caps = settings, tuple(caps)
        self.reasons: dict[str, Message] = {}

    def grade(self, table: pd.DataFrame, output: Output) -> tuple[np.ndarray, np.ndarray]:
        """The grade and reason of each row of an output's table; empty where there is no grade.

        The worst finding decides. Among equals a cap comes first, as the figures do not show it.
        """
        evidence = _evidence(table, output, self._settings)
        caps = (*self._caps, *output.caps)
        found = [Finding(cap.covers(table), cap.grade, cap.reason) for cap in caps]
        found += findings(evidence, self._settings)
        has_errors = table["se"].notna().groupby(table["indicator"]).transform("any").to_numpy()
        # A figure benchmarked to an exact total was given, not estimated.
        given = (evidence.cv == 0) & (evidence.width == 0)
        # So was a count of the census's own columns, which has no error in any place.
        erring = (table["se"] > 0).groupby(table["indicator"]).transform("any").to_numpy()
        given |= (evidence.se == 0) & ~erring
        signed = [name for name, about in output.indicators.items() if about.is_signed]
        has_cv = has_errors & ~table["indicator"].isin(signed).to_numpy()
        waiting = ~np.isnan(evidence.estimate) & has_cv & ~given
        grades, reasons = np.full((2, len(table)), "", object)
        for rows, grade, reason in sorted(found, key=lambda each: _WORST_FIRST.index(each.grade)):
            if (decided := waiting & rows).any():
                grades[decided], reasons[decided] = grade, self._code(reason)
                waiting &= ~decided
        return grades, reasons

    def _code(self, reason: Message) -> str:
        """The reason's own code, numbered if other words have it already."""
        numbered = (f"{reason.code}-{number}" for number in itertools.count(2))
        codes = itertools.chain([reason.code], numbered)
        return next(code for code in codes if self.reasons.setdefault(code, reason) == reason)


def _evidence(table: pd.DataFrame, output: Output, settings: Quality) -> Evidence:
    def measured_in(*units: str) -> pd.Series:
        names = [name for name, about in output.indicators.items() if about.unit in units]
        return table["indicator"].isin(names)

    share = measured_in("share") | table["group"].isin(output.share_groups)
    width = table["upper"] - table["lower"]
    per_head = (width / table["population"]).where(measured_in("count"))
    design = output.estimates.reindex(columns=["n", "df", "effective_n", "cases"]).astype(float)
    if not output.design_based:
        design[:] = np.nan
    # For rates, n counts events.
    modelled = (table["level"] == AREA_LEVEL) & ~measured_in("rate", "risk")
    sampled = table["area"].where(modelled & (table["n"] > 0))
    areas = sampled.groupby(table["indicator"]).transform("nunique")
    borrows = modelled & (areas > 0) & ~(table["n"] >= settings.minimum_n)
    return Evidence(
        **{name: table[name].to_numpy() for name in ("estimate", "se", "cv")},
        proportion=(share & ~table["indicator"].str.startswith(_GAPS)).to_numpy(),
        width=width.to_numpy(),
        share_width=width.where(share, per_head).to_numpy(),
        **{str(name): values.to_numpy() for name, values in design.items()},
        model_df=(areas - 1).where(borrows & (not output.design_based)).to_numpy(float),
    )
