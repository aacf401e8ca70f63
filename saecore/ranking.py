"""What the errors of estimates imply for ranks, thresholds, priority lists and changes.

Where a method kept replicates of its errors, they are used as they are, so the dependence between
areas carries over. Otherwise errors are independent and two-piece normal: each half is scaled to
reach its end of the 95% interval. That respects skewed intervals, and an area with no event, whose
standard error is 0, is not taken as certain.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr

Floats = NDArray[np.float64]

Z95 = 1.959963984540054
FEWEST_REPLICATES = 20
MOST_DRAWS = 1000
FEWEST_DRAWS = 200
CELLS_DRAWN = 5_000_000


@dataclass(frozen=True, eq=False)
class Estimates:
    """One figure for each area, with what is known of its error; NaN where nothing is.

    ``below`` and ``above`` are the scales of the error's two halves. ``errors`` has a row for each
    area and a column for each replicate of estimate minus truth.
    """

    values: Floats
    below: Floats
    above: Floats
    errors: Floats | None = None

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
        )

    def plausible_truths(self, seed: int) -> Floats:
        """Draws of the true values, a row for each draw. An area with no error stays put."""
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
