"""The Map step's layout and callbacks.

The ``map-state`` store holds the run's id, the ``settings`` that the user chose, and the controls'
``values`` as last drawn.
"""

from __future__ import annotations

import functools
import threading
from typing import Any

from dash import ALL, Input, Output, State, ctx, dcc, html
from dash.exceptions import PreventUpdate

from saecore import InputError, Result
from saecore.analysis import MapStyle, hints

from ...drafts.map_style import (
    Settings,
    as_stored,
    change_style,
    link_style,
    other_runs,
    saved_settings,
    validated,
)
from ...exports.formats import FORMATS
from ...exports.withholding import public_map
from ...locales import _, dialect, say, translate
from ...locales.values import worded
from ...maps.choices import OtherRun
from ...maps.description import MapDescription, describe
from ...maps.drawing import packed_drawing
from ...maps.shapes import shapes
from ...web.urls import url
from ...workspace import Project, Run
from ..callbacks import callback, clear_fault, clientside, notify, open_run
from ..widgets import Component, link_button, step_path
from . import controls, figure, side
from .card import area_card, neighbours_of
from .reader import minimum_for, result_for
from .view import map_view, run_path

CONTROLS = {"type": "map-control", "key": ALL}
DESCRIPTIONS_KEPT = 24

States = dict[str, controls.Control]


def layout(project: Project, run: Run, query: dict[str, str]) -> Component:
    """A run's map, in the project's style."""
    settings = saved_settings(project, run)
    described = _describe(project, run, settings)
    states = _control_states(project, run, described)
    contents = _contents(project, run, settings, described)

    def box(name: str, **props: Any) -> Component:
        return html.Div(contents[name], id=name, **props)

    picture = [
        box("map-heading", **{"aria-live": "polite"}),
        box("map-legend", className="map-legend"),
        box("map-panels"),
        controls.period_slider(states),
        box("map-footnotes"),
    ]
    view = _view(project, run, settings, described, states) | {"laidOut": True}
    if view["shapes"]:
        # Made while the browser builds the page, so that they are ready when it asks.
        wanted = (run.result(), described.style.level)
        threading.Thread(target=packed_drawing, args=wanted, daemon=True).start()
    return html.Div(
        [
            controls.toolbar(states, box("map-downloads")),
            html.Div(picture, className="map-figure"),
            side.side_panel(
                result_for(project, run), controls.region_select(states), box("map-cautions")
            ),
            dcc.Store(id="map-state", data=_state(run, settings, states)),
            dcc.Store(id="map-view", data=view),
            dcc.Store(id="map-selected"),
            dcc.Store(id="map-neighbours"),
        ],
        className="map-page",
    )


def _no_boundaries(project: Project) -> Component:
    advice = _("The table has the estimates. To map them, add a file of boundaries and run again.")
    go = link_button(_("Go to Data"), step_path(project, "data")) if project.can("edit") else None
    return html.Div([html.H2(_("No boundaries yet")), html.P(advice), go], className="empty-state")


def _describe(project: Project, run: Run, settings: Settings) -> MapDescription:
    style = validated(settings)
    if runs := other_runs(project, style):
        return _map_of(run.result(), style, runs, minimum_for(project))
    return _described(run.result(), style, minimum_for(project), dialect())


@functools.lru_cache(DESCRIPTIONS_KEPT)
def _described(
    result: Result, style: MapStyle, minimum: int | None, _dialect: str
) -> MapDescription:
    return _map_of(result, style, {}, minimum)


def _map_of(
    result: Result, style: MapStyle, runs: dict[str, OtherRun], minimum: int | None
) -> MapDescription:
    return public_map(result, style, runs, minimum) if minimum else describe(result, style, runs)


def _control_states(project: Project, run: Run, described: MapDescription) -> States:
    return controls.control_states(described, [one for one in project.runs() if one.id != run.id])


def _state(run: Run, settings: Settings, states: States) -> dict[str, Any]:
    values = {key: state.value for key, state in states.items()}
    return {"run": run.id, "settings": settings, "values": values}


def _contents(
    project: Project, run: Run, settings: Settings, described: MapDescription
) -> dict[str, Component]:
    """What each box of the page holds for this map."""
    drawn = not shapes(run.result()).empty
    return {
        "map-heading": figure.heading(described),
        "map-legend": figure.map_legend(described),
        "map-panels": figure.panels(len(described.panels)) if drawn else _no_boundaries(project),
        "map-footnotes": figure.footnotes(described),
        "map-cautions": side.cautions(described),
        "map-downloads": _downloads(project, run, settings),
    }


def _view(
    project: Project, run: Run, settings: Settings, described: MapDescription, states: States
) -> dict[str, Any]:
    """The map with every part of the page that goes with it.

    They travel as one output because Dash drops a superseded callback's outputs but not its
    ``set_props``, which could leave one period's title over another's colours.
    """
    contents = _contents(project, run, settings, described)
    parts = [
        *((name, {"children": children}) for name, children in contents.items()),
        *((controls.holder_id(key), {"hidden": not each.applies}) for key, each in states.items()),
        *((controls.control_id(key), each.props) for key, each in states.items()),
    ]
    return map_view(project, run, described) | {"parts": parts, "corrections": []}


