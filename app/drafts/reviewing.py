"""The review of a draft's data, and the decisions on its doubts."""

from __future__ import annotations

import functools
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from saecore import Analysis, InputError, Message, building
from saecore.messages import examples
from saecore.results import Doubt, input_paths

from ..workspace import Project
from .editing import change
from .files import opened_file
from .running import settings_to_run
from .settings import Draft, value_at
from .sources import file_keys, source_name

if TYPE_CHECKING:
    from saecore.building import Findings

ACCEPT = -1
_NOT_REVIEWED = {"map", "share", "quality", "seed", "neighbours"}
# Quick edits would otherwise start several passes over one census.
_ONE_AT_A_TIME = tuple(threading.Lock() for _ in range(16))

# What was decided, and the change of settings that takes it back.
Decision = tuple[Message, dict[str, Any]]


def findings(project: Project) -> Findings:
    """What a run of the draft would find; ``SaemapError`` if it could not start."""
    settings = settings_to_run(project)
    analysis = project.analysis(settings)
    for key in ("survey", "census"):
        # Importing a large file is a job, which the run will do.
        if key in settings and opened_file(project, settings, key) is None:
            raise InputError(
                "not-read", "{file} has not been read yet.", file=source_name(settings[key])
            )
    stamps = tuple(path.stat().st_mtime_ns for path in input_paths(analysis) if path.exists())
    reviewed = analysis.model_dump_json(exclude=_NOT_REVIEWED, exclude_unset=True)
    with _ONE_AT_A_TIME[hash(project.id) % len(_ONE_AT_A_TIME)]:
        return _reviewed(reviewed, stamps, project.cache)


@functools.lru_cache(maxsize=32)
def _reviewed(analysis: str, _stamps: tuple[int, ...], cache: Path) -> Findings:
    return building.review_data(Analysis.model_validate_json(analysis), cache)


def decide(project: Project, key: str, choice: int) -> None:
    """Apply one of a doubt's remedies, or ``ACCEPT`` it, if the draft still raises it."""
    doubts = findings(project).doubts
    for doubt in (each for each in doubts if each.key == key):
        if choice == ACCEPT:
            kept = value_at(project.draft, "review.accepted") or []
            change(project, {"review.accepted": list(dict.fromkeys([*kept, key]))})
        elif 0 <= choice < len(doubt.remedies):
            change(project, doubt.remedies[choice].changes)


def decisions(draft: Draft, doubts: tuple[Doubt, ...]) -> Iterator[Decision]:
    """Those that no control of the Model step shows."""
    accepted = value_at(draft, "review.accepted") or []
    for doubt in (each for each in doubts if each.accepted):
        text = Message("decided-accepted", "Accepted: {doubt}", doubt=doubt.finding)
        yield text, {"review.accepted": [key for key in accepted if key != doubt.key]}
    for key in file_keys(draft):
        section = value_at(draft, key)
        for column, codes in section.get("missing_codes", {}).items():
            text = Message(
                "decided-missing",
                "{file}: {codes} is missing in “{column}”",
                file=source_name(section),
                codes=examples(codes if isinstance(codes, list) else [codes]),
                column=column,
            )
            others = {
                name: kept for name, kept in section["missing_codes"].items() if name != column
            }
            yield text, {f"{key}.missing_codes": others}
    for key in ("review.drop_areas", "review.drop_groups"):
        if dropped := value_at(draft, key):
            if isinstance(dropped, dict):
                dropped = [f"{name} = {label}" for name in dropped for label in dropped[name]]
            text = Message("decided-dropped", "Left out: {examples}", examples=examples(dropped))
            yield text, {key: None}
