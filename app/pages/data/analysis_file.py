"""Takes a project's settings from an uploaded analysis file."""

from __future__ import annotations

from typing import Any

from dash import Input, State, html

from saecore import InputError
from saecore.analysis import parse_toml

from ...drafts.editing import reuse
from ...drafts.readiness import kind_of
from ...locales import _
from ...workspace import Project
from ..callbacks import callback, notify, refresh
from ..upload import dropzone
from ..widgets import Component

_SLOT = "analysis-file"
_LARGEST = 1_000_000


def analysis_file_loader(project: Project) -> Component:
    """The invitation to upload an analysis file."""
    advice = _("Replaces every choice with those of a saved analysis. Upload its files first.")
    return html.Div(
        [
            html.Div([html.H3(_("Analysis file")), html.P(advice, className="hint")]),
            dropzone(project, _SLOT, _("Choose a file"), ".toml", compact=True),
        ],
        className="group",
    )


@callback(Input("uploaded", "modified_timestamp"), State("uploaded", "data"), right="edit")
def load_analysis(project: Project, _when: int, uploaded: dict[str, Any] | None) -> None:
    if not uploaded or uploaded["slot"] != _SLOT:
        return
    name = uploaded["names"][0]
    try:
        if project.upload_path(name).stat().st_size > _LARGEST:
            raise InputError("not-an-analysis", "{file} is not an analysis file.", file=name)
        content = project.upload_path(name).read_bytes()
        settings = project.analysis(parse_toml(content, name), source=name).to_dict()
    finally:
        project.remove_upload(name)
    if project.runs() and (kind_of(settings) == "laboratory") != (project.kind == "laboratory"):
        raise InputError(
            "other-kind", "{file} is for another kind of project. Load it in a new one.", file=name
        )
    reuse(project, settings, keep=())
    project.set_kind(kind_of(settings))
    notify(_("The choices of {file} are in place.", file=name))
    refresh()
