"""The parts of the figure on screen: its panels, its heading and its legend."""

from __future__ import annotations

from collections.abc import Sequence
from urllib.parse import quote

import dash_leaflet as dl
import numpy as np
from dash import html

from ...locales import _, number
from ...maps.description import MapDescription
from ...maps.legend import Legend
from ...maps.overall import Headline, headlines
from ..widgets import Component

BARS, WIDTH, HEIGHT = 44, 220, 40
FEWEST_FOR_HISTOGRAM = 30


def leaflet(name: str, *, wheel: bool = True) -> Component:
    """An empty map without tiles; ``assets/map.canvas.js`` draws on it."""
    return dl.MapContainer(
        id=f"leaflet-{name}",
        crs="Simple",
        center=[0, 0],
        zoom=0,
        minZoom=-12,
        zoomSnap=0,
        wheelPxPerZoomLevel=25,
        scrollWheelZoom=wheel,
        zoomControl=False,
        attributionControl=False,
        trackViewport=False,
        className="map-canvas",
    )


def zoom_texts() -> dict[str, str]:
    """The names of the zoom buttons."""
    return {"zoomIn": _("Zoom in"), "zoomOut": _("Zoom out"), "whole": _("Show the whole map")}


def panels(count: int) -> list[Component]:
    """The places of a comparison's maps, or of the only one."""
    return [
        html.Div(
            [html.H2(), leaflet(f"{place}-of-{count}")],
            className="map-panel",
            **{"data-panel": place},
        )
        for place in range(count)
    ]


def heading(described: MapDescription) -> list[Component]:
    """Title, subtitle and the overall figures."""
    return [html.H1(described.title), html.P(described.subtitle), figures(headlines(described))]


def figures(found: Sequence[Headline]) -> Component:
    """Overall figures in large type."""
    interval = _("95% interval")
    items = [
        html.Div(
            [
                html.Dt(each.label),
                html.Dd([html.Strong(each.figure), " ", html.Span(each.interval, title=interval)]),
            ]
        )
        for each in found
    ]
    return html.Dl(items, className="headlines") if items else None


def footnotes(described: MapDescription) -> list[Component]:
    """Notes and source."""
    notes = html.P(" ".join(described.notes), className="map-notes") if described.notes else None
    return [notes, html.P(described.source, className="map-source")]


def map_legend(described: MapDescription) -> list[Component]:
    """The legend; for a single map, with a histogram and the number of areas in each class."""
    legend = described.legend
    if len(described.panels) > 1:
        return legend_parts(legend, titled=legend.title != described.title)
    table = described.panels[0].table
    counts = described.classes(described.panels[0]).value_counts()
    classes = np.bincount(table["shade"] + 1, minlength=len(legend.shades) + 1)[1:]
    return legend_parts(
        legend,
        [*classes, *(counts[shade.label] for shade in legend.extras), table["hatched"].sum()],
        _histogram(described),
        titled=legend.title != described.title,
    )


def legend_parts(
    legend: Legend, counts: Sequence[int] = (), histogram: Component = None, *, titled: bool
) -> list[Component]:
    """A legend's heading and classes; ``counts`` go on to its extras and hatching."""
    shades = (*legend.shades, *legend.extras)
    entries = [(shade.label, {"backgroundColor": shade.colour}) for shade in shades]
    entries.append((legend.hatching or "", {}))
    items = [
        html.Li(
            [
                html.Span(className="swatch" if paint else "swatch hatched", style=paint),
                html.Span(label, className="label"),
                html.Span(number(int(counts[place]), ","), className="count") if counts else None,
            ],
            className="" if place < len(legend.shades) else "extra",
        )
        for place, (label, paint) in enumerate(entries)
        if label
    ]
    head = [
        html.Span(legend.title if titled else "", className="title"),
        html.Span(_("Areas"), className="count") if counts else None,
    ]
    return [html.P(head, className="legend-head"), html.Ul(items), histogram]


def _histogram(described: MapDescription) -> Component:
    table, legend = described.panels[0].table, described.legend
    values = table["value"].dropna().to_numpy()
    if len(values) < FEWEST_FOR_HISTOGRAM or not legend.breaks:
        return None
    # A few extreme areas would squeeze all the others into one bar, so they join the end bars.
    low, high = np.quantile(values, [0.005, 0.995], method="nearest")
    low, high = min(low, legend.breaks[0]), max(high, legend.breaks[-1])
    bars = int(np.clip(2 * np.sqrt(len(values)), 12, BARS))
    counts, edges = np.histogram(values.clip(low, high), bars, (low, high))
    tops = HEIGHT - np.where(counts, np.maximum(counts / counts.max() * HEIGHT, 1), 0)
    outline = "".join(f"V{top:.1f}h{WIDTH / bars:.2f}" for top in tops)
    limits = (np.array([low, *legend.breaks, high]) - low) / (edges[-1] - edges[0])
    stops = "".join(
        f'<stop offset="{offset:.4f}" stop-color="{shade.colour}"/>'
        for place, shade in enumerate(legend.shades)
        for offset in limits[place : place + 2]
    )
    picture = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="-1 -1 {WIDTH + 2} {HEIGHT + 2}">'
        f'<linearGradient id="classes">{stops}</linearGradient>'
        f'<path d="M0 {HEIGHT}{outline}V{HEIGHT}z" fill="url(#classes)" stroke="#56656e" '
        'stroke-width="0.5"/></svg>'
    )
    written = described.value_format
    ends = (
        ("≤ " if low > values.min() else "") + written(low),
        ("≥ " if high < values.max() else "") + written(high),
    )
    return html.Div(
        [
            html.Img(src="data:image/svg+xml," + quote(picture), alt=_("Histogram of the areas")),
            html.P([html.Span(end) for end in ends]),
        ],
        className="histogram",
    )
