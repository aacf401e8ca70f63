"""The route that an open page asks every few seconds; ``assets/watch.js`` is the other end."""

from __future__ import annotations

import flask
from flask.typing import ResponseReturnValue

from ..workspace.revisions import Seen
from .access import any_user, current_user, workspace

blueprint = flask.Blueprint("pulse", __name__)


@blueprint.get("/pulse/<project_id>")
@any_user
def pulse(project_id: str) -> ResponseReturnValue:
    """The user's role, which is none for a stranger, and whether an editor's page is behind."""
    project, asked = workspace().project(project_id, current_user()), flask.request.args
    if project is None or not project.can("edit"):
        return {"role": project and project.role}
    seen = Seen(asked.get("page", ""), asked.get("revision", 0, type=int))
    return {"role": project.role, "behind": bool(project.revisions.unseen(seen))}
