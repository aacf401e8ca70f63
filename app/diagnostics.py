"""What the Check step and the report share: the summary of reliability, and a check's cells."""

from __future__ import annotations

from typing import Any

import pandas as pd

from saecore import Message, Result
from saecore.messages import N_
from saecore.methods import METHODS
from saecore.results import AREA_LEVEL, Check

from .locales import _, number, say, translate

_HEADINGS = {
    "indicator": N_("Indicator"),
    "method": N_("Method"),
    "estimates": N_("Estimates"),
    "cv": N_("Median CV"),
    "reliable": N_("Reliable"),
    "caution": N_("Use with caution"),
    "unreliable": N_("Unreliable"),
}


def reliability(result: Result) -> Check:
    """How many area estimates fall in each band, by indicator and method."""
    table = result.estimates
    table = table[(table["level"] == AREA_LEVEL) & table["estimate"].notna()]
    rows = [
        {
            "indicator": say(result.indicators[indicator].label),
            "method": METHODS[method].label,
            "estimates": len(part),
            "cv": part["cv"].median(),
            **part["quality"].value_counts().reindex(list(_HEADINGS)[4:], fill_value=0),
        }
        for indicator, of_indicator in table.groupby("indicator", sort=False)
        for method, part in of_indicator.groupby("method", sort=False)
    ]
    note = Message(
        "reliability-note",
        "Area estimates by their coefficient of variation (CV): the standard error as a share of "
        "the estimate. The bands are set on the Model step.",
    )
    return Check(
        "reliability",
        Message("reliability", "How reliable are the estimates?"),
        pd.DataFrame(rows, columns=list(_HEADINGS)),
        _HEADINGS,
        formats={"cv": ".1%"},
        translated=("method",),
        notes=(note,),
    )


def cell_text(check: Check, column: str, value: Any) -> str:
    """One cell in the user's language."""
    if isinstance(value, str):
        return translate(value) if column in check.translated else value
    if pd.isna(value):
        return "–"
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    spec = check.formats.get(column) or (",.0f" if value % 1 == 0 or abs(value) >= 1000 else ".4g")
    return number(round(value) if spec.endswith("d") else value, spec)
