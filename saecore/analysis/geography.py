"""Settings that tie a file's rows to areas."""

from __future__ import annotations

from .base import REQUIRED, Section, setting
from .files import InputFile, TableFile


class AreaKey(Section):
    """The columns that say which area a row belongs to."""

    area: str | tuple[str, ...] = setting(
        REQUIRED,
        "Area code",
        "The column with each area's code, or several if the code is split over columns.",
        column="any",
    )
    name: str | None = setting(None, "Area name", "The column with area names.", column="any")


class AreaTable(AreaKey, TableFile):
    """A table whose rows belong to areas."""


class Boundaries(AreaKey, InputFile):
    """The areas' outlines."""
