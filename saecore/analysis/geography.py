"""Settings that tie a file's rows to areas."""

from __future__ import annotations

from .base import REQUIRED, Section, setting
from .files import RequiredFile, TableFile


class AreaKey(Section):
    """The columns that say which area a row belongs to."""

    area: str | tuple[str, ...] = setting(
        REQUIRED,
        "Area code",
        "The column with each area's code. Give several, largest unit first, for a split code or "
        "for a name within its parent.",
        column="any",
        min_length=1,
    )
    name: str | None = setting(None, "Area name", "The column with area names.", column="any")

    @property
    def area_columns(self) -> tuple[str, ...]:
        """``area``, always as a tuple."""
        return (self.area,) if isinstance(self.area, str) else self.area


class AreaTable(AreaKey, TableFile):
    """A table whose rows belong to areas."""


class BoundaryFile(RequiredFile):
    """A file of outlines, with overrides for whatever the reader guessed."""

    layer: str | None = setting(
        None, "Layer", "The layer to read, where the file has several.", place="reading"
    )
    filter: dict[str, str] | None = setting(
        None,
        "Keep only",
        "Keeps the features that have this value in this column, such as one level of several.",
        place="reading",
    )
    crs: str | None = setting(
        None,
        "Coordinate system",
        "Its code, such as EPSG:31983, where the file has none or a wrong one.",
        place="reading",
    )
    encoding: str | None = setting(
        None, "Encoding", "The encoding of the text, such as utf-8 or cp1252.", place="reading"
    )


class Boundaries(AreaKey, BoundaryFile):
    """The areas' outlines."""
