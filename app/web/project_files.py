"""A project out of this server as one file, and into it."""

from __future__ import annotations

import unicodedata
from pathlib import Path
from urllib.parse import quote

import flask
from flask.typing import ResponseReturnValue

from ..locales import _
from ..workspace import Project
from ..workspace.filenames import safe_name
from ..workspace.incoming import Transfer
from ..workspace.project_file import SUFFIX, export_project, import_project
from .access import any_user, current_user, needs, workspace
from .uploads import begin_transfer, take_chunk
from .urls import url

blueprint = flask.Blueprint("project_files", __name__)


@blueprint.get("/projects/<project_id>/export")
@needs("edit")
def export(project: Project) -> flask.Response:
    """The project's file; with ``?records=yes`` it holds the uploads too."""
    records = flask.request.args.get("records") == "yes"
    response = flask.Response(export_project(project, records=records), mimetype="application/zip")
    stem = project.name.replace("/", "-").replace("\\", "-")
    # In front, where shortening a long name cannot remove it.
    name = safe_name((_("CONFIDENTIAL records - {name}", name=stem) if records else stem) + SUFFIX)
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    names = {"filename": plain, "filename*": f"UTF-8''{quote(name, safe='')}"}
    response.headers.set("Content-Disposition", "attachment", **names)
    return response


@blueprint.post("/imports")
@any_user
def begin() -> ResponseReturnValue:
    """Announce an exported project. The routes are those of any upload."""
    return begin_transfer(workspace().inbox)


@blueprint.put("/imports/<key>/<int:index>")
@any_user
def chunk(key: str, index: int) -> ResponseReturnValue:
    """Take a piece of it."""
    return take_chunk(workspace().inbox, key, index)


@blueprint.post("/imports/<key>")
@any_user
def finish(key: str) -> ResponseReturnValue:
    """Make it a project of the user's, and say where it opens."""

    def install(files: list[tuple[Path, str]]) -> str:
        path, name = files[0]
        return import_project(workspace(), path, name, current_user()).id

    project_id = Transfer(workspace().inbox, current_user(), key).finish(install)
    return {"location": url(f"/projects/{project_id}")}


@blueprint.delete("/imports/<key>")
@any_user
def cancel(key: str) -> ResponseReturnValue:
    """Drop what has arrived."""
    Transfer(workspace().inbox, current_user(), key).discard()
    return {}
