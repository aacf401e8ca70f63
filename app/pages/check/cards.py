"""Draws checks: notes, a chart or small map, and a table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from dash import html

from saecore.results import AreaChart, Chart, Check, Outcome

from ...diagnostics import formatted_table
from ...locales import _, say, translate
from ..map.sketch import area_sketch
from ..widgets import Component, card, collapsible, plain_table
from .charts import chart

_MOST_ROWS = 500
_WIDE_FROM_COLUMNS = 7


def check_cards(checks: Sequence[Check], result: Outcome | None = None) -> Component:
    """Checks side by side. Small maps take their outlines from ``result``."""
    return html.Div([check_card(check, result) for check in _paired(checks)], className="checks")


def _shape(check: Check) -> str:
    if check.chart is not None:
        return "figure"
    if not check.headings or check.table.empty:
        return "notes"
    return "table" if len(check.headings) < _WIDE_FROM_COLUMNS else "wide table"


def _paired(checks: Sequence[Check]) -> Iterator[Check]:
    """Nearly the given order, but with a figure beside a figure and a table beside a table."""
    waiting = list(checks)
    while waiting:
        yield (first := waiting.pop(0))
        alike = [at for at, other in enumerate(waiting) if _shape(other) == _shape(first)]
        if alike and _shape(first) in ("figure", "table"):
            yield waiting.pop(alike[0])


def check_card(check: Check, result: Outcome | None = None) -> Component:
    """One check in a panel."""
    figure = _figure(check, result)
    table = _table(check) if check.headings and len(check.table) else None
    panel = card(
        say(check.title),
        *(html.P(say(note), className="hint" if figure or table else "") for note in check.notes),
        figure,
        collapsible(_("Show the figures"), table) if figure and table else table,
    )
    if _shape(check) in ("notes", "wide table"):
        panel.className += " full"
    return panel


def _figure(check: Check, result: Outcome | None) -> Component:
    if isinstance(check.chart, Chart):
        return chart(check, check.chart)
    if not isinstance(check.chart, AreaChart) or result is None or result.boundaries is None:
        return None
    if result.boundaries.index.name in result.areas.columns:  # A coarser level's outlines.
        return None
    values = check.table.drop_duplicates("area").set_index("area")[check.chart.value]
    colours = {translate(category): colour for category, colour in check.chart.colours.items()}
    return area_sketch(
        result.boundaries,
        values.map(translate, na_action="ignore") if colours else values,
        label=say(check.title),
        names=result.areas["name"],
        colours=colours or None,
        breaks=check.chart.breaks,
    )


def _table(check: Check) -> Component:
    cells = formatted_table(check, _MOST_ROWS)
    table = plain_table(cells.headings, cells.rows, label=say(check.title), numeric=cells.numeric)
    if not cells.cut:
        return table
    return html.Div([table, html.P(cells.cut, className="hint")], className="stack")
