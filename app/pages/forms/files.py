"""A file's panel: upload, import, its columns, and how it was read."""

from __future__ import annotations

from typing import Any

from dash import ALL, MATCH, Input, Output, State, ctx, dcc, html, set_props

from saecore.analysis import BoundaryFile, TableFile
from saecore.tables import TABLE_SUFFIXES

from ...drafts.files import Opened, reader_of
from ...drafts.settings import Draft, put_at, setting_at, value_at
from ...locales import _, translate
from ...workspace import Job, Project
from ..callbacks import callback, clicked, signal
from ..jobs import job_progress
from ..upload import dropzone
from ..widgets import Component, actions, button, card, collapsible, notice, warning_list
from .form import Form
from .preview import preview, reading_fields
from .sections import remove_button, settings_form
from .values import entered_value

_TABLE_ENDINGS = ",".join([*TABLE_SUFFIXES, ".zip"])
_BOUNDARY_ENDINGS = ".zip,.geojson,.json,.topojson,.gpkg,.kml,.kmz,.shp,.shx,.dbf,.prj,.cpg"
_SIDE_FILES = (".shx", ".dbf", ".prj", ".cpg")


def import_kind(key: str) -> str:
    """The kind of the job that reads a section's file."""
    return f"import:{key}"


def file_card(form: Form, key: str) -> Component:
    """A file's panel under its own heading."""
    info = setting_at(key).info
    return card(
        translate(info.title or ""),
        file_panel(form, key),
        lead=translate(info.description or ""),
        id=f"file-{key}",
    )


def file_panel(form: Form, key: str, compact: bool = False) -> Component:
    """A panel that redraws itself alone, so that uploads in the others go on."""
    body = html.Div(
        _contents(form.project, key, compact), id={"file": key, "is": "panel"}, className="stack"
    )
    stores = [
        dcc.Store(id={"file": key, "is": "redraw"}),
        dcc.Store(id={"file": key, "is": "compact"}, data=compact),
    ]
    return html.Div([*stores, body])


def _contents(project: Project, key: str, compact: bool) -> list[Component]:
    job = project.latest_job(import_kind(key))
    if job and job.active:
        return [job_progress(job, key)]
    # Read after the job, which may have changed the draft a moment ago.
    form = Form(project)
    given = value_at(form.draft, key)
    failed = (
        job if job and job.error and job.payload["given"]["file"] in project.uploads() else None
    )
    if failed and failed.payload["given"]["file"] != (given or {}).get("file"):
        return _refused(form, key, failed)
    if not given:
        return [_upload(project, key, compact)]
    opened = form.file(key)
    heading = html.Div(
        [
            html.Div([html.Strong(given["file"]), _size(opened)], className="file-name"),
            _upload(project, key, compact=True, label=_("Replace")),
            remove_button(key),
        ],
        className="file-line",
    )
    if opened is None and issubclass(reader_of(key), TableFile | BoundaryFile):
        return _unread(form, key, heading, failed)
    tried = failed.payload["given"] if failed else given
    return [
        heading,
        notice(failed.error, "error") if failed else None,
        warning_list(opened.warnings) if opened else None,
        *settings_form(form, key),
        collapsible(
            _("How the file was read"),
            *preview(opened),
            *_reading(form, key, tried),
            opened=bool(failed),
        )
        if opened
        else None,
    ]


def _unread(form: Form, key: str, heading: Component, failed: Job | None) -> list[Component]:
    """A file of the draft that has no import here, as in a project from another computer."""
    given, last = value_at(form.draft, key), form.project.latest_job(import_kind(key))
    if given["file"] not in form.project.uploads():
        absent = _("This file did not come with the project. Replace it; your choices will stay.")
        return [heading, notice(absent, "warning")]
    if last is None or last.payload["given"] != given:
        return [job_progress(form.project.start_job(import_kind(key), {"given": given}), key)]
    return [heading, notice(failed.error, "error") if failed else None, *_reading(form, key, given)]


