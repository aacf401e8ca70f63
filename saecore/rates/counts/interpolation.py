"""Populations for the years between censuses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from ...geography.periods import period_key, year_in
from ...messages import InputError, Message, examples
from .cells import Cells

if TYPE_CHECKING:
    from ...runtime.context import Context


def interpolated(context: Context, population: Cells, periods: Sequence[str]) -> Cells:
    """With a figure for each period that lies between two years that have one.

    The line is straight, so that groups and areas still add up. A month takes its year's figure.
    """
    censuses = {label: int(label) for label in population.periods if year_in(label) == label}
    if len(censuses) < 2:
        raise InputError(
            "nothing-to-interpolate",
            "{file}: interpolation needs the population of two years or more. Choose their "
            "columns or the column of years, or turn off “interpolate”.",
            file=population.file,
        )
    frame = population.frame[population.frame["period"].isin(censuses)]
    table = frame.pivot(index=["area", "stratum"], columns="period", values="value")
    # A stratum with no row has no people, in a year for which its area has figures.
    totals = frame.groupby(["area", "period"])["value"].sum(skipna=False).unstack()
    counted = totals.reindex(table.index.get_level_values("area")).notna().to_numpy()
    table = table.fillna(0.0).where(counted).rename(columns=censuses)

    known = {period_key(label) for label in population.periods if label not in censuses}
    years = {p: int(year) for p in periods if (year := year_in(p)) and period_key(p) not in known}
    table = table.reindex(columns=sorted({*censuses.values(), *years.values()}))
    filled = table.T.interpolate("index", limit_area="inside").T
    wanted = {label: year for label, year in years.items() if filled[year].notna().any()}
    if new := sorted(
        {year for year in wanted.values() if filled[year].count() > table[year].count()}
    ):
        context.warn(
            Message(
                "population-interpolated",
                "{file}: populations were interpolated along a straight line for {years}.",
                file=population.file,
                years=examples(new, 20),
            )
        )
    rows = [
        filled[year].rename("value").reset_index().assign(period=p) for p, year in wanted.items()
    ]
    others = population.frame[~population.frame["period"].isin(wanted)]
    return replace(population, frame=pd.concat([others, *rows], ignore_index=True))
