"""The Map step's layout and callbacks.

The ``map-state`` store holds the run's id, the ``settings`` that the user chose, the controls'
``values`` as last drawn, and the settings ``set_aside`` for other indicators.
"""

from __future__ import annotations

import functools
import json
import threading
from typing import Any

from dash import ALL, Input, Output, State, ctx, dcc, html
from dash.exceptions import PreventUpdate
from pydantic import ValidationError

from saecore import InputError, Result
from saecore.analysis import MapStyle

from ...drafts.map_style import Settings, altered, other_runs, save, saved_settings
from ...locales import _, dialect, say, translate
from ...maps.description import MapDescription, describe
from ...maps.drawing import packed_drawing
from ...maps.shapes import shapes
from ...web.urls import url
from ...workspace import Project, Run
from ..callbacks import callback, clientside, notify, open_run
from ..widgets import Component, empty_state, link_button, no_result_yet, step_path
from . import controls, figure, side
from .card import area_card, neighbours_of
from .view import map_view, run_path

CONTROLS = {"type": "map-control", "key": ALL}
DESCRIPTIONS_KEPT = 24

States = dict[str, controls.Control]


def layout(project: Project, query: dict[str, str]) -> Component:
    """The map of the run that the query names, or of the newest."""
    run = project.run(query.get("run"))
    if run is None and project.run() is not None:
        return empty_state(
            _("This run is not here"),
            _("It may have been deleted."),
            link_button(_("Show the newest"), step_path(project, "map")),
        )
    if run is None:
        return no_result_yet(project)
    settings = saved_settings(project, run)
    described = _describe(project, run, settings)
    if described.style.indicator != settings.get("indicator", described.style.indicator):
        # The saved titles and limits are for an indicator that this run lacks.
        shown = {"indicator": settings["indicator"], "show": described.style.show}
        settings = altered(settings, {"indicator": None}, shown, {})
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
            side.side_panel(project, run, described, box("map-cautions")),
            dcc.Store(id="map-state", data=_state(run, settings, states, {})),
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
    try:
        style = MapStyle.model_validate(settings)
    except ValidationError as error:
        name = MapStyle.model_fields.get(str(error.errors()[0]["loc"][0]))
        raise InputError(
            "map-setting",
            "“{setting}” cannot take that value. If it is a text, shorten it.",
            setting=translate(name.title or "") if name else "",
        ) from None
    if runs := other_runs(project, style):
        return describe(run.result(), style, runs)
    return _described(run.result(), style, dialect())


@functools.lru_cache(DESCRIPTIONS_KEPT)
def _described(result: Result, style: MapStyle, _dialect: str) -> MapDescription:
    return describe(result, style)


def _control_states(project: Project, run: Run, described: MapDescription) -> States:
    return controls.control_states(described, [one for one in project.runs() if one.id != run.id])


def _state(run: Run, settings: Settings, states: States, set_aside: Settings) -> dict[str, Any]:
    values = {key: state.value for key, state in states.items()}
    return {"run": run.id, "settings": settings, "values": values, "set_aside": set_aside}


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
        ("map-parent", {**side.zoom_options(described), "value": None}),
    ]
    return map_view(project, run, described) | {"parts": parts, "corrections": []}


def _downloads(project: Project, run: Run, settings: Settings) -> list[Component]:
    files = [
        ("map.png", _("Map for a report"), "PNG"),
        ("map.pdf", _("Map for print"), "PDF"),
        ("map.csv", _("This map's figures"), "CSV"),
        ("estimates.csv", _("All estimates"), "CSV"),
        ("analysis.toml", _("Analysis file"), "TOML"),
    ]
    links = [
        html.A(
            [label, html.Span(kind, className="hint")],
            href=run_path(project, run, f"download/{name}", map=json.dumps(settings)),
        )
        for name, label, kind in files[2 if shapes(run.result()).empty else 0 :]
    ]
    more = url(f"{step_path(project, 'share')}?run={run.id}")
    return [*links, dcc.Link(_("More formats and sharing"), href=more, className="more")]


def _shown(project: Project, state: dict[str, Any]) -> MapDescription:
    return _describe(project, open_run(project, state["run"]), state["settings"])


@callback(
    Output("map-state", "data"),
    Output("map-view", "data"),
    Input(CONTROLS, "value"),
    State("map-state", "data"),
    right="view",
)
def redraw(project: Project, values: list[Any], state: dict[str, Any]) -> tuple[Any, ...]:
    # Values are set against those last drawn, so a change made while another loads is not lost.
    given = {
        item["id"]["key"]: value for item, value in zip(ctx.inputs_list[0], values, strict=True)
    }
    changed = {key: value for key, value in given.items() if value != state["values"][key]}
    if not changed:
        save(project, state["settings"])  # A change may have been saved, then undone unseen.
        raise PreventUpdate
    run = open_run(project, state["run"])
    changes = {}
    for key, value in changed.items():
        try:
            changes[key] = controls.setting_from(key, value, lambda: _shown(project, state))
        except InputError as error:
            notify(say(error.message), failed=True)
    settings = altered(state["settings"], changes, state["values"], state["set_aside"])
    described = _describe(project, run, settings)
    if set(changes.get("compare") or ()) - set(described.style.compare):
        notify(_("That run has no such figures to compare with."), failed=True)
    # What could not be honoured is forgotten, so that the draft says what the screen shows.
    settings |= {
        key: getattr(described.style, key)
        for key in (warning.values["key"] for warning in described.warnings)
    }
    save(project, settings)

    states = _control_states(project, run, described)
    corrections = [
        (controls.control_id(key), states[key].value)
        for key, value in given.items()
        if states[key].value != value
    ]
    view = _view(project, run, settings, described, states) | {"corrections": corrections}
    return _state(run, settings, states, state["set_aside"]), view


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
    return area_card(described, str(area)), neighbours_of(described.choices.slices[0], str(area))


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
clientside("map.zoomToParent", Input("map-parent", "value"), prevent_initial_call=True)
clientside("map.chooseFromChart", Input("map-graph", "clickData"), prevent_initial_call=True)
