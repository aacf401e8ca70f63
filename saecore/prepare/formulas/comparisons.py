"""Comparisons of numbers, codes, texts and dates."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc
from duckdb import CoalesceOperator, ConstantExpression, Expression

from ...messages import Message, examples
from ...tables import name_key
from ...tables.cells import replace
from ..keys import NUMBER, parsed_numbers, without_zeros
from .syntax import Node
from .values import Builder, Value, constant, when

Comparator = Callable[[Expression, Expression], Expression]

COMPARATORS: dict[str, Comparator] = {
    "=": operator.eq,
    "==": operator.eq,
    "!=": operator.ne,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_ICD_CODE = re.compile(r"[A-Za-z][0-9]{2}(\.?[0-9])?")


def compare(builder: Builder, sign: str, left: Value, right: Value, node: Node) -> Value:
    """The condition that two values stand in some relation; missing if either is."""
    if any(each.kind == "missing" or each.constant == "" for each in (left, right)):
        fault = Message("compared-with-missing", "To test for an empty value, use is_missing(x).")
        raise builder.fault(node, fault)
    if _side(left) > _side(right):
        sign, left, right = _MIRRORED.get(sign, sign), right, left
    holds, ordering = COMPARATORS[sign], sign in _MIRRORED
    if isinstance(right.constant, str):
        left, right = _with_literal(builder, left, right.constant, ordering, node)
    if left.kind == right.kind == "text":
        return _texts(builder, holds, left, right, ordering)
    a, b = builder.parsed(left, node), builder.parsed(right, node)
    result = holds(a.expression, b.expression)
    if left.kind == "text" and not ordering:  # A word is unequal to every number.
        left, b = builder.held(left), builder.held(b)
        known = left.expression.isnotnull() & b.expression.isnotnull()
        unequal = when(known, ConstantExpression(holds is operator.ne))
        result = CoalesceOperator(holds(a.expression, b.expression), unequal)
    return builder.made("condition", result, a, b)


def _side(value: Value) -> int:
    """Text goes on the left and a quoted text on the right, which halves the cases."""
    return 2 if isinstance(value.constant, str) else int(value.kind != "text")


def _with_literal(
    builder: Builder, value: Value, literal: str, ordering: bool, node: Node
) -> tuple[Value, Value]:
    """A value and a quoted text, in the forms in which they compare."""
    if _ISO_DATE.fullmatch(literal):
        return builder.date("date", value, node), constant(literal)
    if value.kind != "text":
        return value, constant(_code_of(builder, value, literal, node))
    if ordering and _ICD_CODE.fullmatch(literal):
        # A category stands for all of its subcategories, so Y09.9 is not above Y09.
        code = literal.upper().replace(".", "")
        return builder.applied("text", _ICD_CUTS[len(code)], value), constant(code)
    if not ordering and literal.lower() != literal.upper():
        message = Message(
            "other-spelling",
            "“{name}”: values that differ from “{text}” only in capitals or accents, and so are "
            "not equal to it: {count:,}.",
            text=literal,
        )
        wanted = _folded(pa.array([literal]))[0]
        builder.watch(
            message,
            lambda own, folded: pc.and_(pc.equal(folded, wanted), pc.not_equal(own, literal)),
            value,
            builder.applied("text", _folded, value),
            shown=[value],
        )
    return value, constant(literal)


def _code_of(builder: Builder, value: Value, literal: str, node: Node) -> float:
    """The number that a quoted text spells, or whose label it is."""
    labelled = [
        code for code, label in value.value_labels.items() if name_key(label) == name_key(literal)
    ]
    for code in (literal.strip(), *labelled[: len(labelled) == 1]):
        if NUMBER.fullmatch(code):
            return float(code)
    fault = Message(
        "text-against-number",
        "Numbers are compared with the text “{text}”. Compare them with a number.",
        text=literal,
    )
    if value.value_labels:
        fault = Message(
            "text-against-number",
            "“{text}” is not the label of exactly one value. The labels are {labels}.",
            text=literal,
            labels=examples(value.value_labels.values()),
        )
    raise builder.fault(node, fault)


def _texts(builder: Builder, holds: Comparator, left: Value, right: Value, ordering: bool) -> Value:
    """Texts that both spell numbers compare as numbers do."""
    if isinstance(right.constant, str) and not NUMBER.fullmatch(right.constant):
        return builder.made("condition", holds(left.expression, right.expression), left)
    if not ordering:
        a, b = (_converted(builder, without_zeros, each) for each in (left, right))
        return builder.made("condition", holds(a, b))
    a, b = (builder.applied("number", parsed_numbers, each).expression for each in (left, right))
    as_texts = holds(left.expression, right.expression)
    return builder.made("condition", CoalesceOperator(holds(a, b), as_texts), left, right)


def _converted(
    builder: Builder, convert: Callable[[pa.Array], pa.Array], text: Value
) -> Expression:
    if text.constant is None:
        return builder.applied("text", convert, text).expression
    return ConstantExpression(convert(pa.array([text.constant]))[0].as_py())


def _folded(values: pa.Array) -> pa.Array:
    coded = values.dictionary_encode()
    letters = pc.utf8_normalize(pc.utf8_lower(coded.dictionary), "NFKD")
    return replace(letters, r"\p{Mn}", "").take(coded.indices)


def _icd_cut(length: int) -> Callable[[pa.Array], pa.Array]:
    def cut(codes: pa.Array) -> pa.Array:
        bare = pc.replace_substring(pc.utf8_ltrim(pc.ascii_upper(codes), "* "), ".", "")
        return pc.utf8_slice_codeunits(bare, 0, length)

    return cut


_ICD_CUTS = {length: _icd_cut(length) for length in (3, 4)}
