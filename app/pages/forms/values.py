"""Converts between a setting's value and what its controls hold."""

from __future__ import annotations

import typing
from typing import Any, Literal

from saecore import InputError

from ...drafts.settings import Setting

# Two settings take two controls: a code's first column and the rest; an amount or a column.
Part = Literal["whole", "first", "rest", "amount", "column"]


def shown_value(value: Any, part: Part = "whole") -> Any:
    """What a control shows of a setting's value."""
    if part in ("first", "rest"):
        return _columns(value)[1:] if part == "rest" else next(iter(_columns(value)), None)
    if part in ("amount", "column"):
        return value if isinstance(value, str) == (part == "column") else None
    if isinstance(value, dict):
        return [f"{name} = {item}" for name, item in value.items()]
    return value


def entered_value(setting: Setting, current: Any, entered: Any, part: Part = "whole") -> Any:
    """A setting's value once one of its controls holds ``entered``."""
    if part in ("first", "rest"):
        columns = _columns(current)
        if part == "first":
            columns = [entered, *columns[1:]] if entered else []
        else:
            columns = columns[:1] + list(entered or [])
        columns = list(dict.fromkeys(columns))
        return columns[0] if len(columns) == 1 else columns
    if part in ("amount", "column"):
        if entered in (None, ""):
            # Emptying one of the two controls leaves what the other holds.
            return None if shown_value(current, part) is not None else current
        return float(entered) if part == "amount" else entered
    if typing.get_origin(setting.types[0]) is dict:
        return dict(map(_pair, entered or []))
    if setting.item_type is float:
        return [str(item).replace(",", ".") for item in entered or []]
    return entered


def _columns(value: Any) -> list[str]:
    return [value] if isinstance(value, str) else list(value or [])


def _pair(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign:
        raise InputError("not-a-pair", "Write “{text}” as name = value.", text=text)
    return name.strip(), value.strip()
