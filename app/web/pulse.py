"""The route that an open page asks every few seconds; ``assets/watch.js`` is the other end."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import flask
from flask.typing import ResponseReturnValue

from ..drafts.payloads import imported_name
from ..locales import _
from ..workspace import Project
from ..workspace.incoming import unfinished
from ..workspace.revisions import Seen
from .access import any_user, current_user, workspace
from .urls import url

blueprint = flask.Blueprint("pulse", __name__)


@blueprint.get("/pulse/<project_id>")
@any_user
def pulse(project_id: str) -> ResponseReturnValue:
    """The role and the news of runs; for an editor, if the page is behind, and files under way."""
    project, asked = workspace().project(project_id, current_user()), flask.request.args
    if project is None:
        return {"role": None}
    for_all = {"role": project.role, "news": run_news(project)}
    if not project.can("edit"):
        return for_all
    seen = Seen(asked.get("page", ""), asked.get("revision", 0, type=int))
    return for_all | {
        "behind": bool(project.revisions.unseen(seen)),
        "files": [*_transfers(project), *_imports(project)],
        "uploads": url(f"/projects/{project.id}/uploads"),
        "discard": _("Discard"),
    }


def run_news(project: Project) -> str:
    """A text that changes when what a page says about its run may have to."""
    newest = project.run()
    # An editor's whole page is drawn again after a colleague's edit.
    revision = "" if project.can("edit") else project.revisions.newest
    return f"{newest.id if newest else ''}/{revision}"


def _transfers(project: Project) -> Iterator[dict[str, Any]]:
    """Only the sender's browser knows at once that a transfer stopped, so it gets both texts."""
    for transfer in unfinished(project.inbox):
        own, names = transfer.user == project.user, transfer.names
        stopped = _(
            "The upload of {file} was interrupted at {share:.0%}. Choose the same file to go on "
            "from there.",
            file=names,
            share=transfer.fraction,
        )
        if own or transfer.moving:
            yield {
                "key": transfer.key,
                "slot": transfer.slot,
                "fraction": transfer.fraction,
                "text": _("Being uploaded: {file}", file=names) if transfer.moving else None,
                "stopped": stopped if own else None,
            }


def _imports(project: Project) -> Iterator[dict[str, Any]]:
    for job in project.active_jobs():
        if job.is_import:
            text = _("Still reading {file}", file=imported_name(job))
            yield {"job": job.id, "fraction": job.fraction, "text": text}
