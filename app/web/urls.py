"""Addresses as the browser must write them, wherever a proxy has mounted the server."""

from __future__ import annotations

import flask


def url(path: str) -> str:
    """A path of this server, such as ``/projects``, with the path prefix before it."""
    return (flask.request.script_root if flask.has_request_context() else "") + path


def absolute_url(path: str) -> str:
    """The whole address of a path, to be sent to someone else."""
    public_url = flask.current_app.config["PUBLIC_URL"]
    return f"{public_url or flask.request.url_root.rstrip('/')}{path}"
