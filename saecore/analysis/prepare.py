"""Settings of prepared tables: a recipe is a source and a list of steps."""

from __future__ import annotations

import graphlib
import itertools
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import field_validator, model_validator

from ..messages import InputError, examples
from .base import Section, setting
from .faults import refusal
from .files import READING_KEYS, TableFile

MOST_RECIPES, MOST_STEPS = 50, 100
# The key that names each kind of step, and the keys that may go with it.
STEP_KEYS = {
    "join": ("on", "bring"),
    "summarise": ("by",),
    "keep": (),
    "compute": (),
    "recode": ("into", "values", "otherwise", "bands", "band_names", "missing_codes"),
    "rename": (),
    "select": (),
    "drop": (),
    "stack": (),
    "to_rows": ("into",),
}
Names = str | tuple[str, ...]
Code = int | float | str


def listed(names: Names | None) -> tuple[str, ...]:
    """One name, several or none, as a tuple."""
    return (names,) if isinstance(names, str) else names or ()


def _key(title: str, description: str, **limits: Any) -> Any:
    return setting(None, title, description, place="none", **limits)


class Step(Section):
    """One step of a recipe. Exactly one key of ``STEP_KEYS`` says what it does."""

    join: str | None = _key(
        "Join", "Adds the columns of this table to the rows that match it.", min_length=1
    )
    on: Names | dict[str, str] | None = _key(
        "Keys",
        "The columns to match on. If their names differ, pair each name here with the name there.",
        min_length=1,
    )
    bring: Names | None = _key(
        "Columns to bring", "The joined table's columns to add; by default all.", min_length=1
    )
    summarise: dict[str, str] | None = _key(
        "Summarise", "Makes one row of each group: a formula for each new column."
    )
    by: Names | None = _key("Group by", "The columns that the rows of a group share.")
    keep: str | None = _key("Keep rows", "Keeps the rows where this formula holds.")
    compute: dict[str, str] | None = _key(
        "Compute", "A formula for each new or replaced column, taken in order.", min_length=1
    )
    recode: Names | None = _key("Recode", "The columns whose values change.", min_length=1)
    values: dict[str, Code] | None = _key(
        "New values", "The new value for each old value or label.", min_length=1
    )
    otherwise: Code | None = _key(
        "All other values", "What the values not listed become; by default they stay."
    )
    bands: tuple[float, ...] | None = _key(
        "Bands", "The lowest value of each band, in rising order.", min_length=1
    )
    band_names: tuple[Code, ...] | None = _key(
        "Names of the bands", "A value for each band; by default its lowest value."
    )
    missing_codes: tuple[Code, ...] | None = _key(
        "Codes that mean missing", "These values become missing.", min_length=1
    )
    into: str | None = _key(
        "New column",
        "Where the recoded values go, or the column that tells the new rows apart.",
        min_length=1,
    )
    rename: dict[str, str] | None = _key(
        "Rename columns", "The new name for each old name.", min_length=1
    )
    select: Names | None = _key(
        "Keep columns", "The columns to keep, in order. A * stands for any text.", min_length=1
    )
    drop: Names | None = _key(
        "Remove columns", "The columns to remove. A * stands for any text.", min_length=1
    )
    stack: Names | None = _key(
        "Stack", "Adds the rows of these tables, matching columns by name.", min_length=1
    )
    to_rows: dict[str, Names] | None = _key(
        "Columns to rows",
        "For each new column, the columns that go into it: a list, or a name with one *.",
        min_length=1,
    )

    @property
    def kind(self) -> str:
        """The key that says what the step does."""
        return next(key for key in STEP_KEYS if getattr(self, key) is not None)

    @property
    def tables(self) -> tuple[str, ...]:
        """The other tables that it reads."""
        return listed(self.join or self.stack)

    @model_validator(mode="after")
    def _one_kind(self) -> Step:
        given = [key for key, value in self if value is not None]
        if sum(key in STEP_KEYS for key in given) != 1:
            raise refusal(
                InputError(
                    "invalid-step",
                    "A step takes exactly one of {keys}.",
                    keys=examples(STEP_KEYS, len(STEP_KEYS)),
                )
            )
        if strays := [key for key in given if key not in (self.kind, *STEP_KEYS[self.kind])]:
            raise refusal(
                InputError(
                    "invalid-step",
                    "{keys} cannot go with {kind}. Remove it.",
                    keys=examples(strays),
                    kind=examples([self.kind]),
                )
            )
        try:
            self.model_dump_json()
        except ValueError:
            broken = InputError("invalid-step", "The step holds a broken character. Type it again.")
            raise refusal(broken) from None
        if self.join and not self.on:
            raise refusal(InputError("invalid-step", "A join needs its keys. Give “on”."))
        if self.summarise == {} and not self.by:
            raise refusal(InputError("invalid-step", "Give a formula to summarise, or “by”."))
        if self.recode and (fault := self._recoding_fault()):
            raise refusal(fault)
        return self

    def _recoding_fault(self) -> InputError | None:
        bands = self.bands or ()
        if (self.values and bands) or not (self.values or bands or self.missing_codes):
            return InputError(
                "invalid-step", "To recode, give either “values” or “bands”, or “missing_codes”."
            )
        if self.otherwise is not None and not self.values:
            return InputError("invalid-step", "“otherwise” needs “values”.")
        if self.into and len(listed(self.recode)) > 1:
            return InputError("invalid-step", "With “into”, recode one column at a time.")
        named = self.band_names is None or len(self.band_names) == len(bands)
        if not named or any(low >= high for low, high in itertools.pairwise(bands)):
            return InputError(
                "invalid-step", "“bands” must rise, and “band_names” must have one name for each."
            )
        return None


