"""The map as a figure for a report: 18 cm wide, and short enough for one page."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd
import shapely

from saecore import InputError

from ..locales import _, translate
from ..maps.description import MapDescription
from ..maps.insets import Shapes
from ..maps.listing import listing
from ..maps.overall import headlines
from ..maps.palettes import NO_DATA
from ..maps.projection import length_label, round_length
from ..theme import INK, MUTED
from .land import Land
from .paper import DPI, Paper, drawing, line_height, saved, wrap
from .print_labels import MOST_NAMED, label_areas, unprintable_names
from .print_land import Placement, draw_land, draw_locator
from .print_legend import Key, lay_out_key
from .print_list import SideList, lay_out_list, number_areas
from .publication import Publication, PublicMap

# Lengths are in millimetres, and type sizes in points.
WIDTH = 180.0
_MARGIN = 6.0
_INNER = WIDTH - 2 * _MARGIN
_TALLEST = 185.0
_GUTTER = 5.0
_BAR_LONGEST, _BAR_HEIGHT = 32.0, 5.0
_LOCATOR, _WIDEST_LIST = 24.0, 62.0
_TITLE, _SUBTITLE, _FIGURE, _PANEL, _NOTE = 15.0, 9.5, 8.5, 9.0, 7.0
_LISTED_IN_A_COLUMN = 20
_CHANCES = ("exceedance", "targeting")


@dataclass(frozen=True)
class Layout:
    """Where the panels, their titles and lists, the legend and the scale bar go, and their end."""

    places: list[Placement]
    key: Key
    key_at: tuple[float, float]
    bar_at: tuple[float, float]
    bottom: float
    captions: Sequence[tuple[float, float, list[str]]] = ()
    lists: Sequence[tuple[float, float, SideList | None]] = ()


def print_map(
    publication: Publication, kind: str, shown: PublicMap | None = None, dpi: int = DPI
) -> bytes:
    """The map on screen, or another, as a ``png``, ``svg`` or ``pdf`` file."""
    shown = shown or publication.map
    with drawing():
        return saved(draw_map(publication, shown).figure, kind, shown.description.title, dpi)


def draw_map(
    publication: Publication, shown: PublicMap, page: tuple[float, float] = (0, 0)
) -> Paper:
    """A map on paper of its own size, or on a larger page. Call it within ``drawing()``."""
    about = shown.description
    land = publication.land(about.style.level)
    if land.shapes.empty:
        raise InputError("no-outlines", "No area on this map has an outline to draw.")
    outlines = publication.land(about.style.outlines) if about.style.outlines else None
    # A check's map has no heading of its own.
    region = about.region if about.title else None
    room = _INNER - (_LOCATOR + _GUTTER if region else 0)
    title, subtitle = wrap(about.title, room, _TITLE, "bold"), wrap(about.subtitle, room, _SUBTITLE)
    overall = headlines(about) if about.title else []
    own = wrap(str(overall.pop(0)), room, _SUBTITLE, "bold") if len(overall) > 1 else []
    figures = [line for each in overall for line in wrap(str(each), room, _FIGURE)]
    texts = ((title, _TITLE), (subtitle + own, _SUBTITLE), (figures, _FIGURE))
    heading = sum(len(lines) * line_height(size) for lines, size in texts) + bool(figures)
    top = _MARGIN + max(heading, _LOCATOR - 2 if region else 0) + 4
    layout = (_single if len(about.panels) == 1 else _multiples)(shown, land, top)
    notes = _footnotes(shown, land, publication.label)
    paper = Paper(WIDTH, layout.bottom + 3 + len(notes) * line_height(_NOTE) + _MARGIN, page)
    below = paper.write(_MARGIN, _MARGIN, title, _TITLE, weight="bold")
    below = paper.write(_MARGIN, below, subtitle, _SUBTITLE, color=MUTED)
    below = paper.write(_MARGIN, below + 1, own, _SUBTITLE, weight="bold")
    paper.write(_MARGIN, below, figures, _FIGURE)
    paper.write(_MARGIN, layout.bottom + 3, notes, _NOTE, color=MUTED)
    if region:
        regions = publication.national_land(region.level)
        draw_locator(paper, regions, region.code, WIDTH - _MARGIN, _MARGIN, _LOCATOR)
    for x, y, lines in layout.captions:
        paper.write(x, y, lines, _PANEL, weight="bold")
    layout.key.draw(paper, *layout.key_at)
    for panel, place, (x, y, side) in zip(about.panels, layout.places, layout.lists, strict=True):
        table = panel.table.reindex(land.shapes.index).fillna({"colour": NO_DATA})
        draw_land(paper, land, place, table["colour"], table["hatched"].eq(True), outlines)
        _annotate(paper, about, table, place(land.shapes.to_numpy()), side)
        if side:
            side.draw(paper, x, y, panel.table["colour"])
    if land.plane.has_scale:
        _draw_scale_bar(paper, layout.places[0].scale, *layout.bar_at)
    return paper


def _annotate(
    paper: Paper, about: MapDescription, table: pd.DataFrame, shapes: Shapes, side: SideList | None
) -> None:
    """Number the listed areas, and name the areas of a region or of a map that has few."""
    few, named = len(table) <= MOST_NAMED, len(table) <= MOST_NAMED or about.region is not None
    if side:
        frame = shapely.box(*shapely.total_bounds(shapes))
        placed = pd.Series(shapes, table.index)
        numbers = number_areas(paper, side.listing, placed, table["colour"], frame)
        if named:
            shapes = shapely.difference(shapely.buffer(shapes, 0), shapely.union_all(numbers))
    if named:
        # A bare chance under the indicator's title would be read as the estimate.
        valued = table["value"].notna() & (few and about.style.show not in _CHANCES)
        figures = table["value"].map(about.value_format).where(valued, "")
        label_areas(paper, shapes, table.assign(figure=figures), any_that_fit=bool(about.region))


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
    """One map, with its list beside it if it has one."""
    if (listed := listing(shown.description)) is None:
        return replace(_map_and_key(shown, land, top, _INNER), lists=[(0, 0, None)])
    side = lay_out_list(listed, _WIDEST_LIST + 10 * (len(listed.headings) - 1))
    layout = _map_and_key(shown, land, top, _INNER - side.width - _GUTTER)
    bottom = max(layout.bottom, top + side.height)
    return replace(layout, bottom=bottom, lists=[(WIDTH - _MARGIN - side.width, top, side)])


def _map_and_key(shown: PublicMap, land: Land, top: float, room: float) -> Layout:
    """The legend takes an empty corner if the map has one, even at a slightly smaller scale."""
    west, south, east, north = shapely.total_bounds(land.everything)
    largest, edge = min(room / (east - west), _TALLEST / (north - south)), _MARGIN + room
    tree = shapely.STRtree(land.everything)

    def is_free(place: Placement, x: float, y: float, width: float, height: float) -> bool:
        left = place.west + (x - 2.5 - place.x) / place.scale
        upper = place.north - (y - 2.5 - place.y) / place.scale
        box = (left, upper - (height + 5) / place.scale, left + (width + 5) / place.scale, upper)
        return not len(tree.query(shapely.box(*box), predicate="intersects"))

    def placed(scale: float, slide: float, y: float) -> Placement:
        return Placement(west, north, _MARGIN + slide * (room - scale * (east - west)), y, scale)

    def finished(place: Placement, key: Key, x: float, y: float) -> Layout:
        bottom = place.y + place.scale * (north - south)
        length = round_length(_BAR_LONGEST / place.scale) * place.scale
        corner = (edge - length, bottom - _BAR_HEIGHT, length, _BAR_HEIGHT)
        key_there = x > _MARGIN and y + key.height > corner[1] - 2
        if land.plane.has_scale and (key_there or not is_free(place, *corner)):
            bottom += _BAR_HEIGHT + 3
        return Layout([place], key, (x, y), (edge, bottom - _BAR_HEIGHT), bottom)

    key = _key(shown)
    for scale in (largest, 0.93 * largest, 0.86 * largest):
        low, right = top + scale * (north - south) - key.height, edge - key.width
        corners = ((_MARGIN, low), (right, top), (_MARGIN, top), (right, low))
        for slide in (0.5, 0.75, 0.25, 1, 0) if low >= top else ():
            for x, y in corners:
                if is_free(placed(scale, slide, top), x, y, key.width, key.height):
                    return finished(placed(scale, slide, top), key, x, y)
    key = _key(shown, room)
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
    most = _LISTED_IN_A_COLUMN // math.ceil(len(panels) / columns)
    listed = (listing(shown.description, place, most) for place in range(len(panels)))
    sides = [lay_out_list(each, width) if each else None for each in listed]
    depth = caption + scale * (north - south)
    pitch = depth + max((side.height + 1 for side in sides if side), default=0) + _GUTTER
    first = Placement(west, north, 0, 0, scale)
    places, captions, lists = [], [], []
    for position, title in enumerate(titles):
        row, column = divmod(position, columns)
        x, y = _MARGIN + column * (width + _GUTTER), top + key.height + 5 + row * pitch
        captions.append((x, y, title))
        lists.append((x, y + depth + 1, sides[position]))
        places.append(replace(first, x=x + (width - scale * (east - west)) / 2, y=y + caption))
    bottom = captions[-1][1] + pitch - _GUTTER + (_BAR_HEIGHT + 2) * land.plane.has_scale
    bar = (WIDTH - _MARGIN, bottom - _BAR_HEIGHT)
    return Layout(places, key, (_MARGIN, top), bar, bottom, captions, lists)


def _draw_scale_bar(paper: Paper, scale: float, right: float, top: float) -> None:
    metres = round_length(_BAR_LONGEST / scale)
    foot = top + _BAR_HEIGHT
    left = right - metres * scale
    corners = ([left, left, right, right], [foot - 1.2, foot, foot, foot - 1.2])
    paper.axes.plot(*corners, color=INK, linewidth=0.6, solid_joinstyle="miter", gid="scale-bar")
    paper.write((left + right) / 2, top + 0.8, [length_label(metres)], _NOTE, ha="center")
