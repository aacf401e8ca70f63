"""Names and values inside the areas of a region, or of a map that has few."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from saecore import Message
from saecore.messages import examples

from ..maps.description import MapDescription
from ..maps.insets import Shapes
from ..theme import INK
from .paper import Paper, line_height, text_width, wrap
from .print_fonts import can_print
from .print_land import is_dark, patch_of

MOST_NAMED = 60
_SIZES = (8.0, 7.0, 6.0)
_CROWDED_SIZE = 5.0
_LEAST_INSIDE = 0.97
# In square millimetres.
_LEAST_ROOM = 12
# A map with labels on only a few of its areas looks unfinished.
_ENOUGH = 0.7


@dataclass(frozen=True)
class _Label:
    name: list[str]
    figure: list[str]
    box: shapely.Polygon


def label_areas(
    paper: Paper, shapes: Shapes, table: pd.DataFrame, *, any_that_fit: bool = False
) -> None:
    """Write each row's ``name`` and ``figure`` in its shape, or only the figures, or nothing.

    With ``any_that_fit``, names are written even if few fit. An area whose name no font can write
    is labelled with its code.
    """
    roomy = (shapely.area(shapes) > _LEAST_ROOM) | (len(table) <= MOST_NAMED)
    table = table[roomy]
    readable = [
        next(filter(can_print, (name, str(code), "")))
        for code, name in table["name"].fillna("").items()
    ]
    rooms = [
        max(shapely.get_parts(shape.buffer(0)), key=shapely.area, default=shapely.Polygon())
        for shape in shapes[roomy]
    ]
    sizes = _SIZES if len(shapes) <= MOST_NAMED else (_CROWDED_SIZE,)
    for names, size in itertools.product((readable, [""] * len(table)), sizes):
        labels = [
            _fitted(room, name, figure, size)
            for room, name, figure in zip(rooms, names, table["figure"], strict=True)
        ]
        enough = 0.95 if size != sizes[-1] else 0 if any_that_fit else _ENOUGH
        if sum(label is not None for label in labels) >= enough * len(labels):
            for label, room, row in zip(labels, rooms, table.itertuples(), strict=True):
                if label := label or _fitted(room, "", row.figure, size):
                    _write(paper, label, size, row.colour, hatched=row.hatched is True)
            return


def unprintable_names(about: MapDescription) -> list[str]:
    """The names that a map would show, if this computer had a font for them."""
    table = about.panels[0].table
    named = table.get("listed", False) | pd.Series(
        len(table) <= MOST_NAMED or about.region is not None, table.index
    )
    return [name for name in table["name"][named].dropna() if not can_print(name)]


def font_warnings(about: MapDescription, files: list[str]) -> list[Message]:
    """What these pictures of a map cannot write with this computer's fonts."""
    titles = [about.title, about.subtitle, about.source, about.legend.title, *about.notes]
    texts = [*titles, *(panel.title for panel in about.panels)]
    if not (lacking := [text for text in texts if not can_print(text)] + unprintable_names(about)):
        return []
    return [
        Message(
            "no-font",
            "{files}: no font on this computer can write {examples}. Areas show their codes "
            "instead, and other text shows boxes. Install a font for that script, such as Noto "
            "Sans, or use the interactive page.",
            files=files,
            examples=examples(lacking),
        )
    ]


def _fitted(room: shapely.Polygon, name: str, figure: str, size: float) -> _Label | None:
    if room.is_empty or not (name or figure):
        return None
    longest_word = max((text_width(word, size) for word in name.split()), default=0)
    for width in (40, longest_word + 0.1):
        lines, figures = wrap(name, width, size), [figure] if figure else []
        across = max(text_width(line, size) for line in ["", *lines, *figures]) / 2 + 0.4
        down = len(lines + figures) * line_height(size) / 2
        for centre in _centres(room) if 4 * across * down < room.area else ():
            box = shapely.box(
                centre.x - across, centre.y - down, centre.x + across, centre.y + down
            )
            if box.area and room.intersection(box).area >= _LEAST_INSIDE * box.area:
                return _Label(lines, figures, box)
    return None


def _centres(room: shapely.Polygon) -> Iterator[shapely.Point]:
    yield room.centroid
    yield shapely.get_point(shapely.maximum_inscribed_circle(room, 0.2), 0)


def _write(paper: Paper, label: _Label, size: float, colour: str, *, hatched: bool) -> None:
    if hatched:
        paper.axes.add_artist(patch_of(np.array([label.box]), fc=colour, lw=0, zorder=3.5))
    style = {"color": "white" if is_dark(colour) else INK, "ha": "center"}
    middle, top = label.box.centroid.x, label.box.bounds[1]
    below = paper.write(middle, top, label.name, size, **style)
    paper.write(middle, below, label.figure, size, weight="bold", **style)
