"""A file's panel: upload, import, its columns, and how it was read."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from dash import ALL, MATCH, Input, State, ctx, dcc, html

from saecore.analysis import BoundaryFile, TableFile
from saecore.tables import DICTIONARY_SUFFIXES, TABLE_SUFFIXES

from ...drafts.files import Opened, reader_of
from ...drafts.pairing import table_to_read
from ...drafts.payloads import ImportPayload, import_kind, imported_section, start_job
from ...drafts.settings import Draft, put_at, setting_at, value_at
from ...locales import _
from ...workspace import Job, Project
from ..callbacks import callback, clicked, refresh
from ..jobs import job_progress
from ..upload import dropzone
from ..widgets import (
    Component,
    actions,
    button,
    collapsible,
    narrow_button,
    notice,
    warning_list,
)
from .form import Form
from .preview import preview, reading_fields
from .values import entered_value

_TABLE_ENDINGS = ",".join(dict.fromkeys([*TABLE_SUFFIXES, *DICTIONARY_SUFFIXES, ".zip"]))
_BOUNDARY_ENDINGS = ".zip,.geojson,.json,.topojson,.gpkg,.kml,.kmz,.shp,.shx,.dbf,.prj,.cpg"
_SIDE_FILES = (".shx", ".dbf", ".prj", ".cpg")


def panel_contents(
    project: Project, key: str, compact: bool, settings_form: Callable[[Form, str], list[Component]]
) -> list[Component]:
    """What a file's panel shows now. ``settings_form`` draws the section once it is imported."""
    job = project.latest_job(import_kind(key))
    if job and job.active:
        return [job_progress(job)]
    # Read after the job, which may have changed the draft a moment ago.
    form = Form(project)
    given = value_at(form.draft, key)
    failed = (
        job if job and job.error and imported_section(job)["file"] in project.uploads() else None
    )
    if failed and imported_section(failed)["file"] != (given or {}).get("file"):
        return _refused(form, key, failed)
    if not given:
        return [_upload(project, key, compact)]
    opened = form.file(key)
    heading = html.Div(
        [
            html.Div([html.Strong(given["file"]), _size(opened)], className="file-name"),
            _upload(project, key, compact=True, label=_("Replace")),
            narrow_button(_("Remove"), {"remove": key}),
        ],
        className="file-line",
    )
    if opened is None and issubclass(reader_of(key), TableFile | BoundaryFile):
        return _unread(form, key, heading, failed)
    tried = imported_section(failed) if failed else given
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
    if last is None or imported_section(last) != given:
        return [job_progress(start_job(form.project, import_kind(key), ImportPayload(given=given)))]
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
        invitation = _("CSV, Excel, SPSS, Stata, SAS, R, dbf, Parquet or fixed width")
        endings = _TABLE_ENDINGS
    else:
        invitation, endings = "", ""
    label = label or (_("Choose a file") if compact or not invitation else invitation)
    several = issubclass(reader, BoundaryFile | TableFile)
    return dropzone(project, key, label, endings, multiple=several, compact=compact)


def _refused(form: Form, key: str, job: Job) -> list[Component]:
    """An upload that could not be read: the project is as it was."""
    discard = button(_("Discard this file"), {"discard": key})
    return [
        notice(job.error, "error"),
        actions(_upload(form.project, key, True, _("Choose another file")), discard),
        collapsible(_("Say how to read it"), *_reading(form, key, imported_section(job))),
    ]


def _reading(form: Form, key: str, given: dict[str, Any]) -> list[Component]:
    return [
        dcc.Store(id={"file": key, "is": "reading-file"}, data=given["file"]),
        reading_fields(form, key, given),
        narrow_button(_("Read again"), {"file": key, "is": "read-again"}),
    ]


def _start_import(project: Project, key: str, given: dict[str, Any]) -> None:
    start_job(project, import_kind(key), ImportPayload(given=given))
    refresh()


@callback(Input("uploaded", "data"), right="edit")
def import_upload(project: Project, uploaded: dict[str, Any] | None) -> None:
    try:
        wanted = uploaded is not None and setting_at(uploaded["slot"]).names_a_file
    except KeyError:  # Another screen's upload.
        return
    if uploaded and wanted and issubclass(reader_of(key := uploaded["slot"]), TableFile):
        _start_import(project, key, table_to_read(project, key, uploaded["names"]))
    elif uploaded and wanted:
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
        project.remove_upload(imported_section(job)["file"])
        refresh()
