"""The plain pages outside the dashboard, and the answer to every error."""

from __future__ import annotations

from typing import Any
from urllib.parse import urlencode

import flask
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from saecore import SaemapError

from ..locales import _, language, say
from ..workspace.faults import explain
from .urls import url


def plain_page(template: str, **values: Any) -> str:
    """A page that needs no script and no other file, so that it shows before login."""
    return flask.render_template(template, language=language(), home=url("/"), **values)


def answer_error(error: Exception) -> ResponseReturnValue:
    """Say what went wrong, as a page or as JSON, and never with a traceback."""
    request = flask.request
    if isinstance(error, HTTPException):
        status, code, text = error.code or 500, "refused", _refusal(error)
    else:
        message = explain(error)
        code, text = message.code, say(message)
        status = 507 if code == "disk-full" else 400 if isinstance(error, SaemapError) else 500
    if "text/html" not in request.headers.get("Accept", ""):
        return flask.jsonify(code=code, message=text), status
    if status == 401:
        wanted = request.full_path.rstrip("?") if request.method == "GET" else "/"
        return flask.redirect(
            url("/login" + ("" if wanted == "/" else f"?{urlencode({'next': wanted})}"))
        )
    return plain_page("notice.html", text=text, back=_("Go to the first page")), status


def _refusal(error: HTTPException) -> str:
    if "description" in vars(error):
        return str(error.description)
    if error.code == 401:
        return _("Your session has ended. Log in again.")
    if error.code == 403:
        return _("Your role in this project does not allow this. Ask its owner.")
    if error.code == 404:
        return _("There is nothing at this address, or it has not been shared with you.")
    return _("The server could not understand the request. Reload the page and try again.")
