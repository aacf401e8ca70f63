"""From cells as a file holds them to text and numbers. Every door converts through here."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

# Put before a fraction that a spreadsheet holds as a number: no decimal mark is in question there.
EXACT = "\x02"
FLOAT = r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?"
DASHES = frozenset("-–—−")
NO_TEXT = pa.scalar(None, pa.string())

_BLANKS = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x00\x1a"
_CURRENCY = r"(?:(?:R|RD|US|C|MX|COL|AR)?\$|S/\.?|Bs\.?|Gs\.?|[€£¥₹₡₲₦₵])"
_FOOTNOTE = r"(?:\s*(?:\((?:\d{1,2}|[a-z]|\*+)\)|\[\w{1,2}\]|\*+|[¹²³⁴⁵⁶⁷⁸⁹⁰⁽⁾†‡]+)|\s+[\da-z]/)+"
_LEADING_FOOTNOTE = r"^\((?:\d|\*+)\) *(\d)"
FOOTNOTED = rf"[\d%]{_FOOTNOTE}$|{_LEADING_FOOTNOTE}"
# Eurostat's letters for provisional, estimated, a break in the series and so on.
FLAGS = " [bcdefnprsuz]{1,3}"
_TRUE, _FALSE = "true|verdadero|verdadeiro", "false|falso"
TRUTH = f"(?i)^(?:{_TRUE}|{_FALSE})$"
# What may stand around a number, and what is left without it; applied in this order.
_DRESSING = (
    (rf"([\d%]){_FOOTNOTE}$", r"\1"),
    (_LEADING_FOOTNOTE, r"\1"),
    (rf"(\d){FLAGS}$", r"\1"),
    (r"[\x{a0}\x{2007}\x{2009}\x{202f}]", " "),
    (r"^[−–]", "-"),
    (r"^(?:\+|')", ""),
    (rf"^([-(]?){_CURRENCY} *| *{_CURRENCY}$", r"\1"),
    (r"^\(([\d.,' ]{3,})\)$|^([\d' ]+[.,][\d.,]+)-$", r"-\1\2"),
    (r" +%$", "%"),
    (f"(?i)^(?:{_TRUE})$", "1"),
    (f"(?i)^(?:{_FALSE})$", "0"),
)
_SPACED = r"^-?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?%?$"


@dataclass(frozen=True)
class Spelling:
    """How a column's values are written.

    ``decimal`` is None unless the cells are strings that spell numbers; ``plain`` says that those
    need no rewriting, and ``whole`` that none has decimals other than zeros.
    """

    marks: tuple[str, ...] = ()
    decimal: str | None = None
    plain: bool = True
    whole: bool = False
    dash_is_zero: bool = False


def is_number_type(kind: pa.DataType) -> bool:
    """Whether a stored type holds numbers rather than their spelling."""
    types = pa.types
    return any(
        test(kind)
        for test in (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean)
    )


def simplified(cells: pa.Array) -> pa.Array:
    """Cells of any stored type as integers, float64 without NaN, or strings."""
    kind = cells.type
    if pa.types.is_dictionary(kind):
        return simplified(cells.dictionary).take(cells.indices)
    if pa.types.is_integer(kind):
        return cells
    if pa.types.is_boolean(kind):
        return cells.cast(pa.int8())
    if pa.types.is_floating(kind):
        cells = cells.cast(pa.float64())
        return pc.if_else(pc.is_nan(cells), None, cells)
    if pa.types.is_decimal(kind):
        digits = cells.cast(pa.string())
        return digits if kind.scale <= 0 else digits.cast(pa.float64())
    if pa.types.is_timestamp(kind):
        return replace(cells.cast(pa.string()), r"( 00:00:00)?(\.0+)?$", "")
    return cells.cast(pa.string())


def dates(seconds: np.ndarray) -> pa.Array:
    """Seconds since 1970 as ISO dates, with the time of day unless it is midnight."""
    seconds = np.round(seconds)
    unknown = ~(np.abs(seconds) < 2e11)
    stamps = np.where(unknown, 0, seconds).astype("datetime64[s]")
    return simplified(pa.array(stamps, mask=unknown))


def trimmed(cells: pa.Array) -> pa.Array:
    """Strings without the blanks around them, or the ``="…"`` that keeps zeros in Excel."""
    cells = pc.utf8_trim(cells, _BLANKS)
    if pc.any(pc.starts_with(cells, '="')).as_py():
        cells = replace(cells, r'^="(.*)"$', r"\1")
    return cells


def exact_numbers(cells: pa.Array) -> pa.Array:
    """Strings of a format whose point can only mark decimals, with their fractions marked so."""
    cells = replace(replace(cells, r"^(-?\d+\.\d*?)0+$", r"\1"), r"^(-?\d+)\.$", r"\1")
    return replace(cells, r"^(-?\d*\.\d+(?:[eE][+-]?\d+)?)$", EXACT + r"\1")


def undressed(cells: pa.Array) -> pa.Array:
    """Numbers without footnote marks, currency signs or spaces between the thousands."""
    if pc.all(matches(cells, r"^\x02|^-?[\d.,]+$")).as_py():
        return cells
    for pattern, rest in _DRESSING:
        cells = replace(cells, pattern, rest)
    return pc.if_else(matches(cells, _SPACED), replace(cells, "[ '’]", ""), cells)


def with_point(cells: pa.Array, decimal: str) -> pa.Array:
    """Undressed numbers with a decimal point and no thousands separator."""
    pointed = pc.replace_substring(cells, "," if decimal == "." else ".", "")
    if decimal == ",":
        pointed = pc.replace_substring(pointed, ",", ".")
    pointed = pc.if_else(pc.starts_with(cells, EXACT), pc.utf8_ltrim(cells, EXACT), pointed)
    percent = pc.ends_with(pointed, "%")
    if not pc.any(percent).as_py():
        return pointed
    shares = pc.replace_substring(pointed, "%", "e-2").cast(pa.float64())
    return pc.if_else(percent, _float_text(shares), pointed)


def as_text(cells: pa.Array, spelling: Spelling) -> pa.Array:
    """Cells as strings, null where missing. Codes keep their digits; ``5001.0`` is ``5001``."""

    def convert(values: pa.Array) -> pa.Array:
        if pa.types.is_floating(values.type):
            return _float_text(_unmarked_numbers(values, spelling))
        if pa.types.is_integer(values.type):
            return _unmarked_numbers(values, spelling).cast(pa.string())
        values = _rewritten(values, spelling)
        if spelling.decimal and pc.any(powers := matches(values, r"[eE][+-]|\..*[eE]")).as_py():
            # R writes the code 100000 as 1e+05.
            values = pc.if_else(powers, _float_text(values.cast(pa.float64())), values)
        if spelling.whole:
            return replace(values, r"\.0*$", "")
        if spelling.decimal is None and not pc.all(pc.string_is_ascii(values)).as_py():
            return pc.utf8_normalize(pc.replace_substring(values, "\u00a0", " "), "NFC")
        return values

    return _by_distinct_value(simplified(cells), convert)


def as_numbers(cells: pa.Array, spelling: Spelling) -> pa.Array:
    """The cells of a number column as float64, null where missing."""
    cells = simplified(cells)
    if is_number_type(cells.type):
        return _unmarked_numbers(cells, spelling).cast(pa.float64(), safe=False)
    return _by_distinct_value(cells, lambda values: _rewritten(values, spelling).cast(pa.float64()))


def matches(cells: pa.Array, pattern: str) -> pa.Array:
    """Which strings match a regular expression."""
    return pc.match_substring_regex(cells, pattern)


def replace(cells: pa.Array, pattern: str, replacement: str) -> pa.Array:
    """Strings with every match of a regular expression replaced."""
    return pc.replace_substring_regex(cells, pattern, replacement)


def _by_distinct_value(cells: pa.Array, convert: Callable[[pa.Array], pa.Array]) -> pa.Array:
    # Most census columns hold a handful of values, so this saves nearly all of the work.
    coded = cells.dictionary_encode()
    return convert(coded.dictionary).take(coded.indices)


def _rewritten(values: pa.Array, spelling: Spelling) -> pa.Array:
    values = trimmed(values)
    if spelling.dash_is_zero:
        values = pc.if_else(pc.is_in(values, pa.array(sorted(DASHES))), "0", values)
    values = pc.if_else(pc.is_in(values, pa.array(["", *spelling.marks])), NO_TEXT, values)
    if spelling.decimal is None:
        return pc.utf8_ltrim(values, EXACT)
    return values if spelling.plain else with_point(undressed(values), spelling.decimal)


def _unmarked_numbers(values: pa.Array, spelling: Spelling) -> pa.Array:
    if not spelling.marks:
        return values
    marks = pa.array([float(mark) for mark in spelling.marks])
    return pc.if_else(pc.is_in(values.cast(pa.float64(), safe=False), marks), None, values)


def _float_text(values: pa.Array) -> pa.Array:
    whole = pc.and_(pc.equal(pc.floor(values), values), pc.less(pc.abs(values), 9e18))
    digits = pc.if_else(whole, values, 0.0).cast(pa.int64(), safe=False).cast(pa.string())
    return pc.if_else(whole, digits, values.cast(pa.string()))
