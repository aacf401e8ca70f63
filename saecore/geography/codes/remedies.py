"""Settings that would make two files match: the first digits of a code, or its value labels."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...messages import Message
from ..digits import code_width, split_code
from .registry import Registry
from .report import Match
from .roster import Roster

# The share of the shorter list of areas that a setting must match to be worth offering.
_MOST = 0.8


@dataclass(frozen=True)
class Remedy:
    """A value for a setting of one section, which would match that section with ``other``."""

    section: str
    setting: str
    value: int | bool
    other: str
    message: Message


def remedies(rosters: Sequence[Roster], report: Sequence[Match]) -> list[Remedy]:
    """Those for every pair of files."""
    found: list[Remedy] = []
    for pair, match in zip(itertools.combinations(rosters, 2), report, strict=True):
        poor = match.matched < min(len(match.only_left), len(match.only_right))
        for side in (1, 0):
            found += _by_labels(pair, side)
            if poor and (best := fitting_digits(pair, side)) and best[1] > 2 * match.matched:
                found.append(_by_digits(pair[side], pair[1 - side], *best))
    return found


def fitting_digits(pair: Sequence[Roster], side: int) -> tuple[int, int] | None:
    """How many of one file's first digits match most of the other's areas, and their count."""
    own, other = pair[side], pair[1 - side]
    if own.is_named or other.is_named:
        return None
    # A digit or two would match any list that is numbered from 1, so lengths must agree.
    fewest = code_width(split_code(code)[1].lstrip("0") for code in other.codes) - 1
    found = []
    for count in range(max(fewest, 1), code_width(own.codes)):
        cut = own.cut(count)
        matched = len(_links(_swapped(pair, side, cut)))
        if matched >= _MOST * min(len(set(cut.codes)), len(set(other.codes))):
            found.append((matched, count))
    return max(found)[::-1] if found else None


def _by_digits(own: Roster, other: Roster, digits: int, matched: int) -> Remedy:
    message = Message(
        "leading-digits-match",
        "The first {digits} digits of “{column}” in {file} match areas of {other}: {count:,}. To "
        "use them as the code, set “area_digits” to {digits} for {file}.",
        digits=digits,
        column=own.columns,
        file=own.file,
        other=other.file,
        count=matched,
    )
    return Remedy(own.key, "area_digits", digits, other.key, message)


def _by_labels(pair: Sequence[Roster], side: int) -> Iterator[Remedy]:
    """Offered too where the codes do match, if the labels say that they are of other areas."""
    own, other = pair[side], pair[1 - side]
    if own.is_named or not own.has_labels:
        return
    links = _links(_swapped(pair, side, own.labelled()))
    if 2 * len(links - _links(pair)) > min(len(set(each.codes)) for each in pair):
        message = Message(
            "labels-match",
            "The value labels of “{column}” in {file} match areas of {other}: {count:,}. To use "
            "them in place of the codes, turn on “area_labels” for {file}.",
            column=own.columns,
            file=own.file,
            other=other.file,
            count=len(links),
        )
        yield Remedy(own.key, "area_labels", True, other.key, message)


def _swapped(pair: Sequence[Roster], side: int, roster: Roster) -> list[Roster]:
    return [roster if place == side else each for place, each in enumerate(pair)]


def _links(pair: Sequence[Roster]) -> set[tuple[int, int]]:
    """An entry of each file for every area that the two share."""
    placements = Registry(pair).placements
    left, right = (
        {area: entry for entry, area in enumerate(placements[each.key].areas)} for each in pair
    )
    return {(left[area], right[area]) for area in left.keys() & right.keys()}
