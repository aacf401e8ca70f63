"""Outlines that are not those of the areas: of a coarser level, or of the areas' parts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from ...analysis.geography import DigitLevel
from ...messages import Message
from ...runtime import Cache
from ...tables import Table, name_key, value_counts
from ..digits import code_width, leading_digits, shared_prefix, split_code
from ..spelling import code_key, tidy
from .registry import FEATURES_TO_DISSOLVE
from .remedies import fitting_digits
from .roster import Roster

_MOST = 0.8
# Where some codes match as they are, the outlines must fit a level almost exactly.
_NEARLY_ALL = 0.9
# With fewer outlines than this, any column of small numbers might fit them so.
_FEWEST_UNASKED = 10


def outline_of(codes: Sequence[str], outlines: Roster) -> list[int]:
    """For each code of a level, an entry of the boundaries with that code or name, or -1."""
    prefixes = {shared_prefix(codes), shared_prefix(outlines.codes)}

    def key(code: str) -> str:
        bare = split_code(tidy(code))[1] if len(prefixes) > 1 and "" in prefixes else ""
        return code_key(bare or tidy(code))

    options = [
        [entries.get(key(code), -1) for code in codes]
        for texts in (outlines.codes, outlines.names)
        for entries in [{key(text): entry for entry, text in enumerate(texts) if text}]
    ]
    return min(options, key=lambda found: found.count(-1))


def coarser_level(
    outlines: Roster,
    tables: Sequence[Roster],
    areas: Sequence[str],
    levels: Sequence[str | DigitLevel],
    cache: Cache,
    *,
    doubtful: bool,
) -> str | None:
    """The level that the outlines are of: one of ``levels``, else a column that groups the areas.

    It is ``doubtful`` if some of the outlines' codes are also those of areas.
    """
    drawn = len(set(outlines.codes))
    shares = {}
    for name, codes in _requested(levels, tables, areas, cache):
        shares[name] = _fit(codes, outlines, both_ways=doubtful)
    enough = _NEARLY_ALL if doubtful else _MOST
    if max(shares.values(), default=0) < enough and (not doubtful or drawn >= _FEWEST_UNASKED):
        for name, codes in _groupings(tables, drawn, cache):
            shares.setdefault(name, _fit(codes, outlines, both_ways=doubtful))
    best = max(shares, key=shares.__getitem__, default=None)
    return best if best and shares[best] >= enough else None


def _fit(codes: Sequence[str], outlines: Roster, *, both_ways: bool) -> float:
    """The share that matches: of both lists, or of the shorter with the former to break ties."""
    drawn = len(set(outlines.codes))
    matched = len(set(outline_of(codes, outlines)) - {-1})
    of_all = matched / (len(codes) + drawn - matched)
    return of_all if both_ways else matched / max(min(len(codes), drawn), 1) + of_all / 100


def _requested(
    levels: Sequence[str | DigitLevel], tables: Sequence[Roster], areas: Sequence[str], cache: Cache
) -> Iterator[tuple[str, list[str]]]:
    for level in levels:
        if isinstance(level, DigitLevel):
            yield level.name, sorted(set(leading_digits(areas, level.digits)) - {""})
            continue
        for roster in tables:
            if isinstance(roster.source, Table) and roster.source.has(level):
                column = roster.source.column(level).name
                yield level, _distinct(value_counts(roster.source, [column], cache)[0][0])
                break


def _groupings(
    tables: Sequence[Roster], drawn: int, cache: Cache
) -> Iterator[tuple[str, list[str]]]:
    """The columns with about as many values as there are outlines, and one value in each area."""
    for roster in tables:
        table = roster.source
        assert isinstance(table, Table)
        for column in table.columns:
            sized = drawn / 2 < column.distinct <= min(1.25 * drawn, len(roster.written) / 2)
            free = column.name not in roster.columns and name_key(column.name) not in (
                "area",
                "name",
            )
            if sized and free and column.distinct > 1:
                texts, _ = value_counts(table, [*roster.columns, column.name], cache)
                rows = [row for row in zip(*texts, strict=True) if all(row)]
                if len({row[:-1] for row in rows}) == len(rows):
                    yield column.name, _distinct(texts[-1])


def _distinct(texts: Iterable[str]) -> list[str]:
    return list({code_key(tidy(text)): text for text in texts if text.strip()}.values())


def dissolved(outlines: Roster, table: Roster) -> tuple[Roster, Message] | None:
    """The boundaries under the first digits of their codes, if those are a table's areas."""
    if not (found := fitting_digits([outlines, table], 0)):
        return None
    digits, matched = found
    cut = outlines.cut(digits)
    parts, wholes = len(set(outlines.codes)), len(set(cut.codes))
    # One digit more may be a check digit, or another system of codes.
    deeper = code_width(outlines.codes) - digits > 1 and parts > wholes
    if matched < 2 or not (deeper or parts >= FEATURES_TO_DISSOLVE * wholes):
        return None
    return cut, Message(
        "outlines-dissolved",
        "{file} has smaller areas than {other}. Its outlines were joined by the first {digits} "
        "digits of “{column}”: {parts:,} became {count:,}.",
        file=outlines.file,
        other=table.file,
        digits=digits,
        column=outlines.columns,
        parts=parts,
        count=wholes,
    )
