"""Draws a check's chart for the report."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from saecore.results import Chart, Check, Layer

from ..diagnostics import series_of
from ..locales import number, translate
from ..theme import BAND_OPACITY, GRID, MUTED, RULE, SERIES
from .paper import drawing, printable, saved

_BANDS = (MUTED, "#b4bdc6")
_MOST_VECTOR_MARKS = 1_500
_MOST_TICKS = 40
_LONGEST_LABEL = 28


def chart_svg(check: Check, chart: Chart) -> bytes:
    """The chart as an SVG file. Dense layers go in as pictures, to keep it small."""
    table = check.table.copy()
    for column in check.translated:
        table[column] = table[column].map(lambda text: translate(str(text)))
    names = {axis: _categories(table, chart, axis) for axis in ("x", "y")}
    with drawing():
        height = min(8.0, max(2.5, 0.8 + 0.16 * len(names["y"])))
        figure = Figure(figsize=(6.7, height), layout="constrained")
        axes = figure.add_subplot(xscale="log" if chart.log_x else "linear")
        colours: dict[str, str] = {}
        cycle, greys = itertools.cycle(SERIES), itertools.cycle(_BANDS)
        for layer in chart.layers:
            series = list(series_of(replace(check, table=table, translated=()), layer))
            for position, (name, rows) in enumerate(series):
                if name not in colours:
                    colours[name] = next(
                        greys if layer.mark == "band" and not layer.group else cycle
                    )
                colour = colours[name]
                slot = 0.8 / len(series)
                offset = (position - (len(series) - 1) / 2) * slot
                _draw(axes, layer, rows, names, colour, offset, slot)
        _finish(axes, check, chart, names)
        _legend(figure, colours)
        return saved(figure, "svg", "", dpi=200)


def _categories(table: pd.DataFrame, chart: Chart, axis: str) -> list[str]:
    """An axis's categories in the table's order; empty if it is numeric."""
    columns = [
        table[getattr(layer, axis)].dropna()
        for layer in chart.layers
        if not pd.api.types.is_numeric_dtype(table[getattr(layer, axis)])
        or (layer.mark == "box" and axis == "x")
    ]
    return list(dict.fromkeys(str(value) for column in columns for value in column))


def _positions(column: pd.Series, categories: list[str]) -> np.ndarray:
    if not categories:
        return column.to_numpy(float)
    return pd.Index(categories).get_indexer(column.astype(str)).astype(float)


def _draw(
    axes: Axes,
    layer: Layer,
    rows: pd.DataFrame,
    names: dict[str, list[str]],
    colour: str,
    offset: float,
    slot: float,
) -> None:
    x, y = _positions(rows[layer.x], names["x"]), _positions(rows[layer.y], names["y"])
    low, high = (rows[end].to_numpy(float) if end else y for end in (layer.low, layer.high))
    dense = len(rows) > _MOST_VECTOR_MARKS
    order = np.argsort(x, kind="stable")
    sideways = bool(names["y"])
    if layer.mark == "line":
        axes.plot(x[order], y[order], color=colour, linewidth=1.2, zorder=3)
    elif layer.mark == "band":
        axes.fill_between(
            x[order], low[order], high[order], color=colour, alpha=BAND_OPACITY, linewidth=0
        )
    elif layer.mark == "bars" and sideways:
        axes.barh(y + offset, x, slot, color=colour)
    elif layer.mark == "bars":
        spacing = np.diff(np.unique(x)).min() if len(np.unique(x)) > 1 else 1.0
        axes.bar(x + offset * spacing, y, slot * spacing, color=colour)
    elif layer.mark == "box":
        stroke = {"color": colour}
        axes.boxplot(
            [y[x == place] for place in np.unique(x)],
            positions=np.unique(x) + offset,
            widths=0.7 * slot,
            manage_ticks=False,
            boxprops=stroke,
            whiskerprops=stroke,
            capprops=stroke,
            medianprops={**stroke, "linewidth": 2},
            flierprops={"markersize": 2, "markeredgecolor": colour, "alpha": 0.5},
        )
    else:
        if layer.mark == "intervals":
            x, y = (x, y + offset / 2) if sideways else (x + offset / 2 * bool(names["x"]), y)
            whiskers, at = (axes.hlines, y) if sideways else (axes.vlines, x)
            whiskers(at, low, high, color=colour, linewidth=0.8, alpha=0.6, rasterized=dense)
        size, alpha = (4, 0.4) if dense else (14, 0.75)
        axes.scatter(x, y, size, color=colour, alpha=alpha, linewidth=0, rasterized=dense, zorder=2)


def _finish(axes: Axes, check: Check, chart: Chart, names: dict[str, list[str]]) -> None:
    guide: dict[str, Any] = {"color": MUTED, "linewidth": 0.8, "linestyle": ":", "zorder": 1}
    if chart.diagonal:
        limits = (*axes.get_xlim(), *axes.get_ylim())
        ends = (min(limits), max(limits))
        axes.plot(ends, ends, **guide)
    if chart.level is not None:
        (axes.axvline if names["y"] else axes.axhline)(chart.level, **guide)
    axes.set_xlabel(translate(chart.x_title), color=MUTED)
    axes.set_ylabel(translate(chart.y_title), color=MUTED)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(RULE)
    axes.tick_params(which="both", length=0, labelcolor=MUTED, pad=4)
    axes.set_axisbelow(True)
    for key, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        if names[key]:
            _name_ticks(axis, names[key], slanted=key == "x")
        else:
            axis.grid(color=GRID, linewidth=0.6)
            _number_ticks(axis, check.formats.get(getattr(chart.layers[0], key), ""))
    if names["y"]:
        axes.invert_yaxis()


def _name_ticks(axis: Axis, names: list[str], slanted: bool) -> None:
    shown = range(0, len(names), -(-len(names) // _MOST_TICKS))
    labels = [printable(names[index]) for index in shown]
    labels = [f"{text[:_LONGEST_LABEL]}…" if text[_LONGEST_LABEL:] else text for text in labels]
    axis.set_ticks(shown, labels)
    if slanted and len(labels) * max(map(len, labels)) > 90:
        for label in axis.get_ticklabels():
            label.set(rotation=40, horizontalalignment="right", rotation_mode="anchor")


def _number_ticks(axis: Axis, spec: str) -> None:
    """Ticks in the user's number format, with no more decimals than each needs."""
    percent = spec.endswith("%")
    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
        axis.set_minor_formatter(NullFormatter())
    else:
        whole = re.search(r"(d|\.0f)$", spec) is not None
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=whole))

    def label(value: float, _position: int) -> str:
        text = number(round(value * 100 if percent else value, 12) + 0.0, ",.12g")
        return text.replace("-", "−") + "%" * percent

    axis.set_major_formatter(FuncFormatter(label))


def _legend(figure: Figure, colours: dict[str, str]) -> None:
    named = {printable(name): colour for name, colour in colours.items() if name}
    if named and len(colours) > 1:
        marks = [Line2D([], [], color=colour, marker="s", ls="") for colour in named.values()]
        figure.legend(marks, list(named), loc="outside upper left", ncols=3, frameon=False)
