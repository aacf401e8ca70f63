"""Puts a fixed-width file and its dictionary together, in whichever order they were uploaded."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from saecore import InputError
from saecore.tables import is_dictionary, is_fixed_width

from ..workspace import Project
from .payloads import import_kind, imported_section
from .settings import value_at


def table_to_read(project: Project, key: str, names: Sequence[str]) -> dict[str, Any]:
    """The ``file``, and any ``dictionary``, of a table's section once these uploads arrive."""
    path = project.upload_path
    if len(names) > 1:
        files = [name for name in names if not is_dictionary(path(name))]
        if len(names) == 2 and len(files) == 1:
            return {"file": files[0], "dictionary": next(n for n in names if n != files[0])}
        for name in names:
            project.remove_upload(name)
        raise InputError(
            "one-table", "Choose one file at a time here, or a fixed-width file and its dictionary."
        )
    (name,) = names
    job = project.latest_job(import_kind(key))
    last = imported_section(job) if job and job.error else {}
    if last.get("file") not in project.uploads():
        last = value_at(project.draft, key) or {}
    earlier = [last[each] for each in ("dictionary", "file") if last.get(each) in project.uploads()]
    if earlier and is_fixed_width(path(name)):
        # A zip may bring its own dictionary, of a later year than the one in use.
        brings_own = name.lower().endswith(".zip") and "dictionary" in last
        if not brings_own and is_dictionary(path(earlier[0])):
            return {"file": name, "dictionary": earlier[0]}
    elif earlier and is_fixed_width(path(earlier[-1])) and is_dictionary(path(name)):
        return {"file": earlier[-1], "dictionary": name}
    return {"file": name}
