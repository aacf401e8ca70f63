"""The Dash application: the frame around every screen, and which screen a URL shows."""

from __future__ import annotations

from importlib import resources
from typing import Any
from urllib.parse import parse_qsl, urlencode

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, ctx, dcc, html
from dash.exceptions import PreventUpdate
from flask import Flask
from werkzeug.exceptions import Forbidden, HTTPException, NotFound

from ..locales import _, say
from ..web.access import open_project
from ..web.urls import url
from ..workspace import Project, Run
from ..workspace.faults import explain
from . import home
from .callbacks import callback, clear_fault, clientside, notify, register_callbacks, signal_store
from .header import header
from .run_status import run_status
from .screens import SCREENS, first_step, has_screen
from .watching import watch
from .widgets import Component, empty_state, link_button, no_result_yet, step_path

_FONT = '-apple-system, "Segoe UI", Roboto, "Noto Sans", "Helvetica Neue", Arial, sans-serif'
_BRAND = "e8f4f7 d2e8ee a8d1dd 7ab8ca 4f9fb6 2a869f 0f6b85 0c5a70 09495b 063846"
_THEME = {
    "colors": {"brand": [f"#{shade}" for shade in _BRAND.split()]},
    "primaryColor": "brand",
    "fontFamily": _FONT,
    "headings": {"fontFamily": _FONT},
    "defaultRadius": "md",
    "cursorType": "pointer",
    "components": {"Checkbox": {"defaultProps": {"radius": "sm"}}},
}


def attach_dashboard(server: Flask, prefix: str = "") -> Dash:
    """Serve the dashboard from a Flask application that users reach under ``prefix``."""
    dashboard = Dash(
        __name__,
        server=server,
        title="saemap",
        update_title=None,
        assets_folder=str(resources.files("saemap.assets")),
        routes_pathname_prefix="/",
        requests_pathname_prefix=prefix.rstrip("/") + "/",
        suppress_callback_exceptions=True,
        enable_mcp=False,
        shared_storage=None,
        add_log_handler=False,
        on_error=_report,
    )
    dashboard.layout = dmc.MantineProvider(
        [
            dcc.Location(id="location"),
            dcc.Location(id="navigate", refresh="callback-nav"),
            dcc.Store(id="refresh"),
            # Outside the screen: a store that is drawn again repeats its last signal.
            dcc.Store(id="uploaded"),
            dcc.Store(id="behind"),
            dmc.NotificationContainer(id="notices", position="bottom-center"),
            html.Div(html.Div(className="starting"), id="screen"),
        ],
        theme=_THEME,
        forceColorScheme="light",
    )
    register_callbacks(dashboard)
    return dashboard


def _report(error: Exception) -> None:
    """Tell the user of a fault in a callback, and leave the page as it is."""
    if isinstance(error, HTTPException):
        raise error
    notify(say(explain(error)), failed=True)


@callback(
    Output("screen", "children"),
    Input("location", "pathname"),
    Input("location", "search"),
    Input("refresh", "data"),
    State("address", "data", allow_optional=True),
    right="user",
    prevent_initial_call=False,
)
def show_screen(
    path: str | None, search: str | None, _refresh: Any, drawn: dict[str, Any] | None
) -> list[Component]:
    asked = address = f"{path or ''}{search or ''}"
    drawn = drawn or {}
    # The browser has only completed the address of the screen that it shows.
    if drawn.get("asked") != asked == drawn.get("full") and not _refreshed():
        raise PreventUpdate
    parts = (path or "").removeprefix(url("/").rstrip("/")).strip("/").split("/")
    project, step, run, watcher = None, "", None, watch(None)
    clear_fault()
    try:
        if parts == [""]:
            body = home.layout()
        elif parts[0] == "projects" and len(parts) in (2, 3):
            project = open_project(parts[1], "view")
            watcher = watch(project)
            query = dict(parse_qsl((search or "").lstrip("?")))
            if drawn.get("project") == project.id and drawn.get("run"):
                query.setdefault("run", drawn["run"])
            # A job that ends meanwhile would leave the screen with neither its bar nor its result.
            while True:
                under_way = _jobs_under_way(project)
                step = parts[2] if len(parts) == 3 else first_step(project)
                run = _viewed_run(project, step, query)
                body = _project_screen(project, step, run, query)
                if under_way <= _jobs_under_way(project):
                    break
            if run:
                address = f"{url(step_path(project, step))}?{urlencode(query | {'run': run.id})}"
        else:
            raise NotFound
    except (NotFound, Forbidden):
        body = _dead_end(
            _("This page is not available"),
            _("It does not exist, or it has not been shared with you."),
        )
    except Exception as error:
        body = _dead_end(_("This page cannot be shown"), say(explain(error)))
    viewed = {"project": project.id, "run": run.id} if project and run else {}
    return [
        dcc.Store(id="address", data={"asked": asked, "full": address, **viewed}),
        dcc.Store(id="project", data=project.id if project else None),
        signal_store("draft-changed"),
        watcher,
        header(project, step, run),
        html.Main(body, id="main", key=address),
    ]


def _jobs_under_way(project: Project) -> set[int]:
    return {job.id for job in project.active_jobs()}


def _refreshed() -> bool:
    return "refresh" in ctx.triggered_prop_ids.values()


def _viewed_run(project: Project, step: str, query: dict[str, str]) -> Run | None:
    """The run that the query names. A screen of results falls back on the newest."""
    if not has_screen(project, step):
        raise NotFound
    wanted = query.get("run") or None
    return project.run(wanted) if wanted or SCREENS[step].of_results else None


def _project_screen(
    project: Project, step: str, run: Run | None, query: dict[str, str]
) -> list[Component]:
    screen = SCREENS[step]
    project = open_project(project.id, screen.right)
    if not screen.of_results:
        # The Model step tells of its jobs beside its own Run button.
        status = None if step == "model" else run_status(project, step, None, of_results=False)
        return [status, screen.layout(project, query)]
    body = screen.layout(project, run, query) if run else _no_run(project, step)
    return [run_status(project, step, run, of_results=True), body]


def _no_run(project: Project, step: str) -> Component:
    if (newest := project.run()) is None:
        return no_result_yet(project)
    return empty_state(
        _("This run is not here"),
        _("It may have been deleted."),
        link_button(_("Show the newest"), step_path(project, step, newest)),
    )


def _dead_end(title: str, advice: str) -> Component:
    return empty_state(title, advice, link_button(_("Back to the start"), "/"))


clientside("shell.completeAddress", Output("address", "clear_data"), Input("address", "data"))
