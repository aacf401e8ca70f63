"""Typed values of a formula, their conversions, and the counts of what those lose."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pyarrow as pa
import pyarrow.compute as pc
from duckdb import CaseExpression, ColumnExpression, ConstantExpression, Expression

from ...messages import InputError, Message
from ..account import Finding
from ..dates import DateReader, MonthFirst
from ..keys import numbers, parsed_numbers
from ..rows import Field, texts
from ..work import Tally, Work
from .program import Columns, Program
from .syntax import Node, fault_at

ValueKind = Literal["number", "spelled", "text", "condition", "missing"]
_TYPES: dict[ValueKind, Any] = {"spelled": "VARCHAR", "text": "VARCHAR", "condition": "BOOLEAN"}
# A longer chain of operations is cut, to stay far below DuckDB's limit on depth.
_DEEPEST = 24


@dataclass(frozen=True, eq=False)
class Value:
    """An expression and what is known of it. ``column`` is set once it is a program's column.

    ``constant`` is a literal's value, and ``about`` the field whose labels and fault it has.
    """

    kind: ValueKind
    expression: Expression
    column: str = ""
    whole: bool = False
    constant: str | float | None = None
    about: Field | None = None
    depth: int = 0

    @property
    def value_labels(self) -> Mapping[str, str]:
        return self.about.value_labels if self.about else {}


def in_column(kind: ValueKind, column: str, **known: Any) -> Value:
    """The value that a program's column holds."""
    return Value(kind, ColumnExpression(column), column, **known)


def constant(value: str | float) -> Value:
    """A literal. Its text reaches DuckDB only as a constant."""
    if isinstance(value, str):
        return Value("text", ConstantExpression(value), constant=value)
    expression = ConstantExpression(value).cast(_type("number"))
    return Value("number", expression, whole=value.is_integer(), constant=value)


def nothing(kind: ValueKind) -> Value:
    """A missing value."""
    return Value(kind, ConstantExpression(None).cast(_type(kind)), whole=True)


def when(condition: Expression, value: Expression) -> Expression:
    """The value where the condition holds, and missing elsewhere."""
    return CaseExpression(condition, value).otherwise(ConstantExpression(None))


def _type(kind: ValueKind) -> Any:
    return _TYPES.get(kind, "DOUBLE")


