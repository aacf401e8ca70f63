"""What an analyst asks next: events in excess, trends, and areas that stay high.

Each check has a row for every area, the most telling first, and a map of its ``verdict``.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ...geography.periods import calendar_steps
from ...messages import N_, Message
from ...results.check_builders import Column, table_check
from ...results.checks import AreaChart, Check
from ...results.estimates import Z95
from ..counts import Period
from ..distributions import Distribution, PosteriorRate
from ..problem import RateProblem
from ..scales import base_of, scales

LIKELY, VERY_LIKELY = 0.8, 0.95
_COLOURS = ("#c8372d", "#f4a582", "#e4e7ea", "#92c5de", "#2166ac")
_UNCLEAR = N_("Cannot tell")
_EXCESS = (
    *(N_("Very likely in excess"), N_("Likely in excess"), _UNCLEAR),
    *(N_("Likely no excess"), N_("Very likely no excess")),
)
_TREND = (
    *(N_("Very likely worse trend"), N_("Likely worse trend"), _UNCLEAR),
    *(N_("Likely better trend"), N_("Very likely better trend")),
)
_STAYING = (
    *(N_("Very likely always high"), N_("Likely always high"), _UNCLEAR),
    *(N_("Likely not always high"), N_("Very likely not always high")),
)
_PROBABILITY = (N_("Probability"), ".0%")


@dataclass(frozen=True, eq=False)
class _Posterior:
    """A period's rates with their draws, and the rate per unit of base that counts as high."""

    period: Period
    rates: PosteriorRate
    draws: np.ndarray
    threshold: np.ndarray


def answers(problem: RateProblem, rates: Sequence[Distribution], *, joint: bool) -> Iterator[Check]:
    """The excess in the last period fitted; with ``joint`` draws, also the checks over time."""
    posteriors = []
    for period, found in zip(problem.periods, rates, strict=True):
        shown = scales(period, problem)
        # With strata, an area is high against its own make-up, not for having many young men.
        scale = shown.get("risk") or shown["rate"]
        if isinstance(found, PosteriorRate) and found.draws is not None:
            # A period without events has no overall rate but the model's.
            overall = np.average(found.mean, weights=base_of(period)) * scale.total
            threshold = (scale.threshold or overall) / scale.factor
            posteriors.append(_Posterior(period, found, found.draws, threshold))
    if len(posteriors[-1].period.areas) > 1:
        yield _excess(problem, posteriors[-1])
        if joint:
            areas = pd.Index(sorted(set().union(*(each.period.areas for each in posteriors))))
            over_time = (
                _trend(problem, posteriors, areas),
                _staying_high(problem, posteriors, areas),
            )
            yield from (check for check in over_time if len(check.table))


def _excess(problem: RateProblem, last: _Posterior) -> Check:
    period, found = last.period, last.rates.estimates()
    base = base_of(period)
    table = pd.DataFrame(
        {
            "events": period.events,
            "reference": last.threshold * base,
            "excess": (found.estimate - last.threshold) * base,
            "lower": (found.lower - last.threshold) * base,
            "upper": (found.upper - last.threshold) * base,
            "probability": last.rates.exceedance(last.threshold),
        },
        period.areas,
    )
    title = Message("check-excess", "Events in excess")
    if len(problem.periods) > 1:
        title = Message("titled-period", "{title}, {period}", title=title, period=period.label)
    note = Message(
        "check-excess-note",
        "The events that an area's smoothed rate implies, less those that it would have at the "
        "overall rate, or at the rate to exceed if you set one. The probability is that of an "
        "excess above zero.",
    )
    columns: dict[str, Column] = {
        "events": N_("Events"),
        "reference": (N_("Expected events"), ",.1f"),
        "excess": (N_("Excess"), ",.1f"),
        "lower": (N_("Lower limit"), ",.1f"),
        "upper": (N_("Upper limit"), ",.1f"),
    }
    return _listed("excess", title, problem, table, ["excess"], _EXCESS, columns, note)


