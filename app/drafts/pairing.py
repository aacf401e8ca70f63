"""Puts a fixed-width file and its dictionary together, in whichever order they were uploaded."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from saecore.tables import is_dictionary, is_fixed_width

from ..workspace import Project
from .payloads import import_kind, imported_section
from .settings import Draft, value_at
from .sources import own_files, recipes_behind, table_at


def tables_to_read(project: Project, key: str, names: Sequence[str]) -> list[dict[str, Any]]:
    """The ``file``, and any ``dictionary``, of each table among uploads that came together."""
    path = project.upload_path
    if len(names) == 1:
        return [_one_table(project, key, names[0])]
    fixed = [name for name in names if is_fixed_width(path(name)) and not is_dictionary(path(name))]
    dictionaries = [name for name in names if is_dictionary(path(name))]
    if len(dictionaries) != 1:
        return [{"file": name} for name in names]
    files = [name for name in names if name not in dictionaries]
    described = {"dictionary": dictionaries[0]}
    return [{"file": name} | (described if name in (fixed or files) else {}) for name in files]


def _one_table(project: Project, key: str, name: str) -> dict[str, Any]:
    path = project.upload_path
    job = project.latest_job(import_kind(key))
    last = imported_section(job) if job and job.error else {}
    if last.get("file") not in project.uploads():
        last = _in_use(project.draft, key)
    earlier = [last[each] for each in ("dictionary", "file") if last.get(each) in project.uploads()]
    if earlier and is_fixed_width(path(name)):
        # A zip may bring its own dictionary, of a later year than the one in use.
        brings_own = name.lower().endswith(".zip") and "dictionary" in last
        if not brings_own and is_dictionary(path(earlier[0])):
            return {"file": name, "dictionary": earlier[0]}
    elif earlier and is_fixed_width(path(earlier[-1])) and is_dictionary(path(name)):
        return {"file": earlier[-1], "dictionary": name}
    return {"file": name}


def _in_use(draft: Draft, key: str) -> dict[str, Any]:
    """The section's own file, or a fixed-width one among those of its recipes."""
    for recipe in recipes_behind(draft, [table_at(draft, key)]).values():
        if "dictionary" in recipe:
            return {"file": own_files(recipe)[0], "dictionary": recipe["dictionary"]}
    return value_at(draft, key) or {}
