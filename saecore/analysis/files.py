"""Settings shared by every input file."""

from __future__ import annotations

from pathlib import Path

from .base import REQUIRED, Section, setting


class InputFile(Section):
    """A section that names a file."""

    file: Path = setting(
        REQUIRED, "File", "Path of the file, relative to the analysis file.", place="none"
    )


class TableFile(InputFile):
    """A table, with overrides for whatever the reader guessed."""
