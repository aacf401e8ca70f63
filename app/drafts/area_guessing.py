"""A first guess at the column of area codes, from its name and from the codes of other files."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from typing import Any

from saecore.tables import Column, Table, name_key

from ..workspace import Project
from .files import Opened, area_sections, opened_file
from .guessing import by_name, name_rank
from .settings import Draft, settings_in, value_at

_CANDIDATES = 8
_ENOUGH_SHARED = 0.3


def guess_area(
    project: Project, draft: Draft, key: str, opened: Opened, section: dict[str, Any]
) -> dict[str, Any]:
    """Choose the section's area column; returns a better one for the other file, if there is."""
    candidates = _candidates(opened)
    if "area" in section or not candidates or all(s.name != "area" for s in settings_in(key)):
        return {}
    if key.startswith("tables") and (split := _split_code(opened, candidates)):
        section["area"] = split
        return {}
    section["area"] = candidates[0]
    others = [other for other in area_sections(project, draft) if other != key]
    for other in sorted(others, key=lambda other: other != "boundaries"):
        their_file, chosen = opened_file(project, draft, other), value_at(draft, f"{other}.area")
        if their_file is None or not isinstance(chosen, str) or chosen not in their_file.names:
            continue
        if pair := _best_pair(opened, candidates, their_file, [chosen]):
            section["area"] = pair[0]
            return {}
        # With no second file to go by, the other's column was only a guess from its name. It may
        # give way to one as fine, never to a coarser one, whose few codes match too easily.
        theirs = _candidates(their_file) if len(others) == 1 else []
        if theirs[:1] == [chosen]:
            fewest = their_file.column(chosen).distinct / 2
            theirs = [name for name in theirs if their_file.column(name).distinct > fewest]
            if pair := _best_pair(opened, candidates, their_file, theirs):
                section["area"] = pair[0]
                return {f"{other}.area": pair[1]}
    return {}


def _split_code(table: Opened, candidates: Sequence[str]) -> list[str] | None:
    """Two columns that tell a table's rows apart where its likeliest column does not."""
    if not isinstance(table, Table) or by_name(table.columns, "period"):
        return None
    if table.column(candidates[0]).distinct == table.rows:
        return None
    partial = [name for name in candidates if table.column(name).distinct < table.rows / 2]
    for pair in itertools.combinations(partial[:3], 2):
        if len(table.combinations(pair)) == table.rows:
            return sorted(pair, key=table.names.index)
    return None


def _candidates(opened: Opened) -> list[str]:
    """The columns that could hold area codes, the likeliest first."""

    def likelihood(column: Column) -> tuple[int, bool]:
        rank = name_rank(column, "area")
        return 9 if rank is None else rank, column.kind != "text"

    def could_be(column: Column) -> bool:
        whole = column.kind == "text" or not any("." in text for text in column.examples)
        return whole and (column.distinct > 1 or opened.rows == 1)

    ranked = sorted(filter(could_be, opened.columns), key=likelihood)
    return [column.name for column in ranked[:_CANDIDATES]]


def _best_pair(
    one: Opened, its_columns: Sequence[str], other: Opened, their_columns: Sequence[str]
) -> tuple[str, str] | None:
    """The two columns, one of each file, whose codes overlap most; the earlier wins a near tie."""
    theirs = {name: _codes(other, name) for name in their_columns}
    best, best_overlap = None, 0.0
    for name in its_columns:
        ours = _codes(one, name)
        for their_name, codes in theirs.items():
            shared = len(ours & codes)
            overlap = shared / max(len(ours | codes), 1)
            enough = shared >= _ENOUGH_SHARED * min(len(ours), len(codes))
            if enough and overlap > 1.1 * best_overlap:
                best, best_overlap = (name, their_name), overlap
    return best


def _codes(opened: Opened, name: str) -> set[str]:
    """A rough form of a column's codes. It guides the guess; the core does the real matching."""
    values = opened.combinations([name]).index if isinstance(opened, Table) else opened.text(name)
    codes = set()
    for value in values:
        if isinstance(value, str):
            digits = re.match(r"\d+", value)
            code = digits[0].lstrip("0") if digits else name_key(value)
            codes.add(code[:6] if digits and len(code) == 7 else code)
    return codes
