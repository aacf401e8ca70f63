"""Where on the screen the user is: which section, table, step and form. It lives in the address."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from saecore import InputError
from saecore.analysis import TableFile

from ...drafts.files import reader_of
from ...drafts.settings import Draft
from ...drafts.sources import file_keys, give_recipe
from ...workspace import Project
from ..callbacks import go, refresh
from ..forms.prepared import steps_path

ADD, EDIT = "add", "edit"


@dataclass(frozen=True)
class Place:
    """``step`` 0 is the table as it was read. ``form``: a kind of step or case, ADD or EDIT."""

    key: str
    table: str
    step: int
    form: str = ""

    def path(self, project: Project, **changes: Any) -> str:
        """The address of this place, or of one near it."""
        to = replace(self, **changes)
        return steps_path(project, to.key, table=to.table, step=to.step, form=to.form)

    def move(self, project: Project, **changes: Any) -> None:
        """From a callback: show a place near this one, or this one anew."""
        if replace(self, **changes) != self:
            go(self.path(project, **changes))
        refresh()

    def stored(self) -> dict[str, Any]:
        """The place as ``located`` takes it."""
        return asdict(self)


def located(project: Project, asked: Mapping[str, Any]) -> tuple[Draft, Place]:
    """The nearest place that exists, in a copy of the draft whose section has a recipe."""
    draft, key = project.draft, str(asked.get("key"))
    if key not in file_keys(draft) or reader_of(key) is not TableFile:
        raise InputError("no-table-here", "There is no table here yet. Add a file first.")
    own = give_recipe(draft, key)
    table = str(asked["table"]) if asked.get("table") in draft["prepare"] else own
    last, step = len(steps_of(draft, table)), str(asked.get("step", ""))
    number = min(int(step), last) if step.isdecimal() else last
    return draft, Place(key, table, number, str(asked.get("form", "")))


def steps_of(draft: Draft, table: str) -> list[dict[str, Any]]:
    """A recipe's steps."""
    return list(draft["prepare"][table].get("steps", ()))
