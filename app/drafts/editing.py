"""The ways to change a draft: a setting, a removal and its undoing, or all the settings at once.

Each goes through ``Project.edit_draft``, which refuses to overwrite what a page has not shown.
"""

from __future__ import annotations

import copy
from collections.abc import Collection, Mapping
from typing import Any

from saecore import InputError
from saecore.analysis import TOTAL_KEYS

from ..workspace import Project
from ..workspace.revisions import Revision
from .deprivations import follow_indicators
from .settings import Draft, put_at, remove_at, setting_at, value_at
from .sources import drop_recipes_let_go, recipes_in_use
from .suiting import follow_data


def change(project: Project, values: Mapping[str, Any]) -> None:
    """Validate settings, by dotted key, and store all of them or none. ``None`` clears one."""
    with project.edit_draft() as draft:
        for key, value in values.items():
            store(draft, key, value)
        follow_data(project, project.draft, draft)


def store(draft: Draft, key: str, value: Any) -> None:
    """Put one setting into a draft that is being edited, with what follows from it."""
    setting = setting_at(key)
    if key == "model.covariates":
        _pass_on_to_regions(draft, setting.value(draft), value or [])
    if key == "survey.welfare_per" and value != "household":
        for name in TOTAL_KEYS:
            remove_at(draft, f"survey.{name}")
    before = setting.value(draft)
    setting.store(draft, value)
    if key == "indicators.names":
        follow_indicators(draft, before)


def _pass_on_to_regions(draft: Draft, before: list[str], after: list[str]) -> None:
    """A region with its own list ignores the main one, so it gains and loses what that does."""
    added = [name for name in after if name not in before]
    for region in value_at(draft, "model.regions") or []:
        kept = [n for n in region.get("covariates", []) if n in after or n not in before]
        region["covariates"] = list(dict.fromkeys([*kept, *added]))


def subject_of(key: str) -> str:
    """The section whose panel reports a change at a key: for an item, its list."""
    parent, _, last = key.rpartition(".")
    return parent if last.isdigit() else key


def remove(project: Project, key: str) -> None:
    """Take a section out. Its files stay among the uploads, so that this can be undone."""
    with project.edit_draft(subject_of(key)) as draft:
        before = copy.deepcopy(draft)
        remove_at(draft, key)
        drop_recipes_let_go(before, draft)
        if recipes_in_use(before) and not recipes_in_use(draft):
            draft.pop("prepare", None)
        follow_data(project, before, draft)


def undo(project: Project, subject: str, revision_id: int) -> None:
    """Take back a section's last removal or replacement, with all that it changed."""
    with project.edit_draft() as draft:
        revision = project.revisions.standing(subject)
        if revision is None or revision.id != revision_id:
            raise InputError("undo-overtaken", "This has changed again, so it cannot be undone.")
        restore(draft, revision)


def restore(draft: Draft, revision: Revision) -> None:
    """Give the keys that a revision changed their earlier values."""
    for key in revision.keys:
        if (earlier := value_at(revision.before, key)) is None:
            remove_at(draft, key)
        else:
            put_at(draft, key, earlier)


def reuse(project: Project, settings: Mapping[str, Any], keep: Collection[str] = ("map",)) -> None:
    """Replace the draft, apart from the tables in ``keep``. It never withholds less than before."""
    with project.edit_draft() as draft:
        new = {key: copy.deepcopy(value) for key, value in settings.items() if key not in keep}
        new |= {key: draft[key] for key in keep if key in draft}
        if sharing := _stricter(draft.get("share", {}), new.get("share", {})):
            new["share"] = sharing
        draft.clear()
        draft.update(new)


def _stricter(ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> dict[str, Any]:
    """In ``[share]``, a greater number or a switch that is on withholds more."""
    limits = {key: value for key, value in ours.items() if isinstance(value, int | float)}
    return {**ours, **theirs} | {key: max(v, theirs.get(key, v)) for key, v in limits.items()}
