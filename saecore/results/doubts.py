"""Doubts about the data, as data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..messages import Message

# Columns of the estimates, each with some of its values. Empty: every estimate.
Reach = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Remedy:
    """A change of settings: the new value of each dotted key, or ``None`` to remove it."""

    label: Message
    changes: Mapping[str, Any]


@dataclass(frozen=True)
class Doubt:
    """Something in the data that may make the estimates wrong.

    Attributes
    ----------
    key
        What ``[review] accepted`` lists to accept it. It changes whenever the data do.
    title
        A few words that name no record's value.
    finding, effect, advice
        What was seen, what it does to the estimates, and what to do.
    file, column, values, count
        Where it was seen, the values in question, and how many rows or areas have them.
    serious
        Whether, until it is remedied or accepted, nothing that it ``touches`` is graded reliable.
    """

    key: str
    title: Message
    finding: Message
    effect: Message
    advice: Message
    file: str
    column: str
    values: tuple[str, ...]
    count: int
    serious: bool
    touches: tuple[Reach, ...]
    remedies: tuple[Remedy, ...]
    accepted: bool = False

    @property
    def code(self) -> str:
        """A stable name for the kind of doubt, which its warning has too."""
        return self.finding.code

    @property
    def holds_back(self) -> bool:
        """Whether it is serious and still open."""
        return self.serious and not self.accepted

    @property
    def message(self) -> Message:
        """The whole of it as one warning, which has the finding's values too."""
        parts = {"finding": self.finding, "effect": self.effect, "advice": self.advice}
        return Message(self.code, "{finding} {effect} {advice}", **self.finding.values, **parts)

    def reaches(self, **where: str) -> bool:
        """Whether it touches any estimate that has these values, such as a map's method."""
        return any(
            all(value in reach.get(column, [value]) for column, value in where.items())
            for reach in self.touches
        )

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Doubt:
        """Read what ``run.json`` holds."""
        texts = ("title", "finding", "effect", "advice")
        rebuilt: dict[str, Any] = {
            **{name: Message.from_dict(stored[name]) for name in texts},
            "values": tuple(stored["values"]),
            "touches": tuple(stored["touches"]),
            "remedies": tuple(
                Remedy(Message.from_dict(each["label"]), each["changes"])
                for each in stored["remedies"]
            ),
        }
        return cls(**{**stored, **rebuilt})
