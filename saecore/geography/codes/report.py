"""What matched and what did not, pair by pair of files, and what a user must be told of it."""

from __future__ import annotations

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...messages import Message, examples
from ..spelling import code_key
from .names import Trait, alike, likely_names
from .registry import Registry, by_area
from .roster import Roster

_NAMES_COMPARED = 2_000
_ROUNDED = re.compile(r"[0-9][.,][0-9]+[eE]\+?[0-9]+")


@dataclass(frozen=True)
class Match:
    """Two files side by side: their sections' keys, their names, and canonical area codes."""

    left: str
    right: str
    left_file: str
    right_file: str
    matched: int
    only_left: tuple[str, ...]
    only_right: tuple[str, ...]


def pair_up(rosters: Sequence[Roster], registry: Registry) -> tuple[Match, ...]:
    """A match for each pair of files."""
    areas = {roster.key: set(registry.placements[roster.key].areas) for roster in rosters}
    return tuple(
        Match(
            left.key,
            right.key,
            left.file,
            right.file,
            len(areas[left.key] & areas[right.key]),
            tuple(sorted(areas[left.key] - areas[right.key])),
            tuple(sorted(areas[right.key] - areas[left.key])),
        )
        for left, right in itertools.combinations(rosters, 2)
    )


def labelled(areas: Sequence[str], names: Trait) -> list[str]:
    """Examples of areas for a message, each with its name."""
    return examples(
        area if code_key(names.get(area, "")) in code_key(area) else f"{area} {names[area]}"
        for area in areas
    )


def faults(rosters: Sequence[Roster], registry: Registry) -> list[Message]:
    """Why a run cannot go on with these codes."""
    found = [
        Message(
            "ambiguous-areas",
            "{file}: entries of “{column}” that could be more than one area: {count:,} "
            "({examples}). Use area codes, or add the parent area's column before the name's.",
            file=roster.file,
            column=roster.columns,
            count=len(ambiguous),
            examples=examples(ambiguous),
        )
        for roster in rosters
        if (ambiguous := registry.placements[roster.key].ambiguous)
    ]
    return found + [
        Message(
            "rounded-codes",
            "{file}: the codes in “{column}” were rounded as numbers and have lost their last "
            "digits. Export the file again with this column as text.",
            file=roster.file,
            column=roster.columns,
        )
        for roster in rosters
        if _lost_digits(roster)
    ]


def no_common_area(rosters: Sequence[Roster], match: Match, advice: Sequence[Message]) -> Message:
    """The fault of two files that share no area, with the first setting that would mend it."""
    columns = {roster.key: roster.columns for roster in rosters}
    values = {
        "left": match.left_file,
        "right": match.right_file,
        "left_column": columns[match.left],
        "right_column": columns[match.right],
        "left_examples": examples(match.only_left, 3),
        "right_examples": examples(match.only_right, 3),
    }
    if advice:
        return Message(
            "no-common-area",
            "{left} and {right} have no area in common. “{left_column}” holds {left_examples}, "
            "while “{right_column}” holds {right_examples}. {advice}",
            advice=advice[0],
            **values,
        )
    return Message(
        "no-common-area",
        "{left} and {right} have no area in common. “{left_column}” holds {left_examples}, "
        "while “{right_column}” holds {right_examples}. Choose columns with the same codes.",
        **values,
    )


def _lost_digits(roster: Roster) -> bool:
    return any(
        warning.code == "lost-digits" and warning.values["column"] in roster.columns
        for warning in roster.source.warnings
    ) or any(_ROUNDED.fullmatch(part) for row in roster.parts for part in row)


def doubts(rosters: Sequence[Roster], registry: Registry) -> Iterator[Message]:
    """Warnings about the codes, for a run that can go on."""
    for roster in rosters:
        if roster.uncoded:
            yield Message(
                "rows-without-area",
                "{file}: rows with no area code in “{column}”: {count:,}.",
                file=roster.file,
                column=roster.columns,
                count=roster.uncoded,
            )
        if roster.key in registry.prefixes:
            yield Message(
                "prefix-ignored",
                "{file}: every code in “{column}” starts with “{prefix}”. Areas were matched "
                "without those letters.",
                file=roster.file,
                column=roster.columns,
                prefix=registry.prefixes[roster.key],
            )
    yield from _merges(registry)
    for roster in rosters[1:]:
        yield from _disagreeing_names(rosters[0], roster, registry)
    if rosters[0].is_boundaries:
        yield from _outlines(rosters[0], rosters[1:], registry)


