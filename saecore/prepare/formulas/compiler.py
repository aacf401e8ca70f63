"""Builds a formula's tree into a program, checking each name and type."""

from __future__ import annotations

import math
import operator
import unicodedata
from dataclasses import replace

from duckdb import FunctionExpression as Function

from ...analysis.faults import nearest
from ...messages import InputError, Message
from ...tables.names import find_name
from ..rows import LONG, Field, Rows
from ..work import Work
from .comparisons import compare
from .functions import FUNCTIONS, SUMMARIES, Call
from .syntax import Node, parse
from .values import Builder, Value, constant, in_column, when

_EXACT = {"+": operator.add, "-": operator.sub, "*": operator.mul}
# What users of spreadsheets and of statistical packages will try first.
_KNOWN_AS = {
    **dict.fromkeys(("if", "si", "se", "ifelse", "iif", "cond"), "if_else"),
    **dict.fromkeys(("isblank", "isna", "is.na", "isnull", "sysmis"), "is_missing"),
    **dict.fromkeys(("substr", "substring", "extrae"), "mid"),
    **dict.fromkeys(("average", "avg", "promedio", "media", "média"), "mean"),
    **dict.fromkeys(("año", "ano"), "year"),
    **dict.fromkeys(("mes", "mês"), "month"),
    **dict.fromkeys(("izquierda", "esquerda"), "left"),
    **dict.fromkeys(("derecha", "direita"), "right"),
    "ln": "log",
    "n": "count",
}


class Compiler(Builder):
    """Compiles formulas over some rows. ``defined`` has the columns that earlier formulas made."""

    def __init__(self, rows: Rows, work: Work) -> None:
        super().__init__(work)
        self.rows = rows
        self.defined: dict[str, Value] = {}

    def start(self, target: str, formula: str) -> Node:
        """Take a formula in hand."""
        self.target, self.formula = target, formula
        return parse(formula)

    def define(self, name: str, formula: str) -> Value:
        """Compile the formula of a column, which later formulas can use."""
        node = self.start(name, formula)
        value = self.defined[name] = self.stored(self.value(node), node)
        message = Message("missing-values", "“{name}”: missing values: {count:,}.")
        self.watch(message, operator.methodcaller("is_null"), value, warns=False)
        return value

    def read(self, field: Field) -> Value:
        """The value of one of the rows' fields."""
        return in_column(field.kind, self.program.read(field), whole=field.whole, about=field)

    def value(self, node: Node) -> Value:
        """The value of a part of the formula in hand."""
        match node.kind:
            case "number":
                return self._literal(node)
            case "text":
                return constant(unicodedata.normalize("NFC", node.text))
            case "column":
                return self.column(node)
            case "call":
                return self.call(node)
            case "sign" | "arithmetic":
                return self._arithmetic(node)
            case "comparison":
                left, right = map(self.value, node.operands)
                return compare(self, node.operators[0], left, right, node)
            case "among" | "not_among":
                return self._among(node)
            case "opposite":
                return self._negated(self.test(node.operands[0]))
        return self._combined([self.test(each) for each in node.operands], node.kind == "all")

    def test(self, node: Node) -> Value:
        """A part of the formula in hand as a condition."""
        return self.condition(self.value(node), node)

    def column(self, node: Node) -> Value:
        """The value of a name."""
        names = list(dict.fromkeys([*self.defined, *self.rows.names]))
        try:
            name = names[find_name(node.text, names, self.rows.name)]
        except InputError as error:
            raise self.fault(node, error.message) from None
        return self.defined.get(name) or self.read(self.rows.field(name))

    def call(self, node: Node) -> Value:
        """The value of a function."""
        name, operands = node.text, node.operands
        if name in SUMMARIES and (name not in FUNCTIONS or len(operands) == 1):
            fault = Message(
                "misplaced-summary",
                "{function}() of a group's rows belongs in a “summarise” step, and not inside "
                "another such function.",
                function=name,
            )
            raise self.fault(node, fault)
        if name not in FUNCTIONS:
            fault = Message(
                "unknown-function",
                "There is no function “{function}”. Did you mean “{suggestion}”?",
                function=name,
                suggestion=_KNOWN_AS.get(name) or nearest(name, [*FUNCTIONS, *SUMMARIES]),
            )
            raise self.fault(node, fault)
        signature = FUNCTIONS[name]
        if not signature.least <= len(operands) <= signature.most:
            raise self.misused(node, signature.usage)
        values = self._branches(node) if name == "if_else" else list(map(self.value, operands))
        return signature.build(Call(self, node, values))

    def misused(self, node: Node, usage: str) -> InputError:
        """The error for a function with too few or too many values."""
        fault = Message(
            "formula-arguments",
            "This function has the wrong number of values. Write it as {usage}.",
            usage=usage,
        )
        return self.fault(node, fault)

    def _branches(self, node: Node) -> list[Value]:
        test = self.held(self.test(node.operands[0]))
        values = [test]
        for used, operand in zip((test, self._negated(test)), node.operands[1:], strict=True):
            with self.only_where(used.expression):
                values.append(self.value(operand))
        return values

    def _literal(self, node: Node) -> Value:
        number = float(node.text)
        if node.text.isdecimal() and number >= LONG:
            return constant(node.text)
        if not math.isfinite(number):
            raise self.fault(
                node, Message("not-a-number", "“{text}” is not a number.", text=node.text)
            )
        return constant(number)

    def _arithmetic(self, node: Node) -> Value:
        result, *others = (self.number(self.value(each), each) for each in node.operands)
        if not others and node.operators == ("-",):
            if isinstance(result.constant, float):
                return constant(-result.constant)
            return self.made("number", -result.expression, result, whole=result.whole)
        for sign, other in zip(node.operators, others, strict=False):
            if sign in _EXACT:
                made = _EXACT[sign](result.expression, other.expression)
                result = self.made(
                    "number", made, result, other, whole=result.whole and other.whole
                )
            elif sign == "/":
                result = self._divided(result, other)
            else:
                base, other = self.held(result), self.held(other)
                power = Value("number", Function("pow", base.expression, other.expression))
                result = self.finite(power, base, other)
        return replace(result, about=None)

    def _divided(self, top: Value, bottom: Value) -> Value:
        if bottom.constant:
            return self.made("number", top.expression / bottom.expression, top)
        top, bottom = self.held(top), self.held(bottom)
        divisor = when(bottom.expression != constant(0.0).expression, bottom.expression)
        message = Message(
            "division-by-zero", "“{name}”: divisions by zero, which became missing: {count:,}."
        )
        ratio = Value("number", top.expression / divisor)
        return self.watched(message, ratio, top, bottom, quoting=False)

    def _among(self, node: Node) -> Value:
        value = self.held(self.value(node.operands[0]))
        tests = [compare(self, "=", value, self.value(each), each) for each in node.operands[1:]]
        found = self._combined(tests, every=False)
        return found if node.kind == "among" else self._negated(found)

    def _combined(self, tests: list[Value], every: bool) -> Value:
        result, combine = tests[0], operator.and_ if every else operator.or_
        for test in tests[1:]:
            result = self.made(
                "condition", combine(result.expression, test.expression), result, test
            )
        return result

    def _negated(self, test: Value) -> Value:
        return self.made("condition", ~test.expression, test)
