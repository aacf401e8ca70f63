"""The menus that write a condition: a column, a test and its values."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable

from saecore import InputError
from saecore.prepare import PreviewColumn, condition, quote_name, quote_value

from ...locales import _
from ...locales.typed import read_number
from .sheet import Sheet

Formula = Callable[[], str]
MOST_LISTED = 300
_RANGE = re.compile(r"(.+?)\s*(?:–|\.\.|(?<=\w)\s*-)\s*(.+)")
_ORDERING = {"least": ">=", "most": "<=", "above": ">", "below": "<"}


def ask_conditions(sheet: Sheet, name: str, *, needed: bool = False) -> list[Formula]:
    """Any number of conditions, with an empty line for one more."""
    found: list[Formula] = []
    for number in itertools.count():
        sheet.line()
        label = _("And where") if number else _("Where")
        test = ask_condition(sheet, f"{name} {number}", label, needed=needed and not number)
        if test is None:
            break
        found.append(test)
    return found


def ask_condition(
    sheet: Sheet, name: str, label: str, default: str | None = None, *, needed: bool = False
) -> Formula | None:
    """One condition; ``None`` while it has no column."""
    chosen = sheet.column(
        name, label, default, live=True, empty="" if needed else _("No condition")
    )
    if (column := sheet.column_named(chosen)) is None:
        return None
    values, whole = values_of(sheet, column)
    tests = {
        "in": _("is one of"),
        "not-in": _("is none of"),
        "ranges": _("is in the ranges"),
        "least": _("is at least"),
        "most": _("is at most"),
        "above": _("is more than"),
        "below": _("is less than"),
        "begins": _("begins with"),
        "given": _("is not missing"),
        "missing": _("is missing"),
    }
    test = sheet.one(f"{name} test", _("Test"), tests, "in", live=True)
    own, quoted = f"{name} {chosen} {test}", quote_name(chosen)
    if test in ("given", "missing"):
        return lambda: "not " * (test == "given") + f"is_missing({quoted})"
    if test in _ORDERING:
        bound = sheet.text(own, _("Value"))
        return lambda: f"{quoted} {_ORDERING[test]} {quote_value(literal(column, bound))}"
    if test == "ranges":
        hint = _("Such as 15-29, or X85-Y09 for causes of death. Both ends count.")
        ranges = sheet.typed(own, _("Ranges"), hint=hint)
        return lambda: condition(chosen, ranges=[_ends(column, text) for text in ranges])
    if test == "begins":
        starts = sheet.typed(own, _("First characters"))
        return lambda: _begins(column, values, starts)
    if whole and len(values) <= MOST_LISTED:
        picked = sheet.several(own, _("Values"), values)
    else:
        offered = [*column.value_labels.values(), *values][:MOST_LISTED]
        picked = sheet.typed(own, _("Values"), offered=offered)

    def among() -> str:
        listed = [_as_stored(column, v) if v in values else literal(column, v) for v in picked]
        formula = condition(chosen, listed)
        return formula if test == "in" else f"not ({formula})"

    return among


def values_of(sheet: Sheet, column: PreviewColumn) -> tuple[dict[str, str], bool]:
    """A column's values in order, each with its label, and whether those are all."""
    assert sheet.table is not None
    found, whole = sheet.table.values(column.name)
    labels = column.value_labels
    ordered = sorted(found, key=float if column.numeric else str.casefold)
    return {v: f"{v} · {labels[v]}" if v in labels else v for v in ordered}, whole


def literal(column: PreviewColumn, typed: str) -> str | float:
    """A typed value as a column's formula takes it: a number, or else a text or a label."""
    if not column.numeric or typed in column.value_labels.values():
        return typed
    return read_number(typed)


def _as_stored(column: PreviewColumn, value: str) -> str | float:
    return float(value) if column.numeric else value


def _ends(column: PreviewColumn, text: str) -> tuple[str | float, str | float]:
    match = _RANGE.fullmatch(text)
    written = match.groups() if match else (text, text)
    # ICD codes are in capitals, however they are typed.
    low, high = (
        literal(column, end.upper() if re.fullmatch(r"[a-z]\d[\d.]*", end) else end)
        for end in written
    )
    if type(low) is not str and type(high) is not str and float(low) > float(high):
        raise InputError("backward-range", "Put the lower end first in “{text}”.", text=text)
    return low, high


def _begins(column: PreviewColumn, values: dict[str, str], starts: list[str]) -> str:
    code = whole_code(column, values)
    return " or ".join(f"left({code}, {len(s)}) = {quote_value(s)}" for s in starts)


def whole_code(column: PreviewColumn, values: dict[str, str]) -> str:
    """A column as a code, with any lost leading zeros put back."""
    name, widths = quote_name(column.name), set(map(len, values))
    lost = column.numeric and len(widths) > 1 and all(map(str.isdecimal, values))
    return f"pad({name}, {max(widths)})" if lost else name
