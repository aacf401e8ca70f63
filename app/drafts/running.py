"""Starts a run of the stored draft."""

from __future__ import annotations

from saecore import InputError

from ..workspace import Job, Project
from .kinds import KINDS
from .payloads import AnalysisPayload, start_job
from .readiness import missing_columns, runnable_methods


def start_run(project: Project) -> Job:
    """Queue the analysis as it is stored; ``InputError`` if it cannot run yet."""
    kind = KINDS[project.kind]
    if any(job.is_import for job in project.active_jobs()):
        raise InputError("still-reading", "A file is still being read. Try again when it is done.")
    with project.edit_draft() as draft:
        if not (methods := runnable_methods(kind, draft)):
            raise InputError("no-method", "Tick at least one method.")
        draft["methods"] = methods
    for lacking in missing_columns(draft):
        raise InputError("data-incomplete", "{fault} Go back to Data.", fault=lacking)
    project.analysis(draft)
    return start_job(project, kind.task, AnalysisPayload(settings=draft))
