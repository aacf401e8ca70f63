"""The step that makes one row of each group of rows."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from duckdb import CaseExpression

from ...analysis.prepare import Step, listed
from ...messages import Message
from ...tables import name_key
from ..formulas.compiler import Compiler
from ..formulas.functions import SUMMARIES
from ..formulas.program import ROW, Columns
from ..formulas.syntax import Node
from ..formulas.values import Value, ValueKind, as_field, constant, in_column
from ..keys import is_numeric_key, numbers, without_zeros
from ..rows import Batch, Field, Rows, name_taken, new_name
from ..work import Work, stream

# Fractions are added as whole multiples of 1 / this, so a sum does not depend on the rows' order.
_FRACTIONS = 2**62
_TYPES = {"number": pa.float64(), "condition": pa.bool_()}


def summarise(rows: Rows, step: Step, work: Work) -> Rows:
    """A row for each group, in the order of the groups' keys."""
    groups = _Groups(rows, work, list(dict.fromkeys(map(rows.field, listed(step.by)))))
    for name, formula in (step.summarise or {}).items():
        if new_name(name) in groups.defined:
            raise name_taken(name)
        groups.define(new_name(name), formula)
    described = [as_field(name, value) for name, value in groups.defined.items()]
    fields, count = work.store(described, groups.produce)
    return replace(rows, fields=fields, count=count, groups=fields[: len(groups.keys)])


