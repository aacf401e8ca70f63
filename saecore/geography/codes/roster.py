"""A file's list of areas, as the file writes them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...analysis.geography import AreaKey
from ...messages import InputError
from ...runtime import Cache
from ...tables import Table, value_counts
from ..boundaries import OpenBoundaries
from ..digits import leading_digits
from ..spelling import Parts, are_names, code_key, spellings, tidy, unglue

Written = tuple[str | None, ...]

# A table with more rows holds microdata, whose other columns are not searched for area names.
_MANY_ROWS = 200_000
_MOST_TRAITS = 40


@dataclass(frozen=True, eq=False)
class Roster:
    """An entry for each distinct code of a table, or for each coded feature of the boundaries.

    ``written`` is the text of the area columns, ``parts`` the same tidied, and ``uncoded`` the
    number of rows that lack a code. Where only the first digits count, ``uncut`` has whole codes.
    """

    key: str
    source: Table | OpenBoundaries
    columns: tuple[str, ...]
    written: list[Written]
    parts: list[Parts]
    names: list[str]
    uncoded: int
    uncut: list[str] | None = None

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
    def codes(self) -> list[str]:
        """Each entry as one code, in its plainest spelling."""
        return next(spellings(self.parts))

    def cut(self, digits: int) -> Roster:
        """The same entries under their first digits. A name stays if it is that of the whole."""
        first = leading_digits(self.codes, digits)
        codes = [start or code for start, code in zip(first, self.codes, strict=True)]
        named = defaultdict(set)
        for code, name in zip(codes, self.names, strict=True):
            named[code].add(code_key(name))
        names = [
            name if len(named[code] - {""}) == 1 else ""
            for code, name in zip(codes, self.names, strict=True)
        ]
        parts: list[Parts] = [(code,) for code in codes]
        return replace(self, parts=parts, names=names, uncut=self.uncut or self.codes)

    @property
    def has_labels(self) -> bool:
        return any(self.source.column(name).value_labels for name in self.columns)

    def labelled(self) -> Roster:
        """The same entries under their value labels."""
        labels = [self.source.column(name).value_labels for name in self.columns]
        parts: list[Parts] = [
            tuple(
                tidy(own.get(text or "") or text or "")
                for own, text in zip(labels, row, strict=True)
            )
            for row in self.written
        ]
        # Namesakes keep their codes, so that they are left over and never taken for one area.
        keys, holders = [tuple(map(code_key, row)) for row in parts], defaultdict(set)
        for key, code in zip(keys, self.codes, strict=True):
            holders[key].add(code_key(code))
        parts = [
            row if len(holders[key]) == 1 else (*row[:-1], f"{row[-1]} ({code})")
            for row, key, code in zip(parts, keys, self.codes, strict=True)
        ]
        parts, names = _unglued(parts)
        return replace(self, parts=parts, names=self.names if any(self.names) else names)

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

    parts, names = _unglued([tuple(tidy(text or "") for text in row) for row, _ in entries])
    if name is not None and (name not in columns or not any(names)):
        names = [text for _, text in entries]
    uncoded = sum(rows for row, rows in counted if not _is_coded(row[: len(columns)]))
    roster = Roster(key, source, columns, [row for row, _ in entries], parts, names, uncoded)
    return _as_asked(roster, section)


def _unglued(parts: list[Parts]) -> tuple[list[Parts], list[str]]:
    """The codes without any names written into them, and the names that they give."""
    last = [row[-1] for row in parts]
    if glued := unglue(last):
        codes = [(*row[:-1], code) for row, (code, _) in zip(parts, glued, strict=True)]
        return codes, [name for _, name in glued]
    return parts, last if are_names(last) else [""] * len(last)


def _as_asked(roster: Roster, section: AreaKey) -> Roster:
    if getattr(section, "area_labels", False):
        if not roster.has_labels:
            raise InputError(
                "no-value-labels",
                "{file}: “{column}” has no value labels. Turn off “area_labels”.",
                file=roster.file,
                column=roster.columns,
            )
        roster = roster.labelled()
    if section.area_digits is None:
        return roster
    if roster.is_named:
        raise InputError(
            "digits-of-names",
            "{file}: “{column}” holds names, which have no first digits. Clear “area_digits”, or "
            "choose a column of codes.",
            file=roster.file,
            column=roster.columns,
        )
    return roster.cut(section.area_digits)


def _is_coded(row: Written) -> bool:
    return all(text and not text.isspace() for text in row)


def _written_rows(source: Table | OpenBoundaries, columns: Sequence[str]) -> list[Written]:
    return list(zip(*(source.text(name) for name in columns), strict=True))
