"""The maps of the shared page, as compact data for its script."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from saecore.analysis import MapStyle

from ..maps.contents import offered
from ..maps.description import MapDescription, Panel
from ..maps.formats import CHANCE, FINE_PERCENT, QUALITY_LABELS, NumberFormat
from .publication import Publication, PublicMap

DIMENSIONS = ("indicator", "show", "level", "group", "period")
_MOST_MAPS = 300


def as_json(value: Any) -> str:
    """JSON that cannot end the script element that holds it."""
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"), allow_nan=False)
    return text.replace("<", "\\u003c")


class Views:
    """The maps of the method on screen, those nearest the screen's first, within a size in bytes.

    Other methods stay out unless the screen compares them: a direct estimate from a sample of one
    is a record.

    Attributes
    ----------
    views
        For each map, its texts and the places of its figures in ``columns``.
    columns
        JSON texts, each kept once however many maps use it.
    complete
        Whether every map found room.
    """

    def __init__(self, publication: Publication, room: int) -> None:
        self.views: list[dict[str, Any]] = []
        self.columns: dict[str, int] = {}
        self.complete = True
        for count, style in enumerate(_styles(publication)):
            shown = publication.map_of(style)
            if shown.description.style.show != style.show:
                continue
            known = dict(self.columns)
            views = [self._view(shown, panel) for panel in shown.description.panels]
            room -= len(as_json(views).encode())
            room -= sum(map(len, itertools.islice(self.columns, len(known), None)))
            if count and (room < 0 or count >= _MOST_MAPS):
                self.columns, self.complete = known, False
                break
            self.views += views

    def _view(self, shown: PublicMap, panel: Panel) -> dict[str, Any]:
        about = shown.description
        style, table = about.style, panel.table
        withheld, classes = table["withheld"], len(about.legend.shades)
        blank = np.where(withheld, len(shown.shades) - 1, classes)
        grades = {name: place for place, name in enumerate(QUALITY_LABELS)}
        figures = {
            "shade": _whole(table["shade"].where(table["shade"] >= 0, blank)),
            "hatched": _whole(table["hatched"]),
            "quality": _whole(table["quality"].map(grades)),
            **(
                {"probability": _rounded(table["probability"], CHANCE)}
                if "probability" in table
                else {}
            ),
            "cv": _rounded(table["cv"], FINE_PERCENT),
            **{key: _whole(table[key]) for key in ("rank", "n", "population")},
            **{key: _whole(table[key]) for key in ("affected", "budget") if key in table},
            **{
                key: _rounded(table[key], about.estimate_format)
                for key in ("estimate", "lower", "upper")
            },
            **{
                key: _rounded(table[key], about.value_format)
                for key in ("value", "value_lower", "value_upper")
                if key in table
            },
        }
        return {
            "key": {**{key: getattr(style, key) or "" for key in DIMENSIONS}, "panel": panel.title},
            "title": about.title,
            "subtitle": about.subtitle,
            "notes": " ".join(shown.notes),
            "legend": "" if about.legend.title == about.title else about.legend.title,
            "shades": [[shade.label, shade.colour] for shade in shown.shades],
            "classes": classes,
            "hatching": about.legend.hatching,
            "valueName": _value_name(about),
            "byNumber": style.show == "targeting" and style.target_by == "number",
            "valueFormat": about.value_format.to_dict(),
            "estimateFormat": about.estimate_format.to_dict(),
            "columns": {
                key: self.columns.setdefault(text, len(self.columns))
                for key, text in figures.items()
                if text
            },
        }


def _value_name(about: MapDescription) -> str:
    """A chance says of what, or it would be read as the indicator."""
    return about.legend.title if about.value_format.chance else about.value_name


def _styles(publication: Publication) -> Iterator[MapStyle]:
    result, screen = publication.result, publication.style
    method = screen.method or ""
    choices = [
        {"indicator": indicator, "level": level, "group": group, "period": period, "show": show}
        for indicator in offered(result, "indicator", method=method)
        for level in offered(result, "level", method=method, indicator=indicator)
        for where in [{"method": method, "indicator": indicator, "level": level}]
        for group in offered(result, "group", **where)
        for period in reversed(offered(result, "period", group=group, **where))
        for styled in [[show for name, show in publication.styled_views if name == indicator]]
        for show in dict.fromkeys([screen.show, "estimate", *styled])
        # A change has the periods that the screen gave it.
        if show != "change" or period == screen.period
    ]

    def distance(choice: dict[str, str]) -> tuple[int, bool]:
        differing = [key for key in DIMENSIONS if choice[key] != getattr(screen, key)]
        return sum(key != "indicator" for key in differing), "indicator" in differing

    return (publication.varied(**choice) for choice in sorted(choices, key=distance))


def _rounded(values: pd.Series, written: NumberFormat) -> str:
    """Two decimals more than are shown, never ending in 50, so it rounds as the exact value."""
    decimals = written.decimals + round(math.log10(written.scale)) + 2
    exact = values.to_numpy(float) * 10.0**decimals
    units = np.rint(exact)
    for place in np.flatnonzero(np.abs(units) % 100 == 50):
        shown = round(float(values.iloc[place]) * written.scale, written.decimals)
        units[place] += np.sign(shown * 10.0 ** (written.decimals + 2) - units[place])
    return _column(units, decimals)


def _whole(values: pd.Series) -> str:
    return _column(np.rint(values.to_numpy(float)), 0)


def _column(units: np.ndarray, decimals: int) -> str:
    """Whole numbers after the count of decimals that they stand for; empty if all are missing."""
    if not np.isfinite(units).any():
        return ""
    return as_json([decimals, *(int(u) if math.isfinite(u) else None for u in units.tolist())])
