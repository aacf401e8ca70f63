"""The grammar of formulas, its limits, and how names and values are written in it."""

from __future__ import annotations

import functools
import math
import numbers
import re
from collections.abc import Iterator
from dataclasses import dataclass

import lark

from ...messages import InputError, Message

MOST_CHARACTERS, MOST_NESTING = 4000, 50
_NAME = r"[^\W\d][\w.]*"
_KEYWORDS = ("and", "or", "not", "in")
_EXCERPT = 40

_GRAMMAR = rf"""
?formula: any
?any: all (_OR all)*
?all: negation (_AND negation)*
?negation: comparison | _NOT negation -> opposite
?comparison: sum
    | sum COMPARATOR sum
    | sum _IN "(" _list ")" -> among
    | sum _NOT _IN "(" _list ")" -> not_among
?sum: product ((PLUS | MINUS) product)* -> arithmetic
?product: signed ((TIMES | OVER) signed)* -> arithmetic
?signed: power | (PLUS | MINUS) signed -> sign
?power: atom | atom POWER signed -> arithmetic
?atom: NUMBER -> number
    | TEXT -> text
    | (NAME | BRACKETED) -> column
    | NAME "(" _list? ")" -> call
    | "(" any ")"
_list: any ("," any)*

_OR.2: /or(?![\w.])/i
_AND.2: /and(?![\w.])/i
_NOT.2: /not(?![\w.])/i
_IN.2: /in(?![\w.])/i
COMPARATOR: /<=|>=|<>|!=|==|=|<|>/
PLUS: "+"
MINUS: "-"
TIMES: "*"
OVER: "/"
POWER: "^"
NAME: /{_NAME}/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
TEXT: /"([^"]|"")*"|'([^']|'')*'|“[^“”]*”/
BRACKETED: /\[([^\]]|\]\])+\]/
%ignore /\s+/
"""


@dataclass(frozen=True)
class Node:
    """A part of a formula, at a place in its text.

    ``kind`` is a rule of the grammar. ``text`` is a leaf's value or a function's name, and
    ``operators`` stand between, or before, the ``operands``.
    """

    kind: str
    position: int
    text: str = ""
    operands: tuple[Node, ...] = ()
    operators: tuple[str, ...] = ()

    def walk(self) -> Iterator[Node]:
        """This node and all below it."""
        yield self
        for operand in self.operands:
            yield from operand.walk()


def parse(formula: str) -> Node:
    """A formula's tree."""
    if len(formula) > MOST_CHARACTERS:
        raise InputError(
            "formula-too-long",
            "A formula can have {most:,} characters at most. Split it into several columns.",
            most=MOST_CHARACTERS,
        )
    if unprintable := re.search("[\x00-\x08\x0e-\x1f]", formula):
        raise fault_at(formula, unprintable.start(), _unexpected(ascii(unprintable[0])[1:-1]))
    try:
        tree = _parser().parse(formula)
    except lark.UnexpectedInput as error:
        raise _syntax_fault(formula, error) from None
    return _node(formula, tree, 0)


def fault_at(formula: str, position: int, fault: Message) -> InputError:
    """An error that points at a place in a formula. Its ``position`` counts from 1."""
    start, end = max(position - _EXCERPT, 0), position + _EXCERPT
    excerpt = f"{formula[start:position]}▶{formula[position:end]}"
    return InputError(
        fault.code,
        "{fault} See character {position} of the formula: {excerpt}",
        fault=fault,
        position=position + 1,
        excerpt="…" * (start > 0) + excerpt + "…" * (end < len(formula)),
    )


def quote_name(name: str) -> str:
    """A column's name as a formula writes it."""
    if re.fullmatch(_NAME, name) and not re.fullmatch("|".join(_KEYWORDS), name, re.IGNORECASE):
        return name
    return "[" + name.replace("]", "]]") + "]"


def quote_value(value: str | float | None) -> str:
    """A text, a number or a missing value as a formula writes it."""
    if isinstance(value, str):
        return '"' + value.replace('"', '""') + '"'
    if value is None or not math.isfinite(value):
        return "missing()"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    return repr(float(value)).removesuffix(".0")


@functools.cache
def _parser() -> lark.Lark:
    return lark.Lark(
        _GRAMMAR, start="formula", parser="lalr", lexer="basic", propagate_positions=True
    )


def _node(formula: str, tree: lark.Tree[lark.Token], depth: int) -> Node:
    while tree.data == "arithmetic" and len(tree.children) == 1:
        (tree,) = (child for child in tree.children if isinstance(child, lark.Tree))
    tokens = [child for child in tree.children if isinstance(child, lark.Token)]
    kind, position = str(tree.data), (tokens[0].start_pos or 0) if tokens else tree.meta.start_pos
    if depth > MOST_NESTING:
        fault = Message(
            "formula-too-deep",
            "A formula can nest {most} levels at most. Split it into several columns.",
            most=MOST_NESTING,
        )
        raise fault_at(formula, position, fault)
    operands = tuple(
        _node(formula, child, depth + 1) for child in tree.children if isinstance(child, lark.Tree)
    )
    if kind not in ("number", "text", "column", "call"):
        return Node(kind, position, operands=operands, operators=tuple(map(str, tokens)))
    text = str(tokens[0])
    if tokens[0].type in ("TEXT", "BRACKETED"):
        text = text[1:-1].replace(text[-1] * 2, text[-1])
    return Node(kind, position, text.lower() if kind == "call" else text, operands)


def _syntax_fault(formula: str, error: lark.UnexpectedInput) -> InputError:
    token = getattr(error, "token", None)
    if token is not None and token.type == "$END":
        fault = Message("formula-syntax", "The formula ends too soon: a value or a “)” is missing.")
        return fault_at(formula, len(formula), fault)
    position = error.pos_in_stream or 0
    found = formula[position] if token is None else str(token)
    if found in "\"'“[":
        fault = Message("formula-syntax", "A quotation mark or a square bracket is never closed.")
    elif found in ",;":
        fault = Message(
            "formula-syntax",
            "“{found}” cannot stand here. Decimals take a point, and commas part a function's "
            "values.",
            found=found,
        )
    elif (token is not None and token.type == "COMPARATOR") or found in "&|!":
        fault = Message(
            "formula-syntax",
            "“{found}” cannot stand here. Combine whole conditions with and, or, not.",
            found=found,
        )
    else:
        fault = _unexpected(found)
    return fault_at(formula, position, fault)


def _unexpected(found: str) -> Message:
    return Message(
        "formula-syntax",
        "“{found}” cannot stand here. Text goes in quotes, and a column's name with spaces or "
        "signs in [square brackets].",
        found=found[:_EXCERPT],
    )
