"""What each kind of job is given and what it returns, as stored in the ``jobs`` table.

Data folders keep these between releases, so a field may be added with a default, but not renamed.
"""

from __future__ import annotations

from typing import Any, Literal

from pydantic import BaseModel

from ..workspace import Job, Project
from .sources import source_name


class AnalysisPayload(BaseModel):
    """Of a ``run`` or an ``evaluate`` job: settings shaped as an analysis file is."""

    settings: dict[str, Any]


class ExamplePayload(BaseModel):
    """Of a ``run`` job that first writes an example's files into the project."""

    example: str
    language: str


class ImportPayload(BaseModel):
    """Of an ``import:SECTION`` job: the section's ``file`` and its reading settings.

    ``replaces`` is the file that the user saw in its place, empty for none. ``arrived`` tells the
    job from one that is still reading the same shapefile without its later parts.

    ``more`` are further files to combine with the first, and ``adding`` says that all are to be
    combined with the section's table. Where ``given`` names a prepared table, its recipes are run
    as the draft has them; ``recipes`` only tell such jobs apart.
    """

    given: dict[str, Any]
    replaces: str | None = None
    arrived: list[str] = []
    more: list[dict[str, Any]] = []
    adding: bool = False
    recipes: dict[str, Any] = {}

    @property
    def sources(self) -> list[dict[str, Any]]:
        """Each file, with its reading settings."""
        return [self.given, *self.more]


class Resources(BaseModel):
    """The server's options, which the dispatcher adds to every payload."""

    workers: int | None = None
    scheduler: str | None = None


class Outcome(BaseModel):
    """What a finished job returns: the screen to open ``next``, and the ``run`` it made."""

    next: Literal["map", "laboratory"] | None = None
    run: str | None = None


def start_job(project: Project, kind: str, payload: BaseModel) -> Job:
    """Queue a job."""
    return project.start_job(kind, payload.model_dump())


def import_kind(key: str) -> str:
    """The kind of the job that reads a section's file."""
    return f"import:{key}"


def imported_section(job: Job) -> dict[str, Any]:
    """The file and reading settings of an import job."""
    return ImportPayload(**job.payload).given


def imported_name(job: Job) -> str:
    """What an import job is reading."""
    return ", ".join(map(source_name, ImportPayload(**job.payload).sources))


def settings_of(job: Job) -> dict[str, Any]:
    """The settings that a ``run`` or an ``evaluate`` job was given; an example has none."""
    return {} if is_example(job.payload) else AnalysisPayload(**job.payload).settings


def is_example(payload: dict[str, Any]) -> bool:
    """Whether a stored payload of a ``run`` job is an ``ExamplePayload``."""
    return "example" in payload
