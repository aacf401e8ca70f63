"""The forms of the steps that hold formulas. Menus write them, and they can be typed."""

from __future__ import annotations

import itertools

from saecore import InputError
from saecore.prepare import SUMMARIES, keep_rows, quote_name, quote_value

from ...drafts.guessing import names_in
from ...locales import _
from ...locales.typed import read_number
from .conditions import Formula, ask_condition, ask_conditions, values_of, whole_code
from .sheet import Making, Sheet

_TYPED = "formula"


def keep(sheet: Sheet) -> Making:
    ways = {"menus": _("With menus"), _TYPED: _("As a formula")}
    if sheet.step or sheet.one("way", _("Write the condition"), ways, "menus", live=True) == _TYPED:
        formula = sheet.formula("keep", sheet.step.get("keep", ""), hint=_syntax())
        return lambda: sheet.put(keep_rows(formula))
    tests = ask_conditions(sheet, "keep", needed=True)
    return lambda: sheet.put(keep_rows(*(test() for test in tests)))


def _syntax() -> str:
    return _('Decimals take a point, and text goes in quotes: age >= 15.5 and zone = "urban".')


def compute(sheet: Sheet) -> Making:
    made = []
    for at, (name, formula) in enumerate(sheet.step.get("compute", {"": ""}).items()):
        sheet.line()
        hint = _("The name of an existing column replaces it.")
        chosen = sheet.text(f"name {at}", _("Name of the column"), name, hint=hint)
        made.append((chosen, _typed(sheet, f"formula {at}", formula) if formula else _menu(sheet)))
    return lambda: sheet.put([{"compute": _formulas(made)}])


def _typed(sheet: Sheet, name: str, default: str = "", functions: tuple[str, ...] = ()) -> Formula:
    formula = sheet.formula(name, default, functions, _syntax())
    return lambda: formula


def _formulas(made: list[tuple[str, Formula]]) -> dict[str, str]:
    names = [name for name, _formula in made]
    for name in (each for each in names if names.count(each) > 1):
        raise InputError(
            "name-taken", "Two columns would be called “{name}”. Choose another name.", name=name
        )
    return {name: formula() for name, formula in made}


def _menu(sheet: Sheet) -> Formula:
    kinds = {
        "arithmetic": _("Add, subtract, multiply or divide"),
        "choice": _("One value or another, by a condition"),
        "total": _("The sum of several columns"),
        "fill": _("A value in place of missing ones"),
        "start": _("The first characters of a code"),
        "code": _("A code from several columns"),
        "year": _("The year of a date"),
        "month": _("The month of a date"),
        "label": _("A column's value labels"),
        _TYPED: _("A formula that I type"),
    }
    kind = sheet.one("kind", _("It holds"), kinds, live=True)
    sheet.line()
    if kind == _TYPED:
        return _typed(sheet, "typed")
    if kind == "arithmetic":
        left = _operand(sheet, "left", _("First value"))
        sign = sheet.one("sign", _("Operation"), {"+": "+", "-": "−", "*": "×", "/": "÷"}, "/")
        right = _operand(sheet, "right", _("Second value"))
        return lambda: f"{left()} {sign} {right()}"
    if kind == "choice":
        test = ask_condition(sheet, "if", _("Where"), needed=True) or str
        sheet.line()
        yes, no = _operand(sheet, "yes", _("Then")), _operand(sheet, "no", _("Otherwise"))
        return lambda: f"if_else({test()}, {yes()}, {no()})"
    if kind in ("total", "code"):
        return _of_several(sheet, kind)
    return _of_one(sheet, kind) if kind else str


def _of_several(sheet: Sheet, kind: str) -> Formula:
    names = sheet.some_columns("columns", _("Columns"))
    if kind == "code":
        columns = filter(None, map(sheet.column_named, names))
        return lambda: (
            f"concat({', '.join(whole_code(c, values_of(sheet, c)[0]) for c in columns)})"
        )
    gaps = {"missing": _("Makes the sum missing"), "zero": _("Counts as zero")}
    zero = sheet.one("gaps", _("A missing value"), gaps, "missing") == "zero"
    return lambda: " + ".join(f"coalesce({n}, 0)" if zero else n for n in map(quote_name, names))


def _of_one(sheet: Sheet, kind: str) -> Formula:
    dated = sheet.guess("date") if kind in ("year", "month") else None
    name = sheet.column(f"column {kind}", _("Column"), dated)
    if kind == "fill":
        value = _operand(sheet, "fill", _("Value"), "0")
        return lambda: f"coalesce({quote_name(name)}, {value()})"
    if kind != "start":
        return lambda: f"{kind}({quote_name(name)})"
    count = sheet.text("count", _("How many"), hint=_("Lost leading zeros are put back first."))

    def start() -> str:
        column = sheet.column_named(name)
        code = whole_code(column, values_of(sheet, column)[0]) if column else quote_name(name)
        return f"left({code}, {read_number(count, whole=True)})"

    return start


def _operand(sheet: Sheet, name: str, label: str, default: str = "") -> Formula:
    entry = sheet.suggested(name, label, default, hint=_("A column, a number or a text."))

    def written() -> str:
        if sheet.column_named(entry):
            return quote_name(entry)
        if any(map(str.isalpha, entry)):
            return quote_value(entry)
        return quote_value(read_number(entry))

    return written


def summarise(sheet: Sheet) -> Making:
    hint = _("The table gets one row for each combination of their values.")
    by = sheet.some_columns(
        "by", _("Group by"), names_in(sheet.step.get("by")), empty=_("One row for all"), hint=hint
    )
    kinds = {
        "count": _("Number of rows"),
        "share": _("Share of rows"),
        "sum": _("Sum"),
        "mean": _("Mean"),
        "min": _("Minimum"),
        "max": _("Maximum"),
        "first": _("First value"),
        _TYPED: _("A formula that I type"),
    }
    stored, made = list(sheet.step.get("summarise", {}).items()), []
    for at in itertools.count():
        name, formula = stored[at] if at < len(stored) else ("", "")
        sheet.heading("")
        default = _TYPED if formula else None if at or sheet.step else "count"
        kind = sheet.one(f"kind {at}", _("Summary"), kinds, default, live=True, empty=_("Add one…"))
        if kind:
            wished = name or ("rows" if kind == "count" and not at else "")
            chosen = sheet.text(f"name {at} {kind}", _("Name of the column"), wished)
            made.append((chosen, _summary(sheet, f"summary {at}", kind, formula)))
        elif at >= len(stored):
            break
    return lambda: sheet.put([{"summarise": _formulas(made)} | ({"by": by} if by else {})])


def _summary(sheet: Sheet, name: str, kind: str, stored: str) -> Formula:
    if kind == _TYPED:
        return _typed(sheet, name, stored, tuple(SUMMARIES.values()))
    of = [] if kind in ("count", "share") else [sheet.column(f"{name} of", _("Column"))]
    sheet.line()
    test = ask_condition(sheet, f"{name} if", _("Where"), needed=kind == "share")
    function = "mean" if kind == "share" else kind
    return lambda: f"{function}({', '.join([*map(quote_name, of), *([test()] if test else [])])})"
