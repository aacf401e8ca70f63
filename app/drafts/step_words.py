"""A recipe's step in words, with all that it says."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from saecore.analysis import Step

from ..locales import _, translate
from ..locales.values import worded


def kind_title(kind: str) -> str:
    """What a kind of step, or one of its keys, is called."""
    return translate(Step.model_fields[kind].title or kind)


def step_lines(step: Mapping[str, Any]) -> list[str]:
    """What a step is applied to, and then a line for each further key."""
    kind = Step(**step).kind
    further = [f"{kind_title(key)}: {_said(value)}" for key, value in step.items() if key != kind]
    if isinstance(step[kind], Mapping):
        sign = "→" if kind == "rename" else "="
        return [*(f"{name} {sign} {_said(v)}" for name, v in step[kind].items()), *further]
    return [_said(step[kind]), *further]


def step_words(step: Mapping[str, Any]) -> str:
    """The whole step on one line."""
    lines = ", ".join(step_lines(step))
    return _("{step} ({details})", step=kind_title(Step(**step).kind), details=lines)


def _said(value: Any) -> str:
    return worded(value, {}, ".15g")
