"""A check's chart, in Plotly."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from html import escape
from typing import Any

import pandas as pd
from dash import dcc, html

from saecore.results import Chart, Check, Layer

from ...locales import say, separators, translate
from ..widgets import Component

Trace = dict[str, Any]

# Told apart with any common form of colour blindness.
_COLOURS = ("#0f6b85", "#e8833a", "#7b5aa6", "#3d9970", "#c8506e", "#8c8c3a", "#56b4e9", "#555555")
_GRID, _RULE = "#edf0f2", "#7c8a93"
_MOST_POINTS = 6000


def chart(check: Check, drawn: Chart) -> Component:
    """The chart of a check's table."""
    colours: dict[str, str] = {}
    cycle = itertools.cycle(_COLOURS)
    traces: list[Trace] = []
    for layer in drawn.layers:
        for name, rows in _series(check, layer):
            first = name not in colours
            colour = colours[name] = colours.get(name) or next(cycle)
            for place, trace in enumerate(_traces(check, layer, rows, colour)):
                legend = first and bool(name) and place == 0
                traces.append(trace | {"name": name, "legendgroup": name, "showlegend": legend})
    graph = dcc.Graph(
        figure={"data": traces, "layout": _layout(check, drawn, len(colours) > 1)},
        config={"displayModeBar": False, "showSendToCloud": False, "responsive": True},
        style={"height": 340},
    )
    return html.Div(graph, role="img", **{"aria-label": say(check.title)})


def _series(check: Check, layer: Layer) -> Iterator[tuple[str, pd.DataFrame]]:
    rows = check.table.dropna(subset=[layer.x, layer.y])
    if layer.group is None:
        yield translate(layer.name or ""), rows
        return
    for name, part in rows.groupby(layer.group, sort=False):
        yield _text(check, layer.group, name), part


def _text(check: Check, column: str, value: Any) -> Any:
    """Plotly renders some HTML, so text is escaped."""
    if not isinstance(value, str):
        return value
    return escape(translate(value) if column in check.translated else value, quote=False)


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
        fill = {"fill": "toself", "fillcolor": f"{colour}26", "mode": "none", "hoverinfo": "skip"}
        return [{"type": "scatter", **outline, **fill}]
    crowded = len(rows) > 500
    marker = {"color": colour, "size": 4 if crowded else 7, "opacity": 0.45 if crowded else 0.8}
    trace |= {"mode": "markers", "marker": marker}
    if layer.mark == "intervals":
        trace["error_y"] = {
            "array": (rows[layer.high] - rows[layer.y]).tolist(),
            "arrayminus": (rows[layer.y] - rows[layer.low]).tolist(),
            "color": f"{colour}80",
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
    rule = {"type": "line", "line": {"color": _RULE, "width": 1, "dash": "dot"}, "layer": "below"}
    shapes = []
    if drawn.level is not None:
        shapes.append(
            rule | {"xref": "paper", "x0": 0, "x1": 1, "y0": drawn.level, "y1": drawn.level}
        )
    if drawn.diagonal and len(check.table):
        # Over the intervals too, or a single point would have no line to be compared with.
        spanned = check.table[[name for name in (first.x, first.low, first.high) if name]]
        low, high = spanned.min(axis=None), spanned.max(axis=None)
        shapes.append(rule | {"x0": low, "y0": low, "x1": high, "y1": high})
    x_axis = _axis(check, first.x, drawn.x_title)
    return {
        "xaxis": x_axis | (_log_axis(check.table[first.x]) if drawn.log_x else {}),
        "yaxis": _axis(check, first.y, drawn.y_title),
        "shapes": shapes,
        "showlegend": legend,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "margin": {"l": 8, "r": 12, "t": 8, "b": 8},
        "font": {"family": "inherit", "size": 12, "color": "#1c2b33"},
        "separators": "".join(separators()),
        "hovermode": "closest",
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
    axis = {
        "title": {"text": translate(title), "standoff": 10},
        "automargin": True,
        "gridcolor": _GRID,
        "zeroline": False,
        "exponentformat": "none",
        "separatethousands": True,
    }
    if not pd.api.types.is_numeric_dtype(check.table[column]):
        return axis | {"type": "category", "showgrid": False}
    spec = check.formats.get(column, "")
    return axis | {"hoverformat": spec or ",.4~r", "tickformat": "~%" if "%" in spec else ""}
