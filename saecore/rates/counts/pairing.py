"""Which period of the population goes with each period of the events."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...geography.periods import NO_PERIOD, period_key, year_in
from ...messages import InputError, Message, examples
from .cells import Cells

if TYPE_CHECKING:
    from ...runtime.context import Context


def chosen_periods(offered: Sequence[str], wanted: Sequence[str], file: str) -> list[str]:
    """Those of a file's periods that the analysis asks for; by default all."""
    if not offered:
        return [NO_PERIOD]
    asked = {period_key(period): period for period in wanted}
    if unknown := [asked[key] for key in asked.keys() - set(map(period_key, offered))]:
        raise InputError(
            "unknown-period",
            "{file} has no year {unknown}. Its years are {periods}.",
            file=file,
            unknown=examples(sorted(unknown)),
            periods=examples(offered, 20),
        )
    return [period for period in offered if not asked or period_key(period) in asked]


def pair_periods(
    context: Context, periods: Sequence[str], events: Cells, base: Cells
) -> dict[str, str]:
    """For each period that has one, the period of ``base``: the population or expected counts."""
    wanted = context.analysis.rates.periods
    if not base.periods:
        _warn_of_one_population(context, periods, events, base)
        if wanted and periods == [NO_PERIOD]:
            raise InputError(
                "no-periods",
                "Years were chosen, but {file} has no year column. Name it, or choose no years.",
                file=events.file,
            )
        return dict.fromkeys(periods, NO_PERIOD)
    if periods == [NO_PERIOD]:
        return {NO_PERIOD: _only_period(wanted, events, base)}

    known = {period_key(period): period for period in base.periods}
    pairs = {period: known[period_key(period)] for period in periods if period_key(period) in known}
    if not pairs and _side_by_side(events, base):
        return dict(
            pair for pair in zip(events.periods, base.periods, strict=True) if pair[0] in periods
        )
    if not pairs:
        raise InputError(
            "no-common-period",
            "The events are for {periods}, but {file} covers {others}. Give the population of the "
            "same years.",
            periods=examples(periods),
            file=base.file,
            others=examples(base.periods),
        )
    if lacking := [period for period in periods if period not in pairs]:
        context.warn(
            Message(
                "periods-left-out",
                "Years left out because {file} has no population for them: {periods}.",
                file=base.file,
                periods=lacking,
            )
        )
    return pairs


def _warn_of_one_population(
    context: Context, periods: Sequence[str], events: Cells, base: Cells
) -> None:
    period = year_in(periods[0] or events.columns[0])
    year = year_in(base.columns[0])
    if len(periods) > 1:
        context.warn(
            Message(
                "one-population",
                "{file}: “{column}” was used for every year. If the file has a column for each "
                "year, choose them all.",
                file=base.file,
                column=base.columns,
            )
        )
    elif year and period and year != period:
        context.warn(
            Message(
                "population-of-another-year",
                "{file}: “{column}” seems to be for {year}, but the events are for {period}. "
                "Check the column.",
                file=base.file,
                column=base.columns,
                year=year,
                period=period,
            )
        )


def _side_by_side(events: Cells, base: Cells) -> bool:
    """Whether both are lists of as many columns, whose names do not say that their years differ."""
    dated = all(period.isdecimal() for period in (*events.periods, *base.periods))
    return len(events.columns) == len(base.columns) > 1 and not dated


def _only_period(wanted: Sequence[str], events: Cells, base: Cells) -> str:
    chosen = chosen_periods(base.periods, wanted, base.file)
    if len(chosen) > 1 and (year := year_in(events.columns[0])) in chosen:
        return str(year)
    if len(chosen) > 1:
        raise InputError(
            "which-period",
            "{file} has several years, but the events have none. Choose the year of the events: "
            "{periods}.",
            file=base.file,
            periods=examples(chosen, 20),
        )
    return chosen[0]
