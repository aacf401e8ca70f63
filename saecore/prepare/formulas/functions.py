"""The functions of formulas that work row by row."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc
from duckdb import CaseExpression, CoalesceOperator, ConstantExpression
from duckdb import FunctionExpression as Function

from ...messages import Message
from ..rows import Field
from .program import Columns
from .syntax import Node
from .values import Builder, Value, constant, nothing, when

MOST_TEXT = 1000
_MANY = 1000


@dataclass(frozen=True)
class Call:
    """A function at its place in a formula, with the values of its operands."""

    builder: Builder
    node: Node
    values: Sequence[Value]

    def number(self, place: int = 0) -> Value:
        return self.builder.number(self.values[place], self.node.operands[place])

    def text(self, place: int = 0) -> Value:
        return self.builder.text(self.values[place], self.node.operands[place])

    def count(self, place: int, low: int = 1, high: int = 100) -> int:
        """An operand that must be written as a whole number."""
        value = self.values[place].constant
        if not (isinstance(value, float) and value.is_integer() and low <= value <= high):
            fault = Message(
                "formula-count",
                "Write a whole number from {low} to {high} here.",
                low=low,
                high=high,
            )
            raise self.builder.fault(self.node.operands[place], fault)
        return int(value)


@dataclass(frozen=True)
class Signature:
    """How a function is written, how many values it takes, and what builds it."""

    usage: str
    least: int
    most: int
    build: Callable[[Call], Value]


def _one_of(values: Sequence[Value]) -> dict[str, bool | Field | None]:
    """What holds of a value that is one of several: labels do if all that vary agree on them."""
    varying = [each for each in values if each.constant is None and each.about]
    agreed = varying and all(each.value_labels == varying[0].value_labels for each in varying)
    return {
        "whole": all(each.whole for each in values),
        "about": varying[0].about if agreed else None,
    }


def _if_else(call: Call) -> Value:
    test = call.values[0].expression
    yes, no = call.builder.alike(call.values[1:], call.node)
    chosen = CaseExpression(test, yes.expression).when(~test, no.expression)
    chosen = chosen.otherwise(ConstantExpression(None))
    return call.builder.made(yes.kind, chosen, yes, no, **_one_of([yes, no]))


def _coalesce(call: Call) -> Value:
    values = call.builder.alike(call.values, call.node)
    first = CoalesceOperator(*(each.expression for each in values))
    return call.builder.made(values[0].kind, first, *values, **_one_of(values))


def _is_missing(call: Call) -> Value:
    return call.builder.made("condition", call.values[0].expression.isnull(), call.values[0])


def _extreme(function: str, call: Call) -> Value:
    builder = call.builder
    values = [builder.held(call.number(place)) for place in range(len(call.values))]
    known = builder.applied("condition", _all_known, *values)
    extreme = when(known.expression, Function(function, *(each.expression for each in values)))
    return builder.made("number", extreme, whole=all(each.whole for each in values))


def _all_known(*columns: pa.Array) -> pa.Array:
    return functools.reduce(pc.and_, map(pc.is_valid, columns))


def _plain(function: str, call: Call) -> Value:
    number = call.number()
    whole = number.whole or function == "floor"
    return call.builder.made("number", Function(function, number.expression), number, whole=whole)


def _round(call: Call) -> Value:
    number, digits = call.number(), call.count(1, -15, 15) if call.values[1:] else 0
    rounded = Function("round", number.expression, ConstantExpression(digits))
    return call.builder.made("number", rounded, number, whole=number.whole or digits <= 0)


def _partial(function: str, call: Call) -> Value:
    """A function that is not defined for every number."""
    number = call.builder.held(call.number())
    x, zero = number.expression, constant(0.0).expression
    inside = {"ln": when(x > zero, x), "sqrt": when(x >= zero, x), "exp": x}[function]
    return call.builder.finite(Value("number", Function(function, inside)), number)


def _cut(call: Call) -> Value:
    text, name = call.text(), call.node.text
    if name != "right" and call.values[0].kind != "text" and call.values[0].whole:
        _watch_lengths(call.builder, text)
    counts = [ConstantExpression(call.count(place)) for place in range(1, len(call.values))]
    part = Function("substring" if name == "mid" else name, text.expression, *counts)
    part = call.builder.held(call.builder.made("text", part, text)).expression
    return call.builder.made("text", when(part != ConstantExpression(""), part))


def _watch_lengths(builder: Builder, codes: Value) -> None:
    """The first digits of a code that lost its leading zero are those of another area."""
    column, name, lengths = builder.held(codes).column, builder.target, set[int]()
    active = builder.active

    def see(columns: Columns) -> None:
        used = columns[column].filter(columns[active]) if active else columns[column]
        lengths.update(pc.unique(pc.binary_length(used)).drop_null().to_pylist())

    def report() -> None:
        if len(lengths) > 1:
            builder.work.warn(
                Message(
                    "uneven-codes",
                    "“{name}”: the codes that were cut have from {low} to {high} digits. If some "
                    "lost a leading zero, restore it first with pad(x, {high}).",
                    name=name,
                    low=min(lengths),
                    high=max(lengths),
                )
            )

    builder.program.observe(("lengths", name, column, active), see, report)


def _pad(call: Call) -> Value:
    pad = functools.partial(pc.utf8_lpad, width=call.count(1), padding="0")
    return call.builder.applied("text", pad, call.text())


def _concat(call: Call) -> Value:
    builder = call.builder
    parts = [builder.held(call.text(place)) for place in range(len(call.values))]
    fits = builder.applied("condition", _fit_together, *parts)
    joined = when(fits.expression, Function("concat", *(each.expression for each in parts)))
    message = Message(
        "text-too-long",
        "“{name}”: texts of more than {most:,} characters, which became missing: {count:,}.",
        most=MOST_TEXT,
    )
    return builder.watched(message, Value("text", joined), *parts, quoting=False)


def _fit_together(*parts: pa.Array) -> pa.Array:
    return pc.less_equal(functools.reduce(pc.add, map(pc.utf8_length, parts)), MOST_TEXT)


def _label(call: Call) -> Value:
    labels = call.values[0].value_labels
    codes, meanings = (pa.array(list(each), pa.string()) for each in (labels, labels.values()))
    return call.builder.applied(
        "text", lambda own: pc.coalesce(meanings.take(pc.index_in(own, codes)), own), call.text()
    )


def _number(call: Call) -> Value:
    return call.builder.parsed(call.values[0], call.node.operands[0])


def _date(call: Call) -> Value:
    return call.builder.date(call.node.text, call.values[0], call.node)


FUNCTIONS = {
    signature.usage.partition("(")[0]: signature
    for signature in (
        Signature("if_else(x > 0, a, b)", 3, 3, _if_else),
        Signature("coalesce(a, b, …)", 1, _MANY, _coalesce),
        Signature("is_missing(x)", 1, 1, _is_missing),
        Signature("missing()", 0, 0, lambda call: nothing("missing")),
        Signature("min(a, b, …)", 2, _MANY, functools.partial(_extreme, "least")),
        Signature("max(a, b, …)", 2, _MANY, functools.partial(_extreme, "greatest")),
        Signature("abs(x)", 1, 1, functools.partial(_plain, "abs")),
        Signature("floor(x)", 1, 1, functools.partial(_plain, "floor")),
        Signature("round(x, 2)", 1, 2, _round),
        Signature("log(x)", 1, 1, functools.partial(_partial, "ln")),
        Signature("exp(x)", 1, 1, functools.partial(_partial, "exp")),
        Signature("sqrt(x)", 1, 1, functools.partial(_partial, "sqrt")),
        Signature("left(x, 2)", 2, 2, _cut),
        Signature("right(x, 2)", 2, 2, _cut),
        Signature("mid(x, 3, 2)", 3, 3, _cut),
        Signature("pad(x, 5)", 2, 2, _pad),
        Signature("concat(a, b, …)", 1, _MANY, _concat),
        Signature("text(x)", 1, 1, Call.text),
        Signature("number(x)", 1, 1, _number),
        Signature("label(x)", 1, 1, _label),
        Signature("year(x)", 1, 1, _date),
        Signature("month(x)", 1, 1, _date),
        Signature("date(x)", 1, 1, _date),
    )
}
# Those of `summarise`, which work on a group's rows.
SUMMARIES = {
    "count": "count(), count(x = 1)",
    **{name: f"{name}(x), {name}(x, y = 1)" for name in ("sum", "mean", "min", "max", "first")},
}
