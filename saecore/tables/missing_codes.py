"""Codes that mean “no answer” in one column.

Numbers are blanked as the column is read, so that setting one never imports a census again. Words
decide whether a column holds numbers at all, so the import must know of them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ..analysis.files import TableFile
from ..runtime.cache import fingerprint
from .names import distinct_names, find_name
from .table import Table


def _number(code: str) -> float | None:
    try:
        number = float(code.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def worded_codes(section: TableFile) -> dict[str, list[str]]:
    """By column, the codes that are not numbers."""
    words = {
        column: [code for code in codes if _number(code) is None]
        for column, codes in section.missing_codes.items()
    }
    return {column: codes for column, codes in words.items() if codes}


def marks_by_column(section: TableFile, written: Sequence[str]) -> list[list[str]]:
    """For each column of a header, the marks that the import takes as missing."""
    names = distinct_names(written)[0]
    marks = [list(section.missing) for _ in names]
    for column, codes in worded_codes(section).items():
        marks[find_name(column, names, section.source_name)] += codes
    return marks


def with_missing_codes(table: Table, section: TableFile) -> Table:
    """The table with the section's numeric codes missing."""
    codes: dict[str, set[float]] = {}
    for column, listed in section.missing_codes.items():
        numbers = {number for code in listed if (number := _number(code)) is not None}
        codes.setdefault(table.column(column).name, set()).update(numbers)
    table = replace(table, reading={**table.reading, "missing_codes": None})
    if not any(codes.values()):
        return table
    columns = tuple(replace(c, codes=tuple(sorted(codes.get(c.name, ())))) for c in table.columns)
    return replace(table, key=fingerprint(table.key, [c.codes for c in columns]), columns=columns)
