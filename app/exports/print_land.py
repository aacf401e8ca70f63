"""Draws shapes on paper: fills, borders and hatching."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ..maps.insets import Shapes
from ..maps.plane import rings_of
from ..theme import ACCENT, INK, RULE
from .land import Land, coast_of
from .paper import Paper

# In millimetres. Detail under half a printer's dot would only swell the file.
_FINEST_DETAIL = 0.025
_HATCH_SPACING = 1.1
# A border would be most of what shows of a smaller area.
_SMALLEST_BORDERED = 1.5


@dataclass(frozen=True)
class Placement:
    """Puts the land's north-west corner at ``x``, ``y``, at ``scale`` millimetres to the unit."""

    west: float
    north: float
    x: float
    y: float
    scale: float

    def __call__(self, shapes: Shapes) -> Shapes:
        corner, stretch = np.array([self.west, self.north]), (self.scale, -self.scale)
        placed: Shapes = shapely.transform(
            shapes, lambda xy: (xy - corner) * stretch + np.array([self.x, self.y])
        )
        return placed


def draw_land(
    paper: Paper,
    land: Land,
    place: Placement,
    colours: pd.Series,
    hatched: pd.Series,
    outlines: Land | None = None,
) -> None:
    """A choropleth; ``colours`` and ``hatched`` are in the order of the land's shapes."""
    exact = place(land.shapes.to_numpy())
    shapes = shapely.simplify(exact, _FINEST_DETAIL)
    typical_side = float(np.sqrt(np.median(shapely.area(shapes))))
    border = float(np.clip(0.06 * typical_side, 0.15, 0.55))
    # Under the fills, where the false coast along imperfect borders does not show.
    coast = shapely.simplify(coast_of(exact), _FINEST_DETAIL)
    lines = [shapely.get_coordinates(line) for line in coast]
    paper.axes.add_collection(
        LineCollection(lines, colors="#7d8791", linewidths=0.5, joinstyle="round", zorder=1)
    )
    bordered = np.sqrt(shapely.area(shapes)) > _SMALLEST_BORDERED
    for colour in sorted(colours.unique(), key=is_dark):
        for with_border in (False, True):
            chosen = shapes[(colours == colour).to_numpy() & (bordered == with_border)]
            # Without a stroke of its own colour, the paper would show between small areas.
            edge = _border_of(colour) if with_border else colour
            if len(chosen):
                paper.axes.add_artist(patch_of(chosen, fc=colour, ec=edge, lw=border, zorder=2))
    dark = colours.map(is_dark).to_numpy(bool)
    for on_dark in (False, True):
        hatch(paper, shapes[hatched.to_numpy(bool) & (dark == on_dark)], on_dark=on_dark)
    if outlines is not None and len(outlines.shapes):
        coarse = shapely.simplify(place(outlines.shapes.to_numpy()), _FINEST_DETAIL)
        width = min(0.3 + border, 0.8)
        # The pale edge keeps the line visible on the darkest class.
        for colour, stroke in (((1, 1, 1, 0.55), width + 0.6), (INK, width)):
            paper.axes.add_artist(patch_of(coarse, fill=False, ec=colour, lw=stroke, zorder=4))
    if len(land.plane.frames):
        paper.axes.add_artist(
            patch_of(place(land.plane.frames), fill=False, ec=RULE, lw=0.6, zorder=1)
        )


def _border_of(colour: str) -> tuple[float, ...]:
    """A lighter or deeper tone of a fill. A grey one would make a pale class look like no data."""
    tone = np.array(to_rgb(colour))
    return tuple(tone + 0.35 * (1 - tone) if is_dark(colour) else 0.88 * tone**1.5)


def draw_locator(
    paper: Paper, land: Land, code: str, right: float, top: float, side: float
) -> None:
    """A small map of all the regions with one marked, in a square whose top right is given."""
    west, south, east, north = shapely.total_bounds(land.everything)
    scale = side / max(east - west, north - south)
    place = Placement(west, north, right - scale * (east - west), top, scale)
    shapes = place(shapely.simplify(land.shapes.to_numpy(), 2 * _FINEST_DETAIL / scale))
    own = shapes[land.shapes.index == code]
    paper.axes.add_artist(patch_of(shapes, fc="#dfe3e7", ec="white", lw=0.25, gid="locator"))
    paper.axes.add_artist(patch_of(own, fc=ACCENT, ec=ACCENT, lw=0.25))
    if len(own) and own[0].area < 1:
        ring = np.array([own[0].centroid.buffer(1.3)])
        paper.axes.add_artist(patch_of(ring, fill=False, ec=ACCENT, lw=0.6))


def is_dark(colour: str) -> bool:
    """Whether white stands out on a colour better than ink does."""
    return bool(np.dot(np.power(to_rgb(colour), 2.2), (0.2126, 0.7152, 0.0722)) < 0.22)


def hatch(paper: Paper, shapes: Shapes, *, on_dark: bool = False) -> None:
    """Rule shapes with fine diagonals. Matplotlib's own hatching differs from format to format."""
    if not len(shapes):
        return
    left, top, right, bottom = shapely.total_bounds(shapes)
    sums = np.arange((left + top) // _HATCH_SPACING, (right + bottom) / _HATCH_SPACING)
    lines = LineCollection(
        [[(total - top, top), (total - bottom, bottom)] for total in sums * _HATCH_SPACING],
        colors="white" if on_dark else INK,
        alpha=0.7 if on_dark else 0.5,
        linewidths=0.4,
        zorder=3,
    )
    paper.axes.add_collection(lines)
    lines.set_clip_path(_path(shapes), paper.axes.transData)


def patch_of(shapes: Shapes, **style: Any) -> PathPatch:
    """Shapes as one patch."""
    return PathPatch(_path(shapes), joinstyle="round", snap=False, **style)


def _path(shapes: Shapes) -> Path:
    vertices, ring, _ = rings_of(shapes)
    codes = np.full(len(ring), Path.LINETO)
    codes[np.diff(ring, prepend=-1) != 0] = Path.MOVETO
    codes[np.diff(ring, append=-1) != 0] = Path.CLOSEPOLY
    return Path(vertices, codes)
