"""The screens of a project, and the order of its steps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from saecore.messages import N_

from ..drafts.kinds import KINDS
from ..workspace import Project
from . import building, check, data, laboratory, model, prepare, share
from . import map as map_step
from . import project as project_screen
from .widgets import Component


@dataclass(frozen=True)
class Screen:
    """A screen, and the right that it takes. ``under`` is the step that it belongs to.

    ``layout`` takes the project and the query, and for a screen ``of_results`` the run between.
    """

    title: str
    layout: Callable[..., Component]
    right: Literal["view", "edit"]
    under: str | None = None
    of_results: bool = False


SCREENS = {
    "data": Screen(N_("Data"), data.layout, "edit"),
    "prepare": Screen(N_("Prepare the table"), prepare.layout, "edit", "data"),
    "model": Screen(N_("Model"), model.layout, "edit"),
    "building": Screen(N_("Build the model"), building.layout, "edit", "model"),
    "map": Screen(N_("Map"), map_step.layout, "view", of_results=True),
    "check": Screen(N_("Check"), check.layout, "view", of_results=True),
    "share": Screen(N_("Share"), share.layout, "view", of_results=True),
    "laboratory": Screen(N_("Comparison"), laboratory.layout, "view", of_results=True),
    "project": Screen(N_("Project"), project_screen.layout, "view"),
}


def _result_steps(project: Project) -> list[str]:
    return ["laboratory"] if project.kind == "laboratory" else ["map", "check", "share"]


def steps(project: Project) -> list[str]:
    """The steps that this user sees in this project."""
    return [*(["data", "model"] if project.can("edit") else []), *_result_steps(project)]


def has_screen(project: Project, name: str) -> bool:
    """Whether a screen is one of this project's, for this user."""
    return name == "project" or (
        name in SCREENS and (SCREENS[name].under or name) in steps(project)
    )


def first_step(project: Project) -> str:
    """Where a project opens: at its results, or else at the progress or fault of its first run."""
    if project.run():
        return _result_steps(project)[0]
    tried = project.can("edit") and project.latest_job(KINDS[project.kind].task)
    return "model" if tried else steps(project)[0]
