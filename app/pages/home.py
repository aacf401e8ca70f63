"""The first screen: start a map, try an example, or go back to a project."""

from __future__ import annotations

from typing import Any

from dash import ALL, Input, dcc, html

from saecore.examples import EXAMPLES

from ..drafts.changes import Change, changes_since
from ..drafts.kinds import KINDS
from ..drafts.payloads import ExamplePayload, start_job
from ..drafts.running import start_run
from ..locales import _, language, say, translate
from ..web.access import current_user, login_required, open_project, workspace
from ..web.urls import url
from ..workspace import Project
from ..workspace.location import location_warnings
from .callbacks import callback, clicked, go
from .project.parts import row_button, when
from .run_status import change_texts
from .upload import project_import
from .widgets import Component, collapsible, step_path

_FOREMOST = {"poverty": ("poverty", "raw-files"), "rates": ("homicide",)}
_RECENT = 8


def layout() -> Component:
    """The screen."""
    others = [_tile(kind, "tile") for kind in KINDS if kind not in _FOREMOST]
    return html.Div(
        [
            html.H1(_("What would you like to map?")),
            html.P(_("Your files are never sent to the internet."), className="lead"),
            *_folder_warnings(),
            html.Div([_offer(kind) for kind in _FOREMOST], className="columns"),
            html.Div(others, className="columns"),
            _projects(workspace().projects(current_user())),
        ],
        className="page home",
    )


def _folder_warnings() -> list[Component]:
    """A shared server tells its administrator, as it starts."""
    warnings = [] if login_required() else location_warnings(workspace().folder.resolve())
    return [html.Div(say(warning), className="notice warning") for warning in warnings]


def _tile(kind: str, style: str, *pictures: Component) -> Component:
    words = [html.Strong(translate(KINDS[kind].title)), html.Span(translate(KINDS[kind].summary))]
    return html.Button([*pictures, html.Span(words)], id={"new": kind}, className=style)


def _example(name: str) -> Component:
    return html.Button(
        [
            html.Strong(_("Example: {title}", title=translate(EXAMPLES[name].title))),
            html.Span(translate(EXAMPLES[name].summary)),
        ],
        id={"example": name},
        className="example",
    )


def _offer(kind: str) -> Component:
    examples = map(_example, _FOREMOST[kind])
    picture = html.Img(src=url(f"/assets/icons/{kind}.svg"), alt="")
    return html.Div([_tile(kind, "tile large", picture), *examples], className="offer")


def _projects(projects: list[Project]) -> Component:
    rows = [_project_row(project) for project in projects]
    older = _("Older projects: {count}", count=len(rows) - _RECENT)
    return html.Section(
        [
            html.Div([html.H2(_("Recent projects")), project_import()], className="heading-line"),
            html.Ul(rows[:_RECENT], className="projects")
            if rows
            else html.P(_("Projects are saved as you work, and will be here."), className="hint"),
            collapsible(older, html.Ul(rows[_RECENT:], className="projects"))
            if rows[_RECENT:]
            else None,
        ],
        className="card",
    )


def _project_row(project: Project) -> Component:
    state, changes = _state(project)
    cells = [
        html.Strong(project.name),
        html.Span(translate(KINDS[project.kind].title)),
        html.Span(state),
        html.Span(when(project.updated)),
    ]
    link = dcc.Link(cells, href=url(f"/projects/{project.id}"))
    if changes is None:
        return html.Li(link)
    words = " · ".join(change_texts(project, changes))
    again = row_button(_("Run again"), {"again": project.id}) if project.can("edit") else None
    return html.Li([link, html.Div([html.Span(words, title=words), again], className="to-run")])


def _state(project: Project) -> tuple[str, list[Change] | None]:
    """How a project stands and, if it should be run again, what has changed."""
    if project.active_jobs():
        return _("Working…"), None
    run, job = project.run(), project.latest_job(KINDS[project.kind].task)
    changes = changes_since(project, run) if run else []
    states = [_("{run} is out of date", run=run.label)] if run and changes else []
    if job and job.state == "interrupted":
        states.append(_("A run was interrupted"))
    if states:
        return " · ".join(states), changes
    return _("Has results") if run else _("Not run yet"), None


def _new_project(title: str, kind: str) -> Project:
    taken = {project.name for project in workspace().projects(current_user())}
    names = (f"{title} {n}" if n > 1 else title for n in range(1, len(taken) + 2))
    name = next(name for name in names if name not in taken)
    project = workspace().create_project(name, kind, current_user())
    with project.edit_draft() as draft:
        draft["methods"] = list(KINDS[kind].methods)
    return project


@callback(
    Input({"new": ALL}, "n_clicks"),
    Input({"example": ALL}, "n_clicks"),
    Input({"again": ALL}, "n_clicks"),
    right="user",
)
def start_project(*_clicks: Any) -> None:
    identity = clicked() or {}
    if kind := identity.get("new"):
        go(step_path(_new_project(translate(KINDS[kind].title), kind), "data"))
    elif name := identity.get("example"):
        kind = next(kind for kind, examples in _FOREMOST.items() if name in examples)
        project = _new_project(translate(EXAMPLES[name].title), kind)
        start_job(project, "run", ExamplePayload(example=name, language=language()))
        go(f"/projects/{project.id}")
    elif project_id := identity.get("again"):
        project = open_project(str(project_id), "edit")
        go(step_path(project, "model"))
        start_run(project)
