"""What the Share step's callbacks take from the page."""

from __future__ import annotations

from typing import Any

from saecore import InputError

from ...workspace import Project, Run


def open_run(project: Project, run_id: str) -> Run:
    """The run that the page shows."""
    run = project.run(str(run_id))
    if run is None:
        raise InputError("run-deleted", "This run has been deleted. Reload the page.")
    return run


def save_minimum(project: Project, typed: Any) -> None:
    """Keep the minimum population in the draft; an empty field is 0."""
    text = str(typed or 0)
    if not text.isdecimal():
        raise InputError("bad-minimum", "Give the minimum population as a whole number, or 0.")
    with project.edit_draft() as draft:
        draft.setdefault("share", {})["minimum_population"] = int(text)
