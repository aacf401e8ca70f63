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
# Row numbers hold every small code, and ages hold many: neither may pass for another's codes.
_SOME, _MOST = 0.05, 0.8
_ONE_ROW_PER_AREA = ("boundaries", "areas", "tables")
_MANY_ROWS_PER_AREA = ("survey", "census", "truth")


def guess_area(
    project: Project, draft: Draft, key: str, opened: Opened, section: dict[str, Any]
) -> dict[str, Any]:
    """Choose the section's area column; returns a better one for the other file, if there is."""
    candidates = _candidates(key, opened)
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
        # With no second file to go by, the other's column was only a guess from its name.
        theirs = _candidates(other, their_file) if len(others) == 1 else []
        if theirs[:1] == [chosen] and (pair := _rematch(opened, candidates, their_file, theirs)):
            section["area"] = pair[0]
            return {f"{other}.area": pair[1]}
    return {}


def _rematch(
    one: Opened, its_columns: Sequence[str], other: Opened, their_columns: Sequence[str]
) -> tuple[str, str] | None:
    """A pair with another column of the other file, whose first choice matches nothing here."""
    fewest = other.column(their_columns[0]).distinct / 2
    as_fine = [name for name in their_columns if other.column(name).distinct > fewest]
    # A few coarse codes match too easily, so they must be named as areas and be nearly the same.
    named = [name for name in their_columns if name_rank(other.column(name), "area") is not None]
    same = _best_pair(one, its_columns[:1], other, named, overlap=_MOST)
    return same or _best_pair(one, its_columns, other, as_fine, _SOME, inside=_MOST)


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


def _candidates(key: str, opened: Opened) -> list[str]:
    """The columns that could hold area codes, the likeliest first."""

    design = [by_name(opened.columns, role) for role in ("cluster", "stratum", "weight")]

    def likelihood(column: Column) -> tuple[int, bool, bool]:
        rank = name_rank(column, "area")
        coarse = key.startswith(_ONE_ROW_PER_AREA) and column.distinct <= opened.rows / 2
        an_id = key in _MANY_ROWS_PER_AREA and column.distinct == opened.rows
        return 9 if rank is None else rank, coarse or an_id, column.kind != "text"

    def could_be(column: Column) -> bool:
        whole = column.kind == "text" or not any("." in text for text in column.examples)
        free = column.name not in design or name_rank(column, "area") is not None
        return whole and free and (column.distinct > 1 or opened.rows == 1)

    ranked = sorted(filter(could_be, opened.columns), key=likelihood)
    return [column.name for column in _codes_before_names(ranked)[:_CANDIDATES]]


def _codes_before_names(ranked: list[Column]) -> list[Column]:
    """Two areas may share a name, so a column called a code goes first if it is about as fine."""
    if not ranked or any(map(str.isdigit, "".join(ranked[0].examples))):
        return ranked
    names = ranked[0].distinct
    codes = [c for c in ranked if name_rank(c, "code") is not None and c.kind != "text"]
    first = [column for column in codes if names <= column.distinct <= 1.5 * names][:1]
    return first + [column for column in ranked if column not in first]


def _best_pair(
    one: Opened,
    its_columns: Sequence[str],
    other: Opened,
    their_columns: Sequence[str],
    overlap: float = 0.0,
    inside: float = _ENOUGH_SHARED,
) -> tuple[str, str] | None:
    """The two columns, one of each file, whose codes overlap most; the earlier wins a near tie.

    The shared codes must be at least ``overlap`` of all, and ``inside`` of the smaller set.
    """
    theirs = {name: _codes(other, name) for name in their_columns}
    best, best_share = None, 0.0
    for name in its_columns:
        ours = _codes(one, name)
        for their_name, codes in theirs.items():
            shared = len(ours & codes)
            share = shared / max(len(ours | codes), 1)
            enough = share >= overlap and shared >= inside * min(len(ours), len(codes))
            if enough and share > 1.1 * best_share:
                best, best_share = (name, their_name), share
    return best


def _codes(opened: Opened, name: str) -> set[str]:
    """A rough form of a column's codes. It guides the guess; the core does the real matching."""
    values = opened.combinations([name]).index if isinstance(opened, Table) else opened.text(name)
    codes = set()
    for value in values:
        if isinstance(value, str):
            digits = re.match(r"[A-Z]{0,3}(\d+)", value)
            code = digits[1].lstrip("0") if digits else name_key(value)
            codes.add(code[:6] if digits and len(code) == 7 else code)
    return codes
