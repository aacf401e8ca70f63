"""Where a draft's sections get their rows: from a file, or from a recipe and all that it reads."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Mapping
from typing import Any

from saecore.analysis import READING_KEYS

from ..workspace.filenames import split_name
from ..workspace.project import named_files
from .settings import Draft, value_at

Recipes = dict[str, dict[str, Any]]
_LONGEST_NAME = 40


def file_keys(draft: Any, prefix: str = "") -> list[str]:
    """The dotted key of every section that has a file or a prepared table."""
    if not isinstance(draft, dict | list) or prefix == "prepare.":
        return []
    own = [prefix[:-1]] if isinstance(draft, dict) and source_name(draft) else []
    items = draft.items() if isinstance(draft, dict) else enumerate(draft)
    return own + [key for name, item in items for key in file_keys(item, f"{prefix}{name}.")]


def source_name(section: Mapping[str, Any]) -> str:
    """What a section's file or prepared table is called."""
    name = section.get("file") or section.get("table")
    return name if isinstance(name, str) else ""


def table_at(draft: Draft, key: str) -> str | None:
    """The name of a section's prepared table, if it has one."""
    name: str | None = value_at(draft, f"{key}.table")
    return name


def own_files(recipe: Mapping[str, Any]) -> list[str]:
    """The files that a recipe starts from."""
    return [recipe["file"]] if "file" in recipe else list(recipe.get("files", ()))


def reading_of(source: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a section or a recipe that say how its files are read."""
    return {key: value for key, value in source.items() if key in READING_KEYS}


def sources_of(recipe: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each file of a recipe, with its reading keys."""
    return [{"file": file} | reading_of(recipe) for file in own_files(recipe)]


def set_files(recipe: dict[str, Any], files: list[str]) -> None:
    """Let a recipe start from these files."""
    recipe.pop("file", None)
    recipe.pop("files", None)
    recipe.update({"files": files} if len(files) > 1 else {"file": files[0]})


def recipes_behind(draft: Draft, names: Iterable[str | None]) -> Recipes:
    """The recipes of these names, followed by all those that they read."""
    known, found = draft.get("prepare") or {}, Recipes()
    waiting = list(names)
    for name in waiting:
        if name and name in known and name not in found:
            found[name] = known[name]
            waiting.append(known[name].get("table"))
            for step in known[name].get("steps", ()):
                read = step.get("join") or step.get("stack") or []
                waiting += [read] if isinstance(read, str) else read
    return found


def recipes_in_use(draft: Draft) -> Recipes:
    """The recipes that some section needs."""
    return recipes_behind(draft, (table_at(draft, key) for key in file_keys(draft)))


def spare_recipes(draft: Draft) -> Recipes:
    """Those that no section needs, such as that of a file for which no key was found."""
    used = recipes_in_use(draft)
    return {name: each for name, each in (draft.get("prepare") or {}).items() if name not in used}


def drop_recipes_let_go(before: Draft, draft: Draft) -> None:
    """Delete the recipes that a change has left without a use."""
    for name in recipes_in_use(before).keys() & spare_recipes(draft).keys():
        del draft["prepare"][name]
    if not draft.get("prepare"):
        draft.pop("prepare", None)


def files_behind(draft: Draft, key: str) -> list[str]:
    """Every upload that a section, or a list of sections, is made from."""
    part = value_at(draft, key)
    tables = [table_at(draft, f"{key}.{inner}".rstrip(".")) for inner in file_keys(part)]
    return list(dict.fromkeys(named_files([part, *recipes_behind(draft, tables).values()])))


def free_name(draft: Draft, files: list[str]) -> str:
    """A name for the table of some files: the words that their names begin with."""
    stems = [re.findall(r"[^\W_]+", split_name(file)[0]) for file in files]
    shared = itertools.takewhile(lambda words: len(set(words)) == 1, zip(*stems, strict=False))
    wished = "_".join([words[0] for words in shared] or stems[0])[:_LONGEST_NAME] or "table"
    names = itertools.chain([wished], (f"{wished}_{number}" for number in itertools.count(2)))
    return next(name for name in names if name not in (draft.get("prepare") or {}))


def give_recipe(draft: Draft, key: str) -> str:
    """The name of a section's recipe. A plain file gets one with no steps."""
    section = value_at(draft, key)
    if "table" not in section:
        name = free_name(draft, [section["file"]])
        moved = [each for each in section if each == "file" or each in READING_KEYS]
        draft.setdefault("prepare", {})[name] = {each: section.pop(each) for each in moved}
        section["table"] = name
    return source_name(section)


def take_idle_recipe(draft: Draft, key: str) -> None:
    """The inverse of ``give_recipe``, where the recipe does nothing but read one file."""
    section, name = value_at(draft, key), table_at(draft, key)
    recipe = (draft.get("prepare") or {}).get(name, {})
    if recipe.keys() - READING_KEYS == {"file"} and READING_KEYS.isdisjoint(section):
        del section["table"]
        section.update(recipe)
