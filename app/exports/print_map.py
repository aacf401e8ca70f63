"""The map as a figure for a report: 18 cm wide, and short enough for one page."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import shapely

from ..locales import _, translate
from ..maps.palettes import NO_DATA
from ..maps.projection import length_label, round_length
from ..theme import INK, MUTED
from .land import Land
from .paper import DPI, Paper, drawing, line_height, saved, wrap
from .print_labels import MOST_NAMED, label_areas, unprintable_names
from .print_land import Placement, draw_land
from .print_legend import Key, lay_out_key
from .publication import Publication, PublicMap

# Lengths are in millimetres, and type sizes in points.
WIDTH = 180.0
_MARGIN = 6.0
_INNER = WIDTH - 2 * _MARGIN
_TALLEST = 185.0
_GUTTER = 5.0
_BAR_LONGEST, _BAR_HEIGHT = 32.0, 5.0
_TITLE, _SUBTITLE, _PANEL, _NOTE = 15.0, 9.5, 9.0, 7.0
_CHANCES = ("exceedance", "targeting")


@dataclass(frozen=True)
class Layout:
    """Where the panels, their titles, the legend and the scale bar go, and where they end."""

    places: list[Placement]
    key: Key
    key_at: tuple[float, float]
    bar_top: float
    bottom: float
    captions: list[tuple[float, float, list[str]]]


def print_map(
    publication: Publication, kind: str, shown: PublicMap | None = None, dpi: int = DPI
) -> bytes:
    """The map on screen, or another, as a ``png``, ``svg`` or ``pdf`` file."""
    shown = shown or publication.map
    about = shown.description
    land = publication.land(about.style.level)
    outlines = publication.land(about.style.outlines) if about.style.outlines else None
    with drawing():
        title = wrap(about.title, _INNER, _TITLE, "bold")
        subtitle = wrap(about.subtitle, _INNER, _SUBTITLE)
        notes = _footnotes(shown, land, publication.label)
        top = _MARGIN + len(title) * line_height(_TITLE) + len(subtitle) * line_height(_SUBTITLE)
        layout = (_single if len(about.panels) == 1 else _multiples)(shown, land, top + 4)
        paper = Paper(WIDTH, layout.bottom + 3 + len(notes) * line_height(_NOTE) + _MARGIN)
        below = paper.write(_MARGIN, _MARGIN, title, _TITLE, weight="bold")
        paper.write(_MARGIN, below, subtitle, _SUBTITLE, color=MUTED)
        paper.write(_MARGIN, layout.bottom + 3, notes, _NOTE, color=MUTED)
        for x, y, lines in layout.captions:
            paper.write(x, y, lines, _PANEL, weight="bold")
        layout.key.draw(paper, *layout.key_at)
        for panel, place in zip(about.panels, layout.places, strict=True):
            table = panel.table.reindex(land.shapes.index)
            colours = shown.colours(panel).reindex(table.index).fillna(NO_DATA)
            draw_land(paper, land, place, colours, table["hatched"].eq(True), outlines)
            if len(table) <= MOST_NAMED:
                # A bare chance under the indicator's title would be read as the estimate.
                valued = table["value"].notna() & (about.style.show not in _CHANCES)
                figures = table["value"].map(about.value_format).where(valued, "")
                labelled = table.assign(figure=figures, colour=colours)
                label_areas(paper, place(land.shapes.to_numpy()), labelled)
        if land.plane.has_scale:
            _draw_scale_bar(paper, layout.places[0].scale, layout.bar_top)
        return saved(paper.figure, kind, about.title, dpi)


def _footnotes(shown: PublicMap, land: Land, run: str) -> list[str]:
    projection = land.plane.projection
    drawing_notes = [
        _("Projection: {name}.", name=translate(projection.name)) if projection else "",
        _("Framed parts are moved, at the same scale.") if len(land.plane.frames) else "",
        _("Codes stand for names that this computer has no font for.")
        if unprintable_names(shown.description)
        else "",
    ]
    notes = " ".join([*shown.notes, *drawing_notes])
    source = " · ".join(filter(None, [shown.description.source, run]))
    return [*wrap(notes, _INNER, _NOTE), *wrap(source, _INNER, _NOTE)]


def _key(shown: PublicMap, across: float = 0) -> Key:
    about = shown.description
    title = "" if about.legend.title == about.title else about.legend.title
    return lay_out_key(title, shown.shades, len(about.legend.shades), about.legend.hatching, across)


def _single(shown: PublicMap, land: Land, top: float) -> Layout:
    """The legend takes an empty corner if the map has one, even at a slightly smaller scale."""
    west, south, east, north = shapely.total_bounds(land.everything)
    largest = min(_INNER / (east - west), _TALLEST / (north - south))
    tree = shapely.STRtree(land.everything)

    def is_free(place: Placement, x: float, y: float, width: float, height: float) -> bool:
        left = place.west + (x - 2.5 - place.x) / place.scale
        upper = place.north - (y - 2.5 - place.y) / place.scale
        box = (left, upper - (height + 5) / place.scale, left + (width + 5) / place.scale, upper)
        return not len(tree.query(shapely.box(*box), predicate="intersects"))

    def placed(scale: float, slide: float, y: float) -> Placement:
        return Placement(west, north, _MARGIN + slide * (_INNER - scale * (east - west)), y, scale)

    def finished(place: Placement, key: Key, x: float, y: float) -> Layout:
        bottom = place.y + place.scale * (north - south)
        length = round_length(_BAR_LONGEST / place.scale) * place.scale
        corner = (WIDTH - _MARGIN - length, bottom - _BAR_HEIGHT, length, _BAR_HEIGHT)
        key_there = x > _MARGIN and y + key.height > corner[1] - 2
        if land.plane.has_scale and (key_there or not is_free(place, *corner)):
            bottom += _BAR_HEIGHT + 3
        return Layout([place], key, (x, y), bottom - _BAR_HEIGHT, bottom, [])

    key = _key(shown)
    for scale in (largest, 0.93 * largest, 0.86 * largest):
        low, right = top + scale * (north - south) - key.height, WIDTH - _MARGIN - key.width
        corners = ((_MARGIN, low), (right, top), (_MARGIN, top), (right, low))
        for slide in (0.5, 0.75, 0.25, 1, 0) if low >= top else ():
            for x, y in corners:
                if is_free(placed(scale, slide, top), x, y, key.width, key.height):
                    return finished(placed(scale, slide, top), key, x, y)
    key = _key(shown, _INNER)
    return finished(placed(largest, 0.5, top + key.height + 5), key, _MARGIN, top)


def _multiples(shown: PublicMap, land: Land, top: float) -> Layout:
    """Panels under one legend, in as many columns as makes them largest."""
    panels = shown.description.panels
    west, south, east, north = shapely.total_bounds(land.everything)

    def cell_width(columns: int) -> float:
        return (_INNER + _GUTTER) / columns - _GUTTER

    def scale_in(columns: int) -> float:
        height = _TALLEST / math.ceil(len(panels) / columns) - _GUTTER - line_height(_PANEL)
        return float(min(cell_width(columns) / (east - west), height / (north - south)))

    # Side by side is easier to compare, so more columns win unless they cost much size.
    columns = max(range(1, len(panels) + 1), key=lambda count: scale_in(count) * 1.12**count)
    scale, width, key = scale_in(columns), cell_width(columns), _key(shown, _INNER)
    titles = [wrap(panel.title, width, _PANEL, "bold") for panel in panels]
    caption = max(map(len, titles)) * line_height(_PANEL) + 1.5
    pitch = caption + scale * (north - south) + _GUTTER
    first = Placement(west, north, 0, 0, scale)
    places, captions = [], []
    for position, title in enumerate(titles):
        row, column = divmod(position, columns)
        x, y = _MARGIN + column * (width + _GUTTER), top + key.height + 5 + row * pitch
        captions.append((x, y, title))
        places.append(replace(first, x=x + (width - scale * (east - west)) / 2, y=y + caption))
    bottom = captions[-1][1] + pitch - _GUTTER + (_BAR_HEIGHT + 2) * land.plane.has_scale
    return Layout(places, key, (_MARGIN, top), bottom - _BAR_HEIGHT, bottom, captions)


def _draw_scale_bar(paper: Paper, scale: float, top: float) -> None:
    metres = round_length(_BAR_LONGEST / scale)
    right, foot = WIDTH - _MARGIN, top + _BAR_HEIGHT
    left = right - metres * scale
    corners = ([left, left, right, right], [foot - 1.2, foot, foot, foot - 1.2])
    paper.axes.plot(*corners, color=INK, linewidth=0.6, solid_joinstyle="miter", gid="scale-bar")
    paper.write((left + right) / 2, top + 0.8, [length_label(metres)], _NOTE, ha="center")
