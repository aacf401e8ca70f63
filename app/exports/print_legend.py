"""A map's legend on paper: one column for a corner of the map, or rows across the page."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from matplotlib.patches import Rectangle

from ..maps.legend import Shade
from .paper import Paper, line_height, text_width, wrap
from .print_land import hatch

_SIZE = 8.0
_SWATCH_WIDTH, _SWATCH_HEIGHT = 5.5, 3.5
_INDENT = _SWATCH_WIDTH + 1.8
_PITCH = 4.4
_APART = 1.8
_NARROWEST_TITLE = 36.0


@dataclass(frozen=True)
class _Entry:
    shade: Shade
    x: float
    y: float
    hatched: bool


@dataclass(frozen=True)
class Key:
    """A laid-out legend, in millimetres from its own top left."""

    title: list[str]
    entries: list[_Entry]
    width: float
    height: float

    def draw(self, paper: Paper, x: float, y: float) -> None:
        """Draw it with its top left at ``x``, ``y``."""
        paper.write(x, y, self.title, _SIZE, weight="bold")
        for entry in self.entries:
            left, top = x + entry.x, y + entry.y
            swatch = Rectangle((left, top), _SWATCH_WIDTH, _SWATCH_HEIGHT, snap=False, zorder=2)
            swatch.set(facecolor=entry.shade.colour, edgecolor=(0.2, 0.2, 0.25, 0.4), lw=0.3)
            paper.axes.add_artist(swatch)
            if entry.hatched:
                box = shapely.box(left, top, left + _SWATCH_WIDTH, top + _SWATCH_HEIGHT)
                hatch(paper, np.array([box]))
            paper.write(left + _INDENT, top - 0.05, [entry.shade.label], _SIZE)


def lay_out_key(
    title: str, shades: Sequence[Shade], classes: int, hatching: str | None, across: float = 0
) -> Key:
    """The first ``classes`` shades, then the rest set apart; in rows if ``across`` is a width."""
    everything = [*shades, *([Shade(hatching, "white")] if hatching else [])]
    widths = [_INDENT + text_width(shade.label, _SIZE) for shade in everything]
    lines = wrap(title, across or max([*widths, _NARROWEST_TITLE]), _SIZE, "bold")
    x, y = 0.0, len(lines) * line_height(_SIZE) + (1.2 if lines else 0)
    entries: list[_Entry] = []
    for position, (shade, width) in enumerate(zip(everything, widths, strict=True)):
        first_extra = position == classes
        needed = sum(widths[position:]) + 4 * len(widths[position + 1 :]) if first_extra else width
        if x and x + needed > across:
            x, y = 0.0, y + _PITCH + (_APART if first_extra and not across else 0) + bool(across)
        entries.append(_Entry(shade, x, y, hatched=position == len(shades)))
        x += width + 4
    ends = [entry.x + width for entry, width in zip(entries, widths, strict=True)]
    widest = max([0, *ends, *(text_width(line, _SIZE, "bold") for line in lines)])
    return Key(lines, entries, widest, y + _SWATCH_HEIGHT)
