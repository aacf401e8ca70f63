"""A file's panel: upload, import, its columns, and how it was read."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from dash import ALL, MATCH, Input, State, ctx, dcc, html

from saecore.analysis import BoundaryFile, TableFile
from saecore.tables import Table

from ...drafts.arriving import MORE, preparation, refused_import
from ...drafts.files import Opened, reader_of
from ...drafts.payloads import ImportPayload, import_kind, imported_section, start_job
from ...drafts.settings import Draft, put_at, setting_at, value_at
from ...drafts.sources import table_at
from ...locales import _
from ...workspace import Job, Project
from ...workspace.filenames import SHAPEFILE_PARTS, split_name
from ..callbacks import callback, clicked, refresh
from ..jobs import job_progress
from ..upload import dropzone
from ..widgets import (
    Component,
    actions,
    button,
    collapsible,
    link_button,
    narrow_button,
    notice,
    warning_list,
)
from .form import Form
from .prepared import (
    TABLE_ENDINGS,
    add_files,
    fault_notice,
    ingredients,
    is_complete,
    relevant_warnings,
    repeats_notice,
    steps_path,
    ways_to_prepare,
)
from .preview import preview, reading_fields
from .values import entered_value

_BOUNDARY_ENDINGS = ".zip,.geojson,.json,.topojson,.gpkg,.kml,.kmz,.shp,.shx,.dbf,.prj,.cpg"


def panel_contents(
    form: Form, key: str, compact: bool, settings_form: Callable[[Form, str], list[Component]]
) -> list[Component]:
    """What a file's panel shows now. ``settings_form`` draws the section once it is imported."""
    job = form.project.latest_job(import_kind(key))
    if job and job.active:
        return [job_progress(job)]
    if refused := refused_import(form.project, key):
        return _refused(form, key, refused)
    given = value_at(form.draft, key)
    if not given:
        return [_upload(form, key, compact)]
    if "table" in given:
        return _prepared(form, key, settings_form)
    own = job and job.error and imported_section(job).get("file") == given["file"]
    failed = job if own else None
    opened = form.file(key)
    heading = html.Div(
        [
            html.Div([html.Strong(given["file"]), _size(opened)], className="file-name"),
            _upload(form, key, compact=True, label=_("Replace")),
            add_files(form.project, key) if isinstance(opened, Table) else None,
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
        repeats_notice(form, key),
        *settings_form(form, key),
        ways_to_prepare(form, key),
        collapsible(
            _("How the file was read"),
            *preview(opened),
            *_reading(form, key, tried),
            opened=bool(failed),
        )
        if opened
        else None,
    ]


def _prepared(
    form: Form, key: str, settings_form: Callable[[Form, str], list[Component]]
) -> list[Component]:
    """The panel of a table that is made from several files, or by steps."""
    project, opened = form.project, form.file(key)
    name = value_at(form.draft, key)["table"]
    line = [
        html.Div([html.Strong(name), _size(opened)], className="file-name"),
        link_button(_("Steps"), steps_path(project, key), primary=False),
        add_files(project, key),
        narrow_button(_("Remove"), {"remove": key}),
    ]
    heading = [html.Div(line, className="file-line"), ingredients(form, key)]
    if isinstance(opened, Table):
        return [
            *heading,
            warning_list(relevant_warnings(form, key, opened)),
            repeats_notice(form, key),
            *settings_form(form, key),
            ways_to_prepare(form, key),
            collapsible(_("First rows"), *preview(opened)),
        ]
    job = preparation(project, key) if is_complete(project, form.draft, key) else None
    if job is None:
        return heading
    if job.state == "failed" and job.error:
        return [*heading, fault_notice(project, key, job.error)]
    if job.active or job.state == "done":
        return [job_progress(job)]
    return [*heading, narrow_button(_("Prepare the table"), {"prepare-again": key})]


def _unread(form: Form, key: str, heading: Component, failed: Job | None) -> list[Component]:
    """A file of the draft that has no import here, as in a project from another computer."""
    given, last = value_at(form.draft, key), form.project.latest_job(import_kind(key))
    if given["file"] not in form.project.uploads():
        absent = _("This file did not come with the project. Replace it; your choices will stay.")
        return [heading, notice(absent, "warning")]
    if last is None or imported_section(last) != given:
        payload = ImportPayload(given=given, replaces=given["file"])
        return [job_progress(start_job(form.project, import_kind(key), payload))]
    return [heading, notice(failed.error, "error") if failed else None, *_reading(form, key, given)]


def _size(opened: Opened | None) -> Component:
    if opened is None:
        return None
    text = _("Rows: {rows:,} · Columns: {count:,}", rows=opened.rows, count=len(opened.columns))
    return html.Span(text, className="hint")


def _upload(form: Form, key: str, compact: bool, label: str = "") -> Component:
    reader = reader_of(key)
    if issubclass(reader, BoundaryFile):
        invitation = _("GeoJSON, GeoPackage, shapefile (zipped or in parts), TopoJSON or KML")
        endings = _BOUNDARY_ENDINGS
    elif issubclass(reader, TableFile):
        invitation = _("CSV, Excel, SPSS, Stata, SAS, R, dbf, Parquet or fixed width")
        endings = TABLE_ENDINGS
    else:
        invitation, endings = "", ""
    label = label or (_("Choose a file") if compact or not invitation else invitation)
    several = issubclass(reader, BoundaryFile | TableFile)
    replaces = value_at(form.draft, f"{key}.file") or ""
    return dropzone(form.project, key, label, endings, several, compact, replaces)


def _refused(form: Form, key: str, job: Job) -> list[Component]:
    """An upload that could not be read: the project is as it was."""
    faulty = _faulty_source(job)
    in_parts = split_name(faulty["file"])[1] in SHAPEFILE_PARTS
    further = in_parts and issubclass(reader_of(key), BoundaryFile)
    label = _("Add its other parts, or another file") if further else _("Choose another file")
    payload = ImportPayload(**job.payload)
    discard = button(
        _("Discard these files") if payload.more else _("Discard this file"), {"discard": key}
    )
    slot = key + MORE * payload.adding
    again = _upload(form, key, True, label)
    if payload.adding or table_at(form.draft, key):
        again = dropzone(
            form.project, slot, label, TABLE_ENDINGS, True, True, payload.replaces or ""
        )
    return [
        notice(job.error, "error"),
        actions(again, discard),
        collapsible(_("Say how to read it"), *_reading(form, key, faulty)),
    ]


def _faulty_source(job: Job) -> dict[str, Any]:
    sources = ImportPayload(**job.payload).sources
    named = str(job.error.values.get("file", "")) if job.error else ""
    return next((each for each in sources if each["file"] in named), sources[0])


def _reading(form: Form, key: str, given: dict[str, Any]) -> list[Component]:
    return [
        dcc.Store(id={"file": key, "is": "reading-file"}, data=given["file"]),
        reading_fields(form, key, given),
        narrow_button(_("Read again"), {"file": key, "is": "read-again"}),
    ]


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
    refused = refused_import(project, key)
    payload = ImportPayload(given={"file": name}, replaces=name)
    payload = ImportPayload(**refused.payload) if refused else payload
    first, *more = (value_at(scratch, key) if s["file"] == name else s for s in payload.sources)
    asked = ImportPayload(given=first, more=more, replaces=payload.replaces, adding=payload.adding)
    start_job(project, import_kind(key), asked)
    refresh()


@callback(Input({"discard": ALL}, "n_clicks"), right="edit")
def discard_upload(project: Project, _clicks: Any) -> None:
    if (identity := clicked()) and (job := refused_import(project, identity["discard"])):
        for source in ImportPayload(**job.payload).sources:
            project.remove_upload(source["file"])
        refresh()
