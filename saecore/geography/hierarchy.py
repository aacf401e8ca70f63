"""The hierarchy of areas: each source claims parents for areas, and one rule settles the claims."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..messages import InputError, Message, examples
from ..results.output import AREA_LEVEL, TOTAL_LEVEL
from ..tables.categories import Categories, recode
from .digits import code_width, split_code
from .spelling import code_key

if TYPE_CHECKING:
    from .codes import Geography

NO_PARENT = ""


@dataclass(frozen=True, eq=False)
class Claims:
    """The pairs of area and parent that one source gives for a level. An area may repeat.

    ``parent`` is a position in ``categories``, or -1. A source that may not add parents can only
    place areas in those that an earlier source named.
    """

    file: str
    area: np.ndarray | pd.Index
    parent: np.ndarray
    categories: Categories
    adds_parents: bool = True


def settle(level: str, sources: Iterable[Claims], areas: pd.Index) -> pd.Series:
    """Each area's parent at one level, from sources in order of trust.

    The first source is believed, and must put each area in one parent. Later ones are read only
    while areas lack a parent. One that contradicts most of what is settled uses other codes, and
    is passed over.
    """
    known, settled = Categories((), ()), np.full(len(areas), -1)
    for rank, claims in enumerate(sources):
        claimed = _one_parent_each(level, claims, strict=rank == 0).reindex(areas, fill_value=-1)
        theirs, match = claimed.to_numpy(), known.match(claims.categories)
        both = (settled >= 0) & (theirs >= 0)
        if 2 * np.sum(match[theirs[both]] == settled[both]) < both.sum():
            continue
        if rank == 0 or claims.adds_parents:
            new = np.flatnonzero(match < 0)
            match[new] = len(known) + np.arange(len(new))
            known = Categories(
                (*known.codes, *(claims.categories.codes[place] for place in new)),
                (*known.labels, *(claims.categories.labels[place] for place in new)),
            )
        settled = np.where(settled >= 0, settled, recode(theirs, match))
        if (settled >= 0).all():
            break
    return pd.Series(np.array([*known.codes, NO_PARENT], object)[settled], areas, dtype="str")


def _one_parent_each(level: str, claims: Claims, strict: bool) -> pd.Series:
    """By area, its parent's position. An area with several is refused if strict, else left out."""
    pairs = pd.DataFrame({"area": claims.area, "parent": claims.parent})
    pairs = pairs[(pairs["parent"] >= 0) & (pairs["area"] != "")].drop_duplicates()
    split = pairs["area"].duplicated(keep=False)
    if strict and split.any():
        raise InputError(
            "not-nested",
            "{file}: each area must lie within one “{column}”, but some lie in several: "
            "{count:,}, such as {examples}. If area codes restart in each, give both columns as "
            "the area code.",
            file=claims.file,
            column=level,
            count=pairs["area"][split].nunique(),
            examples=examples(pairs["area"][split]),
        )
    return pairs[~split].set_index("area")["parent"]


def digit_parents(level: str, digits: int, places: Geography) -> pd.Series:
    """Each area's parent at a level that is the first digits of the code."""
    areas = places.areas.index
    if digits >= code_width(areas):
        raise InputError(
            "level-digits",
            "The level “{level}” is the first {digits} digits of the area code, but codes such as "
            "{examples} have no more than that. Give fewer digits, or use a column for the level.",
            level=level,
            digits=digits,
            examples=examples(areas, 3),
        )
    return places.first_digits(digits)


def completed(level: str, parents: pd.Series, places: Geography) -> tuple[pd.Series, list[Message]]:
    """Parents for the areas that lack one, if the first digits tell those of all the others."""
    known = parents != NO_PARENT
    if known.all() or not known.any():
        return parents, []
    for digits in range(1, code_width(parents.index)):
        first = places.first_digits(digits)
        pairs = pd.DataFrame({"first": first, "parent": parents})[known & (first != "")]
        pairs = pairs.drop_duplicates().set_index("first")["parent"]
        if pairs.empty or not pairs.index.is_unique:
            continue
        same = len(pairs) > 1 and all(_number(str(a)) == _number(b) for a, b in pairs.items())
        # With one area to each, any digits would seem to tell.
        if not (same or (digits in places.nested_digits and known.sum() >= 2 * len(pairs))):
            continue
        found = first.map(pairs)
        if same:
            prefix, width = split_code(pairs.iloc[0])[0], min(len(split_code(p)[1]) for p in pairs)
            spelt = {code: prefix + _number(code).zfill(width) for code in set(first) - {""}}
            found = found.fillna(first.map(spelt))
        filled = parents.where(known, found.fillna(NO_PARENT)).astype("str")
        if not (count := int((filled != parents).sum())):
            break
        return filled, [
            Message(
                "parents-from-codes",
                "No file gives the “{column}” of some areas: {count:,}. It was taken from the "
                "first {digits} digits of their codes, which tell it for all the other areas.",
                column=level,
                count=count,
                digits=digits,
            )
        ]
    return parents, []


def _number(code: str) -> str:
    return code_key(split_code(code)[1] or code)


def holes(parents: pd.DataFrame) -> Iterator[Message]:
    """Warnings for the outlines, which index ``parents``, that a level's map would leave out."""
    for level in parents:
        if len(orphans := parents.index[parents[level] == NO_PARENT]):
            yield Message(
                "level-holes",
                "The map by “{column}” leaves out outlines whose “{column}” is not known: "
                "{count:,}, such as {examples}. Add that column to the boundaries or to a table "
                "of all areas, or take the level from the first digits of the code.",
                column=level,
                count=len(orphans),
                examples=examples(orphans),
            )


def check_level_name(name: str) -> None:
    """Refuse a name that the results use for something else."""
    if name in (AREA_LEVEL, TOTAL_LEVEL, "name"):
        raise InputError(
            "reserved-level",
            "A coarser level cannot be called “{column}”, which the results use for something "
            "else. Rename the column.",
            column=name,
        )


def hierarchy_warnings(parents: pd.DataFrame) -> Iterator[Message]:
    """Areas with no parent, and levels that cross. ``parents`` has a column for each level."""
    for level in parents:
        if len(orphans := parents.index[parents[level] == NO_PARENT]):
            yield Message(
                "no-parent",
                "Areas with no “{column}” are left out of that level: {count:,}, such as "
                "{examples}.",
                column=level,
                count=len(orphans),
                examples=examples(orphans),
            )
    for first, second in combinations(parents.columns, 2):
        pairs = parents[[first, second]]
        pairs = pairs[(pairs != NO_PARENT).all(axis=1)].drop_duplicates()
        # Provinces numbered anew in each department would be merged across the country.
        if not (pairs[first].is_unique or pairs[second].is_unique):
            yield Message(
                "levels-cross",
                "The levels “{first}” and “{second}” cut across each other. If the codes of "
                "one restart within the other, its results mix different places: use its "
                "full code.",
                first=first,
                second=second,
            )
