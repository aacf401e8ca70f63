"""What a job does. These run in a worker process, never in the server."""

from __future__ import annotations

import functools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import saecore
from saecore.analysis import map_files, parse_toml
from saecore.examples import write_example
from saecore.methods import METHODS
from saecore.runtime import Progress

from .drafts.attaching import attach_file, prepare_table
from .drafts.kinds import KINDS
from .drafts.map_style import show_added_method
from .drafts.payloads import (
    AnalysisPayload,
    ExamplePayload,
    ImportPayload,
    Outcome,
    Resources,
    is_example,
)
from .drafts.settings import Draft
from .locales import speaking, translate
from .workspace import Project


def preload() -> Iterator[object]:
    """Import and compile what jobs usually need, in steps between which a job can start."""
    yield saecore.run
    yield from (METHODS[name].estimator() for kind in KINDS.values() for name in kind.methods)
    from saecore.compiling import compile_ahead

    yield from compile_ahead()


def perform(kind: str, project: Project, stored: dict[str, Any], progress: Progress) -> Any:
    """Do a job of a kind such as ``"run"`` or ``"import:survey"``; return its outcome as JSON."""
    name, _, key = kind.partition(":")
    outcome = Outcome()
    if name == "import":
        asked = ImportPayload(**stored)
        if "table" in asked.given:
            prepare_table(project, key, progress)
        else:
            attach_file(
                project, key, asked.given, progress, asked.replaces, asked.more, asked.adding
            )
    elif name == "building":
        from .drafts import building_jobs

        building_jobs.perform(project, stored, progress)
    else:
        if is_example(stored):
            settings = _set_up_example(project, ExamplePayload(**stored), progress)
        else:
            settings = AnalysisPayload(**stored).settings
        task = {"run": _run, "evaluate": _evaluate}[name]
        outcome = task(project, settings, Resources(**stored), progress)
    return outcome.model_dump()


def _run(project: Project, settings: Draft, resources: Resources, progress: Progress) -> Outcome:
    analysis = project.analysis(settings)
    result = saecore.run(
        analysis,
        workers=resources.workers,
        # A job without a census has no work for a cluster, and should not fail when that is down.
        scheduler=resources.scheduler if analysis.census else None,
        cache=project.cache,
        progress=progress,
    )
    progress(1, saecore.Message("step-saving", "Saving the results"))
    run = project.add_run(settings, result.save)
    show_added_method(project, run)
    return Outcome(next="map", run=run.id)


def _evaluate(
    project: Project, settings: Draft, resources: Resources, progress: Progress
) -> Outcome:
    """Run the laboratory. Samples that an earlier job finished are in the project's cache."""
    comparison = saecore.evaluate(
        project.analysis(settings),
        workers=resources.workers,
        scheduler=resources.scheduler,
        cache=project.cache,
        progress=progress,
    )
    return Outcome(next="laboratory", run=project.add_run(settings, comparison.save).id)


def _set_up_example(project: Project, payload: ExamplePayload, progress: Progress) -> Draft:
    progress(0, saecore.Message("step-example", "Making the example's files"))
    with tempfile.TemporaryDirectory() as folder, speaking(payload.language):
        analysis_file = write_example(payload.example, Path(folder), translate)
        written = parse_toml(analysis_file.read_bytes(), analysis_file.name)
        upload = functools.cache(lambda name: project.add_file(Path(folder, name)))
        settings: Draft = map_files(written, upload)
    with project.edit_draft() as draft:
        draft.update(settings)
    return settings
