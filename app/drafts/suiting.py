"""The methods that suit a rate project's data. They follow the data until the user chooses."""

from __future__ import annotations

import math
from typing import Any

from ..workspace import Project
from .files import Opened, opened_file
from .guessing import names_in
from .kinds import rate_methods
from .settings import Draft, value_at

_DECIDING = ("counts", "population", "boundaries", "neighbours.gal", "neighbours.links", "prepare")
# Outlines of fewer of the areas are those of a part or of a coarser level, and give few neighbours.
_LEAST_OUTLINED = 2 / 3


def follow_data(project: Project, before: Draft, draft: Draft) -> None:
    """Renew the methods of an edited draft, if they were just those that suited it before."""
    if project.kind != "rates" or all(value_at(before, k) == value_at(draft, k) for k in _DECIDING):
        return
    ticked = set(draft.get("methods", ()))
    suited = suited_methods(project, draft)
    if ticked != set(suited) and ticked == set(suited_methods(project, before)):
        draft["methods"] = list(suited)


def suited_methods(project: Project, draft: Draft) -> tuple[str, ...]:
    """By whether the areas have neighbours, and by the numbers of areas, periods and subgroups."""
    counts = draft.get("counts") or {}
    opened = {key: opened_file(project, draft, key) for key in _DECIDING[:3]}
    areas, outlines = (
        [_distinct(opened[key], value_at(draft, f"{key}.area")) for key in keys if opened[key]]
        for keys in (_DECIDING[:2], _DECIDING[2:3])
    )
    # A file of events may list only some areas, and one of smaller places lists too many.
    size = areas[-1] if areas else 0
    if outlines and (counts.get("mapped_only") or counts.get("area_digits") or not size):
        size = outlines[0]
    linked = any(value_at(draft, key) for key in ("neighbours.gal", "neighbours.links"))
    # A table that is yet to be prepared is taken to have several of its years.
    years = _distinct(opened["counts"], counts.get("period")) if opened["counts"] else 2
    periods = years if counts.get("period") else max(len(names_in(counts.get("events"))), 1)
    groups = _distinct(opened["counts"], counts.get("group"))
    return rate_methods(
        neighbours=linked or bool(outlines and outlines[0] >= _LEAST_OUTLINED * size),
        areas=size,
        periods=periods,
        fits=1 + groups if counts.get("group") else 1,
    )


def _distinct(opened: Opened | None, columns: Any) -> int:
    """At most how many combinations of values some columns have."""
    if opened is None:
        return 1
    sizes = [each.distinct for each in opened.columns if each.name in names_in(columns)]
    return min(math.prod(sizes), opened.rows)
