"""A priority list on paper: numbers on the map, and the names and figures that they stand for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from matplotlib.patches import Circle

from ..maps.insets import Shapes
from ..maps.listing import Listing
from ..theme import GRID, INK, MUTED, RULE
from .paper import Paper, line_height, text_width, wrap
from .print_fonts import can_print
from .print_land import is_dark

# Lengths are in millimetres, and type sizes in points.
_SIZE, _HEADING, _NUMBER = 7.5, 7.0, 6.0
_RADIUS = 1.75
_INDENT, _GAP = 2 * _RADIUS + 1.6, 3.0
_PITCH, _TALLEST = 4.8, 190.0
# Where a number may stand from its area, the nearest first.
_OFFSETS = np.array(
    [
        0,
        *(
            r * np.exp(1j * (a * np.pi / 6 - 0.7))
            for r in np.arange(3.6, 30, 1.8)
            for a in range(12)
        ),
    ]
)


@dataclass(frozen=True, eq=False)
class SideList:
    """A laid-out list. ``names`` has each row's lines, and ``ends`` each figure's right edge."""

    listing: Listing
    names: list[list[str]]
    ends: list[float]
    pitch: float

    @property
    def width(self) -> float:
        """In millimetres."""
        return self.ends[-1]

    @property
    def height(self) -> float:
        """In millimetres."""
        extra = sum(len(lines) - 1 for lines in self.names) * line_height(_SIZE)
        footer = len(self._footer) * line_height(_HEADING) + 1
        return _PITCH + len(self.names) * self.pitch + extra + footer

    @property
    def _footer(self) -> list[str]:
        return wrap(self.listing.more, self.width, _HEADING)

    def draw(self, paper: Paper, x: float, y: float, colours: pd.Series) -> None:
        """Draw it with its top left at ``x``, ``y``; each number has its area's colour."""
        for heading, end in zip(self.listing.headings, self.ends, strict=True):
            paper.write(x + end, y + 0.6, [heading], _HEADING, color=MUTED, ha="right")
        y += _PITCH
        rows = zip(self.listing.rows.itertuples(), self.names, strict=True)
        for place, ((code, number, _name, *figures), lines) in enumerate(rows):
            paper.axes.plot([x, x + self.width], [y, y], color=GRID if place else RULE, lw=0.5)
            top = y + (self.pitch - line_height(_SIZE)) / 2
            _badge(paper, complex(x + _RADIUS, y + self.pitch / 2), number, colours[code])
            paper.write(x + _INDENT, top, lines, _SIZE)
            for figure, end in zip(figures, self.ends, strict=True):
                paper.write(x + end, top, [figure], _SIZE, ha="right")
            y += self.pitch + (len(lines) - 1) * line_height(_SIZE)
        paper.write(x, y + 1, self._footer, _HEADING, color=MUTED)


def lay_out_list(listing: Listing, widest: float) -> SideList:
    """The list, as narrow as its names allow. One that no font can write gives way to its code."""
    rows = listing.rows
    names = [name if can_print(name) else str(code) for code, name in rows["name"].items()]
    columns = [
        _GAP + max(text_width(heading, _HEADING), *(text_width(c, _SIZE) for c in rows[heading]))
        for heading in listing.headings
    ]
    longest = max(text_width(name, _SIZE) for name in names) + 0.1
    room = max(min(longest, widest - _INDENT - sum(columns)), 18)
    lines = [wrap(name, room, _SIZE)[:3] or [""] for name in names]
    pitch = float(np.clip(_TALLEST / len(rows), 2 * _RADIUS + 0.3, _PITCH))
    return SideList(listing, lines, list(_INDENT + room + np.cumsum(columns)), pitch)


def number_areas(
    paper: Paper, listing: Listing, shapes: pd.Series, colours: pd.Series, frame: shapely.Geometry
) -> Shapes:
    """Number the listed areas within ``frame``, and give the room that the numbers take.

    A number that would hide its area, or another number, stands aside on a leader line.
    """
    rows = listing.rows[listing.rows.index.isin(shapes.index)]
    circles = shapely.maximum_inscribed_circle(shapely.buffer(shapes[rows.index].to_numpy(), 0.01))
    centres = shapely.get_coordinates(shapely.get_point(circles, 0)) @ (1, 1j)
    roomy = shapely.length(circles) > 0.9 * _RADIUS
    spots = np.full(len(rows), np.inf + 0j)
    for place in np.argsort(~roomy, kind="stable"):
        options = centres[place] + _OFFSETS[0 if roomy[place] else 1 :]
        apart = np.abs(options[:, None] - spots).min(axis=1) > 2 * _RADIUS + 0.3
        clear = np.abs(options[:, None] - centres[~roomy]).min(axis=1, initial=99) > _RADIUS + 0.6
        inside = shapely.contains_xy(frame, options.real, options.imag)
        spots[place] = options[np.argmax(4 * apart + 2 * inside + clear)]
    for (code, number), centre, spot in zip(rows["number"].items(), centres, spots, strict=True):
        if spot != centre:
            ends = [centre.real, spot.real], [centre.imag, spot.imag]
            paper.axes.plot(*ends, color=INK, lw=0.4, zorder=5, marker="o", ms=1.2, markevery=[0])
        _badge(paper, spot, number, colours[code])
    taken: Shapes = shapely.buffer(shapely.points(spots.real, spots.imag), _RADIUS)
    return taken


def _badge(paper: Paper, at: complex, number: str, colour: str) -> None:
    dark = is_dark(colour)
    disc = Circle((at.real, at.imag), _RADIUS, fc=colour, ec="white" if dark else INK, lw=0.4)
    paper.axes.add_artist(disc).set_zorder(6)
    style = {"color": "white" if dark else INK, "ha": "center", "weight": "bold"}
    size = _NUMBER if len(number) < 3 else 0.8 * _NUMBER
    paper.write(at.real, at.imag - 0.48 * line_height(size), [number], size, **style)
