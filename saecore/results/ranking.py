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

Floats = NDArray[np.float64]

Z95 = 1.959963984540054
FEWEST_REPLICATES = 20
FEWEST_TO_SHRINK = 10
# Even where noise explains all the spread, true values are taken to vary by this share of it.
FLOOR = 0.01
MOST_DRAWS = 1000
FEWEST_DRAWS = 200
CELLS_DRAWN = 5_000_000


@dataclass(frozen=True, eq=False)
class Estimates:
    """One figure for each area, with what is known of its error; NaN where nothing is.

    ``below`` and ``above`` are the scales of the error's two halves. ``errors`` has a row for each
    area and a column for each replicate of estimate minus truth. Where ``guide`` is given, draws
    of the true values come from it instead.
    """

    values: Floats
    below: Floats
    above: Floats
    errors: Floats | None = None
    guide: Estimates | None = None

    @classmethod
    def from_rows(cls, rows: pd.DataFrame, errors: pd.DataFrame | None = None) -> Estimates:
        """From rows of ``Result.estimates`` and, if there are any, ``Result.errors``."""
        values, se, lower, upper = (
            rows[name].to_numpy(float) for name in ("estimate", "se", "lower", "upper")
        )
        bounded = np.isfinite(lower) & np.isfinite(upper)
        below = np.where(bounded, np.maximum(values - lower, 0) / Z95, se)
        above = np.where(bounded, np.maximum(upper - values, 0) / Z95, se)
        return cls(values, below, above, _replicates(rows, errors))

    @property
    def has_error(self) -> NDArray[np.bool_]:
        """The areas that have both an estimate and a measure of its error."""
        known = np.isfinite(self.below + self.above) | (self.errors is not None)
        return np.isfinite(self.values) & known

    def times(self, factor: Floats | float) -> Estimates:
        """These estimates times a constant for each area, such as its population, or -1."""
        factor = np.broadcast_to(factor, self.values.shape)
        return Estimates(
            self.values * factor,
            np.where(factor < 0, self.above, self.below) * np.abs(factor),
            np.where(factor < 0, self.below, self.above) * np.abs(factor),
            None if self.errors is None else self.errors * factor[:, None],
            None if self.guide is None else self.guide.times(factor),
        )

    def discounting_luck(self) -> Estimates:
        """Unsmoothed estimates, with true values to be drawn nearer to their common mean.

        The extremes of noisy estimates are partly luck, so drawing around them would overstate the
        top areas' chances. The guide is the normal-normal posterior, its variance by moments.
        """
        known = self.has_error
        variances = ((self.below + self.above) / 2) ** 2
        if self.errors is not None or known.sum() < FEWEST_TO_SHRINK or not variances[known].any():
            return self
        mean, between = _moments(self.values[known], variances[known])
        kept = np.where(known, between / (between + variances), 1)
        values = mean + kept * (self.values - mean)
        scale = np.sqrt(kept)
        return replace(self, guide=Estimates(values, self.below * scale, self.above * scale))

    def discounting_luck_of_counts(self, events: Floats, population: Floats) -> Estimates:
        """The same for crude rates or risks: a Poisson-gamma posterior, with Marshall's moments."""
        known = self.has_error & np.isfinite(events) & (population > 0)
        if known.sum() < FEWEST_TO_SHRINK or not events[known].any():
            return self
        # An area's exposure is its events over its rate; with no event, it goes by population.
        exposure = population * events[known].sum() / (self.values * population)[known].sum()
        exposure = np.divide(events, self.values, out=exposure, where=events > 0)
        rates, weights = self.values[known], exposure[known]
        mean = np.average(rates, weights=weights)
        noise = mean / weights.mean()
        between = max(np.average((rates - mean) ** 2, weights=weights) - noise, FLOOR * noise)
        shape, rate = events + mean**2 / between, exposure + mean / between
        lower, middle, upper = (gammaincinv(shape, share) / rate for share in (0.025, 0.5, 0.975))
        middle = np.where(known, middle, self.values)
        return replace(
            self, guide=Estimates(middle, (middle - lower) / Z95, (upper - middle) / Z95)
        )

    def plausible_truths(self, seed: int) -> Floats:
        """Draws of the true values, a row for each draw. An area with no error stays put."""
        if self.guide is not None:
            return self.guide.plausible_truths(seed)
        if self.errors is not None:
            return np.ascontiguousarray((self.values[:, None] - self.errors).T)
        size = len(self.values)
        count = int(np.clip(CELLS_DRAWN // max(size, 1), FEWEST_DRAWS, MOST_DRAWS))
        # Streams go by the estimates' order, so the order of the rows changes nothing.
        place = np.argsort(np.lexsort((self.above, self.below, self.values)))
        draws = np.random.default_rng(seed).standard_normal((count, size)).take(place, axis=1)
        draws *= np.where(draws < 0, np.nan_to_num(self.below), np.nan_to_num(self.above))
        draws += self.values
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
    best, worst = np.full((2, len(estimates.values)), np.nan)
    if not estimates.has_error.any():
        return best, worst
    ranked = np.isfinite(estimates.values)
    order = np.argsort(-estimates.plausible_truths(seed)[:, ranked], axis=1)
    drawn = np.empty(order.shape, np.int32)
    np.put_along_axis(drawn, order, np.arange(1, order.shape[1] + 1, dtype=np.int32), axis=1)
    best[ranked] = np.quantile(drawn, 0.025, axis=0, method="lower")
    worst[ranked] = np.quantile(drawn, 0.975, axis=0, method="higher")
    own = np.where(estimates.has_error, ranks(estimates.values), np.nan)
    return np.minimum(best, own), np.maximum(worst, own)


def exceedance(estimates: Estimates, threshold: float) -> Floats:
    """The probability that each area's true value is above a threshold."""
    margin = estimates.values - threshold
    if estimates.errors is not None:
        chance = (estimates.errors < margin[:, None]).mean(axis=1)
    else:
        scale = np.where(margin > 0, estimates.below, estimates.above)
        with np.errstate(divide="ignore", invalid="ignore"):
            chance = np.where(scale > 0, ndtr(margin / scale), margin > 0)
    return np.where(estimates.has_error, chance, np.nan)


@dataclass(frozen=True, eq=False)
class PriorityList:
    """Which areas have the highest estimates, and each one's probability of truly belonging."""

    listed: NDArray[np.bool_]
    probability: Floats


def priority_list(estimates: Estimates, length: int, seed: int = 1) -> PriorityList:
    """The ``length`` highest areas. Areas that tie for the last place are all listed."""
    listed = ranks(estimates.values) <= length
    probability = np.full(len(listed), np.nan)
    if estimates.has_error.any():
        ranked = np.isfinite(estimates.values)
        truths = estimates.plausible_truths(seed)[:, ranked]
        last = max(truths.shape[1] - length, 0)
        cut = np.partition(truths, last, axis=1)[:, [last]]
        probability[ranked] = (truths >= cut).mean(axis=0)
    return PriorityList(listed, np.where(estimates.has_error, probability, np.nan))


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
    values = later.values - earlier.values
    before, after = earlier.errors, later.errors
    if before is not None and after is not None and before.shape == after.shape:
        margin = Z95 * np.sqrt(np.mean((after - before) ** 2, axis=1))
        return Change(values, values - margin, values + margin, paired=True)
    # Newcombe's square-and-add interval.
    down = Z95 * np.hypot(later.below, earlier.above)
    up = Z95 * np.hypot(later.above, earlier.below)
    return Change(values, values - down, values + up, paired=False)
