"""Several files in one panel: which are stacked, which are joined, and on which keys."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from saecore import InputError, Message
from saecore.analysis import READING_KEYS
from saecore.prepare import propose, same_columns
from saecore.runtime import Progress
from saecore.tables import Table

from ..workspace import Project
from .files import read_table
from .guessing import by_name
from .settings import Draft
from .sources import (
    free_name,
    give_recipe,
    own_files,
    reading_of,
    recipes_behind,
    set_files,
    sources_of,
)

Source = dict[str, Any]
# No table is called so: a name has only letters, digits and underscores.
_WHOLE = "*"


@dataclass
class Combiner:
    """Writes recipes for new files into ``draft``. ``notes`` say what the user should check."""

    project: Project
    draft: Draft
    key: str
    progress: Progress
    notes: list[Message] = field(default_factory=list)

    def start(self, sources: Sequence[Source]) -> str:
        """Make one table of these files alone, and give its name."""
        return self._join(self._stack(sources, []), None)

    def add(self, sources: Sequence[Source]) -> str:
        """Combine further files with the section's table."""
        name = give_recipe(self.draft, self.key)
        return self._join(self._stack(sources, [*recipes_behind(self.draft, [name])]), name)

    def swap(self, old: str, sources: Sequence[Source]) -> str:
        """Put other files in the place of one. The steps stay."""
        name = give_recipe(self.draft, self.key)
        for source in sources:
            self._read(source)
        for recipe in recipes_behind(self.draft, [name]).values():
            if old in (files := own_files(recipe)):
                at = files.index(old)
                files[at : at + 1] = [source["file"] for source in sources]
                if len(files) == len(sources):  # How the old file was read says nothing of these.
                    for each in recipe.keys() & READING_KEYS - {"missing", "missing_codes", "dash"}:
                        del recipe[each]
                    recipe.update(sources[0])
                set_files(recipe, files)
        return name

    def _read(self, source: Source) -> Table:
        return read_table(self.project, self.draft, source, self.progress)

    def _stack(self, sources: Sequence[Source], known: list[str]) -> list[str]:
        """Put each file with those of the same columns. Gives the names of the new recipes."""
        recipes = self.draft.setdefault("prepare", {})
        groups = [recipes[name] for name in known if own_files(recipes[name])]
        earlier = len(groups)
        for source in sources:
            table = self._read(source)
            group = next((each for each in groups if self._fits(each, table)), None)
            if group is None:
                groups.append(dict(source))
            elif reading_of(group) == reading_of(source):
                set_files(group, [*own_files(group), source["file"]])
            else:
                name = free_name(self.draft, [source["file"]])
                recipes[name] = dict(source)
                group.setdefault("steps", []).insert(0, {"stack": [name]})
        names = []
        for group in groups[earlier:]:
            names.append(free_name(self.draft, own_files(group)))
            recipes[names[-1]] = group
        return names

    def _fits(self, recipe: Source, table: Table) -> bool:
        others = [self._read(source) for source in sources_of(recipe)]
        for other in others:
            if other.sha256 == table.sha256 and other.reading == table.reading:
                raise InputError(
                    "same-file",
                    "{file} is the same as {other}, so its rows would count twice. Choose another.",
                    file=table.name,
                    other=other.name,
                )
        return same_columns(others[0], table)

    def _join(self, names: list[str], main: str | None) -> str:
        names = [main, *names] if main else names
        if len(names) == 1:
            return names[0]
        recipes = self.draft["prepare"]
        tables = {name: self._read({"table": name}) for name in names}
        proposal = propose(tables, _WHOLE, main)
        main = str(proposal.recipes[_WHOLE]["table"])
        for made in proposal.recipes.values():
            steps = recipes[made["table"]].get("steps", [])
            for step in made["steps"]:
                if "join" in step:
                    step["join"] = step["join"].removeprefix(f"{_WHOLE}_")
                elif "summarise" in step and self._counts_persons(made["table"], tables, main):
                    step["summarise"] = {"persons": "count()"}
                steps = [*steps, step]
            recipes[made["table"]] |= {"steps": steps} if steps else {}
        for name in (each for each in names if proposal.actions[each] == "unlinked"):
            self.notes.append(
                Message(
                    "not-combined",
                    "{files}: no key was found that it shares with the other files, so it is not "
                    "used yet. Join it in the steps.",
                    files=own_files(recipes[name]),
                )
            )
        return main

    def _counts_persons(self, name: str, tables: dict[str, Table], main: str) -> bool:
        """Rows of incomes or purchases also repeat a household, and their number is no size."""
        personal = [
            each
            for each, table in tables.items()
            if each != main and any(by_name(table.columns, role) for role in ("age", "relation"))
        ]
        longest = max(personal, key=lambda each: tables[each].rows, default=None)
        return name == longest and not any(table.has("persons") for table in tables.values())
