"""Matching areas by name, and checking by name that matched codes mean the same areas."""

from __future__ import annotations

import difflib
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from ..spelling import Parts, are_names, code_key

Trait = Mapping[str, str]

_LONGEST_PARENT_CODE = 9


def find_by_name(rows: Sequence[Parts], names: Trait, traits: Sequence[Trait]) -> list[list[str]]:
    """The areas that each row could be.

    A row is its parents and then its name. ``names`` and each of ``traits`` give a text by area;
    the trait that a parent stands for is the one that agrees with it most often.
    """
    index = defaultdict(list)
    for area, name in names.items():
        index[code_key(name)].append(area)
    found = [index.get(code_key(row[-1]), []) for row in rows]
    for position in range(len(rows[0]) - 1):
        found = _within_parent(found, [row[position] for row in rows], traits)

    # Accents tell Ipirá from Ipira only in a file that writes them.
    if any(not row[-1].isascii() for row in rows):
        found = [
            [area for area in areas if names[area].casefold() == row[-1].casefold()] or areas
            for row, areas in zip(rows, found, strict=True)
        ]
    return found


def _within_parent(
    found: list[list[str]], parents: list[str], traits: Sequence[Trait]
) -> list[list[str]]:
    areas = {area for candidates in found for area in candidates}
    groupings = [{area: code_key(trait.get(area, "")) for area in areas} for trait in traits]
    # A parent's code may also be the first digits of the area's.
    groupings += [
        {area: code_key(area[:width]) for area in areas}
        for width in range(1, _LONGEST_PARENT_CODE + 1)
        if not are_names(list(areas))
    ]
    parents = [code_key(parent) for parent in parents]

    def narrowed(grouping: Trait, meaning: Trait) -> list[list[str]]:
        return [
            [area for area in candidates if grouping[area] == meaning.get(parent, parent)]
            for candidates, parent in zip(found, parents, strict=True)
        ]

    best = max((narrowed(grouping, {}) for grouping in groupings), key=matches, default=[])
    if best and 2 * matches(best) >= matches(found):
        return best
    for grouping in groupings:
        if meaning := _learnt_parents(found, parents, grouping):
            return narrowed(grouping, meaning)
    return found


def _learnt_parents(found: list[list[str]], parents: list[str], grouping: Trait) -> Trait:
    """What each parent is called in the other file, as “RO” is “11”, if the names that are not in
    doubt show the two to group areas in the same way."""
    votes: dict[str, Counter[str]] = defaultdict(Counter)
    for candidates, parent in zip(found, parents, strict=True):
        if len(candidates) == 1:
            votes[parent][grouping[candidates[0]]] += 1
    meaning = {parent: tally.most_common(1)[0][0] for parent, tally in votes.items()}
    agreeing = sum(votes[parent][group] for parent, group in meaning.items())
    one_to_one = len(set(meaning.values())) == len(meaning) > 1
    cast = sum(tally.total() for tally in votes.values())
    return meaning if one_to_one and agreeing >= max(0.98 * cast, 5 * len(meaning)) else {}


def matches(found: Sequence[Sequence[str]]) -> int:
    """How many rows have an area."""
    return sum(map(bool, found))


def alike(first: str, second: str) -> bool:
    """Whether two names may be one, give or take a misspelling or an added word."""
    first, second = code_key(first), code_key(second)
    if first in second or second in first:
        return True
    return difflib.SequenceMatcher(None, first, second).ratio() >= 0.8


def likely_names(first: Sequence[Trait], second: Sequence[Trait]) -> tuple[Trait, Trait] | None:
    """The trait of each file that shares most of its texts with the other, whatever their areas."""
    texts = [
        [(trait, {code_key(text) for text in trait.values()}) for trait in side]
        for side in (first, second)
    ]
    shared = [
        (len(mine & theirs), left, right)
        for left, mine in texts[0]
        for right, theirs in texts[1]
        if 2 * len(mine & theirs) > min(len(left), len(right))
    ]
    return max(shared, key=lambda found: found[0])[1:] if shared else None
