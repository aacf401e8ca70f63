"""What the errors of estimates imply for ranks, thresholds, priority lists and changes.

Where a method kept replicates of its errors, they are used as they are, so the dependence between
areas carries over. Otherwise errors are independent and two-piece normal: each half is scaled to
reach its end of the 95% interval. That respects skewed intervals, and an area with no event, whose
standard error is 0, is not taken as certain.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import gammaincinv, ndtr

from .estimates import FIGURES, Z95, Estimates, Floats

__all__ = [
    "change",
    "estimates_in",
    "exceedance",
    "priority_list",
    "rank_intervals",
    "ranks",
    "with_gamma_posterior",
    "with_normal_posterior",
]

FEWEST_REPLICATES = 20
FEWEST_TO_SHRINK = 10
# Even where noise explains all the spread, true values are taken to vary by this share of it.
FLOOR = 0.01
MOST_DRAWS = 1000
FEWEST_DRAWS = 200
CELLS_DRAWN = 5_000_000


def estimates_in(rows: pd.DataFrame, errors: pd.DataFrame | None = None) -> Estimates:
    """Rows of ``Result.estimates`` with, if there are any, their ``Result.errors``."""
    estimate, se, lower, upper = (rows[name].to_numpy(float) for name in FIGURES)
    return Estimates(estimate, se, lower, upper, _replicates(rows, errors))


def _scales(found: Estimates) -> tuple[Floats, Floats]:
    """Those of the two-piece normal error, below and above each estimate."""
    bounded = np.isfinite(found.lower) & np.isfinite(found.upper)
    below = np.where(bounded, np.maximum(found.estimate - found.lower, 0) / Z95, found.se)
    above = np.where(bounded, np.maximum(found.upper - found.estimate, 0) / Z95, found.se)
    return below, above


def _has_error(found: Estimates) -> NDArray[np.bool_]:
    known = np.isfinite(np.add(*_scales(found))) | (found.errors is not None)
    return np.isfinite(found.estimate) & known


def with_normal_posterior(found: Estimates) -> Estimates:
    """Unsmoothed estimates with their normal-normal posterior, its variance by moments.

    Extreme estimates regress to the mean, so draws around the estimates themselves would overstate
    the top areas' chances.
    """
    known, (below, above) = _has_error(found), _scales(found)
    variances = ((below + above) / 2) ** 2
    if found.errors is not None or known.sum() < FEWEST_TO_SHRINK or not variances[known].any():
        return found
    mean, between = _moments(found.estimate[known], variances[known])
    weight = np.where(known, between / (between + variances), 1)
    centre, reach = mean + weight * (found.estimate - mean), Z95 * np.sqrt(weight)
    limits = centre - reach * below, centre + reach * above
    return replace(found, posterior=Estimates(centre, found.se * np.sqrt(weight), *limits))


def with_gamma_posterior(found: Estimates, events: Floats, population: Floats) -> Estimates:
    """Crude rates or risks with their Poisson-gamma posterior, by Marshall's moments."""
    known, values = _has_error(found) & np.isfinite(events) & (population > 0), found.estimate
    if known.sum() < FEWEST_TO_SHRINK or not events[known].any():
        return found
    # An area's exposure is its events over its rate; with no event, it goes by population.
    exposure = population * events[known].sum() / (values * population)[known].sum()
    exposure = np.divide(events, values, out=exposure, where=events > 0)
    rates, weights = values[known], exposure[known]
    mean = np.average(rates, weights=weights)
    noise = mean / weights.mean()
    between = max(np.average((rates - mean) ** 2, weights=weights) - noise, FLOOR * noise)
    shape, rate = events + mean**2 / between, exposure + mean / between
    lower, median, upper = (gammaincinv(shape, share) / rate for share in (0.025, 0.5, 0.975))
    centre = np.where(known, median, values)
    return replace(found, posterior=Estimates(centre, np.sqrt(shape) / rate, lower, upper))


