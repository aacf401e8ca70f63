"""What an analyst asks next: events in excess, trends, and areas that stay high.

Each is an indicator, made from joint draws. Those over time go in the last period.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from ..geography.domains import Units, levels
from ..geography.periods import calendar_steps
from ..messages import Message
from ..results.estimates import Z95, Estimates
from ..results.output import AREA_LEVEL, Indicator, Output, Rows
from .counts import Period
from .distributions import Distribution, PosteriorRate
from .indicators import named, of_subgroup
from .problem import RateProblem
from .scales import base_of, scales

_ROUNDING = 1e-5


@dataclass(frozen=True, eq=False)
class _Posterior:
    """One level in one period. ``places`` has ``n``, ``population`` and ``base``, by code.

    ``overall`` are the draws of the whole map's rate per unit of base, and ``threshold`` the rate
    that counts as high.
    """

    period: str
    places: pd.DataFrame
    rates: PosteriorRate
    draws: np.ndarray
    overall: np.ndarray
    threshold: float


def answers(
    problem: RateProblem, rates: Sequence[Distribution], output: Output, *, joint: bool
) -> Output:
    """The output with each period's excess; if the draws are ``joint``, also with the other two."""
    fitted = [
        (period, found)
        for period, found in zip(problem.periods, rates, strict=True)
        if isinstance(found, PosteriorRate) and len(period.areas) > 1
    ]
    parts: list[Rows] = []
    for level in (AREA_LEVEL, *problem.parents):
        posteriors = [p for each in fitted for p in _posterior(problem, level, *each)]
        parts += [(_labels(level, "excess", each), _excess(each)) for each in posteriors]
        if joint and len(posteriors) > 1:
            periods = pd.concat(each.places for each in posteriors).groupby(level=0).size()
            codes, last = periods.index[periods > 1], posteriors[-1]
            last = replace(last, places=last.places.reindex(codes))
            parts += [
                (_labels(level, "trend", last), _trend(posteriors, codes)),
                (_labels(level, "staying_high", last), _staying_high(posteriors, codes)),
            ]
    if not parts:
        return output
    names = {labels["indicator"] for labels, _ in parts}
    described = _describe(problem, fitted[0][0].label, fitted[-1][0].label)
    at_zero = {period.label: 0.0 for period, _ in fitted}
    thresholds = output.fit["thresholds"] | dict.fromkeys(sorted(names - {"staying_high"}), at_zero)
    own = Output.of(parts, {name: about for name, about in described.items() if name in names})
    return replace(output, fit={**output.fit, "thresholds": thresholds}).followed_by([own])


def _posterior(
    problem: RateProblem, level: str, period: Period, rates: PosteriorRate
) -> Iterator[_Posterior]:
    shown, base = scales(period, problem), base_of(period)
    # With strata, an area is high against its own make-up, not for having many young men.
    scale = shown.get("risk") or shown["rate"]
    # A period without events has no overall rate but the model's.
    threshold = scale.threshold / scale.total if scale.threshold else rates.mean @ base / base.sum()
    overall = base @ rates.draws / base.sum()
    sizes = {"n": period.events, "population": period.population, "base": base}
    places = pd.DataFrame(sizes, period.areas, dtype=float)
    if level != AREA_LEVEL:
        codes = levels(problem.parents)[level]
        domains = Units.grid(period.areas).domains(level, codes, sort=True)
        if not len(domains):
            return
        places = pd.DataFrame(domains.members @ places.to_numpy(), domains.area, places.columns)
        rates = rates.combined(domains.shares(base))
    assert rates.draws is not None
    yield _Posterior(period.label, places, rates, rates.draws, overall, threshold)


def _labels(level: str, indicator: str, of: _Posterior) -> dict[str, object]:
    sizes = {name: of.places[name].to_numpy() for name in ("n", "population")}
    keys = {"level": level, "area": of.places.index, "period": of.period, "indicator": indicator}
    return keys | sizes


def _excess(posterior: _Posterior) -> Estimates:
    found, base = posterior.rates.estimates(), posterior.places["base"].to_numpy()
    estimate, lower, upper = (
        (figure - posterior.threshold) * base
        for figure in (found.estimate, found.lower, found.upper)
    )
    chance = posterior.rates.exceedance(posterior.threshold)
    return Estimates(estimate, found.se * base, lower, upper, exceedance=chance)


def _trend(posteriors: Sequence[_Posterior], codes: pd.Index) -> Estimates:
    """The least-squares slope of the log of a place's rate over the whole map's."""
    times = calendar_steps([each.period for each in posteriors])
    rows = np.column_stack([each.places.index.get_indexer(codes) for each in posteriors])
    present = rows >= 0
    centred = present * (times - (present @ times / present.sum(axis=1))[:, None])
    weights = centred / np.sum(centred**2, axis=1, keepdims=True)
    slopes = np.zeros((len(codes), len(posteriors[0].overall)))
    for at, each in enumerate(posteriors):
        slopes += weights[:, at, None] * np.log(each.draws[rows[:, at]] / each.overall)
    mean, sd = slopes.mean(axis=1), slopes.std(axis=1)
    # A place that is the whole map has no trend of its own, only rounding error.
    mean[sd < _ROUNDING] = np.nan
    limits = np.expm1(mean - Z95 * sd), np.expm1(mean + Z95 * sd)
    chance = special.ndtr(mean / sd)
    return Estimates(np.expm1(mean), np.exp(mean) * sd, *limits, exceedance=chance)


def _staying_high(posteriors: Sequence[_Posterior], codes: pd.Index) -> Estimates:
    always = np.ones((len(codes), len(posteriors[0].overall)), bool)
    for each in posteriors:
        rows = each.places.index.get_indexer(codes)
        always &= (each.draws[rows] > each.threshold) | (rows < 0)[:, None]
    return Estimates.normal(always.mean(axis=1), np.full(len(codes), np.nan))


def _describe(problem: RateProblem, first: str, last: str) -> dict[str, Indicator]:
    reference = Message("the-overall-rate", "the overall rate")
    if chosen := problem.options.threshold:
        reference = Message("chosen-rate", "a rate of {rate:,.10g}", rate=chosen)
    described = {
        "excess": named(
            problem,
            Message("indicator-excess", "Events in excess"),
            "excess",
            Message("caption-excess", "Events beyond those at {reference}", reference=reference),
        ),
        "trend": named(
            problem,
            Message(
                "indicator-trend",
                "Trend against the overall, {first}–{last}",
                first=first,
                last=last,
            ),
            "growth",
            Message("caption-trend", "Change per period, beyond that of the overall rate"),
        ),
        "staying_high": named(
            problem,
            Message(
                "indicator-staying-high", "Staying high, {first}–{last}", first=first, last=last
            ),
            "chance",
            Message(
                "caption-staying-high",
                "Chance of being above {reference} in every period",
                reference=reference,
            ),
        ),
    }
    if event := problem.event_name:
        label = Message("indicator-named-excess", "{event} in excess", event=event)
        described["excess"] = replace(described["excess"], label=of_subgroup(problem, label))
    return described
