"""The interactive map as one HTML file, which is also what a read-only link shows."""

from __future__ import annotations

from importlib import resources
from typing import Any

import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup

from saecore.analysis import MapStyle, hints

from ..locales import _, say, translate
from ..maps.contents import coarser_levels, level_label, offered, register
from ..maps.formats import CHANCE, FINE_PERCENT, QUALITY_LABELS, WHOLE
from ..maps.insets import Shapes
from ..maps.svg_paths import Grid
from . import facts
from .markup import TEMPLATES, data_url, render
from .page_data import Views, as_json
from .print_map import print_map
from .publication import Publication

SIZE_LIMIT = 4_800_000
# Maps of more areas than a country has may pass the limit rather than lose their indicators.
_LEAST_ROOM = 2_500_000
_OWN_BYTES = 60_000
_MOST_VERTICES = 150_000
_STILL_DPI = 90
_SCRIPTS = (
    resources.files("saemap.assets") / "format.js",
    *(TEMPLATES / name for name in ("page_figures.js", "page_map.js", "page.js")),
)


def interactive_page(publication: Publication) -> str:
    """The page. It holds area results only, and asks nothing of the network."""
    result, about = publication.result, publication.map.description
    levels = offered(result, "level", method=publication.style.method or "")
    drawn = len(publication.land(publication.style.level).shapes) > 0
    drawing = _drawing(publication, levels) if drawn else None
    # Mail and chat programs on phones preview a file without running its script.
    still = data_url(print_map(publication, "png", dpi=_STILL_DPI), "image/png") if drawn else ""
    names = {level: _names(publication, level) for level in levels}
    used = len(as_json([drawing, still, names]).encode()) + _OWN_BYTES
    views = Views(publication, max(SIZE_LIMIT - used, _LEAST_ROOM))
    data = {
        "views": views.views,
        "run": publication.label,
        "levels": names,
        "dimensions": _dimensions(publication, views),
        "qualities": [[key, translate(text)] for key, text in QUALITY_LABELS.items()],
        "whole": WHOLE.to_dict(),
        "chance": CHANCE.to_dict(),
        "percent": FINE_PERCENT.to_dict(),
        "texts": {**_texts(), "n": publication.n_label},
    }
    left_out = "" if views.complete else _("Some maps were left out to keep this page small.")
    return render(
        "page",
        _SCRIPTS,
        about=about,
        head=publication.letterhead,
        drawing=drawing,
        still=still,
        data=Markup(as_json(data)),
        columns=Markup(f"[{','.join(views.columns)}]"),
        reading=facts.reading_facts(publication),
        footer=[about.source, publication.withholding_note, left_out, facts.made_line(publication)],
        texts=data["texts"],
    )


def _drawing(publication: Publication, levels: list[str]) -> dict[str, Any]:
    """Each level's paths in the order of its areas, and the outlines to draw over it."""
    base = publication.land()
    grid = Grid.around(base.everything)

    def paths(level: str) -> pd.Series:
        shapes = publication.land(level).shapes
        return pd.Series(grid.paths(_lightened(shapes.to_numpy(), grid)), shapes.index, dtype=str)

    outlined = {level: publication.map_of(publication.varied(level=level)) for level in levels}
    outlines = {level: shown.description.style.outlines for level, shown in outlined.items()}
    every = {level: paths(level) for level in {*levels, *outlines.values()} if level}
    return {
        "width": grid.width,
        "height": grid.height,
        "metres": grid.step if base.plane.has_scale else 0,
        "frames": "".join(grid.paths(base.plane.frames)),
        "levels": [
            {
                "name": level,
                "paths": list(
                    every[level].reindex(register(publication.result, level).index, fill_value="")
                ),
                "outlines": "".join(every.get(outlines[level] or "", [])),
            }
            for level in levels
        ],
    }


def _lightened(shapes: Shapes, grid: Grid) -> Shapes:
    """Shapes with few enough vertices for a phone; neighbours keep a common border."""
    most = max(_MOST_VERTICES, 10 * len(shapes))
    for tolerance in grid.step * np.array([3, 6, 12]):
        if shapely.get_num_coordinates(shapes).sum() <= most:
            break
        shapes = shapely.coverage_simplify(shapes, tolerance)
    return shapes


def _names(publication: Publication, level: str) -> dict[str, Any]:
    """Codes and names, and the larger area that tells namesakes apart."""
    result = publication.result
    areas = register(result, level)
    names: dict[str, Any] = {"codes": list(areas.index), "names": list(areas["name"])}
    if coarser := coarser_levels(result, level):
        parents = areas[coarser[-1]]
        names["within"] = list(parents.map(register(result, coarser[-1])["name"]).fillna(""))
    return names


def _dimensions(publication: Publication, views: Views) -> list[dict[str, Any]]:
    """What the reader can switch, with each option's label."""
    result = publication.result
    shows = hints(MapStyle.model_fields["show"]).choices
    options = {
        "indicator": {key: say(about.label) for key, about in result.indicators.items()},
        "show": {key: translate(text) for key, text in shows.items()},
        "panel": {view["key"]["panel"]: view["key"]["panel"] for view in views.views},
        "level": {key: level_label(key) for key in offered(result, "level")},
        "group": {key: key or _("Everyone") for key in offered(result, "group")},
        "period": {key: key or _("All periods") for key in offered(result, "period")},
    }
    labels = (_("Indicator"), _("Show"), _("Method"), _("Level"), _("Subgroup"), _("Period"))
    dimensions = []
    for (key, known), label in zip(options.items(), labels, strict=True):
        present = {view["key"][key] for view in views.views}
        if len(present) > 1:
            pairs = [pair for pair in known.items() if pair[0] in present]
            dimensions.append({"key": key, "label": label, "options": pairs})
    return dimensions


def _texts() -> dict[str, str]:
    return {
        "map": _("Map. The table has the same figures."),
        "legend": _("Legend"),
        "table": _("Table of areas"),
        "search": _("Find an area"),
        "noMatch": _("No area matches."),
        "several": _("Several areas match. Choose one from the list."),
        "address": _("Link to this area"),
        "more": _("Show more"),
        "download": _("Download CSV"),
        "zoomIn": _("Zoom in"),
        "zoomOut": _("Zoom out"),
        "reset": _("Show the whole map"),
        "close": _("Close"),
        "noScript": _("Open this file in a web browser to search and explore it."),
        "area": _("Area"),
        "code": _("Code"),
        "rank": _("Rank"),
        "estimate": _("Estimate"),
        "interval": _("95% interval"),
        "probability": _("Chance above 0"),
        "cv": _("CV"),
        "quality": _("Quality"),
        "population": _("Population"),
        "affected": _("Affected"),
        "budget": _("Budget"),
    }
