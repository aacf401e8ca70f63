"""Texts as numbers, and as keys to match or group by."""

from __future__ import annotations

import re

import pyarrow as pa
import pyarrow.compute as pc

from ..geography.spelling import code_key, tidy
from ..tables.cells import FLOAT, NO_TEXT, matches, replace
from .rows import Field, texts

NUMBER = re.compile(FLOAT, re.ASCII)


def numbers(values: pa.Array) -> pa.Array:
    """A number field's values, or a spelled one's, as float64."""
    return values.cast(pa.float64())


def parsed_numbers(values: pa.Array) -> pa.Array:
    """The numbers that some texts spell, else null. A comma before three digits is unclear."""
    if not pc.all(pc.ascii_is_decimal(values)).as_py():
        values = pc.utf8_trim_whitespace(values)
        values = replace(values, r"^(-?\d+),(\d{1,2}|\d{4,})$", r"\1.\2")
        values = pc.if_else(matches(values, f"^{FLOAT}$"), values, NO_TEXT)
    found = values.cast(pa.float64())
    return pc.if_else(pc.is_finite(found), found, None)


def without_zeros(values: pa.Array) -> pa.Array:
    """Texts, of which whole numbers lose their leading zeros and empty decimals."""
    if pc.any(pc.match_substring(values, ".")).as_py():
        values = replace(values, r"^(-?\d+)\.0*$", r"\1")
    bare = pc.utf8_lpad(pc.utf8_ltrim(values, "0"), 1, "0")
    return pc.if_else(pc.ascii_is_decimal(values), bare, values)


def code_keys(values: pa.Array) -> pa.Array:
    """Each value's key as an area code. Only those with signs or accents go through Python."""
    values = texts(values)
    keys = pc.ascii_lower(without_zeros(values))
    others = pc.invert(pc.ascii_is_alnum(values)).fill_null(False)
    if not pc.any(others).as_py():
        return keys
    coded = values.filter(others).dictionary_encode()
    folded = pa.array([code_key(tidy(text)) for text in coded.dictionary.to_pylist()], pa.string())
    return pc.replace_with_mask(keys, others, folded.take(coded.indices))


def is_numeric_key(field: Field) -> bool:
    """Whether a field's values are told apart as numbers. As text, 2020.1 is not 2020.10."""
    return field.kind == "number" or (field.kind == "spelled" and field.whole)
