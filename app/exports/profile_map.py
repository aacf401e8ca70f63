"""A profile's small map: the area among those around it, and where that is."""

from __future__ import annotations

import functools

import numpy as np
import shapely

from ..maps.insets import Shapes
from ..maps.palettes import NO_DATA
from ..maps.projection import length_label, round_length
from ..theme import ACCENT, INK, RULE
from .land import coast_of
from .print_fonts import can_print
from .print_land import Placement, is_dark
from .profiles import Profiler
from .sheets import NOTE, Sheets, Type, outlines_of

WIDTH, HEIGHT = 84.0, 62.0
_AREAS_AROUND = 24
# In widths of the area itself, which would otherwise be a speck.
_WIDEST = 14
_LOCATOR = 21.0
_FINEST_DETAIL = 0.12
_NAME = 6.0


class ProfileMap:
    """The map of the estimates, ready to be drawn around any area with its top left at a point."""

    def __init__(self, profiler: Profiler, x: float, y: float) -> None:
        publication, level = profiler.publication, profiler.main.level
        self._x, self._y, self._shown = x, y, profiler.map
        self._land = publication.land(level)
        self._whole = publication.national_land(level)
        self._shapes: Shapes = self._land.shapes.to_numpy()
        table = profiler.table.reindex(self._land.shapes.index)
        self._colours = table["colour"].fillna(NO_DATA).to_numpy()
        self._names = table["name"].fillna("").to_numpy()
        self._tree = shapely.STRtree(self._shapes)
        self._bounds = shapely.bounds(self._shapes).reshape(-1, 4)
        self._middles = (self._bounds[:, :2] + self._bounds[:, 2:]) / 2
        outlines = profiler.map.description.style.outlines
        coarser = publication.land(outlines).shapes.to_numpy() if outlines else self._shapes[:0]
        self._coarser = shapely.STRtree(coarser)

    def has(self, area: str) -> bool:
        """Whether an area has an outline."""
        return area in self._land.shapes.index

    def draw(self, sheets: Sheets, area: str) -> float:
        """Draw the map with its legend and locator, and say where they end."""
        own = self._land.shapes.index.get_loc(area)
        place, window = self._window(own)
        near = self._tree.query(shapely.box(*window))
        shapes = _cut(self._shapes[near], window, place)
        paths = outlines_of(shapes)
        borders = self._coarser.geometries[self._coarser.query(shapely.box(*window))]
        sheets.box(self._x, self._y, WIDTH, HEIGHT, "#f5f7f8")
        with sheets.inside(self._x, self._y, WIDTH, HEIGHT):
            for path, colour in zip(paths, self._colours[near], strict=True):
                sheets.shape(path, colour, "#ffffff" if is_dark(colour) else "#a9b1b8", 0.12)
            sheets.shape("".join(outlines_of(_cut(borders, window, place))), None, "#56656e", 0.3)
            for colour, width in (("#ffffff", 1.3), (INK, 0.6)):
                sheets.shape(paths[list(near).index(own)], None, colour, width)
            self._name(sheets, shapes, near, own)
            if self._land.plane.has_scale:
                self._scale_bar(sheets, place.scale)
        sheets.stamp("map-key", functools.partial(self._key, sheets))
        at = self._locator(np.array([self._whole.shapes[area].centroid]))[0]
        sheets.dot(at.x, at.y, 1.2, "#ffffff")
        sheets.dot(at.x, at.y, 0.85, ACCENT)
        return self._y + HEIGHT + 2 + max(_LOCATOR, 3.6 * len(self._shown.shades))

    def _window(self, own: int) -> tuple[Placement, tuple[float, float, float, float]]:
        """Wide enough for the area and the nearest others, but no wider than the whole map."""
        size, middle = np.array([WIDTH, HEIGHT]), self._middles[own]
        low, high = self._bounds[:, :2].min(axis=0), self._bounds[:, 2:].max(axis=0)
        reach = (2 * np.abs(self._middles - middle) / size).max(axis=1)
        few = len(reach) <= _AREAS_AROUND
        around = 2 * reach.max() if few else np.partition(reach, _AREAS_AROUND)[_AREAS_AROUND]
        itself = ((self._bounds[own, 2:] - self._bounds[own, :2]) / size).max()
        unit = min(
            np.clip(around, 1.5 * itself, _WIDEST * itself), 1.06 * ((high - low) / size).max()
        )
        half = unit * size / 2
        if around <= _WIDEST * itself:
            # No room is wasted beyond the map's edge, unless the area stands alone out there.
            slack = np.maximum((high - low) / 2 - 0.94 * half, 0)
            middle = np.clip(middle, (low + high) / 2 - slack, (low + high) / 2 + slack)
        place = Placement(middle[0] - half[0], middle[1] + half[1], self._x, self._y, 1 / unit)
        (west, south), (east, north) = middle - 1.05 * half, middle + 1.05 * half
        return place, (west, south, east, north)

    def _name(self, sheets: Sheets, shapes: Shapes, near: np.ndarray, own: int) -> None:
        """Name the areas whose names fit inside them."""
        frame = shapely.box(self._x, self._y, self._x + WIDTH, self._y + HEIGHT - 6)
        fonts = [
            Type(_NAME, "#ffffff" if is_dark(self._colours[at]) else INK, bold=at == own)
            for at in near
        ]
        halves = np.array([f.width(n) / 2 for f, n in zip(fonts, self._names[near], strict=True)])
        x, y = shapely.bounds(shapely.centroid(shapes))[:, :2].T
        boxes = shapely.box(x - halves, y - 0.9, x + halves, y + 0.9)
        for at in np.flatnonzero(shapely.contains(frame, boxes) & shapely.contains(shapes, boxes)):
            if can_print(name := self._names[near[at]]):
                sheets.write(x[at], y[at] - fonts[at].height / 2, [name], fonts[at], "centre")

    def _scale_bar(self, sheets: Sheets, scale: float) -> None:
        metres = round_length(18 / scale)
        label, foot, left = length_label(metres), self._y + HEIGHT - 2.2, self._x + 2
        right = left + metres * scale
        sheets.box(self._x, foot - 2.4, right - self._x + NOTE.width(label) + 3, 6, "#f5f7f8")
        sheets.line(
            [(left, foot - 0.6), (left, foot + 0.6), (right, foot + 0.6), (right, foot - 0.6)],
            INK,
            0.2,
        )
        sheets.write(right + 1.5, foot - NOTE.height / 2, [label], NOTE)

    @functools.cached_property
    def _locator(self) -> Placement:
        west, south, east, north = shapely.total_bounds(self._whole.everything)
        scale = _LOCATOR / max(east - west, north - south)
        left = self._x + WIDTH - scale * (east - west)
        return Placement(west, north, left, self._y + HEIGHT + 2, scale)

    @functools.cached_property
    def _country(self) -> str:
        """Its outline, without the slivers between imperfect borders."""
        rings = shapely.get_parts(shapely.polygonize(coast_of(self._whole.shapes.to_numpy())))
        parts = shapely.simplify(self._locator(rings), _FINEST_DETAIL / 2)
        return "".join(outlines_of(parts[shapely.area(parts) > 0.05]))

    def _key(self, sheets: Sheets) -> None:
        sheets.shape(self._country, "#dfe3e7", RULE, 0.1)
        for at, shade in enumerate(self._shown.shades):
            top = self._y + HEIGHT + 2 + 3.6 * at
            sheets.box(self._x, top + 0.2, 5, 3, RULE)
            sheets.box(self._x + 0.1, top + 0.3, 4.8, 2.8, shade.colour)
            sheets.write(self._x + 6.5, top, [shade.label], NOTE)


def _cut(shapes: Shapes, window: tuple[float, ...], place: Placement) -> Shapes:
    """Shapes on the page, without what lies beyond the window or is too fine to print."""
    inside = shapely.clip_by_rect(shapes, *window)
    placed: Shapes = shapely.simplify(place(inside), _FINEST_DETAIL)
    return placed