def _downloads(project: Project, run: Run, settings: Settings) -> list[Component]:
    files = [
        ("map.png", _("Map for a report"), "PNG"),
        ("map.pdf", _("Map for print"), "PDF"),
        ("brief.pdf", _("Two-page brief"), "PDF"),
        ("atlas.pdf", _("One map for each region"), "PDF"),
        ("estimates.xlsx", _("Excel workbook"), "XLSX"),
        ("map.csv", _("This map's figures"), "CSV"),
        ("estimates.csv", _("All estimates"), "CSV"),
        ("analysis.toml", _("Analysis file"), "TOML"),
    ]
    lacking = {export.file for export in FORMATS.values() if export.obstacle(run.result())}
    links = [
        html.A(
            [label, html.Span(kind, className="hint")],
            href=run_path(project, run, f"download/{name}", map=link_style(settings)),
        )
        for name, label, kind in files
        if name not in lacking
    ]
    more = url(step_path(project, "share", run))
    return [*links, dcc.Link(_("More formats and sharing"), href=more, className="more")]


def _shown(project: Project, state: dict[str, Any]) -> MapDescription:
    return _describe(project, open_run(project, state["run"]), state["settings"])


@callback(
    Output("map-state", "data"),
    Output("map-view", "data"),
    Input(CONTROLS, "value"),
    Input("restyled", "data"),
    State("map-state", "data"),
    right="view",
)
def redraw(
    project: Project, values: list[Any], _restyled: Any, state: dict[str, Any]
) -> tuple[Any, ...]:
    # Values are set against those last drawn, so a change made while another loads is not lost.
    given = {
        item["id"]["key"]: value for item, value in zip(ctx.inputs_list[0], values, strict=True)
    }
    changed = {key: value for key, value in given.items() if value != state["values"][key]}
    run, shown = open_run(project, state["run"]), _shown(project, state)
    changes = {}
    for key, value in changed.items():
        try:
            changes[key] = controls.setting_from(key, value, shown)
        except InputError as error:
            notify(say(error.message), failed=True)
    if shown.region and changes.get("level") == shown.region.level:
        changes["within"] = changed["within"] = None  # Or the map would be of one area.
    settings = state["settings"]
    contested: Settings = {}
    # A change of this page's may have been saved, then undone before its answer came.
    if changed or _wrote_last(project):
        settings, contested = change_style(project, run, settings, shown.style, changes)
    elif project.can("edit"):
        settings = as_stored(project, run, settings)
    if not changed and settings == state["settings"]:
        raise PreventUpdate
    for key in contested:
        notify(_not_saved(key, changes[key]), failed=True, name=f"conflict-{key}")
    described = _describe(project, run, settings)
    if set(changes.get("compare") or ()) - set(described.style.compare):
        notify(_("That run has no such figures to compare with."), failed=True)
    elif changed and len(changes) == len(changed):
        clear_fault()
    # What could not be honoured is forgotten, so that the draft says what the screen shows.
    if changed and (keys := [warning.values["key"] for warning in described.warnings]):
        honoured = {key: getattr(described.style, key) for key in keys}
        settings = change_style(project, run, settings, described.style, honoured)[0]

    states = _control_states(project, run, described)
    corrections = [
        (controls.control_id(key), states[key].value)
        for key, value in given.items()
        if states[key].value != value
    ]
    view = _view(project, run, settings, described, states) | {"corrections": corrections}
    return _state(run, settings, states), view


def _wrote_last(project: Project) -> bool:
    revisions = project.revisions.since(project.seen.revision) if project.seen else []
    return bool(revisions) and revisions[-1] not in project.revisions.unseen(project.seen)


def _not_saved(key: str, value: Any) -> str:
    info = MapStyle.model_fields[key]
    return _(
        "“{setting}” was changed on another page just now, so your “{value}” was not saved. Enter "
        "it again if you wish.",
        setting=translate(info.title or key),
        value="" if value is None else worded(value, hints(info).choices),
    )


@callback(
    Output("map-card", "children"),
    Output("map-neighbours", "data"),
    Input("map-selected", "data"),
    State("map-state", "data"),
    right="view",
)
def show_card(
    project: Project, selected: dict[str, Any], state: dict[str, Any]
) -> tuple[list[Component], list[str]]:
    area = selected["area"]
    if area is None:
        return [], []
    described = _shown(project, state)
    if card := area_card(described, str(area)):
        run, look = open_run(project, state["run"]), link_style(state["settings"])
        address = run_path(project, run, "download/profiles.pdf", map=look, area=str(area))
        card.append(html.P(html.A(_("Download its profile"), href=address)))
    return card, neighbours_of(described.choices.slices[0], str(area))


@callback(
    Output("map-chart", "children"),
    Input("map-tabs", "value"),
    Input("map-state", "data"),
    right="view",
)
def show_chart(project: Project, tab: str, state: dict[str, Any]) -> list[Component]:
    if tab != "chart":
        raise PreventUpdate
    return side.chart(_shown(project, state))


# Dash runs a callback on a new page only if it has an output there.
clientside("map.draw", Output("map-view", "clear_data"), Input("map-view", "data"))
clientside("map.markNeighbours", Input("map-neighbours", "data"), prevent_initial_call=True)
clientside("map.chooseFromChart", Input("map-graph", "clickData"), prevent_initial_call=True)
