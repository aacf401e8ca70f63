"""Joins events to populations, and says which areas get no rate and why."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...analysis.rates import Counts
from ...geography.codes import geography
from ...geography.periods import periods_offered
from ...messages import InputError, examples
from ...microdata import parent_areas
from .cells import Cells, read_cells
from .gaps import Gaps, report_gaps
from .pairing import chosen_periods, pair_periods
from .totals import Sifted, without_totals

if TYPE_CHECKING:
    from ...runtime.context import Context


@dataclass(frozen=True, eq=False)
class Period:
    """The areas that have a rate in one period, sorted by code.

    ``exposure`` is the population summed over the periods pooled, and ``population`` its mean;
    both are None where only expected counts were given. ``expected`` is None where it would be
    the overall rate times the exposure. ``sources`` are the file's periods that this one covers.
    """

    label: str
    sources: tuple[str, ...]
    areas: pd.Index
    events: np.ndarray
    exposure: np.ndarray | None
    population: np.ndarray | None
    expected: np.ndarray | None


def counts(context: Context) -> tuple[Period, ...]:
    """The loader of ``[counts]`` and ``[population]``: each period in order, or all pooled."""
    joined = context.load(joined_cells)
    groups = [list(joined)] if context.analysis.rates.pool else [[period] for period in joined]
    offered = context.load(_offered)
    return tuple(
        _period(_label(group, offered), {period: joined[period] for period in group})
        for group in groups
    )


def sifted_cells(context: Context) -> Sifted:
    """Loader: the events, and the population or expected counts, without their totals."""
    section = context.analysis.counts
    assert section is not None
    events = read_cells(context, "counts", section, section.events)
    return without_totals(context, {"events": events, **_bases(context, section, events)})


def _offered(context: Context) -> list[str]:
    assert context.analysis.counts is not None
    dropped = context.load(sifted_cells).dropped_periods
    return [p for p in periods_offered(context.analysis.counts, context.inputs) if p not in dropped]


def joined_cells(context: Context) -> dict[str, pd.DataFrame]:
    """Loader: by period, the usable cells with their events and bases."""
    analysis, sifted = context.analysis, context.load(sifted_cells)
    section, bases = analysis.counts, dict(sifted.cells)
    assert section is not None
    events = bases.pop("events")
    if events.stratified and "expected" not in bases:
        _check_strata(events, bases["population"])
    periods = chosen_periods(context.load(_offered), analysis.rates.periods, events.file)
    pairs = {name: pair_periods(context, periods, events, base) for name, base in bases.items()}

    gaps: Gaps = defaultdict(list)
    joined = {
        period: _join(
            events,
            period,
            {name: (bases[name], pairs[name][period]) for name in bases},
            section.absent_is_zero,
            gaps,
        )
        for period in periods
        if all(period in paired for paired in pairs.values())
    }
    joined = {period: cells for period, cells in joined.items() if len(cells)}
    if not joined:
        raise InputError(
            "no-usable-counts",
            "No area has both events in {file} and a population above zero. Check the columns "
            "and the years chosen.",
            file=events.file,
        )
    report_gaps(context, gaps, joined, events, bases, sifted.dropped_areas)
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


def _check_strata(events: Cells, population: Cells) -> None:
    occurring = events.frame.loc[events.frame["value"] > 0, "stratum"]
    peopled = population.frame.loc[population.frame["value"] > 0, "stratum"]
    if unknown := sorted(set(occurring) - set(peopled)):
        raise InputError(
            "unknown-strata",
            "{file} has events in groups that have no population in {other}: {examples}. Give both "
            "the same age and sex columns, in the same order and with the same labels.",
            file=events.file,
            other=population.file,
            examples=examples(unknown),
        )


def _join(
    events: Cells,
    period: str,
    bases: dict[str, tuple[Cells, str]],
    absent_is_zero: bool,
    gaps: Gaps,
) -> pd.DataFrame:
    """One period's usable cells: by area, and by stratum if they are to be standardised."""
    values = {"events": events.of(period)}
    values |= {name: base.of(paired) for name, (base, paired) in bases.items()}
    totals = pd.DataFrame(
        {name: cells.groupby("area").sum(skipna=False) for name, cells in values.items()}
    )
    absent = ~totals.index.isin(values["events"].index.get_level_values("area"))
    if absent_is_zero:
        totals.loc[absent, "events"] = 0.0
    usable = pd.Series(True, index=totals.index)
    reasons = [
        *((f"no-{name}", totals[name].isna() & ~absent) for name in bases),
        *((f"zero-{name}", (totals[name] == 0) & ~absent) for name in bases),
        ("no-row", absent & totals["events"].isna() & (totals[list(bases)] > 0).all(axis=1)),
        ("no-events", totals["events"].isna() & ~absent),
    ]
    for reason, found in reasons:
        if (found & usable).any():
            gaps[reason].append(totals.loc[found & usable, "events"])
        usable &= ~found
    usable &= totals["events"].notna() & (totals[list(bases)] > 0).all(axis=1)

    if events.stratified and "expected" not in bases:
        cells = pd.DataFrame(values).fillna(0.0)  # A stratum with no row counts as zero.
        return cells[cells.index.get_level_values("area").isin(totals.index[usable])]
    return totals[usable]


def _label(periods: list[str], offered: list[str]) -> str:
    if len(periods) == 1:
        return periods[0]
    unbroken = offered.index(periods[-1]) - offered.index(periods[0]) == len(periods) - 1
    return f"{periods[0]}–{periods[-1]}" if unbroken else ", ".join(periods)


def _period(label: str, joined: dict[str, pd.DataFrame]) -> Period:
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
        totals["events"].to_numpy(),
        exposure,
        None if exposure is None else exposure / years,
        expected,
    )


def indirect_standardisation(events: pd.Series, population: pd.Series) -> pd.Series:
    """Each cell's expected events at its stratum's overall rate (Carvalho et al. 2011, eq. 5)."""
    at_risk = population.groupby("stratum").transform("sum")
    return (
        events.groupby("stratum").transform("sum") / at_risk.where(at_risk > 0) * population
    ).fillna(0.0)