class Recipe(TableFile):
    """How a table is made from files or from other tables."""

    files: tuple[Path, ...] | None = _key(
        "Files", "In place of “file”: several files, stacked by column name.", min_length=1
    )
    source_column: str | None = _key(
        "Column for the file's name",
        "A new column that says which file each row came from.",
        min_length=1,
    )
    date_order: Literal["day-first", "month-first"] | None = _key(
        "Order of dates",
        "How to read a date such as 03/04/2020, where the dates themselves do not show it.",
        choices={"day-first": "Day, month, year", "month-first": "Month, day, year"},
    )
    steps: tuple[Step, ...] = setting(
        (), "Steps", "What is done to the table, in order.", place="none"
    )

    @field_validator("table")
    @classmethod
    def _one_source(cls, table: str | None, info: object) -> str | None:
        return table  # There is a third kind of source, so `_whole` checks.

    @model_validator(mode="after")
    def _whole(self) -> Recipe:
        if sum(source is not None for source in (self.file, self.files, self.table)) != 1:
            raise refusal(
                InputError("recipe-source", "Give exactly one of “file”, “files” and “table”.")
            )
        if self.files and len(set(self.files)) < len(self.files):
            raise refusal(
                InputError("repeated-file", "A file is listed twice, which would double its rows.")
            )
        if len(self.steps) > MOST_STEPS:
            raise refusal(
                InputError(
                    "too-many-steps", "A recipe can have {most} steps at most.", most=MOST_STEPS
                )
            )
        return self

    @property
    def sources(self) -> tuple[TableFile, ...]:
        """What the recipe starts from, each with the recipe's reading keys."""
        reading = self.model_dump(include=READING_KEYS, exclude_unset=True)
        if self.table:
            return (TableFile(table=self.table, **reading),)
        return tuple(TableFile(file=file, **reading) for file in self.files or [self.file])

    @property
    def ingredients(self) -> dict[str, TableFile]:
        """Everything that it reads, by what follows the recipe's own key, such as ``.files.0``."""
        found = {f".files.{at}" if self.files else "": each for at, each in enumerate(self.sources)}
        for place, step in enumerate(self.steps):
            found |= {f".steps.{place}.{name}": TableFile(table=name) for name in step.tables}
        return found


def in_order(recipes: Mapping[str, Recipe], wanted: Iterable[str | None]) -> list[str]:
    """The recipes that some tables need, each after those that it reads. It refuses a cycle."""
    if len(recipes) > MOST_RECIPES:
        raise InputError(
            "too-many-recipes", "An analysis can prepare {most} tables at most.", most=MOST_RECIPES
        )
    needs: dict[str, list[str]] = {}
    waiting = [name for name in wanted if name and name in recipes]
    for name in waiting:
        if name not in needs:
            read = (each.table for each in recipes[name].ingredients.values())
            needs[name] = [other for other in read if other and other in recipes]
            waiting += needs[name]
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        raise InputError(
            "circular-tables",
            "A table cannot be made from itself: {chain}. Start one of these from a file or from "
            "a table with another name.",
            chain=" ← ".join(f"“{name}”" for name in reversed(error.args[1])),
        ) from None


def recipes_setting() -> Any:
    """The declaration of ``[prepare]``."""
    return setting(
        {},
        "Prepared tables",
        "A recipe for a table, which any section can then name with “table”.",
        place="none",
    )


class Preparation(Section):
    """The recipes of an analysis file, without the rest of it."""

    prepare: dict[str, Recipe] = recipes_setting()
