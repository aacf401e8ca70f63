"""What a form is drawn from: a project's draft, and the columns that its files offer."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from pydantic import ValidationError

from saecore import InputError
from saecore.analysis import Counts, Population
from saecore.geography import periods_offered
from saecore.methods import methods_heeding
from saecore.tables import name_key, names_like

from ...drafts.files import Opened, as_section, inputs_of, opened_file, source_of
from ...drafts.guessing import names_in
from ...drafts.settings import Setting, settings_in, value_at
from ...drafts.sources import file_keys
from ...locales import _
from ...workspace import Project

# What a term of the alpha model adds to a covariate's name.
_PREDICTION = re.compile(r"(^|\s*\*\s*)yhat(\^2)?$")
_AREA_TABLES = ("areas", "counts", "population", "tables")


class Form:
    """A project's draft as it stands now."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self.draft = project.draft
        self._opened: dict[str, Opened | None] = {}

    def file(self, key: str) -> Opened | None:
        """A section's file, if it has been read."""
        key = source_of(key, self.draft)
        if key not in self._opened:
            self._opened[key] = opened_file(self.project, self.draft, key)
        return self._opened[key]

    def columns(self, key: str) -> list[Any]:
        """The columns of a section's file."""
        opened = self.file(key)
        return list(opened.columns) if opened else []

    def heeds(self, setting: Setting) -> bool:
        """Whether one of the chosen methods uses a setting."""
        if setting.key == "rates.periods" and not self.periods():
            return False
        if setting.key == "rates.pool" and not self._periods("counts", Counts):
            return False
        wanted = setting.hints.methods
        return not wanted or not {*methods_heeding(wanted)}.isdisjoint(
            self.draft.get("methods", ())
        )

    def column_groups(self, setting: Setting) -> dict[str, list[Any]]:
        """The columns that a setting may name, under headings."""
        source = setting.hints.of or setting.parent
        if source == "covariates":
            return self._covariates()
        if source == "files":
            columns = _distinct(c for key in file_keys(self.draft) for c in self.columns(key))
        elif source == "lines":
            columns = self.columns("indicators.line_table") or _distinct(
                [*self.columns("survey"), *self.columns("census")]
            )
        else:
            columns = self.columns(source)
        if setting.hints.column != "number":
            return {"": columns}
        # Text columns stay on offer: one stray word must lead to its message, not hide the column.
        return {
            _("Numbers"): [column for column in columns if column.kind == "number"],
            _("Columns with text"): [column for column in columns if column.kind != "number"],
        }

    def unknown_columns(self, setting: Setting, names: Iterable[str]) -> list[str]:
        """Those of these names that a setting's files lack; none while a file is yet to be read."""
        keys = file_keys(self.draft) if setting.hints.of else [setting.parent]
        if not all(map(self.file, keys)):
            return []
        known = [column.name for key in keys for column in self.columns(key)]
        found = {name_key(name) for name in [*known, *self.derived_names(), ""]}
        absent = (name for name in names if name_key(_PREDICTION.sub("", name)) not in found)
        return [name for name in absent if not names_like(name, known)]

    def columns_with_roles(self) -> set[str]:
        """The columns that a file's section names, apart from a household's size."""
        settings = (setting for key in file_keys(self.draft) for setting in settings_in(key))
        named = (s.value(self.draft) for s in settings if s.hints.column and s.name != "size")
        return {name for value in named for name in names_in(value)}

    def _covariates(self) -> dict[str, list[Any]]:
        survey, census = self.columns("survey"), self.columns("census")
        pairs = {name_key(a): b for a, b in (value_at(self.draft, "model.pairs") or {}).items()}
        in_census = {name_key(column.name) for column in census}
        shared = [c for c in survey if name_key(pairs.get(name_key(c.name), c.name)) in in_census]
        # A pair goes by the survey's name.
        census = [c for c in census if name_key(c.name) not in map(name_key, pairs.values())]
        tables = [key for key in file_keys(self.draft) if key.split(".")[0] in _AREA_TABLES]
        groups = {
            _("In both survey and census"): shared,
            _("Area tables"): [column for key in tables for column in self.columns(key)],
            _("Only in the census"): census,
            _("Only in the survey"): survey,
        }
        seen: set[str] = set()
        return {heading: _distinct(columns, seen) for heading, columns in groups.items()}

    def derived_names(self) -> list[str]:
        """The names of the variables made from others."""
        made = value_at(self.draft, "model.derived") or []
        return list(dict.fromkeys(item["name"] for item in made if item.get("name")))

    def periods(self) -> list[str]:
        """The years that the counts cover, or else the populations' years to choose from."""
        return self._periods("counts", Counts) or self._periods("population", Population)

    def _periods(self, key: str, kind: type[Counts | Population]) -> list[str]:
        if self.file(key) is None:
            return []
        try:
            section = as_section(self.project, kind, self.draft[key])
            return periods_offered(section, inputs_of(self.project, self.draft, [section.table]))
        except (InputError, ValidationError):
            return []

    def levels(self) -> list[str]:
        """The coarser levels that the files or the codes' first digits give."""
        lists = (value_at(self.draft, f"{key}.levels") or [] for key in file_keys(self.draft))
        digits = [level.get("name") for level in value_at(self.draft, "codes.levels") or []]
        return list(dict.fromkeys(name for names in (*lists, digits) for name in names if name))


def _distinct(columns: Iterable[Any], seen: set[str] | None = None) -> list[Any]:
    seen = set() if seen is None else seen
    kept = []
    for column in columns:
        if name_key(column.name) not in seen:
            seen.add(name_key(column.name))
            kept.append(column)
    return kept
