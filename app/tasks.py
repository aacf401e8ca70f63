"""What a job does. These run in a worker process, never in the server."""

from __future__ import annotations

import importlib
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import saecore
from saecore.analysis import parse_toml
from saecore.examples import write_example
from saecore.runtime import Progress

from .drafts.attaching import attach_file
from .drafts.files import file_keys
from .drafts.settings import value_at
from .locales import speaking, translate
from .workspace import Project

Payload = dict[str, Any]
Task = Callable[[Project, Payload, Progress], Any]

# A worker imports these while it has nothing to do.
LIKELY_NEEDED = (
    "saecore.runner",
    "saecore.examples.georgia",
    "saecore.direct.method",
    "saecore.unit.methods",
    "saecore.rates.methods",
    "duckdb",
    "libpysal.graph",
)


def perform(kind: str, project: Project, payload: Payload, progress: Progress) -> Any:
    """Do a job of a kind such as ``"run"`` or ``"import:survey"``, and give its outcome."""
    name, _, key = kind.partition(":")
    if name == "import":
        return attach_file(project, key, payload["given"], progress)
    module, function = _TASKS[name].split(":")
    task: Task = getattr(importlib.import_module(f".{module}", __package__), function)
    return task(project, payload, progress)


_TASKS = {
    "run": "tasks:run",
    "evaluate": "tasks:evaluate",
    "building": "drafts.building_jobs:perform",
}


def run(project: Project, payload: Payload, progress: Progress) -> dict[str, str]:
    """Run the settings in the payload, or an example, and add the result to the history."""
    if "example" in payload:
        settings = _set_up_example(project, payload["example"], payload["language"], progress)
    else:
        settings = payload["settings"]
    analysis = project.analysis(settings)
    result = saecore.run(
        analysis,
        workers=payload.get("workers"),
        # A job without a census has no work for a cluster, and should not fail when that is down.
        scheduler=payload.get("scheduler") if analysis.census else None,
        cache=project.cache,
        progress=progress,
    )
    progress(1, saecore.Message("step-saving", "Saving the results"))
    project.add_run(settings, result.save)
    return {"next": "map"}


def evaluate(project: Project, payload: Payload, progress: Progress) -> dict[str, str]:
    """Run the laboratory. Samples that an earlier job finished are in the project's cache."""
    comparison = saecore.evaluate(
        project.analysis(payload["settings"]),
        workers=payload.get("workers"),
        scheduler=payload.get("scheduler"),
        cache=project.cache,
        progress=progress,
    )
    project.add_run(payload["settings"], comparison.save)
    return {"next": "laboratory"}


def _set_up_example(project: Project, name: str, language: str, progress: Progress) -> Payload:
    progress(0, saecore.Message("step-example", "Making the example's files"))
    with tempfile.TemporaryDirectory() as folder, speaking(language):
        analysis_file = write_example(name, Path(folder), translate)
        settings = parse_toml(analysis_file.read_bytes(), analysis_file.name)
        for key in file_keys(settings):
            section = value_at(settings, key)
            section["file"] = project.add_file(Path(folder, section["file"]))
    with project.edit_draft() as draft:
        draft.update(settings)
    return settings
