"""Lets the page stop a server that has one user."""

from __future__ import annotations

import flask
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import Forbidden

from ..locales import _
from .access import any_user, current_user, login_required, workspace
from .notices import plain_page

blueprint = flask.Blueprint("stopping", __name__)


@blueprint.post("/stop")
@any_user
def stop() -> ResponseReturnValue:
    """Stop, after asking once more if that would interrupt a job."""
    if login_required():
        raise Forbidden
    working = [each.name for each in workspace().projects(current_user()) if each.active_jobs()]
    if working and "anyway" not in flask.request.form:
        return plain_page(
            "stop.html",
            text=_("saemap is still working on {projects}.", projects=working),
            anyway=_("Interrupt it and quit"),
            back=_("Go to the first page"),
        )
    text = _("saemap has stopped, and your projects are saved. You can close this tab.")
    response = flask.make_response(plain_page("notice.html", text=text))
    response.call_on_close(workspace().stop_asked.set)
    return response
