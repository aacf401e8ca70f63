"""Diagnostics and warnings of the area-level models."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...messages import Message
from ...results.checks import Check
from ..fitting import FittedTarget
from ..problem import Problem
from .diagnostics import estimate_checks
from .summaries import model_checks


def checks_of(problem: Problem, fits: Sequence[FittedTarget], link: str | None) -> Iterator[Check]:
    """Where there are several targets, keys and titles say which one a check is about."""
    for fitted in fits:
        target = fitted.target
        for check in (*model_checks(fitted, link), *estimate_checks(problem, fitted)):
            if len(fits) > 1:
                key = ":".join(filter(None, (check.key, target.name, target.group)))
                title = Message(
                    "check-of", "{check}: {place}", check=check.title, place=target.place()
                )
                check = replace(check, key=key, title=title)
            yield check