class _Groups(Compiler):
    """Compiles formulas over groups. What stands inside a summary goes to ``each``, over rows."""

    def __init__(self, rows: Rows, work: Work, by: list[Field]) -> None:
        super().__init__(rows, work)
        self.each = Compiler(rows, work)
        self.given: dict[str, pa.DataType] = {}
        self.results: dict[str, str] = {}
        self.keys = [self._key(field) for field in by]
        self.shown = list(self.defined.values())
        if by:
            message = Message(
                "missing-groups",
                "Rows with nothing in {columns}, which were grouped together: {count:,}.",
                columns=[f"“{field.name}”" for field in by],
            )
            self.each.watch(message, _any_missing, *map(self.each.read, by))

    def _key(self, field: Field) -> str:
        """Group by a field. Of 01 and 1, which are one group, the first is shown."""
        value = self.each.read(field)
        if field.kind == "number":
            key = shown = self._give(value)
        else:
            key = self._give(
                self.each.applied("number", numbers, value)
                if is_numeric_key(field)
                else self.each.applied("text", without_zeros, value)
            )
            shown = f"min({self._give(value)})"
        self.defined[field.name] = self._result(field.kind, shown, whole=field.whole, about=field)
        return key

    def _give(self, value: Value) -> str:
        column = self.each.held(value).column
        self.given[column] = _TYPES.get(value.kind, pa.string())
        return column

    def _result(self, kind: ValueKind, sql: str, **known: Any) -> Value:
        sql = f"CAST({sql} AS DOUBLE)" if kind == "number" else sql
        return in_column(kind, self.results.setdefault(sql, f"s{len(self.results)}"), **known)

    def column(self, node: Node) -> Value:
        """Outside a summary, a name is a key or an earlier result."""
        if node.text in self.defined:
            return self.defined[node.text]
        for name, value in self.defined.items():
            if name_key(name) == name_key(node.text) and node.text not in self.rows.names:
                return value
        super().column(node)
        fault = Message(
            "not-summarised",
            "“{column}” can differ within a group. Put it inside sum, mean, min, max or first.",
            column=node.text,
        )
        raise self.fault(node, fault)

    def call(self, node: Node) -> Value:
        """The value of a summary, or of a function of summaries."""
        if not self._is_summary(node):
            return super().call(node)
        name, each = node.text, self.each
        taken = int(name != "count")
        if len(node.operands) not in (taken, taken + 1):
            raise self.misused(node, SUMMARIES[name])
        each.formula, each.target = self.formula, self.target
        if not node.operands[taken:]:
            return self._summary(node, "") if taken else self._count("")
        test = each.held(each.test(node.operands[taken]))
        message = Message(
            "undecided-in-summary",
            "“{name}”: rows passed over because a value in the condition is missing: {count:,}.",
        )
        each.watch(message, pc.is_null, test, warns=name in ("count", "sum"))
        with each.only_where(test.expression):
            condition = self._give(test)
            return self._summary(node, condition) if taken else self._count(condition)

    def _is_summary(self, node: Node) -> bool:
        """``min`` and ``max`` also compare summaries, as in ``max(count(), 1)``."""
        if node.text not in ("min", "max") or len(node.operands) < 2:
            return node.text in SUMMARIES
        inside = [below for operand in node.operands for below in operand.walk()]
        if any(b.kind == "call" and b.text in SUMMARIES and _only_summary(b) for b in inside):
            return False
        names = {below.text for below in inside if below.kind == "column"}
        return not names <= self.defined.keys() - set(self.rows.names)

    def _count(self, condition: str) -> Value:
        sql = f"count({_where(condition, '1')})" if condition else "count(*)"
        return self._result("number", sql, whole=True)

    def _summary(self, node: Node, condition: str) -> Value:
        name, each, operand = node.text, self.each, node.operands[0]
        value = each.value(operand)
        if name in ("sum", "mean") or (name != "first" and value.kind == "spelled"):
            value = each.number(value, operand)
        value = each.stored(value, operand)
        if name == "first":
            return self._first(value, condition)
        message = Message("skipped-missing", "“{name}”: missing values passed over: {count:,}.")
        each.watch(message, pc.is_null, value, warns=name == "sum")
        values = _where(condition, self._give(value))
        if name in ("min", "max"):
            sql = f"{name}({values})"
            return self._result(value.kind, sql, whole=value.whole, about=value.about)
        total = f"sum({values})" if value.whole else _exact_sum(values)
        if name == "mean":
            mean = f"avg({values})" if value.whole else f"({total}) / nullif(count({values}), 0)"
            return self._result("number", mean)
        result = self._result("number", total, whole=value.whole)
        if not condition:
            return result
        # No rows add up to 0, but rows that are all missing add up to a missing value.
        zero = constant(0.0).expression
        none = self._count(condition).expression == zero
        summed = CaseExpression(none, zero).otherwise(result.expression)
        return self.made("number", summed, whole=value.whole)

    def _first(self, value: Value, condition: str) -> Value:
        self.given[ROW] = pa.int64()
        sql = f"arg_min_null({self._give(value)}, {ROW})"
        if condition:
            sql += f" FILTER (WHERE {condition})"
            count = self._count(condition)
            none = Message(
                "no-first-row", "“{name}”: groups where no row meets the condition: {count:,}."
            )
            several = Message(
                "several-first-rows",
                "“{name}”: groups where several rows meet the condition, and the first was taken: "
                "{count:,}.",
            )
            self.watch(none, lambda rows: pc.equal(rows, 0.0), count, shown=self.shown)
            self.watch(
                several, lambda rows: pc.greater(rows, 1.0), count, shown=self.shown, warns=False
            )
        return self._result(value.kind, sql, whole=value.whole, about=value.about)

    def produce(self, scratch: Path) -> Iterator[Batch]:
        """The batches of the defined columns."""
        if not self.keys:
            self._count("")  # Without any summary, the query would give a row for each record.
        given = self.given or {ROW: pa.int64()}
        results = ", ".join(f"{sql} AS {name}" for sql, name in self.results.items())
        keys = ", ".join(self.keys)
        sql = f"SELECT {results} FROM records" + (keys and f" GROUP BY {keys} ORDER BY {keys}")
        records = stream(given, self.each.program.on_rows(self.rows, list(given)))

        def summaries() -> Iterator[tuple[range, Columns]]:
            done, width = 0, len(self.results) + self.program.width
            for batch in self.work.query(sql, scratch, width, records=records):
                columns = dict(zip(batch.schema.names, batch.columns, strict=True))
                yield range(done, done := done + len(batch)), columns

        return self.program.run(summaries(), [value.column for value in self.defined.values()])


def _only_summary(call: Node) -> bool:
    return call.text not in ("min", "max") or len(call.operands) == 1


def _where(condition: str, sql: str) -> str:
    return f"CASE WHEN {condition} THEN {sql} END" if condition else sql


def _exact_sum(values: str) -> str:
    fractions = f"CAST(({values} - trunc({values})) * {_FRACTIONS} AS BIGINT)"
    return f"sum(trunc({values})) + CAST(sum({fractions}) AS DOUBLE) / {_FRACTIONS}"


def _any_missing(*columns: pa.Array) -> pa.Array:
    return functools.reduce(pc.or_, map(pc.is_null, columns))
