"""A map's classes, with their colours and labels."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from saecore.analysis import MapStyle
from saecore.results import Floats

from ..locales import _
from . import palettes
from .breaks import ABOVE_ZERO, breaks_around, class_breaks
from .formats import NumberFormat, format_like


@dataclass(frozen=True)
class Shade:
    """One class of areas."""

    label: str
    colour: str


@dataclass(frozen=True)
class Legend:
    """Classes from low to high.

    ``breaks`` are the limits between them, a class holding its lower one; they are empty where the
    classes are categories. ``no_data``, ``withheld`` and ``hatching`` are ``None`` where the map
    has none.
    """

    title: str
    shades: tuple[Shade, ...]
    breaks: tuple[float, ...] = ()
    no_data: Shade | None = None
    hatching: str | None = None
    withheld: Shade | None = None

    @property
    def extras(self) -> list[Shade]:
        """The shades that are no class of values."""
        return [shade for shade in (self.no_data, self.withheld) if shade]

    def classify(self, values: Floats) -> NDArray[np.intp]:
        """Each value's place in ``shades``; -1 for a missing one."""
        return np.where(np.isnan(values), -1, np.searchsorted(self.breaks, values, side="right"))


@dataclass(frozen=True)
class Colouring:
    """How a quantity is best coloured, unless the style says otherwise.

    ``centre`` is where a two-colour palette parts, ``ratio`` whether distances from it are ratios,
    and ``flip`` that high values are the good ones. With ``hot_spots``, automatic classes set a
    long tail apart.
    """

    palette: str
    centre: float = 0.0
    ratio: bool = False
    flip: bool = False
    hot_spots: bool = False
    breaks: tuple[float, ...] = ()


def graded_legend(
    title: str, values: Floats, written: NumberFormat, colouring: Colouring, style: MapStyle
) -> Legend:
    """Classes for every value that the map may show, in any of its panels and periods."""
    palette = colouring.palette if style.palette == "auto" else style.palette
    two_colours = palette in palettes.DIVERGING
    rule = "quantile" if style.classify == "auto" and not colouring.hot_spots else style.classify
    if style.breaks or colouring.breaks:
        breaks = list(style.breaks or colouring.breaks)
    elif two_colours:
        breaks = breaks_around(values, colouring.centre, rule, style.classes, ratio=colouring.ratio)
    else:
        breaks = class_breaks(values, rule, style.classes)
    if two_colours:
        colours = palettes.diverging(palette, breaks, colouring.centre, flip=colouring.flip)
    else:
        colours = palettes.sequential(palette, len(breaks) + 1)
    finite = values[np.isfinite(values)]
    if finite.size == 0:
        return Legend(title, ())
    # A spreadsheet would take a label that starts with a plus sign for a formula.
    written = replace(written, signed=False)
    labels = _labels(breaks, written) if breaks else [written(float(np.median(finite)))]
    if written.suffix == "%" and breaks[-1:] == [1] and finite.max() <= 1 + 1e-9:
        # "100% or more" would suggest that a share can pass the whole.
        labels[-1] = written.exact_for([1])(1)
    shades = [Shade(label, colour) for label, colour in zip(labels, colours, strict=True)]
    if two_colours and breaks and not (style.breaks or colouring.breaks):
        # Mirrored classes may lie beyond every value, as when poverty fell everywhere.
        first, last = np.searchsorted(breaks, [finite.min(), finite.max()], side="right")
        shades, breaks = shades[first : last + 1], breaks[first:last]
    return Legend(title, tuple(shades), tuple(breaks))


def _labels(breaks: Sequence[float], written: NumberFormat) -> list[str]:
    if breaks[0] == ABOVE_ZERO:
        zero = replace(written, decimals=0)(0)
        rest = _labels(breaks[1:], written) if breaks[1:] else [_("Over {limit}", limit=zero)]
        return [zero, *rest]
    limit = written.exact_for(breaks)
    bare = replace(limit, suffix="")
    return [
        _("Under {limit}", limit=limit(breaks[0])),
        *(
            _("{lower} to {upper}", lower=bare(lower), upper=limit(upper))
            for lower, upper in itertools.pairwise(breaks)
        ),
        _("{limit} or more", limit=limit(breaks[-1])),
    ]


def simple_legend(
    values: pd.Series, colours: Mapping[str, str] | None, breaks: Sequence[float]
) -> tuple[Legend, NDArray[np.intp]]:
    """A small map's legend and each value's class: categories, or else numbers around 0."""
    if colours:
        legend = Legend("", tuple(Shade(*entry) for entry in colours.items()))
        return legend, pd.Index(list(colours)).get_indexer(values)
    numbers = values.to_numpy(float)
    colouring = Colouring("red-blue", 0.0, breaks=tuple(breaks))
    legend = graded_legend("", numbers, format_like(numbers), colouring, MapStyle())
    return legend, legend.classify(numbers)
