"""The Share step's layout, and the control of the minimum population."""

from __future__ import annotations

from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, State, dcc, html, no_update

from saecore import InputError
from saecore.analysis import Sharing
from saecore.messages import N_

from ...drafts.editing import change
from ...drafts.map_style import link_style, other_runs, saved_settings, style_of
from ...exports.formats import FORMATS
from ...exports.publication import Publication
from ...locales import _, say, translate
from ...web.downloads import analysis_of, publication_of, read_minimum
from ...web.urls import url
from ...workspace import Project, Run
from ..callbacks import callback, open_run, refresh, signal_store
from ..map.view import run_path
from ..widgets import Component, card, notice, page, step_path
from .links import links_card
from .office import office_card
from .one_area import one_area

_GROUPS = (
    (N_("Documents"), ("brief", "docx", "profiles", "profiles-zip")),
    (N_("Map"), ("png", "pdf", "svg", "atlas", "html")),
    (N_("Estimates"), ("xlsx", "csv", "semicolon-csv", "table")),
    (N_("For mapping programs"), ("gpkg", "geojson", "gal")),
)


def layout(project: Project, run: Run, query: dict[str, str]) -> Component:
    """A run's exports. All are in the style of the preview, whatever a colleague draws next."""
    look = link_style(saved_settings(project, run))
    publication, status = _published(project, run, look)
    left = [
        _withholding(project, status),
        html.Div(_preview(project, run, look, publication), id="share-preview", className="stack"),
        office_card(project) if project.can("edit") else None,
    ]
    right = [
        _downloads(project, run, look, publication),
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
        signal_store("share-office-changed"),
        wide=True,
    )


def _published(project: Project, run: Run, look: str) -> tuple[Publication | None, Component]:
    """The publication, if there can be one, and a word on what it withholds."""
    try:
        publication = publication_of(project, run, analysis_of(project, run, look))
    except InputError as error:
        return None, notice(error.message, "error")
    status = html.P(_("Nothing is withheld."), className="hint")
    if note := publication.withholding_note:
        status = notice(note, "warning")
    return publication, status


def _preview(project: Project, run: Run, look: str, publication: Publication | None) -> Component:
    if publication is None or FORMATS["png"].obstacle(run.result()):
        return None
    # The source line is there only to make the browser ask again when it changes.
    query = {"minimum": str(publication.minimum), "source": publication.map.description.source}
    source = run_path(project, run, "preview.png", map=look, **query)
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


def _downloads(project: Project, run: Run, look: str, publication: Publication | None) -> Component:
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

    use = _("The settings, to get the same numbers again.")
    if other_runs(project, style_of(project, run, look)):
        use += " " + _("It leaves out the comparison with another run.")
    method = [*links("report"), link("analysis.toml", _("Analysis file"), use)]
    if project.can("edit"):
        caution = _("Confidential: it holds your records, with nothing withheld.")
        method.append(link("analysis.zip", _("Analysis with its files"), caution))
    groups = [*((translate(title), links(*keys)) for title, keys in _GROUPS), (_("Method"), method)]
    parts = [
        [html.H3(title), html.Div(files, className="share-files")]
        for title, files in groups
        if files
    ]
    if publication:
        address = run_path(project, run, f"download/{FORMATS['profiles'].file}", map=look)
        parts[0].append(one_area(publication, address))
    return card(_("Download"), *(html.Div(part, className="share-group") for part in parts))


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
    run = open_run(project, run_id)
    publication, status = _published(project, run, look)
    return _preview(project, run, look, publication), status, None


@callback(
    Output("share-preview", "children", allow_duplicate=True),
    Input("share-office-changed", "data"),
    State("share-run", "data"),
    State("share-look", "data"),
    right="edit",
)
def follow_office(project: Project, _signal: Any, run_id: str, look: str) -> Component:
    run = open_run(project, run_id)
    return _preview(project, run, look, _published(project, run, look)[0])


@callback(Input("restyled", "data"), State("share-look", "data", allow_optional=True), right="view")
def follow_style(project: Project, _signal: Any, look: str | None) -> None:
    if look is not None:
        refresh()
