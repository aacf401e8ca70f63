"""A table of old and new codes: the areas that it links, directly or in a chain, become one."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from ...analysis.geography import Merges
from ...messages import InputError
from ...runtime.inputs import Inputs
from ...tables import open_table
from ...tables.categories import natural_order
from ..spelling import code_key, tidy

_NAMES_JOINED = 3


@dataclass(frozen=True)
class Changes:
    """The rows that have both an old and a new code, and the codes of those that have one."""

    file: str
    old: list[str]
    new: list[str]
    unpaired: list[str]


def read_changes(section: Merges, inputs: Inputs) -> Changes:
    """The pairs of codes in a section's table."""
    table = open_table(section, inputs)
    columns = (table.text(section.old), table.text(section.new))
    rows = [(tidy(old or ""), tidy(new or "")) for old, new in zip(*columns, strict=True)]
    pairs = [row for row in rows if all(row)]
    if not pairs or table.column(section.old) is table.column(section.new):
        raise InputError(
            "no-code-changes",
            "{file}: no row has an old code in “{old}” and a new one in “{new}”. Choose the two "
            "columns that hold them.",
            file=table.name,
            old=section.old,
            new=section.new,
        )
    unpaired = [old or new for old, new in rows if bool(old) != bool(new)]
    return Changes(table.name, [old for old, _ in pairs], [new for _, new in pairs], unpaired)


def linked(old: Sequence[str], new: Sequence[str]) -> list[set[str]]:
    """The sets of codes that the pairs join."""
    sets: dict[str, set[str]] = {}
    for pair in zip(old, new, strict=True):
        small, large = sorted((sets.setdefault(code, {code}) for code in pair), key=len)
        if small is not large:
            large |= small
            sets.update(dict.fromkeys(small, large))
    return list({id(each): each for each in sets.values()}.values())


def merged_area(
    members: Collection[str], is_old: Callable[[str], bool], names: Mapping[str, str]
) -> tuple[str, str]:
    """The code and name of areas taken as one: the lowest of the newest codes, and all names."""
    ranked = sorted(members, key=lambda area: (is_old(area), natural_order(area)))
    distinct = list({code_key(names[area]): names[area] for area in ranked if names[area]}.values())
    shown = distinct if len(distinct) <= _NAMES_JOINED else [*distinct[:_NAMES_JOINED], "…"]
    return ranked[0], " + ".join(shown)
