"""Gives each file's codes their canonical spelling."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from ..digits import shared_prefix, split_code
from ..spelling import are_names, check_digit_aliases, code_key, spellings
from .merging import Changes, linked, merged_area
from .names import Trait, find_by_name, matches
from .roster import Roster

MatchedBy = Literal["code", "name", "check digit"]

_ROW_NUMBER = re.compile(r"(ogc_?|geo)?[fgo]id.*|objectid.*|cartodb_id|index|part.?", re.IGNORECASE)
# With this many features to a name, the names are of larger areas that the features make up.
FEATURES_TO_DISSOLVE = 3


@dataclass(frozen=True)
class Placement:
    """The area of each entry of a roster, and the entries that could be several."""

    areas: list[str]
    by: MatchedBy = "code"
    ambiguous: list[str] = field(default_factory=list)


class Registry:
    """The areas met so far. The first roster founds it; the others add the areas that it lacks.

    ``prefixes`` has the letters that were matched past, by file. ``unmerged`` has the areas of
    each file's entries before ``changes`` joined some into those of ``merged``.
    """

    def __init__(self, rosters: Sequence[Roster], changes: Changes | None = None) -> None:
        self._rosters = rosters
        self._spellings = {roster.key: list(spellings(roster.parts)) for roster in rosters}
        self.prefixes = _spare_prefixes(rosters)
        self._aliases = check_digit_aliases(set(map(self._bare, each.codes)) for each in rosters)
        self._by_key: dict[str, list[str]] = defaultdict(list)
        self.names: dict[str, str] = {}
        self.placements: dict[str, Placement] = {}
        for roster in rosters:
            placement = self._place(roster) if self.placements else self._found(roster)
            self.placements[roster.key] = placement
            for area, name in zip(placement.areas, roster.names, strict=True):
                if not self.names.get(area):
                    self.names[area] = name
        self.unmerged = {key: placement.areas for key, placement in self.placements.items()}
        self.changes, self.merged = changes, self._merge(changes) if changes else {}

    def _merge(self, changes: Changes) -> dict[str, str]:
        """Make one area of each set that the changes link; returns the area of every member."""
        old, new = self._meant(changes.old), self._meant(changes.new)
        superseded = {was for was, now in zip(old, new, strict=True) if was != now}
        founders = set(self.unmerged[self._rosters[0].key])
        merged: dict[str, str] = {}
        for codes in linked(old, new):
            if members := {code for code in codes if code in self.names}:
                leading = members & founders or members
                area, name = merged_area(leading, superseded.__contains__, self.names)
                names = [self.names.pop(member) for member in sorted(members)]
                self.names[area] = name or max(names, key=bool)
                merged |= dict.fromkeys(members, area)
                self._by_key |= {self._key(code): [area] for code in codes - members}
        for key, areas in self._by_key.items():
            self._by_key[key] = list(dict.fromkeys(merged.get(area, area) for area in areas))
        for key, placement in self.placements.items():
            areas = [merged.get(area, area) for area in placement.areas]
            self.placements[key] = replace(placement, areas=areas)
        return merged

    def _meant(self, codes: Sequence[str]) -> list[str]:
        """The area that each code or name stands for. A link that no file has keeps its key."""
        named = find_by_name([(code,) for code in codes], self.names, [])
        bare = [split_code(code)[1] or code for code in codes] if shared_prefix(codes) else codes
        unprefixed = {code_key(split_code(area)[1]): area for area in self.names}
        prefixed = bool(shared_prefix(self.names))
        meant = []
        for code, body, *options in zip(
            codes, bare, self.by_code(codes), self.by_code(bare), named, strict=True
        ):
            if prefixed and code == body and code_key(code) in unprefixed:
                options.append([unprefixed[code_key(code)]])
            meant.append(next((one[0] for one in options if len(one) == 1), self._key(code)))
        return meant

    def traits(self, roster: Roster) -> list[Trait]:
        """Each of a file's describing columns, by area."""
        areas = self.placements[roster.key].areas
        return [by_area(areas, column) for column in roster.traits.values()]

    def _key(self, code: str) -> str:
        folded = self._bare(code)
        return self._aliases.get(folded, folded)

    def _bare(self, code: str) -> str:
        if self.prefixes:
            prefix, body = split_code(code)
            code = body if prefix in self.prefixes.values() else code
        return code_key(code)

    def _found(self, roster: Roster) -> Placement:
        options = self._spellings[roster.key]
        codes = options[0]
        if len(options) > 1:
            others = {
                self._key(code)
                for other in self._rosters[1:]
                for code in self._spellings[other.key][0]
            }
            codes = max(options, key=lambda option: len(others & set(map(self._key, option))))
        areas = self._canonical(codes)
        if roster.is_boundaries:
            areas = _told_apart(roster, codes, areas)
        for code, area in dict.fromkeys(zip(map(self._key, codes), areas, strict=True)):
            self._by_key[code].append(area)
        return Placement(areas)

    def _canonical(self, codes: Sequence[str]) -> list[str]:
        """For each code, the fullest spelling among those that mean the same."""
        keys = [self._key(code) for code in codes]
        ranked = sorted(zip(codes, keys, strict=True), key=lambda pair: (len(pair[0]), pair[0]))
        fullest = {key: code for code, key in ranked}
        return [fullest[key] for key in keys]

    def _place(self, roster: Roster) -> Placement:
        options = [(codes, self.by_code(codes)) for codes in self._spellings[roster.key]]
        codes, found = max(options, key=lambda option: matches(option[1]))
        keys = [self._key(code) for code in codes]
        by: MatchedBy = "code"
        named = self._by_name(roster)
        if named is not None and _settled(named) > _settled(found):
            found, by = [one or other for one, other in zip(named, found, strict=True)], "name"
        elif any(
            areas and _check_digit_apart(areas[0], code)
            for code, areas in zip(codes, found, strict=True)
        ):
            by = "check digit"

        # Two areas of this file, such as namesakes in two provinces, cannot both be one area.
        claimed = {(areas[0], key) for areas, key in zip(found, keys, strict=True) if areas}
        claims = Counter(area for area, _ in claimed)
        placed, ambiguous = [], set()
        for own, key, areas in zip(self._canonical(codes), keys, found, strict=True):
            if not areas:
                self._by_key[key] = [own]
                placed.append(own)
            elif len(areas) == 1 and claims[areas[0]] == 1:
                placed.append(areas[0])
            else:
                ambiguous.add(own)
                placed.append(f"{own} (?)" if own in self.names else own)
        return Placement(placed, by, sorted(ambiguous))

    def by_code(self, codes: Sequence[str]) -> list[list[str]]:
        """The known areas that each tidy code could be."""
        found = [list(self._by_key.get(self._key(code), ())) for code in codes]
        # Zeros or accents tell two areas apart only in a file that writes them.
        if any(code.startswith("0") or not code.isascii() for code in codes):
            return [
                [area for area in areas if area.casefold() == code.casefold()] or areas
                for code, areas in zip(codes, found, strict=True)
            ]
        return found

    def _by_name(self, roster: Roster) -> list[list[str]] | None:
        first = self._rosters[0]
        if roster.is_named:
            rows = roster.parts
        elif first.is_named and all(roster.names):
            rows = [(name,) for name in roster.names]
        else:
            return None
        areas = self.placements[first.key].areas
        known = [{area: name for area, name in self.names.items() if name}]
        if first.is_named:
            known.append(by_area(areas, [parts[-1] for parts in first.parts]))
        traits = self.traits(first) if len(rows[0]) > 1 else []
        traits += [by_area(areas, column) for column in list(zip(*first.parts, strict=True))[:-1]]
        return max((find_by_name(rows, names, traits) for names in known), key=matches)


