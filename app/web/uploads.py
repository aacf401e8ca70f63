"""The routes of a chunked upload; ``assets/upload.js`` is the other end.

``POST base`` announces the files, ``PUT base/key/index?offset=`` sends a chunk, ``POST base/key``
finishes and ``DELETE base/key`` gives up. Each can safely be repeated.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import flask
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import BadRequest

from saecore import InputError

from ..drafts.arriving import ANALYSIS_SLOT, load_analysis, receive, takes_a_file
from ..locales import _, say
from ..workspace import Project
from ..workspace.incoming import CHUNK_BYTES, Announced, Destination, Transfer
from .access import current_user, needs

blueprint = flask.Blueprint("uploads", __name__)


@blueprint.post("/projects/<project_id>/uploads")
@needs("edit")
def begin(project: Project) -> ResponseReturnValue:
    """Announce files for a project."""
    return begin_transfer(project.inbox)


@blueprint.put("/projects/<project_id>/uploads/<key>/<int:index>")
@needs("edit")
def chunk(project: Project, key: str, index: int) -> ResponseReturnValue:
    """Take a piece of one of them."""
    return take_chunk(project.inbox, key, index)


@blueprint.post("/projects/<project_id>/uploads/<key>")
@needs("edit")
def finish(project: Project, key: str) -> ResponseReturnValue:
    """Add the files to the project, in the section that they were announced for."""
    transfer = Transfer(project.inbox, current_user(), key)
    answer: dict[str, Any] = transfer.finish(
        lambda files: _take(project, transfer.destination, files)
    )
    return answer


def _take(project: Project, to: Destination, files: list[tuple[Path, str]]) -> dict[str, Any]:
    try:
        if takes_a_file(to.slot):
            return {"names": receive(project, to.slot, to.replaces, files)}
        if to.slot == ANALYSIS_SLOT:
            path, name = files[0]
            load_analysis(project, path, name)
            return {"names": [], "notice": _("The choices of {file} are in place.", file=name)}
    except InputError as error:  # The transfer itself went well, so there is nothing to retry.
        return {"names": [], "fault": say(error.message)}
    return {"names": project.adopt_files(files)}


@blueprint.delete("/projects/<project_id>/uploads/<key>")
@needs("edit")
def cancel(project: Project, key: str) -> ResponseReturnValue:
    """Drop what has arrived."""
    Transfer(project.inbox, current_user(), key).discard()
    return {}


def begin_transfer(inbox: Path) -> ResponseReturnValue:
    """Answer an announcement with the transfer's key and how much of each file is here."""
    try:
        asked = flask.request.get_json()
        files = [
            Announced(str(file["name"]), int(file["size"]), str(file["stamp"]))
            for file in asked["files"]
        ]
        to = Destination(str(asked.get("slot", "")), str(asked.get("replaces", "")))
    except (KeyError, TypeError, ValueError, OverflowError):
        raise BadRequest from None
    if any(file.size < 0 for file in files):
        raise BadRequest
    transfer = Transfer.begin(inbox, current_user(), files, to)
    return {"key": transfer.key, "received": transfer.received(len(files)), "chunk": CHUNK_BYTES}


def take_chunk(inbox: Path, key: str, index: int) -> ResponseReturnValue:
    """Store the request's body, and answer with where the next chunk starts."""
    offset = flask.request.args.get("offset", -1, type=int)
    if offset < 0:
        raise BadRequest
    transfer = Transfer(inbox, current_user(), key)
    return {"received": transfer.write(index, offset, flask.request.get_data(cache=False))}
