"""Leaves out the totals that stand among the groups or the areas of a table of counts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...geography.codes import geography
from ...messages import Message, examples
from ...microdata.subtotals import (
    Subtotals,
    areas_to_drop,
    find_subtotals,
    left_out_on_request,
    subtotals_left_out,
)
from ...tables import name_key, words
from .cells import Cells, label_key

if TYPE_CHECKING:
    from ...runtime.context import Context

# A column of the cells, and one of its labels.
Label = tuple[str, str]


@dataclass(frozen=True, eq=False)
class Sifted:
    """Each measure's cells without totals. ``areas`` and ``groups`` only look like totals."""

    cells: Mapping[str, Cells]
    dropped_areas: tuple[str, ...]
    dropped_periods: tuple[str, ...]
    areas: tuple[str, ...]
    groups: tuple[Label, ...]


def without_totals(context: Context, cells: Mapping[str, Cells]) -> Sifted:
    """Sift ``events`` and its bases together, so that they keep the same areas and groups."""
    analysis, places = context.analysis, context.load(geography)
    events = cells["events"]
    asked = areas_to_drop(analysis.review.drop_areas, places)
    unwanted = [
        (key, label if key == "period" else label_key(label))
        for each in cells.values()
        for key, heading in each.dimensions.items()
        for column, labels in analysis.review.drop_groups.items()
        if name_key(column) == name_key(heading)
        for label in labels
    ]
    if asked or unwanted:
        shown = [*places.examples(asked), *examples(describe(cells, each) for each in unwanted)]
        context.warn(left_out_on_request(events.file, shown))
    cells = _without(cells, [*unwanted, *(("area", area) for area in asked)])
    if any(each and each.keep_totals for each in (analysis.counts, analysis.population)):
        return Sifted(cells, tuple(asked), _periods(unwanted), (), ())

    sums, doubtful = _total_groups(cells, analysis.rates.pool)
    if sums:
        context.warn(
            Message(
                "total-groups",
                "{file}: groups that equal the sum of the other groups were left out as totals: "
                "{examples}. To keep them, set “keep_totals”.",
                file=next(each.file for each in cells.values() if _has(each, sums).any()),
                examples=examples(describe(cells, each) for each in sums),
            )
        )
    cells = _without(cells, sums)
    found = _total_areas(context, cells)
    if found.certain:
        base = cells.get("population", events)
        context.warn(subtotals_left_out(base.file, found.certain, places))
    cells = _without(cells, [("area", area) for area in found.certain])
    dropped = (*asked, *found.certain), _periods([*unwanted, *sums])
    return Sifted(cells, *dropped, found.likely, tuple(doubtful))


def _periods(labels: list[Label]) -> tuple[str, ...]:
    return tuple(text for key, text in labels if key == "period")


def spelled(cells: Mapping[str, Cells], label: Label) -> tuple[str, str]:
    """A label's column and text, as the first file to have it writes them."""
    heading = next(c.dimensions[label[0]] for c in cells.values() if label[0] in c.dimensions)
    return heading, next((c.labels[label] for c in cells.values() if label in c.labels), label[1])


def describe(cells: Mapping[str, Cells], label: Label) -> str:
    """A label for a message."""
    return " = ".join(spelled(cells, label))


def _has(cells: Cells, labels: list[Label]) -> pd.Series:
    found = pd.Series(False, cells.frame.index)
    for key in {key for key, _ in labels} & set(cells.frame):
        found |= cells.frame[key].isin([text for column, text in labels if column == key])
    return found


def _without(cells: Mapping[str, Cells], labels: list[Label]) -> dict[str, Cells]:
    return {name: replace(c, frame=c.frame[~_has(c, labels)]) for name, c in cells.items()}


def _total_groups(cells: Mapping[str, Cells], pooled: bool) -> tuple[list[Label], list[Label]]:
    """The labels whose cells are sums of the others, and those only called totals.

    A period of all years does no harm beside the years, unless they are pooled.
    """
    named, halves = set[Label](), dict[Label, bool]()
    for each in cells.values():
        for label, is_named, is_half in _candidates(each):
            if is_named and (pooled or label[0] != "period"):
                named.add(label)
            halves[label] = halves.get(label, True) and is_half
    candidates = sorted(named | {label for label, is_half in halves.items() if is_half})
    sums = [
        label
        for label in candidates
        if all(_adds_up(each, label, candidates) for each in cells.values())
    ]
    return sums, sorted(named - set(sums))


def _candidates(cells: Cells) -> Iterator[tuple[Label, bool, bool]]:
    """Each label; whether it is called a total; whether it holds just half of its column."""
    for key in cells.dimensions:
        sums = cells.frame.groupby(key)["value"].sum()
        for text, own in sums.items():
            label = key, str(text)
            named = len(sums) > 1 and words.suggests(cells.labels.get(label, label[1]), words.TOTAL)
            half = key != "period" and len(sums) > 2 and np.isclose(2 * own, sums.sum(), rtol=1e-7)
            yield label, named, bool(half)


def _adds_up(cells: Cells, label: Label, candidates: list[Label]) -> bool:
    """Whether each cell with the label is the sum of the plain cells that it would cover."""
    frame, keys = cells.frame, sorted({key for key, _ in candidates} & set(cells.frame))
    if not (own := _has(cells, [label])).any():
        return True
    marks = pd.DataFrame({key: _has(cells, [c for c in candidates if c[0] == key]) for key in keys})
    plain = frame[~marks.any(axis=1)]
    for pattern, rows in frame[own].groupby([marks[key][own] for key in keys]):
        summed_over = {key for key, marked in zip(keys, pattern, strict=True) if marked}
        by = [
            key
            for key in dict.fromkeys(["area", "period", *cells.dimensions])
            if key not in summed_over
        ]
        parts = plain.groupby(by)["value"].sum().rename("parts")
        both = rows.dropna(subset="value").join(parts, on=by)
        if not np.allclose(both["value"], both["parts"].fillna(0), rtol=1e-7):
            return False
    return True


def _total_areas(context: Context, cells: Mapping[str, Cells]) -> Subtotals:
    names = sorted(cells, key=lambda name: (name == "events", name != "population"))
    sums = [
        cells[name].frame.groupby("area", sort=False)["value"].sum(min_count=1) for name in names
    ]
    figures = pd.DataFrame(
        {name: each.reindex(sums[0].index) for name, each in zip(names, sums, strict=True)}
    )
    return find_subtotals(figures, context.load(geography))
