"""Joins events to their population or expected counts, period by period."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ...geography.periods import NO_PERIOD, year_in
from ...messages import InputError, examples
from .ages import AgeGroups, by_age, with_ages_filled
from .cells import Cells
from .gaps import Gaps
from .interpolation import interpolated
from .pairing import pair_periods

if TYPE_CHECKING:
    from ...runtime.context import Context


@dataclass(frozen=True, eq=False)
class Joined:
    """By period, the usable cells with their events and bases; and what was left out."""

    cells: dict[str, pd.DataFrame]
    ages: AgeGroups | None
    gaps: Gaps


def join_periods(
    context: Context, cells: Mapping[str, Cells], periods: list[str], *, everyone: bool
) -> Joined:
    analysis, bases, ages = context.analysis, dict(cells), None
    assert analysis.counts is not None
    events = bases.pop("events")
    sections = (analysis.counts, analysis.population)
    if "population" in bases and any(each and each.interpolate for each in sections):
        years = periods
        if periods == [NO_PERIOD]:
            years = list(analysis.rates.periods) or [year_in(events.columns[0]) or NO_PERIOD]
        bases["population"] = interpolated(context, bases["population"], years)
    if analysis.rates.has_standard:
        if "expected" in bases:
            raise InputError(
                "standard-with-expected",
                "Age standardisation cannot use expected events of your own. Remove one of them.",
            )
        events, bases["population"], ages = by_age(
            context, events, bases["population"], everyone=everyone
        )
    if events.stratified and "expected" not in bases:
        _check_strata(events, bases["population"], ages.unknown if ages else ())
    pairs = {name: pair_periods(context, periods, events, base) for name, base in bases.items()}

    gaps: Gaps = defaultdict(list)
    joined = {}
    for period in (each for each in periods if all(each in paired for paired in pairs.values())):
        paired = {name: (bases[name], pairs[name][period]) for name in bases}
        if len(found := _join(events, period, paired, analysis.counts.absent_is_zero, gaps)):
            joined[period] = with_ages_filled(found, ages) if ages else found
    return Joined(joined, ages, gaps)


def _check_strata(events: Cells, population: Cells, of_no_age: Collection[str]) -> None:
    occurring = events.frame.loc[events.frame["value"] > 0, "stratum"]
    peopled = population.frame.loc[population.frame["value"] > 0, "stratum"]
    if unknown := sorted(set(occurring) - set(peopled) - set(of_no_age)):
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
