"""Converts between a setting's value and what its controls hold."""

from __future__ import annotations

import typing
from typing import Any, Literal

from saecore import InputError

from ...drafts.settings import Setting
from ...locales.typed import read_number, read_numbers, typed

# Two settings take two controls: a code's first column and the rest; an amount or a column.
Part = Literal["whole", "first", "rest", "amount", "column"]


def holds_numbers(setting: Setting, part: Part) -> bool:
    """Whether a control is for typing a number, or a list of them."""
    kind = setting.item_type or setting.types[0]
    return part == "amount" or (part == "whole" and kind in (int, float))


def shown_value(setting: Setting, value: Any, part: Part = "whole") -> Any:
    """What a control shows of a setting's value."""
    if part in ("first", "rest"):
        return _columns(value)[1:] if part == "rest" else next(iter(_columns(value)), None)
    if part in ("amount", "column") and isinstance(value, str) != (part == "column"):
        value = None
    if holds_numbers(setting, part):
        return typed(value)
    if isinstance(value, dict):
        listed = {name: v if isinstance(v, list) else [v] for name, v in value.items()}
        return [f"{name} = {', '.join(map(str, items))}" for name, items in listed.items()]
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
    if isinstance(entered, str) and not entered.strip() and holds_numbers(setting, part):
        entered = None
    if entered is None and part in ("amount", "column"):
        # Emptying one of the two controls leaves what the other holds.
        return None if shown_value(setting, current, part) else current
    if entered is not None and holds_numbers(setting, part):
        read = read_numbers if setting.item_type else read_number
        return read(entered, whole=(setting.item_type or setting.types[0]) is int)
    if typing.get_origin(setting.types[0]) is dict:
        pairs = list(map(_pair, entered or []))
        if typing.get_args(setting.types[0])[1] is str:
            return dict(pairs)
        # A name that takes a list may be entered once for each value.
        return {name: ", ".join(v for other, v in pairs if other == name) for name, _ in pairs}
    return entered


def _columns(value: Any) -> list[str]:
    return [value] if isinstance(value, str) else list(value or [])


def _pair(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign:
        raise InputError("not-a-pair", "Write “{text}” as name = value.", text=text)
    return name.strip(), value.strip()
