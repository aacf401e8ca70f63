"""Settings shared by every input file."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

from pydantic import ValidationInfo, field_validator
from pydantic_core import PydanticCustomError

from .base import REQUIRED, Section, hints, setting
from .review import CodeList


class InputFile(Section):
    """A section that names an input."""

    file: Path | None = setting(
        None,
        "File",
        "Path of the file, relative to the analysis file. Give either this or “table”.",
        place="none",
    )

    @property
    def source_name(self) -> str:
        """What messages and reports call the input."""
        return self.file.name if self.file else getattr(self, "table", "")

    @property
    def paths(self) -> list[Path]:
        """Every file that the section names: its own, and any dictionary."""
        return [path for path in (self.file, getattr(self, "dictionary", None)) if path]


class RequiredFile(InputFile):
    """An input that can only be a file."""

    file: Path = setting(
        REQUIRED, "File", "Path of the file, relative to the analysis file.", place="none"
    )


class TableFile(InputFile):
    """A table, from a file or by name, with overrides for whatever the reader guessed."""

    table: str | None = setting(
        None,
        "Table",
        "In place of “file”: the name of a prepared table, or of a DataFrame given in Python.",
        place="none",
        min_length=1,
        validate_default=True,
    )
    member: str | None = setting(
        None, "File in the zip", "Which file of a zip holds the table.", place="reading"
    )
    sheet: str | None = setting(
        None,
        "Sheet",
        "The name of the sheet, or of the data frame in a file of R, that holds the table.",
        place="reading",
    )
    dictionary: Path | None = setting(
        None,
        "Dictionary",
        "For a fixed-width file: the file that says where each column starts and ends.",
        place="reading",
    )
    encoding: str | None = setting(
        None,
        "Encoding",
        "How letters are stored, such as utf-8, windows-1252 or cp850.",
        place="reading",
    )
    separator: Literal[",", ";", "\t", "|", " "] | None = setting(
        None,
        "Separator",
        "What stands between the columns of a text file.",
        choices={",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Vertical bar", " ": "Spaces"},
        place="reading",
    )
    decimal: Literal[".", ","] | None = setting(
        None,
        "Decimal mark",
        "What stands before the decimals of a number.",
        choices={".": "Point: 1.5", ",": "Comma: 1,5"},
        place="reading",
    )
    thousands: Literal[".", ",", "none"] | None = setting(
        None,
        "Thousands separator",
        "What stands between the thousands of a number.",
        choices={".": "Point: 1.000.000", ",": "Comma: 1,000,000", "none": "None"},
        place="reading",
    )
    skip_rows: int | None = setting(
        None,
        "Rows above the header",
        "Rows of titles, and empty rows, before the column names.",
        place="reading",
        ge=0,
        le=10_000,
    )
    header_rows: int | None = setting(
        None,
        "Header rows",
        "Rows that hold the column names; 0 if there are none.",
        place="reading",
        ge=0,
        le=20,
    )
    last_row: int | None = setting(
        None,
        "Last row of data",
        "The row of the file at which the table ends and any notes begin below.",
        place="reading",
        ge=1,
    )
    keep_totals: bool = setting(
        False, "Keep total rows", "Read rows labelled as totals like any other.", place="reading"
    )
    missing: tuple[str, ...] = setting(
        (),
        "Marks for missing values",
        "Values that mean “no answer” in any column, such as -99.",
        place="reading",
    )
    missing_codes: dict[str, CodeList] = setting(
        {},
        "Codes for missing, by column",
        "Values that mean “no answer” in one column only, such as 99 for an age.",
        place="reading",
    )
    dash: Literal["zero", "missing"] | None = setting(
        None,
        "A dash means",
        "Unless chosen, a dash is zero in counts of events and missing elsewhere.",
        choices={"zero": "Zero", "missing": "A missing value"},
        place="reading",
    )

    @field_validator("table")
    @classmethod
    def _one_source(cls, table: str | None, info: ValidationInfo) -> str | None:
        if "file" in info.data and (info.data["file"] is None) == (table is None):
            raise PydanticCustomError("file_or_table", "Give either file or table")
        return table


READING_KEYS = {
    key for key, info in TableFile.model_fields.items() if hints(info).place == "reading"
}
