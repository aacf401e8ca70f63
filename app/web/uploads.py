"""The routes of a chunked upload; ``assets/upload.js`` is the other end.

``POST base`` announces the files, ``PUT base/key/index?offset=`` sends a chunk, ``POST base/key``
finishes and ``DELETE base/key`` gives up. Each can safely be repeated.
"""

from __future__ import annotations

from pathlib import Path

import flask
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import BadRequest

from ..workspace import Project
from ..workspace.incoming import CHUNK_BYTES, Announced, Transfer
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
    """Add the files to the project's uploads."""
    return {"names": Transfer(project.inbox, current_user(), key).finish(project.adopt_files)}


@blueprint.delete("/projects/<project_id>/uploads/<key>")
@needs("edit")
def cancel(project: Project, key: str) -> ResponseReturnValue:
    """Drop what has arrived."""
    Transfer(project.inbox, current_user(), key).discard()
    return {}


def begin_transfer(inbox: Path) -> ResponseReturnValue:
    """Answer an announcement with the transfer's key and how much of each file is here."""
    try:
        files = [
            Announced(str(file["name"]), int(file["size"]), str(file["stamp"]))
            for file in flask.request.get_json()["files"]
        ]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise BadRequest from None
    if any(file.size < 0 for file in files):
        raise BadRequest
    transfer = Transfer.begin(inbox, current_user(), files)
    return {"key": transfer.key, "received": transfer.received(len(files)), "chunk": CHUNK_BYTES}


def take_chunk(inbox: Path, key: str, index: int) -> ResponseReturnValue:
    """Store the request's body, and answer with where the next chunk starts."""
    offset = flask.request.args.get("offset", -1, type=int)
    if offset < 0:
        raise BadRequest
    transfer = Transfer(inbox, current_user(), key)
    return {"received": transfer.write(index, offset, flask.request.get_data(cache=False))}