def _size(opened: Opened | None) -> Component:
    if opened is None:
        return None
    text = _("Rows: {rows:,} · Columns: {count:,}", rows=opened.rows, count=len(opened.columns))
    return html.Span(text, className="hint")


def _upload(project: Project, key: str, compact: bool, label: str = "") -> Component:
    reader = reader_of(key)
    if issubclass(reader, BoundaryFile):
        invitation = _("GeoJSON, GeoPackage, shapefile (zipped or in parts), TopoJSON or KML")
        endings = _BOUNDARY_ENDINGS
    elif issubclass(reader, TableFile):
        invitation = _("CSV, Excel, SPSS, Stata, SAS, dbf or Parquet")
        endings = _TABLE_ENDINGS
    else:
        invitation, endings = "", ""
    label = label or (_("Choose a file") if compact or not invitation else invitation)
    several = issubclass(reader, BoundaryFile)
    return dropzone(project, key, label, endings, multiple=several, compact=compact)


def _refused(form: Form, key: str, job: Job) -> list[Component]:
    """An upload that could not be read: the project is as it was."""
    discard = button(_("Discard this file"), {"discard": key})
    return [
        notice(job.error, "error"),
        actions(_upload(form.project, key, True, _("Choose another file")), discard),
        collapsible(_("Say how to read it"), *_reading(form, key, job.payload["given"])),
    ]


def _reading(form: Form, key: str, given: dict[str, Any]) -> list[Component]:
    return [
        dcc.Store(id={"file": key, "is": "reading-file"}, data=given["file"]),
        reading_fields(form, key, given),
        button(_("Read again"), {"file": key, "is": "read-again"}, className="own-width"),
    ]


def _start_import(project: Project, key: str, given: dict[str, Any]) -> None:
    job = project.start_job(import_kind(key), {"given": given})
    set_props({"file": key, "is": "panel"}, {"children": [job_progress(job, key)]})


@callback(
    Output({"file": MATCH, "is": "panel"}, "children"),
    Input({"file": MATCH, "is": "redraw"}, "data"),
    State({"file": MATCH, "is": "compact"}, "data"),
    right="edit",
)
def redraw(project: Project, _signal: Any, compact: bool) -> list[Component]:
    return _contents(project, ctx.outputs_list["id"]["file"], compact)


@callback(Input("uploaded", "data"), right="edit")
def import_upload(project: Project, uploaded: dict[str, Any] | None) -> None:
    try:
        wanted = uploaded is not None and setting_at(uploaded["slot"]).names_a_file
    except KeyError:  # Another screen's upload.
        return
    if uploaded and wanted:
        name = min(uploaded["names"], key=lambda name: name.lower().endswith(_SIDE_FILES))
        _start_import(project, uploaded["slot"], {"file": name})


@callback(
    Input({"file": MATCH, "is": "read-again"}, "n_clicks"),
    State({"file": MATCH, "is": "reading-file"}, "data"),
    State({"reading": ALL}, "value"),
    State({"reading-flag": ALL}, "checked"),
    right="edit",
)
def read_again(project: Project, clicks: int | None, name: str, *_entries: Any) -> None:
    if not clicks:
        return
    key = ctx.triggered_id["file"]
    scratch: Draft = {}
    put_at(scratch, key, {"file": name})
    for state in (*ctx.states_list[1], *ctx.states_list[2]):
        setting = setting_at(*state["id"].values())
        if setting.parent == key and setting.hints.place == "reading":
            setting.store(scratch, entered_value(setting, None, state.get("value")))
    _start_import(project, key, value_at(scratch, key))


@callback(Input({"discard": ALL}, "n_clicks"), right="edit")
def discard_upload(project: Project, _clicks: Any) -> None:
    if (identity := clicked()) and (job := project.latest_job(import_kind(identity["discard"]))):
        project.remove_upload(job.payload["given"]["file"])
        signal({"file": identity["discard"], "is": "redraw"})
