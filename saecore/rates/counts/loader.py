"""Loads the periods of everyone and of each subgroup, and says which areas get no rate."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...analysis.rates import Counts
from ...geography.codes import geography
from ...geography.periods import periods_offered
from ...messages import InputError, Message
from ...microdata import parent_areas
from .ages import AgeCounts, AgeGroups, age_counts
from .cells import Cells, read_cells
from .gaps import report_gaps
from .joining import Joined, join_periods
from .pairing import chosen_periods
from .study import mapped_areas
from .subgroups import Parted, parted
from .totals import Sifted, without_totals

if TYPE_CHECKING:
    from ...runtime.context import Context


@dataclass(frozen=True, eq=False)
class Period:
    """The areas that have a rate in one period, sorted by code.

    ``exposure`` is the population summed over the periods pooled, and ``population`` its mean;
    both are None where only expected counts were given. ``expected`` is None where it would be
    the overall rate times the exposure. ``sources`` are the file's periods that this one covers.
    ``by_age`` is there if rates are to be standardised directly.
    """

    label: str
    sources: tuple[str, ...]
    areas: pd.Index
    events: np.ndarray
    exposure: np.ndarray | None
    population: np.ndarray | None
    expected: np.ndarray | None
    by_age: AgeCounts | None = None


@dataclass(frozen=True, eq=False)
class SubgroupCounts:
    """A subgroup's periods. ``among`` labels their population; it is empty for everyone's."""

    label: str
    among: str
    periods: tuple[Period, ...]


def counts(context: Context) -> tuple[Period, ...]:
    """The loader of ``[counts]`` and ``[population]``: each period in order, or all pooled."""
    return _periods(context, context.load(_everyone))


def subgroup_counts(context: Context) -> tuple[SubgroupCounts, ...]:
    """Loader: the periods of each subgroup, among the areas that have a rate for everyone."""
    read, sifted = context.load(_parted), context.load(sifted_cells)
    everyone, found = context.load(joined_cells), []
    for subgroup in read.subgroups:
        cells = {
            name: _sifted_as(each, read.everyone[name], sifted.cells[name])
            for name, each in subgroup.cells.items()
        }
        joined = join_periods(context, cells, list(everyone), everyone=False)
        kept, lacking = {}, set[str]()
        for period, rated in everyone.items():
            areas = rated.index.unique("area")
            own = joined.cells.get(period, rated.iloc[:0])
            if len(own := own[own.index.get_level_values("area").isin(areas)]):
                kept[period] = own
            lacking.update(areas.difference(own.index.unique("area")))
        if lacking:
            context.warn(
                Message(
                    "subgroup-gaps",
                    "Subgroup “{group}”: areas that get no rate, in one year or more, for want of "
                    "its population or its events: {count:,} ({examples}).",
                    group=subgroup.label,
                    count=len(lacking),
                    examples=context.load(geography).examples(sorted(lacking)),
                )
            )
        if kept:
            periods = _periods(context, replace(joined, cells=kept))
            found.append(SubgroupCounts(subgroup.label, subgroup.among, periods))
    return tuple(found)


def _periods(context: Context, joined: Joined) -> tuple[Period, ...]:
    cells, offered = joined.cells, context.load(_offered)
    if context.analysis.rates.pool:
        return (_period(_label(list(context.load(joined_cells)), offered), cells, joined.ages),)
    return tuple(_period(period, {period: each}, joined.ages) for period, each in cells.items())


def _parted(context: Context) -> Parted:
    section = context.analysis.counts
    assert section is not None
    events = read_cells(context, "counts", section, section.events)
    return parted(context, {"events": events, **_bases(context, section, events)})


def sifted_cells(context: Context) -> Sifted:
    """Loader: everyone's events, and population or expected counts, without their totals."""
    sifted = without_totals(context, context.load(_parted).everyone)
    assert context.analysis.counts is not None
    if not context.analysis.counts.mapped_only:
        return sifted
    if not context.analysis.boundaries:
        raise InputError(
            "study-needs-boundaries",
            "The study is to be of the areas on the map, but there are no boundaries. Add them, "
            "or turn off “mapped_only”.",
        )
    mapped = context.load(mapped_areas)
    cells = {
        name: replace(each, frame=each.frame[each.frame["area"].isin(mapped)])
        for name, each in sifted.cells.items()
    }
    if len(outside := pd.Index(sifted.cells["events"].frame["area"].unique()).difference(mapped)):
        context.warn(
            Message(
                "outside-the-study",
                "The study is of the areas on the map alone. Other areas, left out: {count:,}.",
                count=len(outside),
            )
        )
    return replace(
        sifted, cells=cells, areas=tuple(each for each in sifted.areas if each in mapped)
    )


