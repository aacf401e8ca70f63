"""The way on from an example whose set-up was stopped."""

from __future__ import annotations

from dash import Input

from ..drafts.payloads import is_example
from ..drafts.sources import file_keys
from ..locales import _
from ..workspace import Job, Project
from .callbacks import callback, go, refresh
from .widgets import Component, button, step_path


def _stopped(project: Project) -> Job | None:
    job = project.latest_job("run")
    unfinished = job and is_example(job.payload) and not job.active
    return job if unfinished and not file_keys(project.draft) else None


def example_again(project: Project) -> Component:
    """A button, if the project is an example that never got its files."""
    again = button(
        _("Set up the example again"), "example-again", primary=True, className="own-width"
    )
    return again if _stopped(project) else None


@callback(Input("example-again", "n_clicks"), right="edit")
def set_up_again(project: Project, clicks: int | None) -> None:
    if clicks and (job := _stopped(project)):
        project.start_job("run", job.payload)
        go(step_path(project, "model"))
        refresh()