def notes(rosters: Sequence[Roster], registry: Registry) -> Iterator[Message]:
    """How files were matched, where it was not by plain codes."""
    for roster in rosters:
        by = registry.placements[roster.key].by
        if by == "name":
            yield Message("matched-by-name", "{file} was matched by name.", file=roster.file)
        elif by == "check digit":
            yield Message(
                "matched-without-check-digit",
                "{file}: 6-digit and 7-digit IBGE codes were taken as the same.",
                file=roster.file,
            )


def _merges(registry: Registry) -> Iterator[Message]:
    if (changes := registry.changes) is None:
        return
    sizes = Counter(registry.merged.values())
    if joined := sorted(area for area, size in sizes.items() if size > 1):
        yield Message(
            "areas-merged",
            "{file}: {codes:,} old and new codes were merged into areas that count as one: "
            "{count:,} ({examples}).",
            file=changes.file,
            codes=sum(sizes[area] for area in joined),
            count=len(joined),
            examples=labelled(joined, registry.names),
        )
    else:
        yield Message(
            "nothing-merged",
            "{file} links no two areas of the other files, so nothing was merged. Its codes look "
            "like {examples}. Check its columns.",
            file=changes.file,
            examples=examples([changes.old[0], changes.new[0]]),
        )
    if changes.unpaired:
        yield Message(
            "unpaired-codes",
            "{file}: rows that lack the old or the new code were passed over: {count:,} "
            "({examples}).",
            file=changes.file,
            count=len(changes.unpaired),
            examples=examples(changes.unpaired),
        )


def _disagreeing_names(first: Roster, other: Roster, registry: Registry) -> Iterator[Message]:
    if other.is_named or first.is_named:
        return
    given = [by_area(registry.unmerged[each.key], each.names) for each in (first, other)]
    pair: Sequence[Trait] | None = given
    if not all(given):
        sides = zip(given, (first, other), strict=True)
        pair = likely_names(*([names] if names else registry.traits(each) for names, each in sides))
    if pair is None:
        return
    left, right = pair
    shared = sorted(left.keys() & right.keys())
    sample = shared[:: 1 + len(shared) // _NAMES_COMPARED]
    if 2 * sum(not alike(left[area], right[area]) for area in sample) <= len(sample):
        return
    differing = [area for area in shared if not alike(left[area], right[area])]
    yield Message(
        "names-disagree",
        "{file}: the codes in “{column}” may belong to another code system. Of {matched:,} that "
        "match {other}, {count:,} have another name there: {examples}. Check the column.",
        file=other.file,
        column=other.columns,
        other=first.file,
        matched=len(shared),
        count=len(differing),
        examples=examples((f"{area}: {right[area]} ≠ {left[area]}" for area in differing), 3),
    )


def _outlines(
    boundaries: Roster, tables: Sequence[Roster], registry: Registry
) -> Iterator[Message]:
    features = registry.placements[boundaries.key].areas
    yield from _joined_features(boundaries, registry)
    drawn = boundaries.drawn(features)
    listed = {area for table in tables for area in registry.placements[table.key].areas}
    if undrawn := sorted((listed or set(features)) - drawn):
        yield no_outline(boundaries.file, undrawn, registry.names)


def no_outline(file: str, areas: Sequence[str], names: Trait) -> Message:
    """The warning for areas that the boundaries lack."""
    return Message(
        "no-outline",
        "Areas with no outline in {file}: {count:,} ({examples}). They cannot be drawn, but "
        "keep their estimates in the tables.",
        file=file,
        count=len(areas),
        examples=labelled(areas, names),
    )


def _joined_features(boundaries: Roster, registry: Registry) -> Iterator[Message]:
    """Of features that the file itself gives one code, and not those merged on request."""
    features = boundaries.uncut or registry.unmerged[boundaries.key]
    split = sorted(area for area, count in Counter(features).items() if count > 1)
    if split:
        yield Message(
            "joined-features",
            "{file}: areas made of several features, which were joined: {count:,} ({examples}).",
            file=boundaries.file,
            count=len(split),
            examples=labelled(split, registry.names),
        )
    names = defaultdict(set)
    for area, name in zip(features, boundaries.names, strict=True):
        names[area].add(code_key(name))
    if mixed := [area for area in split if len(names[area] - {""}) > 1]:
        yield Message(
            "one-code-several-names",
            "{file}: codes in “{column}” shared by features with different names: {count:,} "
            "({examples}). Check that this column identifies the areas.",
            file=boundaries.file,
            column=boundaries.columns,
            count=len(mixed),
            examples=examples(mixed),
        )
