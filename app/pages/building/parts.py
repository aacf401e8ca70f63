"""What the steps of model building share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dash import html

from ...drafts.building import Findings, analysis_of, settings_for
from ...locales import _
from ...workspace import Project
from ..callbacks import refresh
from ..forms.options import grouped
from ..jobs import job_panel
from ..widgets import Component, actions, button, notice, warning_list

FIELD_ORDER = ["label", "input", "error", "description"]


def choices(groups: Mapping[str, Mapping[str, str]]) -> list[dict[str, Any]]:
    """A drop-down's data from names and their labels, under headings; each name once."""
    return grouped(
        (heading, {name: f"{name} · {label}" if label else name for name, label in labels.items()})
        for heading, labels in groups.items()
    )


def start_button(project: Project, step: str, label: str, *beside: Component) -> Component:
    """The button that starts a step's job, or the job's progress while it runs."""
    kind = f"building:{step}"
    if project.active_jobs(kind):
        return job_panel(project, kind)
    row = actions(button(label, f"start-{step}", primary=True), *beside)
    return html.Div([row, job_panel(project, kind)], className="stack")


def start(project: Project, step: str, **payload: Any) -> None:
    """From a callback: start a step's job on the draft as it stands."""
    settings = settings_for(step, project.draft)
    analysis_of(project, settings)
    project.start_job(f"building:{step}", {"step": step, "settings": settings, **payload})
    refresh()


def cautions(findings: Findings) -> list[Component]:
    """A step's warnings, after a word if its findings are out of date."""
    stale = notice(_("Settings have changed since this was found. Do the step again."), "warning")
    return [stale if findings.stale else None, warning_list(findings.warnings)]
