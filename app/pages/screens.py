"""The screens of a project, and the order of its steps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Literal

from saecore.messages import N_

from .widgets import Component

if TYPE_CHECKING:
    from ..workspace import Project


@dataclass(frozen=True)
class Screen:
    """A screen, and the right that it takes. ``under`` is the step that it belongs to."""

    title: str
    layout: Callable[[Project, dict[str, str]], Component]
    right: Literal["view", "edit"]
    under: str | None = None


SCREENS = {
    name: Screen(title, import_module(f".{name}", __package__).layout, right, under)
    for name, title, right, under in (
        ("data", N_("Data"), "edit", None),
        ("model", N_("Model"), "edit", None),
        ("building", N_("Build the model"), "edit", "model"),
        ("map", N_("Map"), "view", None),
        ("check", N_("Check"), "view", None),
        ("share", N_("Share"), "view", None),
        ("laboratory", N_("Comparison"), "view", None),
        ("project", N_("Project"), "view", None),
    )
    if find_spec(f".{name}", __package__)
    and hasattr(import_module(f".{name}", __package__), "layout")
}


def steps(project: Project) -> list[str]:
    """The steps that this user sees in this project."""
    results = ["laboratory"] if project.kind == "laboratory" else ["map", "check", "share"]
    return [
        s
        for s in (results if project.role == "viewer" else ["data", "model", *results])
        if s in SCREENS
    ]


def first_step(project: Project) -> str:
    """Where a project opens: at its results if it has any."""
    shown = steps(project)
    if project.role == "viewer" or not project.runs():
        return shown[0]
    return shown[2]
