"""What differs between two sets of settings, in words. A run is out of date if anything does.

Settings are read through their declarations, so a key left out equals its default, and a section
added to the analysis needs nothing here. A replaced file differs by name, since an upload never
takes the name of one that a run used.
"""

from __future__ import annotations

import copy
import typing
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from saecore import Analysis
from saecore.analysis import InputFile, Recipe, Section, TableFile, hints, section_in
from saecore.methods import METHODS

from ..locales import _, translate
from ..locales.values import worded
from ..workspace import Project, Run
from .settings import Draft, value_at
from .sources import file_keys, own_files, recipes_in_use, table_at
from .step_words import step_words

# These are applied when a result is shown or exported, and change none of its figures.
PRESENTATION = ("map", "share")
_LONGEST_LIST_IN_FULL = 4


@dataclass(frozen=True)
class Entry:
    """One setting's value. ``given`` is false for a default."""

    label: str
    value: Any
    choices: Mapping[Any, str]
    given: bool

    @property
    def text(self) -> str:
        return self.words_for(self.value)

    def words_for(self, value: Any) -> str:
        return _("not set") if value in (None, [], {}, "") else worded(value, self.choices, ".15g")


@dataclass(frozen=True)
class Change:
    """A setting that differs, by its dotted key, with both values in words."""

    key: str
    label: str
    old: str
    new: str
    summary: str

    def __str__(self) -> str:
        return f"{self.label}: {self.summary}"


def changes_since(project: Project, run: Run) -> list[Change]:
    """What has changed in a project since a run; nothing if the run is up to date."""
    return differences(run.settings, project.draft)


def differences(before: Draft, after: Draft) -> list[Change]:
    """The changes from one set of settings to another. A section added or removed is one change."""
    if before == after:
        return []
    old, new = entries(before), entries(after)
    changes: list[Change] = []
    whole: tuple[str, ...] = ()
    for key, entry in (old | new).items():
        was, now = (side[key].value if key in side else None for side in (old, new))
        if was != now and not key.startswith(whole):
            whole += (f"{key}.",) if None in (was, now) else ()
            texts = entry.words_for(was), entry.words_for(now)
            summary = _list_summary(entry, was, now, key.endswith(".steps")) or " → ".join(texts)
            changes.append(Change(key, entry.label, *texts, summary))
    return changes


def _list_summary(entry: Entry, was: Any, now: Any, wordy: bool) -> str:
    """What entered and left a list that is too long to compare by eye."""
    lists = isinstance(was, list) and isinstance(now, list)
    if not lists or (max(len(was), len(now)) <= _LONGEST_LIST_IN_FULL and not wordy):
        return ""
    added, removed = [x for x in now if x not in was], [x for x in was if x not in now]
    parts = [
        added and _("added {items}", items=entry.words_for(added)),
        removed and _("removed {items}", items=entry.words_for(removed)),
    ]
    return " · ".join(part for part in parts if part)


def entries(settings: Draft) -> dict[str, Entry]:
    """Every setting that bears on the figures, by dotted key, each section before its own."""
    found = dict(_section(Analysis, _recipes_in_place(settings), "", ()))
    labels = {name: method.label for name, method in METHODS.items()}
    methods = sorted(map(str, found["methods"].value or ()))
    found["methods"] = Entry(found["methods"].label, methods, labels, True)
    ignored = ("version", *PRESENTATION)
    return {key: entry for key, entry in found.items() if key.partition(".")[0] not in ignored}


def _recipes_in_place(settings: Draft) -> Draft:
    """Each section with its own recipe's keys, so that a first step is one change and not three."""
    shown, recipes = copy.deepcopy(settings), recipes_in_use(settings)
    for name, recipe in recipes.items():
        steps = [step_words(step) for step in recipe.get("steps", ())]
        own = {key: value for key, value in recipe.items() if key not in ("files", "table")}
        source = ", ".join(own_files(recipe)) or recipe.get("table")
        recipes[name] = own | {"file": source, "steps": steps}
    shown["prepare"] = (settings.get("prepare") or {}) | recipes
    for key in file_keys(settings):
        if (table := table_at(settings, key)) and table in recipes:
            section = value_at(shown, key)
            del section["table"]
            section.update(recipes[table] | section)
            shown["prepare"].pop(table, None)
    return shown


def _section(
    section: type[Section], given: Mapping[str, Any], prefix: str, titles: Sequence[str]
) -> Iterator[tuple[str, Entry]]:
    fields = dict(section.model_fields)
    if issubclass(section, TableFile):
        fields |= {name: info for name, info in Recipe.model_fields.items() if name not in fields}
    for name, info in fields.items():
        yield from _setting(info, given.get(name), prefix + name, titles)
    for name in sorted(given.keys() - fields.keys()):
        yield prefix + name, Entry(" · ".join([*titles, name]), given[name], {}, True)


def _setting(
    info: FieldInfo, value: Any, key: str, titles: Sequence[str]
) -> Iterator[tuple[str, Entry]]:
    title = translate(info.title or key)
    default = None if info.is_required() else info.get_default(call_default_factory=True)
    section = section_in(info.annotation)
    if section and isinstance(default, Section) and isinstance(value or {}, Mapping):
        # Always there, so its title would only lengthen those of its settings.
        yield from _section(section, value or {}, f"{key}.", titles)
    elif section and (parts := _parts(info, section, value)) is not None:
        for name, part in parts.items():
            place = f"{key}.{name}".rstrip(".")
            named = [*titles, f"{title} {name + 1 if isinstance(name, int) else name}".strip()]
            yield place, Entry(" · ".join(named), part.get("file") or True, {}, True)
            own = _section(section, part, f"{place}.", named)
            yield from (pair for pair in own if pair[0] != f"{place}.file")
    else:
        default = to_jsonable_python(default)
        value = default if value is None else to_jsonable_python(value)
        label = " · ".join([*titles, title])
        yield key, Entry(label, value, hints(info).choices, value != default)


def _parts(
    info: FieldInfo, section: type[Section], value: Any
) -> dict[Any, Mapping[str, Any]] | None:
    """A setting's sections by name or place; ``None`` if it reads better as one value."""
    if typing.get_origin(info.annotation) in (dict, Mapping):
        parts = dict(value or {})
    elif typing.get_origin(info.annotation) is tuple and issubclass(section, InputFile):
        parts = dict(enumerate(value or ()))
    else:
        parts = {"": value}
    return parts if all(isinstance(part, Mapping) for part in parts.values()) else None
