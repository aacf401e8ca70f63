"""Plotly figures in the shared theme."""

from __future__ import annotations

from html import escape
from typing import Any

from dash import dcc

from .. import theme
from ..locales import separators
from .widgets import Component

Figure = dict[str, Any]
DOTTED = {"color": theme.MUTED, "width": 1, "dash": "dot"}


def literal(text: str) -> str:
    """Text escaped for Plotly, which renders some HTML."""
    return escape(text, quote=False)


def translucent(colour: str, opacity: float = theme.BAND_OPACITY) -> str:
    """A ``#rrggbb`` colour with an alpha channel."""
    return f"{colour}{round(255 * opacity):02x}"


def axis(title: str = "", **settings: Any) -> dict[str, Any]:
    """An axis with a grid."""
    look = {"gridcolor": theme.GRID, "zeroline": False, "automargin": True}
    return {"title": {"text": literal(title), "standoff": 8}, **look, **settings}


def reference_line(x0: float, x1: float, y0: float, y1: float, **more: Any) -> dict[str, Any]:
    """A dotted line, for a layout's ``shapes``."""
    return {"type": "line", "x0": x0, "x1": x1, "y0": y0, "y1": y1, "line": DOTTED, **more}


def figure(traces: list[dict[str, Any]], **layout: Any) -> Figure:
    """A figure with the user's number separators."""
    base = {
        "margin": theme.SCREEN_MARGIN,
        "font": {"family": "inherit", "size": theme.SCREEN_FONT_SIZE, "color": theme.MUTED},
        "separators": "".join(separators()),
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1,
            "yanchor": "bottom",
            "itemsizing": "constant",
        },
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "#fff", "bordercolor": theme.RULE, "font": {"color": theme.INK}},
    }
    return {"data": traces, "layout": base | layout}


def graph(drawn: Figure, height: int | str, **props: Any) -> Component:
    """A figure as a component, with no toolbar."""
    config = {"displayModeBar": False, "showSendToCloud": False, "responsive": True}
    return dcc.Graph(figure=drawn, config=config, style={"height": height}, **props)