@dataclass
class Builder:
    """Adds values to a program. ``target`` is what findings call the formula in hand.

    ``active`` names the column that says which rows use the branch in hand; only those are counted.
    """

    work: Work
    program: Program = field(default_factory=Program)
    formula: str = ""
    target: str = ""
    active: str = ""

    def fault(self, node: Node, fault: Message) -> InputError:
        """The error for a part of the formula in hand."""
        return fault_at(self.formula, node.position, fault)

    def made(self, kind: ValueKind, expression: Expression, *of: Value, **known: Any) -> Value:
        """The value of an expression in which each of the values ``of`` stands once."""
        depth = 1 + max((each.depth for each in of), default=0)
        value = Value(kind, expression, depth=depth, **known)
        return self.held(value) if depth > _DEEPEST else value

    def held(self, value: Value) -> Value:
        """The value as a column, which can be used many times."""
        if value.column:
            return value
        column = self.program.evaluate(value.expression)
        return replace(value, expression=ColumnExpression(column), column=column, depth=0)

    def applied(
        self, kind: ValueKind, function: Callable[..., pa.Array], *of: Value, **known: Any
    ) -> Value:
        """The value of a function of Arrow arrays."""
        columns = (self.held(each).column for each in of)
        return in_column(kind, self.program.apply(function, *columns), **known)

    @contextlib.contextmanager
    def only_where(self, condition: Expression) -> Iterator[None]:
        """Within this block, count only the rows where a condition holds."""
        outer = self.active
        self.active = self.program.evaluate(
            ColumnExpression(outer) & condition if outer else condition
        )
        yield
        self.active = outer

    def watch(
        self,
        message: Message,
        test: Callable[..., pa.Array],
        *of: Value,
        shown: Sequence[Value] = (),
        warns: bool = True,
    ) -> None:
        """Count the rows that pass a test. The message gets their ``count``, and the ``name``."""
        tested, quoted = ([self.held(each).column for each in some] for some in (of, shown))
        active, tally, values = self.active, Tally(), {"name": self.target, **message.values}

        def see(columns: Columns) -> None:
            chosen = test(*(columns[name] for name in tested))
            chosen = pc.and_(chosen, columns[active]) if active else chosen
            tally.add(chosen, *(columns[name] for name in quoted))

        def report() -> None:
            if tally.count:
                found = Message(message.code, message.template, count=tally.count, **values)
                self.work.findings.append(Finding(found, tuple(tally.examples), warns))

        self.program.observe((message.code, str(values), *tested, active), see, report)

    def watched(self, message: Message, result: Value, *of: Value, quoting: bool = True) -> Value:
        """A result, counting the rows where it is missing although its operands are not."""
        result = self.held(result)
        self.watch(message, _lost, result, *of, shown=of[:quoting])
        return result

    def number(self, value: Value, node: Node) -> Value:
        """A value as a number. A file's column of words is refused."""
        if value.kind == "text" and value.about and value.about.fault:
            raise self.fault(node, value.about.fault)
        number = self.parsed(value, node)
        if isinstance(value.constant, str) and number.constant is None:
            fault = Message("not-a-number", "“{text}” is not a number.", text=value.constant)
            raise self.fault(node, fault)
        return number

    def parsed(self, value: Value, node: Node) -> Value:
        """A value as a number, missing and counted where a text spells none."""
        if value.kind in ("number", "missing"):
            return replace(value, kind="number")
        if value.kind == "condition":
            return self.made("number", value.expression.cast(_type("number")), value, whole=True)
        if value.kind == "spelled":
            return self.applied("number", numbers, value, whole=value.whole, about=value.about)
        if value.about and value.about.fault and value.about.fault.code != "not-a-number":
            raise self.fault(node, value.about.fault)  # Its decimal mark is in doubt.
        if isinstance(value.constant, str):
            (number,) = parsed_numbers(pa.array([value.constant])).to_pylist()
            if number is not None:
                return constant(number)
        message = Message("not-numbers", "“{name}”: texts that are not numbers: {count:,}.")
        return self.watched(message, self.applied("number", parsed_numbers, value), value)

    def text(self, value: Value, node: Node) -> Value:
        """A value as text. A code keeps the zeros that its file gave it."""
        if value.kind == "missing":
            return nothing("text")
        if value.kind in ("text", "spelled"):
            return replace(value, kind="text")
        return self.applied("text", texts, self.number(value, node), about=value.about)

    def condition(self, value: Value, node: Node) -> Value:
        """A value as a condition: a number holds unless it is 0."""
        if value.kind == "condition":
            return value
        if value.constant not in (None, 0, 1) or (value.kind == "text" and value.about):
            fault = Message(
                "not-a-condition", "A condition is needed here, such as x = 1 or x in (1, 2)."
            )
            raise self.fault(node, fault)
        number = self.held(self.number(value, node))
        message = Message(
            "loose-condition",
            "“{name}”: values other than 0 and 1 that were taken as a true condition: {count:,}.",
        )
        self.watch(message, _neither_0_nor_1, number, shown=[number])
        return self.made("condition", number.expression != constant(0.0).expression, number)

    def date(self, part: str, value: Value, node: Node) -> Value:
        """The ``year``, the ``month`` or the whole ``date`` of a value."""
        work, place = self.work, (self.formula, node.position)
        reader = DateReader(part, work.date_order == "month-first" or place in work.month_first)

        def check() -> None:
            try:
                reader.check_order(guess=work.sample)
            except MonthFirst:
                work.month_first.add(place)
                raise

        if not work.date_order:
            self.program.observe(reader, lambda _: None, check)
        text = self.text(value, node)
        read = self.applied("text" if part == "date" else "number", reader, text)
        message = Message(
            "not-dates", "“{name}”: values that are not dates, and became missing: {count:,}."
        )
        return self.watched(message, replace(read, whole=part != "date"), text)

    def alike(self, values: Sequence[Value], node: Node) -> list[Value]:
        """Alternatives as values of one kind. Codes stay codes, with their zeros."""
        known = [each for each in values if each.kind != "missing"]
        kinds = {each.kind for each in known}
        varying = {each.kind for each in known if each.constant is None}
        if "text" in kinds:
            return [self.text(each, node) for each in values]
        if kinds == {"condition"}:
            return [nothing("condition") if each.kind == "missing" else each for each in values]
        if varying == {"spelled"} and all(each.whole for each in known):
            return [replace(self.text(each, node), kind="spelled", whole=True) for each in values]
        return [self.number(each, node) for each in values]

    def finite(self, number: Value, *of: Value) -> Value:
        """A number that is missing, and counted, where it is undefined for its operands."""
        result = self.applied("number", _finite, number, whole=number.whole, about=number.about)
        message = Message(
            "undefined-numbers",
            "“{name}”: results that are undefined or too large, and became missing: {count:,}.",
        )
        return self.watched(message, result, *(of or [number]))

    def stored(self, value: Value, node: Node) -> Value:
        """A value as a field can hold it: a condition is 0 or 1, and an empty text is missing."""
        if value.kind == "spelled":
            return self.held(value)
        if value.kind == "text":
            return self.applied("text", _blank_as_missing, value, about=value.about)
        if value.kind == "condition":
            return self.applied("number", numbers, value, whole=True)
        return self.finite(self.number(value, node))


def as_field(name: str, value: Value) -> Field:
    """The description of a stored value, with the labels that it kept."""
    assert value.kind in ("number", "spelled", "text")
    if value.about is None:
        return Field(name, value.kind, value.whole)
    return replace(value.about, name=name, kind=value.kind, whole=value.whole)


def _lost(result: pa.Array, *operands: pa.Array) -> pa.Array:
    return functools.reduce(pc.and_, map(pc.is_valid, operands), pc.is_null(result))


def _neither_0_nor_1(values: pa.Array) -> pa.Array:
    return pc.and_(pc.not_equal(values, 0.0), pc.not_equal(values, 1.0))


def _finite(values: pa.Array) -> pa.Array:
    return pc.if_else(pc.is_finite(values), pc.add(values, 0.0), None)  # Adding 0 turns -0 into 0.


def _blank_as_missing(values: pa.Array) -> pa.Array:
    return pc.if_else(pc.equal(pc.utf8_trim_whitespace(values), ""), None, values)
