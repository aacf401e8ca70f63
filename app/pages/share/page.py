"""The Share step's layout, and the control of the minimum population."""

from __future__ import annotations

from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, State, dcc, html, no_update

from saecore import InputError
from saecore.analysis import Sharing
from saecore.messages import N_

from ...drafts.editing import change
from ...drafts.map_style import link_style, saved_settings
from ...exports.formats import FORMATS
from ...exports.publication import Publication
from ...locales import _, say, translate
from ...web.downloads import analysis_of, publication_of, read_minimum
from ...web.urls import url
from ...workspace import Project, Run
from ..callbacks import callback, open_run, refresh
from ..map.view import run_path
from ..widgets import Component, card, notice, page, step_path
from .links import links_card

_GROUPS = (
    (N_("Map"), ("png", "pdf", "svg", "atlas", "html")),
    (N_("Estimates"), ("xlsx", "csv", "semicolon-csv", "table")),
    (N_("For mapping programs"), ("gpkg", "geojson", "gal")),
)


def layout(project: Project, run: Run, query: dict[str, str]) -> Component:
    """A run's exports. All are in the style of the preview, whatever a colleague draws next."""
    look = link_style(saved_settings(project, run))
    preview, status = _preview_and_status(project, run, look)
    left = [_withholding(project, status), html.Div(preview, id="share-preview", className="stack")]
    right = [
        _downloads(project, run, look),
        links_card(project) if project.can("edit") else None,
    ]
    return page(
        _("Share the results"),
        _("Downloads and links are of {run}, in the style saved on the Map step.", run=run.label),
        html.Div(
            [html.Div(left, className="stack"), html.Div(right, className="stack")],
            className="share-columns",
        ),
        dcc.Store(id="share-run", data=run.id),
        dcc.Store(id="share-look", data=look),
        wide=True,
    )


def _preview_and_status(project: Project, run: Run, look: str) -> tuple[Component, Component]:
    try:
        publication = publication_of(project, run, analysis_of(project, run, look))
    except InputError as error:
        return None, notice(error.message, "error")
    status = html.P(_("Nothing is withheld."), className="hint")
    if note := publication.withholding_note:
        status = notice(note, "warning")
    return _preview(project, run, look, publication), status


def _preview(project: Project, run: Run, look: str, publication: Publication) -> Component:
    if FORMATS["png"].obstacle(run.result()):
        return None
    source = run_path(project, run, "preview.png", map=look, minimum=str(publication.minimum))
    map_step = url(step_path(project, "map", run))
    return card(
        _("Preview"),
        html.Img(src=source, alt=publication.map.description.title, className="share-picture"),
        dcc.Link(_("Change the title, classes or colours"), href=map_step),
    )


def _withholding(project: Project, status: Component) -> Component:
    info = Sharing.model_fields["minimum_population"]
    minimum = dmc.TextInput(
        id="share-minimum",
        label=translate(info.title or ""),
        value=str(project.draft.get("share", {}).get("minimum_population", 0)),
        debounce=True,
        disabled=not project.can("edit"),
    )
    return card(
        _("Withhold small areas"),
        html.Div([minimum, html.Div(status, id="share-status")], className="share-minimum"),
        lead=translate(info.description or ""),
    )


def _downloads(project: Project, run: Run, look: str) -> Component:
    def link(file: str, label: str, use: str) -> Component:
        return html.A(
            [
                html.Span(file.rpartition(".")[2], className="kind", **{"aria-hidden": "true"}),
                html.Span([html.Strong(label), html.Span(use, className="hint")]),
            ],
            href=run_path(project, run, f"download/{file}", map=look),
            className="share-file",
        )

    def links(*keys: str) -> list[Component]:
        return [
            link(export.file, translate(export.label), translate(export.use))
            for export in map(FORMATS.__getitem__, keys)
            if not export.obstacle(run.result())
        ]

    method = [
        *links("report"),
        link(
            "analysis.toml", _("Analysis file"), _("The settings, to get the same numbers again.")
        ),
    ]
    if project.can("edit"):
        caution = _("Confidential: it holds your records, with nothing withheld.")
        method.append(link("analysis.zip", _("Analysis with its files"), caution))
    groups = [*((translate(title), links(*keys)) for title, keys in _GROUPS), (_("Method"), method)]
    return card(
        _("Download"),
        *(
            html.Div(
                [html.H3(title), html.Div(files, className="share-files")], className="share-group"
            )
            for title, files in groups
            if files
        ),
    )


@callback(
    Output("share-preview", "children"),
    Output("share-status", "children"),
    Output("share-minimum", "error"),
    Input("share-minimum", "value"),
    State("share-run", "data"),
    State("share-look", "data"),
    right="edit",
)
def change_minimum(project: Project, typed: Any, run_id: str, look: str) -> tuple[Component, ...]:
    try:
        change(project, {"share.minimum_population": read_minimum(typed)})
    except InputError as error:
        return no_update, no_update, say(error.message)
    return *_preview_and_status(project, open_run(project, run_id), look), None


@callback(Input("restyled", "data"), State("share-look", "data", allow_optional=True), right="view")
def follow_style(project: Project, _signal: Any, look: str | None) -> None:
    if look is not None:
        refresh()
