"""Small pieces that every screen uses."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Literal
from urllib.parse import urlencode

import dash_mantine_components as dmc
from dash import dcc, html

from saecore import Message

from ..locales import _, say
from ..web.urls import url
from ..workspace import Project, Run

Component = Any
Tone = Literal["info", "good", "warning", "error"]

_WARNINGS_IN_VIEW = 3


def step_path(project: Project, step: str, run: Run | None = None) -> str:
    """The path of a project's screen, without the server's prefix.

    Without a ``run``, the screen stays on the one being viewed.
    """
    return f"/projects/{project.id}/{step}" + (f"?run={run.id}" if run else "")


def page(title: str, lead: str, *children: Component, wide: bool = False) -> Component:
    """A screen's column, with its heading and a line on what to do there."""
    return html.Div(
        [html.H1(title), html.P(lead, className="lead") if lead else None, *children],
        className="page wide" if wide else "page",
    )


def card(title: str, *children: Component, lead: str = "", **props: Any) -> Component:
    """A titled white panel."""
    heading = [html.H2(title), html.P(lead, className="hint") if lead else None]
    return html.Section([*heading, *children], className="card", **props)


def collapsible(title: str, *children: Component, opened: bool = False) -> Component:
    """Content that is out of the way until asked for."""
    return html.Details(
        [html.Summary(title), html.Div(list(children), className="collapsible-body")],
        open=opened,
        className="collapsible",
    )


def notice(content: str | Message | Component, tone: Tone = "info") -> Component:
    """A coloured box of text."""
    return html.Div(
        say(content) if isinstance(content, Message) else content,
        className=f"notice {tone}",
        role="alert" if tone == "error" else "status",
    )


def warning_list(warnings: Iterable[Message]) -> Component:
    """Warnings in one box, with all but the first few folded away; nothing if there are none."""
    items = [html.Li(say(warning)) for warning in warnings]
    if not items:
        return None
    shown, rest = items[:_WARNINGS_IN_VIEW], items[_WARNINGS_IN_VIEW:]
    more = (
        collapsible(_("More warnings: {count}", count=len(rest)), html.Ul(rest)) if rest else None
    )
    return notice([html.Ul(shown), more], "warning")


def link_button(label: str, path: str, *, primary: bool = True, **props: Any) -> Component:
    """A link to another screen that looks like a button."""
    style = "link-button primary" if primary else "link-button"
    return dcc.Link(label, href=url(path), className=style, **props)


def button(label: str, component_id: Any, *, primary: bool = False, **props: Any) -> Component:
    """A button: filled if it is the screen's main action."""
    props.setdefault("variant", "filled" if primary else "default")
    return dmc.Button(label, id=component_id, **props)


def narrow_button(label: str, component_id: Any) -> Component:
    """A button that keeps its own width inside a column."""
    return button(label, component_id, className="own-width")


def actions(*children: Component) -> Component:
    """A row of buttons."""
    return html.Div(list(children), className="actions")


def grid(fields: Sequence[Component]) -> Component:
    """Controls in columns."""
    return html.Div(list(fields), className="fields")


def tabs(
    path: str, kept: dict[str, str], parameter: str, labels: dict[str, str], current: str, name: str
) -> Component:
    """Links that set one parameter of a screen's query; nothing if there is no choice."""
    if len(labels) < 2:
        return None
    links = [
        html.Li(
            dcc.Link(label, href=f"{url(path)}?{urlencode(kept | {parameter: value})}"),
            **({"aria-current": "true"} if value == current else {}),
        )
        for value, label in labels.items()
    ]
    return html.Nav(html.Ul(links), className=f"tabs by-{parameter}", **{"aria-label": name})


def empty_state(title: str, advice: str, *next_steps: Component) -> Component:
    """What a screen shows when it has nothing yet: why, and what to do."""
    return html.Div([html.H1(title), html.P(advice), actions(*next_steps)], className="empty-state")


def no_result_yet(project: Project) -> Component:
    """The empty state of the screens that need a finished run."""
    if project.role == "viewer":
        return empty_state(_("No results yet"), _("Ask the project's owner to run the analysis."))
    return empty_state(
        _("No results yet"),
        _("Add your files, choose a method and run it. The results will appear here."),
        link_button(_("Go to Data"), step_path(project, "data"), primary=False),
        link_button(_("Go to Model"), step_path(project, "model")),
    )


def plain_table(
    headings: Sequence[Component],
    rows: Iterable[Sequence[Component]],
    *,
    label: str,
    numeric: Sequence[bool] = (),
) -> Component:
    """A small table that scrolls inside its box; ``numeric`` columns are aligned right."""
    styles = ["numeric" if flag else "" for flag in numeric] or [""] * len(headings)

    def cells(cell: Any, row: Sequence[Component]) -> Component:
        return html.Tr([cell(v, className=style) for v, style in zip(row, styles, strict=True)])

    table = html.Table(
        [html.Thead(cells(html.Th, headings)), html.Tbody([cells(html.Td, row) for row in rows])]
    )
    return html.Div(
        table, className="plain-table", tabIndex=0, role="group", **{"aria-label": label}
    )