def _sifted_as(cells: Cells, before: Cells, after: Cells) -> Cells:
    """Without the areas, years and strata that everyone's cells lost."""
    frame = cells.frame
    for key in ("area", *cells.dimensions):
        frame = frame[
            ~frame[key].isin({*before.frame[key].unique()} - {*after.frame[key].unique()})
        ]
    return replace(cells, frame=frame)


def _offered(context: Context) -> list[str]:
    assert context.analysis.counts is not None
    dropped = context.load(sifted_cells).dropped_periods
    return [p for p in periods_offered(context.analysis.counts, context.inputs) if p not in dropped]


def joined_cells(context: Context) -> dict[str, pd.DataFrame]:
    """Loader: by period, everyone's usable cells with their events and bases."""
    return context.load(_everyone).cells


def _everyone(context: Context) -> Joined:
    sifted = context.load(sifted_cells)
    bases = dict(sifted.cells)
    events = bases.pop("events")
    periods = chosen_periods(context.load(_offered), context.analysis.rates.periods, events.file)
    joined = join_periods(context, sifted.cells, periods, everyone=True)
    if not joined.cells:
        raise InputError(
            "no-usable-counts",
            "No area has both events in {file} and a population above zero. Check the columns "
            "and the years chosen.",
            file=events.file,
        )
    report_gaps(context, joined.gaps, joined.cells, events, bases, sifted.dropped_areas)
    return joined


def parents(context: Context) -> pd.DataFrame:
    """Loader: by area, a column for each coarser level; ``""`` where the parent is not known."""
    areas = context.load(geography).areas.index
    rated = np.concatenate([period.areas for period in context.load(counts)])
    return parent_areas(context, areas, areas[areas.isin(rated)])


def _bases(context: Context, section: Counts, events: Cells) -> dict[str, Cells]:
    """The population and the expected counts, whichever were given."""
    bases = {}
    if context.analysis.population is not None:
        if section.population:
            raise InputError(
                "two-populations",
                "The population was given twice: in {file} and in a population file. Remove one.",
                file=events.file,
            )
        other = context.analysis.population
        bases["population"] = read_cells(context, "population", other, other.population)
    elif section.population:
        bases["population"] = read_cells(context, "counts", section, section.population)
    if section.expected:
        bases["expected"] = read_cells(context, "counts", section, section.expected)
    elif not bases:
        raise InputError(
            "no-population",
            "A rate needs a population. Choose its column in {file}, or add a population file.",
            file=events.file,
        )
    return bases


def _label(periods: list[str], offered: list[str]) -> str:
    if len(periods) == 1:
        return periods[0]
    unbroken = offered.index(periods[-1]) - offered.index(periods[0]) == len(periods) - 1
    return f"{periods[0]}–{periods[-1]}" if unbroken else ", ".join(periods)


def _period(label: str, joined: dict[str, pd.DataFrame], ages: AgeGroups | None) -> Period:
    cells = pd.concat(joined, names=["period"])
    if "stratum" in cells.index.names:
        cells["expected"] = indirect_standardisation(cells["events"], cells["population"])
    totals = cells.groupby("area").sum()
    years = cells.groupby(["area", "period"]).size().groupby("area").size().to_numpy()
    exposure = totals["population"].to_numpy() if "population" in totals else None
    expected = totals["expected"].to_numpy() if "expected" in totals else None
    return Period(
        label,
        tuple(joined),
        totals.index,
        # Events that were shared among ages add up to whole numbers again.
        (totals["events"].round(8) if ages else totals["events"]).to_numpy(),
        exposure,
        None if exposure is None else exposure / years,
        expected,
        age_counts(cells, totals.index, ages) if ages else None,
    )


def indirect_standardisation(events: pd.Series, population: pd.Series) -> pd.Series:
    """Each cell's expected events at its stratum's overall rate (Carvalho et al. 2011, eq. 5)."""
    at_risk = population.groupby("stratum").transform("sum")
    return (
        events.groupby("stratum").transform("sum") / at_risk.where(at_risk > 0) * population
    ).fillna(0.0)