def by_area(areas: Sequence[str], texts: Sequence[str]) -> dict[str, str]:
    """The texts that are not blank, by their entries' areas."""
    return {area: text for area, text in zip(areas, texts, strict=True) if text}


def _spare_prefixes(rosters: Sequence[Roster]) -> dict[str, str]:
    """By file, the letters before all its codes, where another file lacks them or has more."""
    coded = [roster for roster in rosters if not roster.is_named]
    prefixes = {roster.key: shared_prefix(roster.codes) for roster in coded}
    spare = {}
    for roster in coded:
        if not (own := prefixes[roster.key]):
            continue
        keys = set(map(code_key, roster.codes))
        bare = {code_key(split_code(code)[1] or code) for code in roster.codes}
        if len(bare) == len(keys) and any(
            (theirs := prefixes[other.key]) != own
            and (own.startswith(theirs) or theirs.startswith(own))
            and not any(split_code(code)[1] for code in keys & set(map(code_key, other.codes)))
            for other in coded
        ):
            spare[roster.key] = own
    return spare


def _check_digit_apart(area: str, code: str) -> bool:
    area, code = split_code(area)[1], split_code(code)[1]
    return (
        area.isdecimal()
        and code.isdecimal()
        and {len(code_key(area)), len(code_key(code))} == {6, 7}
    )


def _settled(found: Sequence[Sequence[str]]) -> tuple[int, int]:
    return matches(found), sum(len(areas) == 1 for areas in found)


def _told_apart(roster: Roster, codes: Sequence[str], areas: list[str]) -> list[str]:
    """Separates different areas that share a name, or a code but for its zeros."""
    rows = defaultdict(list)
    for row, area in enumerate(areas):
        rows[area].append(row)
    if len(rows) == len(areas) or len(areas) >= FEATURES_TO_DISSOLVE * len(rows):
        return areas
    identifying = _identifying(roster.traits, roster.columns)
    apart = list(areas)
    for group in (group for group in rows.values() if len(group) > 1):
        differing = [
            texts for texts in identifying if len({code_key(texts[row]) for row in group}) > 1
        ]
        if not differing:
            continue
        mark = max(differing, key=lambda texts: len({texts[row] for row in group}))
        spelt_apart = len({codes[row] for row in group}) == len({mark[row] for row in group})
        for row in group:
            if spelt_apart or not are_names([codes[row]]):
                apart[row] = codes[row]
            else:
                apart[row] = f"{codes[row]} ({mark[row]})"
    return apart


def _identifying(traits: Mapping[str, list[str]], keys: Sequence[str]) -> list[list[str]]:
    """The columns that could identify an area: not measurements, and not row numbers."""
    return [
        texts
        for column, texts in traits.items()
        if column not in keys
        and not _ROW_NUMBER.fullmatch(column)
        and not any(re.fullmatch(r"-?\d*\.\d+(e[-+]\d+)?", text) for text in texts)
        and texts != [str(row) for row in range(len(texts))]
        and texts != [str(row + 1) for row in range(len(texts))]
    ]
