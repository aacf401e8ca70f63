"""Doubts about tables of counts and of areas: totals counted again, and impossible figures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pandas as pd

from ..geography.codes import geography
from ..messages import Message, examples
from ..microdata.area_tables import area_tables, table_subtotals
from ..rates.counts.loader import joined_cells, sifted_cells
from ..rates.counts.study import mapped_areas
from ..rates.counts.totals import describe, spelled
from ..results.doubts import Doubt, Remedy
from ..runtime.context import Context
from ..tables import Table, table_of
from . import raising

# A group's population is often a projection, which a few more events than people do not refute.
_SLIGHT_EXCESS = 3
# Boundaries that lack no more than this share or number of the areas are merely out of date.
_UNMAPPED_SHARE, _UNMAPPED_AREAS = 0.1, 2


def _tables(context: Context) -> list[Table]:
    sections = (context.analysis.counts, context.analysis.population)
    return [table_of(context, section) for section in sections if section]


def _drop_areas(context: Context, areas: Sequence[str]) -> Remedy:
    shown = context.load(geography).examples(areas)
    label = Message("remedy-drop", "Leave out {examples}", examples=shown)
    return Remedy(label, {"review.drop_areas": [*context.analysis.review.drop_areas, *areas]})


def _like_subtotals(
    context: Context, tables: Sequence[Table], column: str, areas: Sequence[str]
) -> Doubt:
    return raising.doubt(
        tables,
        column,
        title=Message("doubt-subtotals", "Some areas may be totals of others"),
        finding=Message(
            "like-subtotals",
            "{file}: some areas look like totals of other areas: {count:,} ({examples}).",
            file=tables[0].name,
            count=len(areas),
            examples=context.load(geography).examples(areas),
        ),
        effect=Message(
            "like-subtotals-effect",
            "If they are, their people are counted twice, and distort the other areas' estimates.",
        ),
        advice=Message("like-totals-advice", "If they are totals, leave them out."),
        values=areas,
        count=len(areas),
        remedies=[_drop_areas(context, areas)],
    )


def totals_among_areas(context: Context) -> Iterator[Doubt]:
    """Rows of ready estimates or of area tables that look like sums of other rows."""
    if likely := context.load(table_subtotals).likely:
        sources = context.load(area_tables)
        sources = sorted(sources, key=lambda source: not source.areas.isin(likely).any())
        column = sources[0].section.area_columns[-1]
        yield _like_subtotals(context, [source.table for source in sources], column, likely)


def totals_among_counts(context: Context) -> Iterator[Doubt]:
    """Areas and groups that look like totals, but do not equal the sum of the others."""
    found, tables, section = context.load(sifted_cells), _tables(context), context.analysis.counts
    assert section is not None
    if found.areas:
        yield _like_subtotals(context, tables[::-1], section.area_columns[-1], found.areas)
    if not found.groups:
        return
    dropped = {name: list(each) for name, each in context.analysis.review.drop_groups.items()}
    for column, text in (spelled(found.cells, label) for label in found.groups):
        dropped.setdefault(column, []).append(text)
    shown = [describe(found.cells, label) for label in found.groups]
    label = Message("remedy-drop", "Leave out {examples}", examples=examples(shown))
    yield raising.doubt(
        tables,
        spelled(found.cells, found.groups[0])[0],
        title=Message("doubt-total-groups", "Some groups may be totals of others"),
        finding=Message(
            "like-total-groups",
            "{file}: some groups are called totals, but do not equal the sum of the others: "
            "{examples}.",
            file=tables[0].name,
            examples=examples(shown),
        ),
        effect=Message(
            "like-total-groups-effect",
            "If they are totals, events and people are counted twice, and errors are too small.",
        ),
        advice=Message("like-totals-advice", "If they are totals, leave them out."),
        values=shown,
        count=len(shown),
        remedies=[Remedy(label, {"review.drop_groups": dropped})],
    )


def _cells(context: Context) -> pd.DataFrame:
    return pd.concat(context.load(joined_cells), names=["period"]).reset_index()


def partly_mapped(context: Context) -> Iterator[Doubt]:
    """Boundaries of a part of the data may mean that the study is of that part."""
    cells = _cells(context)
    inside = cells["area"].isin(context.load(mapped_areas))
    outside, mapped = sorted(set(cells["area"][~inside])), cells["area"][inside].nunique()
    if not mapped or len(outside) <= max(
        _UNMAPPED_SHARE * cells["area"].nunique(), _UNMAPPED_AREAS
    ):
        return
    section = context.analysis.boundaries
    assert section is not None
    label = Message("remedy-mapped-only", "Study only the areas on the map")
    yield raising.doubt(
        _tables(context),
        "",
        title=Message("doubt-partly-mapped", "Is the study only of the areas on the map?"),
        finding=Message(
            "partly-mapped",
            "{file} covers {count:,} of the {total:,} areas that have a rate.",
            file=section.source_name,
            count=mapped,
            total=mapped + len(outside),
        ),
        effect=Message(
            "partly-mapped-effect",
            "The overall rate, the smoothing and the map's classes rest on all of them.",
        ),
        advice=Message(
            "partly-mapped-advice", "If the study is of the mapped part, leave the others out."
        ),
        count=len(outside),
        serious=False,
        remedies=[Remedy(label, {"counts.mapped_only": True})],
    )


def fractional_events(context: Context) -> Iterator[Doubt]:
    """Events that are not whole numbers may be rates."""
    events = _cells(context).groupby(["period", "area"])["events"].sum()
    found = events[(events - events.round()).abs() > 1e-9]
    if not len(areas := found.index.get_level_values("area").unique()):
        return
    cells = context.load(sifted_cells).cells["events"]
    yield raising.doubt(
        _tables(context),
        cells.heading,
        title=Message("doubt-fractional", "“{column}” may hold rates", column=cells.heading),
        finding=Message(
            "fractional-events",
            "{file}: areas where “{column}” is not a whole number: {count:,} ({examples}).",
            file=cells.file,
            column=cells.heading,
            count=len(areas),
            examples=context.load(geography).examples(areas),
        ),
        effect=Message(
            "fractional-events-effect", "Rates would be divided by the population twice."
        ),
        advice=Message("fractional-events-advice", "Check that it holds counts and not rates."),
        values=map(raising.written, found.iloc[:5]),
        count=len(areas),
        # Corrected counts are fractional too, but follow the population as rates do not.
        serious=2 * len(found) > len(events) and not _follows_population(_cells(context)),
    )


def _follows_population(cells: pd.DataFrame) -> bool:
    base = cells["population" if "population" in cells else "expected"]
    return (
        base.nunique() < 2
        or cells["events"].nunique() < 2
        or base.rank().corr(cells["events"].rank()) > 0.5
    )


def more_events_than_people(context: Context) -> Iterator[Doubt]:
    """Impossible cells, by area, year and group."""
    cells = _cells(context)
    if "population" not in cells or (over := cells[cells["events"] > cells["population"]]).empty:
        return
    section, sifted = context.analysis.counts, context.load(sifted_cells).cells
    assert section is not None
    excess = over["events"] - over["population"]
    worst, areas = over.loc[excess.idxmax()], sorted(set(over["area"]))
    places, events = context.load(geography), sifted["events"]
    group = events.group_label(worst["stratum"]) if "stratum" in over else ""
    remedies = [_drop_areas(context, areas)] if 2 * len(areas) < cells["area"].nunique() else []
    if 2 * len(over) > len(cells) and section.population:
        swapped = section.model_dump(mode="json", include={"events", "population"})
        changes = {"counts.events": swapped["population"], "counts.population": swapped["events"]}
        remedies = [Remedy(Message("remedy-swap", "Swap the two columns"), changes)]
    yield raising.doubt(
        _tables(context),
        events.heading,
        title=Message("doubt-excess", "There are more events than people"),
        finding=Message(
            "more-events-than-people",
            "{file}: areas with more events than population: {count:,} ({examples}).",
            file=events.file,
            count=len(areas),
            examples=places.examples(areas),
        ),
        effect=Message(
            "more-events-effect",
            "In {place}, the rate rests on {events:,.12g} events among {people:,.12g} people.",
            place=[*places.examples([worst["area"]]), *filter(None, [worst["period"], group])],
            events=worst["events"],
            people=worst["population"],
        ),
        advice=Message(
            "more-events-advice",
            "Check those figures, that the two columns are not swapped, and that the population is "
            "not in thousands.",
        ),
        values=[raising.written(worst["events"])],
        count=len(over),
        serious=excess.max() > _SLIGHT_EXCESS or not group,
        # A group's overall rate enters every area's expected count.
        touches=raising.EVERYTHING if group else raising.through_areas(context, areas),
        remedies=remedies,
    )
