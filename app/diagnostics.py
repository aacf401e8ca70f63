"""What the Check step and the report share: the summary of reliability, and checks as text."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from saecore import Message, Result
from saecore.messages import N_
from saecore.methods import METHODS
from saecore.results import AREA_LEVEL, Check, Layer

from .locales import _, number, say, translate
from .maps.formats import QUALITY_LABELS

_HEADINGS = {
    "indicator": N_("Indicator"),
    "method": N_("Method"),
    "estimates": N_("Estimates"),
    "cv": N_("Median CV"),
    **QUALITY_LABELS,
}


@dataclass(frozen=True)
class Table:
    """Formatted cells. ``cut`` is a note on the rows that were left out, if any."""

    headings: list[str]
    numeric: list[bool]
    rows: list[tuple[str, ...]]
    cut: str = ""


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
            **part["quality"].value_counts().reindex(list(QUALITY_LABELS), fill_value=0),
        }
        for indicator, of_indicator in table.groupby("indicator", sort=False)
        for method, part in of_indicator.groupby("method", sort=False)
    ]
    note = Message(
        "reliability-note",
        "Area estimates by grade. A grade heeds the coefficient of variation (CV), the interval "
        "and the sample. The rules are set on the Model step.",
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


def formatted_table(check: Check, most_rows: int) -> Table:
    """The first rows of a check, in the user's language."""
    shown = check.table[list(check.headings)].head(most_rows)
    columns = [[cell_text(check, name, cell) for cell in cells] for name, cells in shown.items()]
    cut = _("The first {shown:,} of {rows:,} rows.", shown=len(shown), rows=len(check.table))
    return Table(
        headings=[translate(heading) for heading in check.headings.values()],
        numeric=[pd.api.types.is_numeric_dtype(kind) for kind in shown.dtypes],
        rows=list(zip(*columns, strict=True)),
        cut=cut if len(shown) < len(check.table) else "",
    )


def series_of(check: Check, layer: Layer) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each series of a chart's layer: its name in the legend, and its complete rows."""
    rows = check.table.dropna(subset=[layer.x, layer.y])
    if layer.group is not None:
        for name, part in rows.groupby(layer.group, sort=False):
            yield cell_text(check, layer.group, str(name)), part
    elif len(rows):
        yield translate(layer.name or ""), rows
