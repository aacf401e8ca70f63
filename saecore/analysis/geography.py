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
    area_digits: int | None = setting(
        None,
        "First digits of the code",
        "Use only this many digits, where the column has the codes of smaller places. Lost "
        "leading zeros are put back first.",
        place="expert",
        ge=1,
        le=30,
    )

    @property
    def area_columns(self) -> tuple[str, ...]:
        """``area``, always as a tuple."""
        return (self.area,) if isinstance(self.area, str) else self.area


class AreaTable(AreaKey, TableFile):
    """A table whose rows belong to areas."""

    area_labels: bool = setting(
        False,
        "Match by value labels",
        "Use the labels that an SPSS, Stata or R file gives its codes, in place of the codes.",
        place="expert",
    )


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
    """The outlines of the areas, of their parts, or of a coarser level."""


class DigitLevel(Section):
    """A coarser level whose codes are the first digits of the areas'."""

    name: str = setting(REQUIRED, "Name", "What to call the level, such as state.", min_length=1)
    digits: int = setting(
        REQUIRED,
        "Digits",
        "How many of the code's first digits identify it, counting leading zeros.",
        ge=1,
        le=30,
    )


class Merges(TableFile):
    """A table of old and new codes."""

    old: str = setting(REQUIRED, "Old code", "The column with the earlier codes.", column="any")
    new: str = setting(REQUIRED, "New code", "The column with the later codes.", column="any")


class Codes(Section):
    """What holds for the area codes of every file."""

    levels: tuple[DigitLevel, ...] = setting(
        (),
        "Coarser levels",
        "Larger areas to report too, whose codes are the first digits of the area code.",
    )
    merges: Merges | None = setting(
        None,
        "Old and new codes",
        "A table with a row for each area that was renamed, split or joined. Areas that it links "
        "count as one in every file.",
    )
