"""A file's list of areas, as the file writes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...analysis.geography import AreaKey
from ...messages import InputError
from ...runtime import Cache
from ...tables import Table, value_counts
from ..boundaries import OpenBoundaries
from ..spelling import Parts, are_names, tidy, unglue

Written = tuple[str | None, ...]

# A table with more rows holds microdata, whose other columns are not searched for area names.
_MANY_ROWS = 200_000
_MOST_TRAITS = 40


@dataclass(frozen=True, eq=False)
class Roster:
    """An entry for each distinct code of a table, or for each coded feature of the boundaries.

    ``written`` is the text of the area columns, ``parts`` the same tidied, and ``uncoded`` the
    number of rows that lack a code.
    """

    key: str
    source: Table | OpenBoundaries
    columns: tuple[str, ...]
    written: list[Written]
    parts: list[Parts]
    names: list[str]
    uncoded: int

    @property
    def file(self) -> str:
        return self.source.name

    @property
    def is_boundaries(self) -> bool:
        return isinstance(self.source, OpenBoundaries)

    @cached_property
    def is_named(self) -> bool:
        """Whether the file identifies areas by name and not by code."""
        return are_names([parts[-1] for parts in self.parts])

    @cached_property
    def rows(self) -> np.ndarray:
        """The entry of each of the file's rows; -1 for a row without a code."""
        written = _written_rows(self.source, self.columns)
        if self.is_boundaries:
            coded = np.array([_is_coded(row) for row in written])
            return np.where(coded, np.cumsum(coded) - 1, -1)
        entry = {row: place for place, row in enumerate(self.written)}
        return np.array([entry.get(row, -1) for row in written], dtype=np.intp)

    def drawn(self, areas: Sequence[str]) -> set[str]:
        """Those of the entries' areas that have an outline in this file."""
        if isinstance(self.source, Table):
            return set()
        return {areas[entry] for entry in self.rows[self.source.drawn()] if entry >= 0}

    @cached_property
    def traits(self) -> dict[str, list[str]]:
        """What the file's other columns say of each entry: candidates for names and parents."""
        if isinstance(self.source, Table) and self.source.rows > _MANY_ROWS:
            return {}
        entries, first = np.unique(self.rows, return_index=True)
        described = [
            column.name
            for column in self.source.columns
            if self.is_boundaries or (column.kind == "text" and column.name not in self.columns)
        ]
        return {
            name: [tidy(text or "") for text in self.source.text(name)[first[entries >= 0]]]
            for name in described[:_MOST_TRAITS]
        }


def read_roster(key: str, section: AreaKey, source: Table | OpenBoundaries, cache: Cache) -> Roster:
    """The roster of a section's file."""
    columns = tuple(dict.fromkeys(source.column(name).name for name in section.area_columns))
    name = None if section.name is None else source.column(section.name).name
    wanted = tuple(dict.fromkeys((*columns, name or columns[0])))
    if isinstance(source, Table):
        texts, counts = value_counts(source, wanted, cache)
        counted = list(zip(zip(*texts, strict=True), counts.tolist(), strict=True))
    else:
        counted = [(row, 1) for row in _written_rows(source, wanted)]

    entries = [
        (row[: len(columns)], tidy(row[wanted.index(name)] or "") if name else "")
        for row, _ in counted
        if _is_coded(row[: len(columns)])
    ]
    if not entries:
        raise InputError(
            "no-area-codes",
            "{file}: the column “{column}” holds no area code. Choose the column that does.",
            file=source.name,
            column=columns,
        )
    if isinstance(source, Table):
        commonest: dict[Written, str] = {}
        for written, text in entries:
            commonest[written] = commonest.get(written) or text
        entries = list(commonest.items())

    parts: list[Parts] = [tuple(tidy(text or "") for text in row) for row, _ in entries]
    names = [text for _, text in entries]
    if glued := unglue([row[-1] for row in parts]):
        parts = [(*row[:-1], code) for row, (code, _) in zip(parts, glued, strict=True)]
        if name is None or name in columns:
            names = [text for _, text in glued]
    elif name is None and are_names([row[-1] for row in parts]):
        names = [row[-1] for row in parts]
    uncoded = sum(rows for row, rows in counted if not _is_coded(row[: len(columns)]))
    return Roster(key, source, columns, [row for row, _ in entries], parts, names, uncoded)


def _is_coded(row: Written) -> bool:
    return all(text and not text.isspace() for text in row)


def _written_rows(source: Table | OpenBoundaries, columns: Sequence[str]) -> list[Written]:
    return list(zip(*(source.text(name) for name in columns), strict=True))
