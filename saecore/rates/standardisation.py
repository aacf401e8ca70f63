"""Direct age standardisation, with the gamma interval of Fay and Feuer (1997)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from ..geography.codes.report import labelled
from ..geography.domains import Units, levels
from ..messages import Message
from ..results.estimates import Estimates
from ..results.output import AREA_LEVEL, Output, Rows
from ..runtime.runtime import Runtime
from .counts import Period
from .indicators import AGE_STANDARDISED, describe
from .problem import RateProblem

_TAIL = 0.025


def fay_feuer(events: np.ndarray, exposure: np.ndarray, weights: np.ndarray) -> Estimates:
    """The weighted mean of each row's rates. A band with no people adds nothing to it."""
    each = np.divide(weights, exposure, out=np.zeros(exposure.shape), where=exposure > 0)
    undefined = ((events > 0) & (exposure == 0) & (weights > 0)).any(axis=1) | ~each.any(axis=1)
    rate = np.where(undefined, np.nan, np.sum(each * events, axis=1))
    variance = np.where(undefined, np.nan, np.sum(each**2 * events, axis=1))
    largest = each.max(axis=1)

    def quantile(mean: np.ndarray, variance: np.ndarray, share: float) -> np.ndarray:
        scale = variance / np.where(mean > 0, mean, np.nan)
        return np.where(mean == 0, 0.0, special.gammaincinv(mean / scale, share) * scale)

    upper = quantile(rate + largest, variance + largest**2, 1 - _TAIL)
    return Estimates(rate, np.sqrt(variance), quantile(rate, variance, _TAIL), upper)


def age_standardised(problem: RateProblem, runtime: Runtime) -> list[Output]:
    """The rates of every level, if the counts were put in a standard population's bands."""
    parts = [rows for period in problem.periods for rows in _rows(problem, period, runtime)]
    return (
        [Output.of(parts, {AGE_STANDARDISED: describe(AGE_STANDARDISED, problem)})] if parts else []
    )


def _rows(problem: RateProblem, period: Period, runtime: Runtime) -> Iterator[Rows]:
    if (ages := period.by_age) is None or period.population is None:
        return
    if len(areas := period.areas[((ages.exposure == 0) & (ages.weights > 0)).any(axis=1)]):
        runtime.warn(
            Message(
                "empty-age-groups",
                "Areas with nobody in an age group: {count:,} ({examples}). That group adds "
                "nothing to their age-standardised rate, and if it has events they get none. "
                "Wider age groups avoid this.",
                count=len(areas),
                examples=labelled(list(areas), problem.names[areas].to_dict()),
            )
        )
    units = Units.grid(period.areas, (period.label,))
    for level, codes in levels(problem.parents).items():
        domains = units.domains(level, codes, sort=level != AREA_LEVEL)
        members = domains.members
        found = fay_feuer(members @ ages.events, members @ ages.exposure, ages.weights)
        sizes = {"n": members @ period.events, "population": members @ period.population}
        yield domains.labels | sizes | {"indicator": AGE_STANDARDISED}, found.times(problem.per)
