"""Draws shapes on paper: fills, borders, hatching, and names where there is room."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ..maps.insets import Shapes
from ..maps.plane import rings_of
from .land import Land, coast_of
from .paper import INK, RULE, Paper, line_height, text_width, wrap

# In millimetres. Detail under half a printer's dot would only swell the file.
_FINEST_DETAIL = 0.025
_HATCH_SPACING = 0.9
_NAME_SIZE = 7.0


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
    border = float(np.clip(0.075 * typical_side, 0.08, 0.7))
    # Under the fills, where the false coast along imperfect borders does not show.
    coast = shapely.simplify(coast_of(exact), _FINEST_DETAIL)
    lines = [shapely.get_coordinates(line) for line in coast]
    paper.axes.add_collection(
        LineCollection(lines, colors="#7d8791", linewidths=0.5, joinstyle="round", zorder=1)
    )
    for colour in colours.unique():
        patch = _patch(shapes[(colours == colour).to_numpy()], facecolor=colour, zorder=2)
        patch.set(edgecolor=(0.2, 0.2, 0.25, 0.3), linewidth=border * 0.7)
        paper.axes.add_artist(patch)
    dark = colours.map(is_dark).to_numpy(bool)
    for on_dark in (False, True):
        hatch(paper, shapes[hatched.to_numpy(bool) & (dark == on_dark)], on_dark=on_dark)
    if outlines is not None and len(outlines.shapes):
        coarse = shapely.simplify(place(outlines.shapes.to_numpy()), _FINEST_DETAIL)
        width = min(0.3 + border, 0.8)
        paper.axes.add_artist(_patch(coarse, fill=False, ec="#39434d", lw=width, zorder=4))
    if len(land.plane.frames):
        paper.axes.add_artist(
            _patch(place(land.plane.frames), fill=False, ec=RULE, lw=0.6, zorder=1)
        )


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
        linewidths=0.35,
        zorder=3,
    )
    paper.axes.add_collection(lines)
    lines.set_clip_path(_path(shapes), paper.axes.transData)


def name_areas(
    paper: Paper,
    shapes: Shapes,
    table: pd.DataFrame,
    colours: pd.Series,
    written: Callable[[float], str],
) -> None:
    """Write each area's name and value inside it, or only the value, or nothing, as room allows."""
    for shape, name, value, colour in zip(
        shapely.make_valid(shapes, method="structure", keep_collapsed=False),
        table["name"],
        table["value"],
        colours,
        strict=True,
    ):
        if shape.is_empty:
            continue
        figure = [written(value)] if np.isfinite(value) else []
        longest_word = max((text_width(word, _NAME_SIZE) for word in name.split()), default=0)
        names = [wrap(name, width, _NAME_SIZE) for width in (40, max(longest_word + 0.1, 14))]
        centres = [shape.centroid, shapely.get_point(shapely.maximum_inscribed_circle(shape), 0)]
        fitting = (
            (lines, box)
            for lines in (*names, [])
            for centre in centres
            if lines + figure and shape.contains(box := _label_box(lines + figure, centre))
        )
        if found := next(fitting, None):
            lines, box = found
            paper.axes.add_artist(_patch(np.array([box]), fc=colour, lw=0, zorder=3.5))
            style = {"color": "white" if is_dark(colour) else INK, "ha": "center"}
            below = paper.write(box.centroid.x, box.bounds[1], lines, _NAME_SIZE, **style)
            paper.write(box.centroid.x, below, figure, _NAME_SIZE, weight="bold", **style)


def _label_box(lines: list[str], centre: shapely.Point) -> shapely.Polygon:
    x = max(text_width(line, _NAME_SIZE) for line in lines) / 2 + 0.5
    y = len(lines) * line_height(_NAME_SIZE) / 2
    return shapely.box(centre.x - x, centre.y - y, centre.x + x, centre.y + y)


def _patch(shapes: Shapes, **style: object) -> PathPatch:
    return PathPatch(_path(shapes), joinstyle="round", snap=False, **style)  # type: ignore[arg-type]


def _path(shapes: Shapes) -> Path:
    vertices, ring, _ = rings_of(shapes)
    codes = np.full(len(ring), Path.LINETO)
    codes[np.diff(ring, prepend=-1) != 0] = Path.MOVETO
    codes[np.diff(ring, append=-1) != 0] = Path.CLOSEPOLY
    return Path(vertices, codes)