def _true_values(found: Estimates, seed: int) -> Floats:
    """Draws of the true values, a row for each draw. An area with no error keeps its estimate."""
    found = found.posterior or found
    if found.errors is not None:
        return np.ascontiguousarray((found.estimate[:, None] - found.errors).T)
    size, (below, above) = len(found.estimate), _scales(found)
    count = int(np.clip(CELLS_DRAWN // max(size, 1), FEWEST_DRAWS, MOST_DRAWS))
    # Streams go by the estimates' order, so the order of the rows changes nothing.
    place = np.argsort(np.lexsort((above, below, found.estimate)))
    draws = np.random.default_rng(seed).standard_normal((count, size)).take(place, axis=1)
    draws *= np.where(draws < 0, np.nan_to_num(below), np.nan_to_num(above))
    draws += found.estimate
    return draws


def _moments(values: Floats, variances: Floats) -> tuple[float, float]:
    """The mean and variance of the true values, by Paule and Mandel's equation."""
    # Sorted, so that the order of the rows cannot change the last digit.
    order = np.lexsort((variances, values))
    values, variances = values[order], variances[order]
    low = FLOOR * float(np.median(variances[variances > 0]))
    high = max(float(values.var(ddof=1)), low)
    for _ in range(40):
        between = (low * high) ** 0.5
        weights = 1 / (between + variances)
        mean = float(np.average(values, weights=weights))
        if weights @ (values - mean) ** 2 > len(values) - 1:
            low = between
        else:
            high = between
    return mean, between


def _replicates(rows: pd.DataFrame, errors: pd.DataFrame | None) -> Floats | None:
    """The rows' replicates, if every estimate has enough of them."""
    if errors is None or errors.empty:
        return None
    estimated = rows["estimate"].notna().to_numpy()
    if not estimated.any() or not rows.index[estimated].isin(errors.index).all():
        return None
    replicates = errors.reindex(rows.index).to_numpy(float)
    complete = np.isfinite(replicates[estimated]).all(axis=0)
    return replicates[:, complete] if complete.sum() >= FEWEST_REPLICATES else None


def ranks(values: Floats) -> Floats:
    """1 for the highest value. Equal values share their best rank; NaN has none."""
    return pd.Series(values).rank(method="min", ascending=False).to_numpy(float)


def rank_intervals(estimates: Estimates, seed: int = 1) -> tuple[Floats, Floats]:
    """The best and worst rank of each area's 95% interval, which always holds its own rank."""
    best, worst = np.full((2, len(estimates.estimate)), np.nan)
    if not _has_error(estimates).any():
        return best, worst
    ranked = np.isfinite(estimates.estimate)
    order = np.argsort(-_true_values(estimates, seed)[:, ranked], axis=1)
    drawn = np.empty(order.shape, np.int32)
    np.put_along_axis(drawn, order, np.arange(1, order.shape[1] + 1, dtype=np.int32), axis=1)
    best[ranked] = np.quantile(drawn, 0.025, axis=0, method="lower")
    worst[ranked] = np.quantile(drawn, 0.975, axis=0, method="higher")
    own = np.where(_has_error(estimates), ranks(estimates.estimate), np.nan)
    return np.minimum(best, own), np.maximum(worst, own)


def exceedance(estimates: Estimates, threshold: float) -> Floats:
    """The probability that each area's true value is above a threshold."""
    margin = estimates.estimate - threshold
    if estimates.errors is not None:
        chance = (estimates.errors < margin[:, None]).mean(axis=1)
    else:
        scale = np.where(margin > 0, *_scales(estimates))
        with np.errstate(divide="ignore", invalid="ignore"):
            chance = np.where(scale > 0, ndtr(margin / scale), margin > 0)
    return np.where(_has_error(estimates), chance, np.nan)


@dataclass(frozen=True, eq=False)
class PriorityList:
    """Which areas have the highest estimates, and each one's probability of truly belonging."""

    listed: NDArray[np.bool_]
    probability: Floats


def priority_list(estimates: Estimates, length: int, seed: int = 1) -> PriorityList:
    """The ``length`` highest areas. Areas that tie for the last place are all listed."""
    listed = ranks(estimates.estimate) <= length
    probability = np.full(len(listed), np.nan)
    if _has_error(estimates).any():
        ranked = np.isfinite(estimates.estimate)
        truths = _true_values(estimates, seed)[:, ranked]
        last = max(truths.shape[1] - length, 0)
        cut = np.partition(truths, last, axis=1)[:, [last]]
        probability[ranked] = (truths >= cut).mean(axis=0)
    return PriorityList(listed, np.where(_has_error(estimates), probability, np.nan))


@dataclass(frozen=True, eq=False)
class Change:
    """Later minus earlier, with its 95% interval."""

    values: Floats
    lower: Floats
    upper: Floats
    paired: bool

    @property
    def within_error(self) -> NDArray[np.bool_]:
        """The changes whose interval holds zero."""
        return (self.lower <= 0) & (self.upper >= 0)


def change(earlier: Estimates, later: Estimates) -> Change:
    """The change in each area. Replicates are paired; other errors are taken as independent."""
    values = later.estimate - earlier.estimate
    before, after = earlier.errors, later.errors
    if before is not None and after is not None and before.shape == after.shape:
        margin = Z95 * np.sqrt(np.mean((after - before) ** 2, axis=1))
        return Change(values, values - margin, values + margin, paired=True)
    # Newcombe's square-and-add interval.
    down, up = Z95 * np.hypot(_scales(later), _scales(earlier)[::-1])
    return Change(values, values - down, values + up, paired=False)
