"""What the browser's script needs to colour the map, fill the table and word a tooltip."""

from __future__ import annotations

from typing import Any
from urllib.parse import urlencode

import numpy as np
import pandas as pd

from ...locales import _, language, translate
from ...maps import palettes
from ...maps.contents import Slice, coarser_levels, register
from ...maps.description import MapDescription, Panel
from ...maps.formats import QUALITY_LABELS, WHOLE, NumberFormat
from ...maps.shapes import shapes
from ...web.urls import url
from ...workspace import Project, Run
from .figure import zoom_texts


def run_path(project: Project, run: Run, rest: str, **query: str) -> str:
    """The address of something that belongs to a run."""
    return url(f"/projects/{project.id}/runs/{run.id}/{rest}?{urlencode(query)}")


def size_label(part: Slice) -> str:
    """What the ``n`` of a result counts."""
    return _("Events") if part.about.unit in ("rate", "risk") else _("Sample size")


def parent_level(described: MapDescription) -> str:
    """The coarser level that is outlined, or else the coarsest; empty if there is none."""
    levels = coarser_levels(described.choices.slices[0].result, described.style.level)
    return described.style.outlines or (levels[-1] if levels else "")


def parent_names(described: MapDescription, level: str) -> pd.Series:
    """The name of each area's parent at a coarser level."""
    result = described.choices.slices[0].result
    codes = register(result, described.style.level)[level]
    return codes.map(register(result, level)["name"]).fillna("")


def map_view(project: Project, run: Run, described: MapDescription) -> dict[str, Any]:
    """The map as JSON data, with a value for each area in every list."""
    style, table = described.style, described.panels[0].table
    drawn = not shapes(run.result()).empty
    level = parent_level(described)

    def address(level: str | None) -> str | None:
        return run_path(project, run, "shapes", level=level) if drawn and level else None

    return {
        "shapes": address(style.level),
        "outlines": address(style.outlines),
        "show": style.show,
        "codes": table.index.tolist(),
        "names": table["name"].tolist(),
        "parents": parent_names(described, level).tolist() if level else None,
        "colours": [*(shade.colour for shade in described.legend.shades), palettes.NO_DATA],
        "panels": [_panel(panel, described) for panel in described.panels],
        "columns": _columns(described),
        "formats": {
            # The values are scaled already: see _as_shown.
            "value": described.value_format.to_dict() | {"scale": 1},
            "estimate": described.estimate_format.to_dict() | {"scale": 1},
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
            "noData": _("No data"),
            "noMatch": _("No area has that name or code."),
            "failed": _("The boundaries could not be loaded. Reload the page."),
        },
    }


def _panel(panel: Panel, described: MapDescription) -> dict[str, Any]:
    table = panel.table
    formats = {
        **dict.fromkeys(("estimate", "lower", "upper"), described.estimate_format),
        **dict.fromkeys(("rank", "n", "population", "affected"), WHOLE),
    }
    if described.style.show != "estimate":
        formats |= dict.fromkeys(("value", "value_lower", "value_upper"), described.value_format)
    return {
        "title": panel.title if len(described.panels) > 1 else "",
        "shade": table["shade"].tolist(),
        "hatched": table["hatched"].astype(int).tolist(),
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
        columns = [estimate, {**interval, "field": "lower", "upper": "upper"}]
    elif show == "change":
        columns = [value, {**interval, "field": "value_lower", "upper": "value_upper"}]
    elif show == "targeting" and described.style.target_by == "number":
        columns = [{"title": _("Affected"), "field": "affected", "format": "whole"}, value]
    else:
        columns = [estimate, value]
    table = panels[0].table
    return [{**each, "panel": 0} for each in columns if table[each["field"]].notna().any()]