def _trend(problem: RateProblem, posteriors: Sequence[_Posterior], areas: pd.Index) -> Check:
    """The least-squares slope of the log of an area's rate over the whole map's."""
    times = calendar_steps([each.period.label for each in posteriors])
    present = np.column_stack([areas.isin(each.period.areas) for each in posteriors])
    centred = present * (times - (present @ times / present.sum(axis=1))[:, None])
    squares = np.sum(centred**2, axis=1)
    weights = centred / np.where(squares > 0, squares, np.nan)[:, None]
    slopes = np.zeros((len(areas), posteriors[0].draws.shape[1]))
    for at, each in enumerate(posteriors):
        base, rows = base_of(each.period), areas.get_indexer(each.period.areas)
        slopes[rows] += weights[rows, at, None] * np.log(
            each.draws / (base @ each.draws / base.sum())
        )
    mean, sd = slopes.mean(axis=1), slopes.std(axis=1)
    table = pd.DataFrame(
        {
            "trend": np.expm1(mean),
            "lower": np.expm1(mean - Z95 * sd),
            "upper": np.expm1(mean + Z95 * sd),
            "probability": special.ndtr(mean / sd),
        },
        areas,
    ).dropna()
    note = Message(
        "check-trend-note",
        "The change in an area's rate per period, from {first} to {last}, beyond the change in "
        "the overall rate. The probability is that of a worse trend: rising faster, or falling "
        "more slowly.",
        first=posteriors[0].period.label,
        last=posteriors[-1].period.label,
    )
    columns: dict[str, Column] = {
        "trend": (N_("Extra change per period"), ".1%"),
        "lower": (N_("Lower limit"), ".1%"),
        "upper": (N_("Upper limit"), ".1%"),
    }
    title = Message("check-trend", "Trends against the overall trend")
    return _listed("trend", title, problem, table, ["lower"], _TREND, columns, note)


def _staying_high(problem: RateProblem, posteriors: Sequence[_Posterior], areas: pd.Index) -> Check:
    high = np.zeros((len(areas), posteriors[0].draws.shape[1]), np.int16)
    periods = np.zeros(len(areas), int)
    for each in posteriors:
        rows = areas.get_indexer(each.period.areas)
        high[rows] += each.draws > each.threshold[:, None]
        periods[rows] += 1
    always = np.mean(high == periods[:, None], axis=1)
    table = pd.DataFrame(
        {"periods": periods, "high": high.mean(axis=1), "probability": always}, areas
    )
    note = Message(
        "check-staying-high-note",
        "The probability that an area's true rate was high in every period for which it has data. "
        "High means above that period's overall rate, or above the rate to exceed if you set one.",
    )
    columns: dict[str, Column] = {
        "periods": N_("Periods with data"),
        "high": (N_("Periods high, estimated"), ".1f"),
    }
    title = Message("check-staying-high", "Areas that stay high")
    order = ["probability", "high"]
    return _listed(
        "staying-high", title, problem, table[periods > 1], order, _STAYING, columns, note
    )


def _listed(
    key: str,
    title: Message,
    problem: RateProblem,
    table: pd.DataFrame,
    order: list[str],
    verdicts: Sequence[str],
    columns: Mapping[str, Column],
    note: Message,
) -> Check:
    limits = (VERY_LIKELY, LIKELY, 1 - LIKELY, 1 - VERY_LIKELY)
    table = table.assign(verdict=np.array(verdicts)[np.digitize(table["probability"], limits)])
    names = problem.names.reindex(table.index)
    table.insert(0, "name", names.where(names != "", table.index))
    table = table.sort_values(order, ascending=False, kind="stable").reset_index(names="area")
    shown = {"area": N_("Code"), "name": N_("Area"), **columns, "probability": _PROBABILITY}
    chart = AreaChart("verdict", dict(zip(verdicts, _COLOURS, strict=True)))
    return table_check(key, title, table, shown, note, translated=("verdict",), chart=chart)
