"""A check's chart, in Plotly."""

from __future__ import annotations

import itertools
from typing import Any

import pandas as pd
from dash import html

from saecore.results import Chart, Check, Layer

from ...diagnostics import cell_text, series_of
from ...locales import say, translate
from ...theme import SERIES
from .. import plots
from ..widgets import Component

Trace = dict[str, Any]

_MOST_POINTS = 6000


def chart(check: Check, drawn: Chart) -> Component:
    """The chart of a check's table."""
    colours: dict[str, str] = {}
    cycle = itertools.cycle(SERIES)
    traces: list[Trace] = []
    for layer in drawn.layers:
        for label, rows in series_of(check, layer):
            name = plots.literal(label)
            first = name not in colours
            colour = colours[name] = colours.get(name) or next(cycle)
            for place, trace in enumerate(_traces(check, layer, rows, colour)):
                legend = first and bool(name) and place == 0
                traces.append(trace | {"name": name, "legendgroup": name, "showlegend": legend})
    graph = plots.graph(plots.figure(traces, **_layout(check, drawn, len(colours) > 1)), 340)
    return html.Div(graph, role="img", **{"aria-label": say(check.title)})


def _text(check: Check, column: str, value: Any) -> Any:
    return plots.literal(cell_text(check, column, value)) if isinstance(value, str) else value


def _traces(check: Check, layer: Layer, rows: pd.DataFrame, colour: str) -> list[Trace]:
    if layer.mark == "points" and len(rows) > _MOST_POINTS:
        rows = _thinned(rows, layer.y)

    def cells(column: str | None) -> list[Any]:
        return [_text(check, column, value) for value in rows[column]] if column else []

    trace: Trace = {"type": "scatter", "x": cells(layer.x), "y": cells(layer.y)}
    trace["hovertemplate"] = "%{x}; %{y}<extra></extra>"
    if layer.label:
        trace |= {
            "text": cells(layer.label),
            "hovertemplate": "%{text}<br>" + trace["hovertemplate"],
        }
    if layer.mark == "bars":
        return [trace | {"type": "bar", "marker": {"color": colour}}]
    if layer.mark == "box":
        return [
            trace | {"type": "box", "marker": {"color": colour, "size": 3}, "line": {"width": 1}}
        ]
    if layer.mark == "line":
        return [trace | {"mode": "lines", "line": {"color": colour, "width": 2}}]
    if layer.mark == "band":
        outline = {
            "x": trace["x"] + trace["x"][::-1],
            "y": cells(layer.low) + cells(layer.high)[::-1],
        }
        fill = {
            "fill": "toself",
            "fillcolor": plots.translucent(colour),
            "mode": "none",
            "hoverinfo": "skip",
        }
        return [{"type": "scatter", **outline, **fill}]
    crowded = len(rows) > 500
    marker = {"color": colour, "size": 4 if crowded else 7, "opacity": 0.45 if crowded else 0.8}
    trace |= {"mode": "markers", "marker": marker}
    if layer.mark == "intervals":
        trace["error_y"] = {
            "array": (rows[layer.high] - rows[layer.y]).tolist(),
            "arrayminus": (rows[layer.y] - rows[layer.low]).tolist(),
            "color": plots.translucent(colour, 0.5),
            "thickness": 1.2,
            "width": 0,
        }
    return [trace]


def _thinned(rows: pd.DataFrame, y: str) -> pd.DataFrame:
    """Evenly spaced rows, and all those at either extreme, so that outliers stay in view."""
    ordered, tail = rows.sort_values(y), _MOST_POINTS // 10
    middle = ordered.iloc[tail : -tail : 1 + len(rows) // _MOST_POINTS]
    return pd.concat([ordered.head(tail), middle, ordered.tail(tail)])


def _layout(check: Check, drawn: Chart, legend: bool) -> dict[str, Any]:
    first = drawn.layers[0]
    shapes = []
    if (level := drawn.level) is not None:
        shapes.append(plots.reference_line(0, 1, level, level, xref="paper", layer="below"))
    if drawn.diagonal and len(check.table):
        # Over the intervals too, or a single point would have no line to be compared with.
        spanned = check.table[[name for name in (first.x, first.low, first.high) if name]]
        low, high = spanned.min(axis=None), spanned.max(axis=None)
        shapes.append(plots.reference_line(low, high, low, high, layer="below"))
    x_axis = _axis(check, first.x, drawn.x_title)
    return {
        "xaxis": x_axis | (_log_axis(check.table[first.x]) if drawn.log_x else {}),
        "yaxis": _axis(check, first.y, drawn.y_title),
        "shapes": shapes,
        "showlegend": legend,
        "boxmode": "group" if first.group not in (None, first.x) else "overlay",
        "scattermode": "group" if x_axis.get("type") == "category" else "overlay",
        "scattergap": 0.6,
        "bargap": 0.1,
    }


def _log_axis(values: pd.Series) -> dict[str, Any]:
    """Ticks at powers of ten, and at 2 and 5 times them on a short axis."""
    short = values.max() < 300 * values[values > 0].min()
    return {"type": "log", "dtick": "D2" if short else 1, "minorloglabels": "complete"}


def _axis(check: Check, column: str, title: str) -> dict[str, Any]:
    axis = plots.axis(translate(title), exponentformat="none", separatethousands=True)
    if not pd.api.types.is_numeric_dtype(check.table[column]):
        return axis | {"type": "category", "showgrid": False}
    spec = check.formats.get(column, "")
    return axis | {"hoverformat": spec or ",.4~r", "tickformat": "~%" if "%" in spec else ""}
