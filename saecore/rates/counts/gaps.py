"""Warnings about areas that get no rate."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from ...geography.codes import Geography, geography
from ...messages import Message
from .cells import Cells

if TYPE_CHECKING:
    from ...runtime.context import Context

# For each reason to leave areas out, their events in each period where it applied.
Gaps = dict[str, list[pd.Series]]


def report_gaps(
    context: Context,
    gaps: Gaps,
    joined: Mapping[str, pd.DataFrame],
    events: Cells,
    bases: Mapping[str, Cells],
    dropped: Sequence[str],
) -> None:
    places = context.load(geography)
    used = pd.concat(joined, names=["period"]).groupby(["period", "area"]).sum()
    left_out = {reason: pd.concat(found).groupby(level=0).sum() for reason, found in gaps.items()}
    accounted = {*used.index.get_level_values("area")}.union(*(s.index for s in left_out.values()))
    omissions = list(_left_out(left_out, events, bases, places))
    if len(joined) > 1:
        omissions = [
            Message(one.code, "In one year or more: {fault}", fault=one) for one in omissions
        ]
    context.warn(
        *omissions,
        *_unlisted(places.drawn.difference([*accounted, *dropped]), events, places),
    )


def _left_out(
    left_out: Mapping[str, pd.Series], events: Cells, bases: Mapping[str, Cells], places: Geography
) -> Iterator[Message]:
    if events.unplaced:
        yield Message(
            "events-without-area",
            "{file}: events left out because their rows have no area code: {events:,.0f}.",
            file=events.file,
            events=events.unplaced,
        )
    for reason, lost in left_out.items():
        source = bases.get(reason.partition("-")[2], events)
        values = {
            "file": source.file,
            "column": source.heading,
            "count": len(lost),
            "examples": places.examples(lost.index),
        }
        if reason == "no-row":
            yield Message(
                "areas-without-counts",
                "Areas with no row in {file}: {count:,} ({examples}). They are shown as having no "
                "data. If they had no events, say so in the settings of that file "
                "(“absent_is_zero”).",
                **values,
            )
        elif reason == "no-events":
            yield Message(
                "missing-events",
                "{file}: areas with nothing in “{column}”: {count:,} ({examples}). They are shown "
                "as having no data.",
                **values,
            )
        elif reason.startswith("zero"):
            yield Message(
                "zero-population",
                "{file}: areas where “{column}” is zero: {count:,} ({examples}). They get no rate. "
                "Events left out with them: {events:,.0f}.",
                events=lost.sum(),
                **values,
            )
        else:
            yield Message(
                "missing-population",
                "{file}: areas with no “{column}”: {count:,} ({examples}). They get no rate. "
                "Events left out with them: {events:,.0f}.",
                events=lost.sum(),
                **values,
            )


def _unlisted(areas: pd.Index, events: Cells, places: Geography) -> Iterator[Message]:
    if len(areas):
        yield Message(
            "outlines-without-counts",
            "Areas of the map with neither a row in {file} nor a population: {count:,} "
            "({examples}). They are shown as having no data.",
            file=events.file,
            count=len(areas),
            examples=places.examples(areas),
        )
