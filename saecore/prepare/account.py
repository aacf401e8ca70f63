"""What each step did and what it found, as data."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..analysis.prepare import Step
from ..messages import N_, Message, examples, phrase
from ..results.checks import Check

_READ = N_("Read")


@dataclass(frozen=True)
class Finding:
    """Something that a step met. One that ``warns`` also becomes a warning of the run.

    ``examples`` are values of single records, so they are kept out of ``message``.
    """

    message: Message
    examples: tuple[str, ...] = ()
    warns: bool = True

    @property
    def code(self) -> str:
        """A stable name for the kind of finding."""
        return self.message.code

    @property
    def count(self) -> int:
        """How many rows, values or groups it is about."""
        return int(self.message.values.get("count", 0))

    @property
    def with_examples(self) -> Message:
        """The message for someone who may see the records."""
        if not self.examples:
            return self.message
        return Message(
            self.code,
            "{finding} For example: {examples}.",
            finding=self.message,
            examples=examples(self.examples),
        )

    def to_dict(self) -> dict[str, Any]:
        """The finding as JSON data."""
        return {"message": self.message.to_dict(), "examples": self.examples, "warns": self.warns}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Finding:
        """The inverse of ``to_dict``."""
        return cls(Message.from_dict(stored["message"]), tuple(stored["examples"]), stored["warns"])


@dataclass(frozen=True)
class StepAccount:
    """One step of one table. Step 0, of the kind ``"read"``, is the reading of its source.

    ``subject`` names the tables or columns that the step is about, or gives its formula.
    """

    table: str
    number: int
    kind: str
    subject: str
    rows_in: int
    rows_out: int
    findings: tuple[Finding, ...] = ()

    @property
    def title(self) -> Message:
        """What kind of step it is, in words."""
        return phrase(_title(self.kind))

    def located(self, message: Message) -> Message:
        """A message with the table and the step before it."""
        return located(self.table, self.number, message)


def located(table: str, step: int, message: Message) -> Message:
    """A message with the table, and the step if there is one, before it."""
    if not step:
        return Message(message.code, "Table “{table}”: {fault}", table=table, fault=message)
    return Message(
        message.code, "Table “{table}”, step {step}: {fault}", table=table, step=step, fault=message
    )


def warnings_in(accounts: Iterable[StepAccount]) -> list[Message]:
    """The findings that matter to a run."""
    return [step.located(each.message) for step in accounts for each in step.findings if each.warns]


def account_checks(accounts: Sequence[StepAccount]) -> list[Check]:
    """The accounts as a check, and their examples as another that viewers never get."""
    if not accounts:
        return []
    headings = {
        "table": N_("Table"),
        "step": N_("Step"),
        "action": N_("Action"),
        "subject": N_("Applied to"),
        "rows_in": N_("Rows in"),
        "rows_out": N_("Rows out"),
    }
    rows = [(s.table, s.number, _title(s.kind), s.subject, s.rows_in, s.rows_out) for s in accounts]
    found = [(step, each) for step in accounts for each in step.findings]
    checks = [
        Check(
            "prepared-tables",
            Message("prepared-tables", "How the tables were prepared"),
            pd.DataFrame(rows, columns=list(headings)),
            headings,
            formats={"step": ".0f", "rows_in": ",.0f", "rows_out": ",.0f"},
            translated=("action",),
            notes=tuple(step.located(each.message) for step, each in found),
        )
    ]
    if shown := tuple(step.located(each.with_examples) for step, each in found if each.examples):
        title = Message("prepared-examples", "Examples of what the preparation found")
        checks.append(Check("prepared-examples", title, notes=shown, records=True))
    return checks


def _title(kind: str) -> str:
    return _READ if kind == "read" else Step.model_fields[kind].title or kind
