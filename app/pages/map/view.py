"""What the browser's script needs to colour the map, fill the table and word a tooltip."""

from __future__ import annotations

from typing import Any
from urllib.parse import urlencode

import numpy as np
import pandas as pd

from ...locales import _, language, translate
from ...maps import palettes
from ...maps.contents import Slice, register
from ...maps.description import MapDescription
from ...maps.formats import CHANCE, QUALITY_LABELS, WHOLE, NumberFormat
from ...maps.listing import listing
from ...maps.regions import parent_labels, regions
from ...maps.shapes import shapes
from ...web.urls import url
from ...workspace import Project, Run
from .figure import zoom_texts


def run_path(project: Project, run: Run, rest: str, **query: str) -> str:
    """The address of something that belongs to a run."""
    return url(f"/projects/{project.id}/runs/{run.id}/{rest}?{urlencode(query)}")


def size_label(part: Slice) -> str:
    """What the ``n`` of a result counts."""
    return part.about.event or (_("Events") if part.about.of_events else _("Sample size"))


def map_view(project: Project, run: Run, described: MapDescription) -> dict[str, Any]:
    """The map as JSON data. Every list has a value for each area, in the region or not."""
    style, main = described.style, described.choices.slices[0]
    table = register(main.result, main.level)
    drawn = not shapes(run.result()).empty
    level, shades = described.parent_level, described.legend.shades

    def address(level: str | None) -> str | None:
        return run_path(project, run, "shapes", level=level) if drawn and level else None

    return {
        "shapes": address(style.level),
        "outlines": address(style.outlines),
        "show": style.show,
        "codes": table.index.tolist(),
        "names": table["name"].tolist(),
        "parents": parent_labels(main.result, main.level, level).tolist() if level else None,
        "region": _region(described, table),
        "colours": [*(shade.colour for shade in shades), palettes.WITHHELD, palettes.NO_DATA],
        "classes": [*(shade.label for shade in shades), _("Withheld"), _("No data")],
        "panels": [_panel(described, at, table.index) for at in range(len(described.panels))],
        "columns": _columns(described),
        "formats": {
            # The values are scaled already: see _as_shown.
            "value": described.value_format.to_dict() | {"scale": 1},
            "estimate": described.estimate_format.to_dict() | {"scale": 1},
            "chance": CHANCE.to_dict() | {"scale": 1},
            "whole": WHOLE.to_dict(),
        },
        "language": language(),
        "texts": {
            **zoom_texts(),
            **{grade: translate(label) for grade, label in QUALITY_LABELS.items()},
            "label": _("Map: {title}. The table has the same figures.", title=described.title),
            "table": _("Ranked areas"),
            "area": _("Area"),
            "rank": _("Rank"),
            "value": described.value_name,
            "estimate": _("Estimate"),
            "interval": _("95% interval"),
            "n": size_label(described.choices.slices[0]),
            "population": _("Population"),
            "hatched": described.legend.hatching,
            "affected": _("Affected"),
            "budget": _("Budget"),
            "elsewhere": _("In another region. Choose it to go there."),
            "locator": _("Where the region lies"),
            "noMatch": _("No area has that name or code."),
            "failed": _("The boundaries could not be loaded. Reload the page."),
        },
    }


def _region(described: MapDescription, areas: pd.DataFrame) -> dict[str, Any] | None:
    """The key of the region that is shown, and of the one that holds each area."""
    if (region := described.region) is None:
        return None
    known = regions(described.choices.slices[0].result)
    keys = {each.code: each.key for each in known if each.level == region.level}
    parents = areas.get(region.level, areas.index.to_series())
    return {"key": region.key, "of": [keys.get(code) for code in parents]}


def _panel(described: MapDescription, place: int, areas: pd.Index) -> dict[str, Any]:
    panel, listed = described.panels[place], listing(described, place)
    table = panel.table.reindex(areas)
    shades = table["shade"].mask(table["withheld"].eq(True), len(described.legend.shades))
    formats = {
        **dict.fromkeys(("estimate", "lower", "upper"), described.estimate_format),
        **dict.fromkeys(("rank", "n", "population", "affected", "budget"), WHOLE),
        "probability": CHANCE,
    }
    if described.style.show != "estimate":
        formats |= dict.fromkeys(("value", "value_lower", "value_upper"), described.value_format)
    return {
        "title": panel.title if len(described.panels) > 1 else "",
        "shade": shades.fillna(-1).astype(int).tolist(),
        "hatched": table["hatched"].eq(True).astype(int).tolist(),
        "listed": np.flatnonzero(table["listed"].eq(True)).tolist() if listed else [],
        "numbered": areas.get_indexer(listed.rows.index).tolist() if listed else [],
        "quality": (pd.Index(list(QUALITY_LABELS)).get_indexer(table["quality"])).tolist(),
        **{
            name: _as_shown(table[name], written)
            for name, written in formats.items()
            if name in table and table[name].notna().any()
        },
    }


def _as_shown(values: pd.Series, written: NumberFormat) -> list[float | None]:
    """Values scaled and rounded here, so that the script cannot round one another way."""
    shown: list[float | None] = np.where(
        values.notna(), written.rounded(values.to_numpy()), np.array(None)
    ).tolist()
    return shown


def _columns(described: MapDescription) -> list[dict[str, Any]]:
    """The table's columns after rank and name; one with an ``upper`` is an interval."""
    show, panels = described.style.show, described.panels
    field = "estimate" if show == "estimate" else "value"
    if len(panels) > 1:
        return [
            {"title": panel.title, "panel": place, "field": field, "format": field}
            for place, panel in enumerate(panels)
        ]
    estimate = {"title": _("Estimate"), "field": "estimate", "format": "estimate"}
    value = {"title": described.value_name, "field": "value", "format": "value"}
    interval = {"title": _("95% interval"), "format": field}
    if show == "estimate":
        columns = [
            estimate | {"title": described.value_name},
            {**interval, "field": "lower", "upper": "upper"},
        ]
    elif show == "change":
        columns = [value, {**interval, "field": "value_lower", "upper": "value_upper"}]
    elif show == "targeting" and described.style.target_by == "number":
        columns = [{"title": _("Affected"), "field": "affected", "format": "whole"}, value]
    else:
        columns = [estimate, value]
    table = panels[0].table
    if "probability" in table:
        columns[-1] = {"title": _("Chance above 0"), "field": "probability", "format": "chance"}
    if "budget" in table:
        columns[-1] = {"title": _("Budget"), "field": "budget", "format": "whole"}
    return [{**each, "panel": 0} for each in columns if table[each["field"]].notna().any()]
