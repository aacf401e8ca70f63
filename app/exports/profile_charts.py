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
    years = all(len(period) == 4 and period.isdecimal() for period in periods)
    times = np.array(periods, float) if years else np.arange(len(periods))
    across = np.interp(times, times[[0, -1]], (left + 3, right - 3))

    def up(value: np.ndarray) -> np.ndarray:
        return np.asarray(foot - (foot - y - 1.5) * (value - ticks[0]) / (ticks[-1] - ticks[0]))

    for label, level in zip(labels, up(ticks), strict=True):
        sheets.line([(left, level), (right, level)], GRID, 0.25)
        sheets.write(left - 1.5, level - NOTE.height / 2, [label], NOTE, "right")
    free = math.inf
    for period, middle in zip(reversed(periods), across[::-1], strict=True):
        if middle + NOTE.width(period) / 2 < free:
            sheets.write(middle, foot + 1, [period], NOTE, "centre")
            free = middle - NOTE.width(period) / 2 - 2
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
    for at in np.flatnonzero(np.isfinite(heights[0, :, 0])).tolist():
        sheets.dot(across[at], heights[0, at, 0], 0.7, ACCENT)


def _runs(values: np.ndarray) -> list[list[int]]:
    """The stretches of two or more known values."""
    known = np.isfinite(values)
    groups = itertools.groupby(range(len(values)), key=known.__getitem__)
    return [run for is_known, places in groups if len(run := list(places)) > 1 and is_known]


def spread(
    sheets: Sheets,
    box: tuple[float, float, float, float],
    values: np.ndarray,
    own: tuple[str, float],
    written: NumberFormat,
) -> None:
    """A histogram of the areas' estimates, with one area's marked."""
    x, y, width, height = box
    foot, (name, value) = y + height - NOTE.height - 1, own
    ticks = np.asarray(MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(values.min(), values.max()))
    bins = (len(ticks) - 1) * (5 if len(values) > 150 else 2)
    counts, edges = np.histogram(values, bins, (ticks[0], ticks[-1]))

    def across(at: float) -> float:
        return float(x + 5 + (width - 10) * (at - ticks[0]) / (ticks[-1] - ticks[0]))

    for count, start, end in zip(counts, edges, edges[1:], strict=False):
        tall = max((foot - y - 6) * count / counts.max(), 0.3 * bool(count))
        sheets.box(
            across(start) + 0.15, foot - tall, across(end) - across(start) - 0.3, tall, _BAND
        )
    sheets.line([(x, foot), (x + width, foot)], MUTED, 0.15)
    exact = written.exact_for(ticks)
    for tick in ticks:
        sheets.write(across(tick), foot + 1, [exact(tick)], NOTE, "centre")
    font = Type(8.5, ACCENT, bold=True)
    label = f"{font.clipped(name, 60)}: {written(value)}"
    sheets.line([(across(value), y + font.height + 0.5), (across(value), foot)], ACCENT, 0.6)
    start = np.clip(across(value) - font.width(label) / 2, x, x + width - font.width(label))
    sheets.write(start, y, [label], font)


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
