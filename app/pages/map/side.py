"""What stands beside the map: warnings, search, the ranked table, a chart, an area's card."""

from __future__ import annotations

import dash_mantine_components as dmc
from dash import html

from saecore import Result
from saecore.messages import examples

from ...locales import _, say
from ...maps.description import MapDescription
from ...maps.shapes import shapes
from ..plots import graph
from ..widgets import Component, collapsible, notice
from . import charts

SHORT_WARNINGS = 240  # Letters; longer ones start folded.


def side_panel(result: Result, zoom: Component, notices: Component) -> Component:
    """The column beside the map."""
    find = _("Find an area")
    search = dmc.TextInput(
        id="map-search", placeholder=find, autoComplete="off", **{"aria-label": find}
    )
    grid = html.Div(id="map-table")  # Filled by assets/map.table.js.
    tabs = dmc.Tabs(
        [
            dmc.TabsList(
                [dmc.TabsTab(_("Table"), value="table"), dmc.TabsTab(_("Chart"), value="chart")]
            ),
            dmc.TabsPanel(
                [html.Div([search, zoom], className="map-find"), grid],
                value="table",
            ),
            dmc.TabsPanel(html.Div(id="map-chart"), value="chart"),
        ],
        id="map-tabs",
        value="table",
    )
    return html.Aside(
        [
            _run_notices(result),
            notices,
            tabs,
            html.Div(id="map-card", tabIndex=0, role="region", **{"aria-label": _("Chosen area")}),
        ],
        className="map-side",
    )


def _run_notices(result: Result) -> Component:
    notices = []
    if warnings := [say(warning) for warning in result.warnings]:
        title = _("Warnings about this run: {count}", count=len(warnings))
        notices.append(
            notice(
                collapsible(
                    title,
                    html.Ul(list(map(html.Li, warnings))),
                    opened=len("".join(warnings)) <= SHORT_WARNINGS
                    or any(doubt.holds_back for doubt in result.doubts),
                ),
                "warning",
            )
        )
    return html.Div(notices, className="map-notices", tabIndex=0) if notices else None


def cautions(described: MapDescription) -> list[Component]:
    """A notice of the estimates that the map cannot show."""
    main, table = described.choices.slices[0], described.panels[0].table
    drawn = shapes(main.result)
    undrawn = table["name"][table["estimate"].notna() & (drawn.index.get_indexer(table.index) < 0)]
    if main.level != main.result.outline_level or drawn.empty or undrawn.empty:
        return []
    text = _(
        "Areas with no boundary, shown in the table only: {count:,} ({names}).",
        count=len(undrawn),
        names=examples(undrawn, 3),
    )
    return [notice(text)]


def chart(described: MapDescription) -> list[Component]:
    """The scatter plot of a comparison, or else the ranked intervals, with how to read it."""
    if not described.style.compare:
        figure = charts.ranked_intervals(described)
        advice = _(
            "Each line is an area's 95% interval. Where lines overlap much, the order is unsure."
        )
        if figure["layout"]["shapes"]:
            advice += " " + _("The dotted line is the overall figure.")
    else:
        figure = charts.scatter(described)
        agreement = [
            f"{other.label} {charts.rank_correlation(pairs)}"
            for other, pairs in charts.paired_estimates(described)
        ]
        advice = _(
            "Estimates agree on the dotted line. Rank correlation with {method}: {others}.",
            method=described.choices.slices[0].label,
            others=agreement,
        )
    return [html.P(advice, className="hint"), graph(figure, "100%", id="map-graph")]
