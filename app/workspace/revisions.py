"""Who changed which keys of a draft, so that no page overwrites a change that it has not shown."""

from __future__ import annotations

import itertools
import json
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from saecore import Message

from .database import Database

KEPT_SECONDS = 30 * 86400


@dataclass(frozen=True)
class Seen:
    """One drawing of a page, and the newest revision that it shows."""

    page: str
    revision: int

    @property
    def aware_of_all(self) -> Seen:
        """The same page, for a writer that looks for conflicts by itself."""
        return Seen(self.page, 2**63 - 1)


@dataclass(frozen=True)
class Revision:
    """One change of a draft. One with a ``subject`` keeps ``notes`` and the draft ``before`` it."""

    id: int
    user: str
    page: str
    keys: list[str]
    subject: str | None
    notes: list[Message]
    before: dict[str, Any]

    @classmethod
    def from_row(cls, row: sqlite3.Row) -> Revision:
        """The revision of a row of ``revisions``."""
        return cls(
            row["id"],
            row["user"],
            row["page"],
            json.loads(row["keys"]),
            row["subject"],
            [Message.from_dict(note) for note in json.loads(row["notes"] or "[]")],
            json.loads(row["before"] or "{}"),
        )

    def touches(self, keys: Iterable[str]) -> bool:
        """Whether it changed one of these dotted keys, or something inside or around one."""
        pairs = itertools.product(self.keys, keys)
        return any(f"{a}.".startswith(f"{b}.") or f"{b}.".startswith(f"{a}.") for a, b in pairs)


class ConflictError(Exception):
    """A page tried to change ``keys``, which ``revision`` had changed since the page was drawn."""

    def __init__(self, revision: Revision, keys: Sequence[str]) -> None:
        super().__init__(", ".join(keys))
        self.revision = revision
        self.keys = keys


def changed_keys(old: Any, new: Any, prefix: str = "") -> Iterator[str]:
    """The dotted keys at which two drafts differ.

    A list that lost an item counts as a whole, since the places of the others may have shifted.
    So do the recipes, which build on each other and whose keys may hold dots.
    """
    if old == new:
        return
    if prefix == "prepare.":
        yield "prepare"
    elif isinstance(new, dict) and (new or old) and isinstance(old, dict | None):
        for name in {**(old or {}), **new}:
            yield from changed_keys((old or {}).get(name), new.get(name), f"{prefix}{name}.")
    elif _are_sections(new) and isinstance(old, list | None) and len(old or []) <= len(new):
        for index, (was, now) in enumerate(itertools.zip_longest(old or [], new)):
            place = f"{prefix}{index}."
            yield from [place[:-1]] if was is None else changed_keys(was, now, place)
    else:
        yield prefix[:-1]


def _are_sections(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


@dataclass(frozen=True)
class Revisions:
    """The revisions of one project's draft."""

    database: Database
    project: str

    @property
    def newest(self) -> int:
        """The id of the last one, or 0."""
        sql = "SELECT max(id) FROM revisions WHERE project = ?"
        return int(self.database.value(sql, self.project) or 0)

    def since(self, revision: int) -> list[Revision]:
        """Those after one, oldest first."""
        sql = "SELECT * FROM revisions WHERE project = ? AND id > ? ORDER BY id"
        return [Revision.from_row(row) for row in self.database.rows(sql, self.project, revision)]

    def unseen(self, seen: Seen | None) -> list[Revision]:
        """Those that a page neither shows nor made."""
        return [one for one in self.since(seen.revision) if one.page != seen.page] if seen else []

    def standing(self, subject: str) -> Revision | None:
        """The last one about a section, unless a later one changed the section or the same keys."""
        sql = "SELECT * FROM revisions WHERE project = ? AND subject = ? ORDER BY id DESC LIMIT 1"
        if (row := self.database.row(sql, self.project, subject)) is None:
            return None
        found = Revision.from_row(row)
        overtaken = any(later.touches([subject, *found.keys]) for later in self.since(found.id))
        return None if overtaken else found

    def add(
        self,
        user: str,
        seen: Seen | None,
        before: dict[str, Any],
        after: dict[str, Any],
        subject: str | None,
        notes: Sequence[Message],
    ) -> None:
        """Record a change, within its transaction; ``ConflictError`` if it hides an unseen one."""
        keys = list(changed_keys(before, after))
        for other in reversed(self.unseen(seen)):
            if contested := [key for key in keys if other.touches([key])]:
                raise ConflictError(other, contested)
        now = time.time()
        sql = "DELETE FROM revisions WHERE project = ? AND at < ?"
        self.database.execute(sql, self.project, now - KEPT_SECONDS)
        self.database.insert(
            "revisions",
            project=self.project,
            at=now,
            user=user,
            page=seen.page if seen else "",
            keys=json.dumps(keys),
            subject=subject,
            notes=subject and json.dumps([note.to_dict() for note in notes]),
            before=subject and json.dumps(before),
        )
