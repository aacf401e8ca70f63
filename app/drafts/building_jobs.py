"""The jobs of model building. They run in a worker, and leave their findings for the screen."""

from __future__ import annotations

from typing import Any

from saecore.building import run_step
from saecore.runtime import Progress

from ..workspace import Project
from .building import BuildingPayload, analysis_of, save_findings
from .settings import setting_at


def perform(project: Project, stored: dict[str, Any], progress: Progress) -> None:
    """Do the step of a ``BuildingPayload``. A suggestion goes into the draft."""
    job = BuildingPayload(**stored)
    analysis = analysis_of(project, job.settings)
    checks, warnings, details = run_step(
        job.step, analysis, project.cache, progress, job.names, job.within, job.method
    )
    if changes := details.get("suggested"):
        with project.edit_draft() as draft:
            details["before"] = {key: setting_at(key).value(draft) or [] for key in changes}
            for key, value in changes.items():
                setting_at(key).store(draft, value)
    found = {"checks": checks, "warnings": warnings, "details": details}
    save_findings(project, job.step, settings=job.settings, **found)
