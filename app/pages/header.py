"""The bar above every screen: the project, its steps, the language and the account."""

from __future__ import annotations

import dash_mantine_components as dmc
from dash import Input, Output, dcc, html

from ..locales import DIALECTS, _, dialect, translate
from ..web.manual import help_address
from ..web.urls import url
from ..workspace import Project, Run
from .callbacks import clientside
from .project.account import account_menu
from .screens import SCREENS, steps
from .widgets import Component, step_path


def header(project: Project | None, step: str, run: Run | None) -> Component:
    """The bar, with ``step`` marked and the run being viewed named."""
    brand = dcc.Link(
        [html.Img(src=url("/assets/icons/logo.svg"), alt=""), "saemap"],
        href=url("/"),
        className="brand",
    )
    languages = dmc.Select(
        id="language",
        value=dialect(),
        data=[{"value": code, "label": name} for code, name in DIALECTS.items()],
        allowDeselect=False,
        size="xs",
        w=124,
        **{"aria-label": _("Language")},
    )
    manual = html.A(_("Help"), href=help_address(step), target="saemap-help", className="help-link")
    return html.Header(
        [
            html.Div(
                [brand, _project_link(project, run) if project else None], className="bar-start"
            ),
            _steps(project, step, run) if project else html.Div(),
            html.Div(
                [_run_link(project, run), manual, languages, account_menu()], className="bar-end"
            ),
        ],
        className="bar",
    )


def _project_link(project: Project, run: Run | None) -> Component:
    return dcc.Link(
        project.name,
        href=url(step_path(project, "project", run)),
        title=_("Name, history and colleagues of this project"),
        className="project-name",
    )


def _run_link(project: Project | None, run: Run | None) -> Component:
    if project is None or run is None:
        return None
    address = url(step_path(project, "project", run))
    return dcc.Link(run.label, href=address, title=run.label, id="run-name", className="run-name")


def _steps(project: Project, step: str, run: Run | None) -> Component:
    current = (SCREENS[step].under or step) if step in SCREENS else None
    items = [
        html.Li(
            dcc.Link(
                [html.Span(str(number), className="step-number"), translate(SCREENS[name].title)],
                href=url(step_path(project, name, run)),
                id=f"step-{name}",
            ),
            **({"aria-current": "step"} if name == current else {}),
        )
        for number, name in enumerate(steps(project), 1)
    ]
    return html.Nav(html.Ol(items), className="steps", **{"aria-label": _("Steps")})


# Without an output, it would not run when the page is drawn.
clientside("shell.speak", Output("language", "name"), Input("language", "value"))
