"""Starts a run of the stored draft."""

from __future__ import annotations

from saecore import InputError

from ..workspace import Job, Project
from ..workspace.incoming import unfinished
from .kinds import KINDS
from .payloads import AnalysisPayload, start_job
from .readiness import missing_columns, runnable_methods
from .settings import Draft


def settings_to_run(project: Project) -> Draft:
    """The stored draft, with the methods that have their files; ``InputError`` if it cannot run."""
    if any(job.is_import for job in project.active_jobs()):
        raise InputError("still-reading", "A file is still being read. Try again when it is done.")
    for transfer in unfinished(project.inbox):
        if transfer.moving:
            raise InputError(
                "still-uploading",
                "{file} is still being uploaded. Wait for it, or discard it.",
                file=transfer.names,
            )
    draft = project.draft
    if not (methods := runnable_methods(KINDS[project.kind], draft)):
        raise InputError("no-method", "Tick at least one method.")
    draft["methods"] = methods
    for lacking in missing_columns(draft):
        raise InputError("data-incomplete", "{fault} Go back to Data.", fault=lacking)
    project.analysis(draft)
    return draft


def start_run(project: Project) -> Job:
    """Queue the analysis as it is stored; ``InputError`` if it cannot run yet."""
    kind, settings = KINDS[project.kind], settings_to_run(project)
    # A method that still waits for its file would make the run look out of date.
    with project.edit_draft() as draft:
        draft["methods"] = runnable_methods(kind, draft)
    return start_job(project, kind.task, AnalysisPayload(settings=settings))
