"""A small map with a legend and no controls, for other screens."""

from __future__ import annotations

import json
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace

import geopandas as gpd
import pandas as pd
from dash import html

from ...locales import _
from ...maps import palettes
from ...maps.drawing import Sheet
from ...maps.formats import format_like
from ...maps.legend import Shade, simple_legend
from ..widgets import Component
from .figure import leaflet, legend_parts, zoom_texts


def area_sketch(
    shapes: gpd.GeoSeries | gpd.GeoDataFrame,
    values: pd.Series,
    *,
    label: str,
    names: pd.Series | None = None,
    colours: Mapping[str, str] | None = None,
    breaks: Sequence[float] = (),
    height: int = 320,
) -> Component:
    """A map of values by area code: categories in ``colours``, or else numbers about 0."""
    areas = shapes.index
    values = values[~values.index.duplicated()].reindex(areas)
    legend, shades = simple_legend(values, colours, breaks)
    texts = (
        values.where(shades >= 0, _("No data"))
        if colours
        else map(format_like(values), values.astype(float))
    )
    if (shades < 0).any():
        legend = replace(legend, no_data=Shade(_("No data"), palettes.NO_DATA))
    named = pd.Series(areas, areas) if names is None else names.reindex(areas).fillna("")
    sketch = {
        "drawing": Sheet(shapes.geometry).drawing(areas),
        "colours": [*(shade.colour for shade in legend.shades), palettes.NO_DATA],
        "shade": shades.tolist(),
        "names": named.where(named != "", areas).tolist(),
        "values": list(texts),
        "texts": {"label": label, **zoom_texts()},
    }
    # A new name each time, so that the browser reuses no earlier drawing.
    canvas = html.Div(
        leaflet(secrets.token_hex(4), wheel=False),
        style={"height": height},
        **{"data-sketch": json.dumps(sketch)},
    )
    key = html.Div(legend_parts(legend, titled=False)[1:], className="map-legend across")
    return html.Div([canvas, key], className="map-sketch")
