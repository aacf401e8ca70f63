"""A profile's charts: the area beside its region, its trend, and its deprivations."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..maps.formats import PERCENT, NumberFormat
from ..theme import ACCENT, GRID, MUTED, SERIES
from .profiles import Figure
from .sheets import NOTE, SMALL, Sheets, Type

_COLOURS = (ACCENT, SERIES[1], MUTED)
_BAND = "#cfe3e9"
ROW = 5.6


def _colour(at: int, count: int) -> str:
    """The area has the first colour, and the whole the last."""
    return _COLOURS[-1] if at and at == count - 1 else _COLOURS[at]


def intervals(
    sheets: Sheets,
    x: float,
    y: float,
    width: float,
    rows: Sequence[tuple[str, Figure]],
    written: NumberFormat,
) -> float:
    """Each estimate as a dot on its 95% interval, on one scale from zero. Says where it ends."""
    ends = np.array([figure[:3] for _label, figure in rows], float)
    low, high = min(np.nanmin(ends), 0), max(np.nanmax(ends), 0)
    labels = min(max(SMALL.width(label) for label, _figure in rows) + 3, 0.38 * width)
    start = x + labels + max(SMALL.width(written(value)) for value in ends[:, 0]) + 4
    places = start + (x + width - 1.5 - start) * (ends - low) / ((high - low) or 1)
    for at, ((label, figure), (middle, lower, upper)) in enumerate(zip(rows, places, strict=True)):
        level, colour = y + ROW / 2, _colour(at, len(rows))
        top = level - SMALL.height / 2
        sheets.write(x, top, [SMALL.clipped(label, labels - 2)], SMALL)
        sheets.write(start - 3, top, [written(figure.estimate)], Type(8.5, bold=not at), "right")
        sheets.line([(start, level), (x + width, level)], GRID, 0.4)
        if not math.isnan(lower + upper):
            sheets.line([(lower, level), (upper, level)], colour, 0.6)
        sheets.dot(middle, level, 1.15, colour)
        y += ROW
    return y


def trend(
    sheets: Sheets,
    box: tuple[float, float, float, float],
    periods: Sequence[str],
    series: Sequence[tuple[str, Sequence[Figure]]],
    written: NumberFormat,
) -> None:
    """A line for each series, the first with its 95% band. A missing period leaves a gap."""
    x, y, width, height = box
    values = np.array([[figure[:3] for figure in figures] for _label, figures in series], float)
    drawn = np.r_[values[0].ravel(), values[:, :, 0].ravel(), 0]
    ticks = np.asarray(
        MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(np.nanmin(drawn), np.nanmax(drawn) or 1)
    )
    labels = list(map(written.exact_for(ticks), ticks))
    left, right = x + max(map(NOTE.width, labels)) + 2, x + width - 30
    foot = y + height - NOTE.height - 1
    across = np.linspace(left + 3, right - 3, len(periods))

    def up(value: np.ndarray) -> np.ndarray:
        return np.asarray(foot - (foot - y - 1.5) * (value - ticks[0]) / (ticks[-1] - ticks[0]))

    for label, level in zip(labels, up(ticks), strict=True):
        sheets.line([(left, level), (right, level)], GRID, 0.25)
        sheets.write(left - 1.5, level - NOTE.height / 2, [label], NOTE, "right")
    every = math.ceil((max(map(NOTE.width, periods)) + 2) / (across[1] - across[0]))
    for at in range(len(periods) - 1, -1, -every):
        sheets.write(across[at], foot + 1, [periods[at]], NOTE, "centre")
    heights = up(values)
    for run in _runs(heights[0, :, 1] + heights[0, :, 2]):
        edges = ((across[run], heights[0, run, 1]), (across[run][::-1], heights[0, run, 2][::-1]))
        sheets.polygon([point for edge in edges for point in zip(*edge, strict=True)], _BAND)
    for at in reversed(range(len(series))):
        colour, line = _colour(at, len(series)), heights[at, :, 0]
        for run in _runs(line):
            sheets.line(list(zip(across[run], line[run], strict=True)), colour, 0.3 if at else 0.6)
        top = y + 1 + 4.2 * at
        sheets.line([(right + 2, top + 1.7), (right + 6, top + 1.7)], colour, 0.6)
        sheets.write(right + 7, top, [NOTE.clipped(series[at][0], 23)], NOTE)
    for at in np.flatnonzero(np.isfinite(heights[0, :, 0])):
        sheets.dot(across[at], heights[0, at, 0], 0.7, ACCENT)


def _runs(values: np.ndarray) -> list[list[int]]:
    """The stretches of two or more known values."""
    known = np.isfinite(values)
    groups = itertools.groupby(range(len(values)), key=known.__getitem__)
    return [run for is_known, places in groups if len(run := list(places)) > 1 and is_known]


def shares(
    sheets: Sheets, x: float, y: float, width: float, rows: Sequence[tuple[str, float]]
) -> float:
    """A bar for each share. Says where they end."""
    labels = min(max(SMALL.width(label) for label, _share in rows) + 3, 0.45 * width)
    scale = (width - labels - 10) / (max(share for _label, share in rows) or 1)
    for label, share in rows:
        sheets.write(x, y, [SMALL.clipped(label, labels - 2)], SMALL)
        sheets.box(x + labels, y + 0.6, share * scale, 2.7, ACCENT)
        y = sheets.write(x + labels + share * scale + 1.5, y, [PERCENT(share)], SMALL) + 0.4
    return y
