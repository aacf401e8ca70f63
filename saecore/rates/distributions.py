"""Distributions of rates, in events per unit of base: the population or the expected count.

Each gives its ``estimates`` with 95% intervals, and the ``exceedance`` probability of a threshold.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse, special

from ..results.estimates import Z95, Estimates

_TAIL = 0.025
# Wilson and Hilferty's cube stays monotone well beyond the 95% limits up to this skewness.
_MOST_SKEWED = 1.5


@dataclass(frozen=True, eq=False)
class PoissonRate:
    """A count over a base, with Garwood's exact interval and Jeffreys' posterior."""

    count: np.ndarray
    base: np.ndarray

    def estimates(self) -> Estimates:
        counts, place = np.unique(self.count, return_inverse=True)
        lower = np.where(counts > 0, special.gammaincinv(counts, _TAIL), 0.0)
        upper = special.gammaincinv(counts + 1, 1 - _TAIL)
        figures = self.count, np.sqrt(self.count), lower[place], upper[place]
        return Estimates(*(figure / self.base for figure in figures))

    def exceedance(self, threshold: np.ndarray | float) -> np.ndarray:
        return special.gammaincc(self.count + 0.5, threshold * self.base)


@dataclass(frozen=True, eq=False)
class GammaRate:
    """A gamma distribution with this mean and variance.

    A mean of zero has no such distribution. It is treated as a Poisson count of 0 over ``base``.
    """

    mean: np.ndarray
    variance: np.ndarray
    base: np.ndarray

    def estimates(self) -> Estimates:
        shape, rate = self._parameters(shape_at_zero=1.0)
        lower, upper = (special.gammaincinv(shape, tail) / rate for tail in (_TAIL, 1 - _TAIL))
        # With a shape far below 1, the mean lies beyond the upper quantile.
        lower, upper = np.minimum(lower, self.mean), np.maximum(upper, self.mean)
        return Estimates(self.mean, np.sqrt(self.variance), lower, upper)

    def exceedance(self, threshold: np.ndarray | float) -> np.ndarray:
        shape, rate = self._parameters(shape_at_zero=0.5)
        return special.gammaincc(shape, threshold * rate)

    def _parameters(self, shape_at_zero: float) -> tuple[np.ndarray, np.ndarray]:
        positive = self.mean > 0
        rate = np.where(positive, self.mean / np.where(positive, self.variance, 1), self.base)
        return np.where(positive, self.mean * rate, shape_at_zero), rate


@dataclass(frozen=True, eq=False)
class LogNormalRate:
    """A rate whose logarithm is normal. The estimate is its median."""

    log_mean: np.ndarray
    log_variance: np.ndarray

    def estimates(self) -> Estimates:
        median, factor = np.exp(self.log_mean), np.exp(Z95 * np.sqrt(self.log_variance))
        se = median * np.sqrt(np.exp(self.log_variance) * np.expm1(self.log_variance))
        return Estimates(median, se, median / factor, median * factor)

    def exceedance(self, threshold: np.ndarray | float) -> np.ndarray:
        return special.ndtr((self.log_mean - np.log(threshold)) / np.sqrt(self.log_variance))


@dataclass(frozen=True, eq=False)
class PosteriorRate:
    """Rates with this mean and variance, whose logarithms have the other three moments.

    Quantiles are log-Pearson III, by Wilson and Hilferty's cube. ``draws`` are joint, with a row
    for each rate.
    """

    mean: np.ndarray
    variance: np.ndarray
    log_mean: np.ndarray
    log_sd: np.ndarray
    log_skewness: np.ndarray
    draws: np.ndarray | None = None

    def estimates(self) -> Estimates:
        lower, upper = self._quantiles(np.array([-Z95, Z95])).T
        lower, upper = np.minimum(lower, self.mean), np.maximum(upper, self.mean)
        errors = None if self.draws is None else self.mean[:, None].astype(np.float32) - self.draws
        return Estimates(self.mean, np.sqrt(self.variance), lower, upper, errors)

    def exceedance(self, threshold: np.ndarray | float) -> np.ndarray:
        bend = self._bend()
        score = (np.log(threshold) - self.log_mean) / self.log_sd
        root = np.cbrt(1 + 3 * bend * score)
        return special.ndtr(-3 * score / (root**2 + root + 1) - bend)

    def _bend(self) -> np.ndarray:
        return np.clip(self.log_skewness, -_MOST_SKEWED, _MOST_SKEWED) / 6

    def _quantiles(self, normal: np.ndarray) -> np.ndarray:
        bend, mean, sd = (
            each[:, None].astype(normal.dtype)
            for each in (self._bend(), self.log_mean, self.log_sd)
        )
        moved = normal - bend
        bent = bend * moved
        return np.exp(mean + sd * moved * (1 + bent + bent * bent / 3))

    def joined_as(self, normal: np.ndarray) -> PosteriorRate:
        """With draws that have these marginals, and the dependence of some normal draws."""
        scores = normal - normal.mean(axis=1, keepdims=True)
        scores /= scores.std(axis=1, keepdims=True)
        return replace(self, draws=self._quantiles(scores))

    def part(self, rows: np.ndarray | slice, factor: float) -> PosteriorRate:
        """Some of the rates, times a constant."""
        return PosteriorRate(
            self.mean[rows] * factor,
            self.variance[rows] * factor**2,
            self.log_mean[rows] + np.log(factor),
            self.log_sd[rows],
            self.log_skewness[rows],
            None if self.draws is None else self.draws[rows] * np.float32(factor),
        )

    def combined(self, weights: sparse.csr_array) -> PosteriorRate:
        """Weighted sums of the rates: their means are exact, and the rest comes from the draws."""
        mean, draws = weights @ self.mean, weights @ self.draws
        draws *= (mean / draws.mean(axis=1))[:, None]
        logs = np.log(draws)
        centre, sd = logs.mean(axis=1), logs.std(axis=1)
        skewness = np.mean((logs - centre[:, None]) ** 3, axis=1) / sd**3
        return PosteriorRate(
            mean, draws.var(axis=1), centre, sd, skewness, draws.astype(np.float32)
        )


Distribution = PoissonRate | GammaRate | LogNormalRate | PosteriorRate


def pooled_rate(events: np.ndarray, base: np.ndarray) -> PoissonRate:
    """The overall rate for every area: what a model gives when areas differ only by chance."""
    return PoissonRate(np.full(len(base), events.sum()), np.full(len(base), base.sum()))


def check_base(base: np.ndarray) -> None:
    """A rate of 0/0 makes the prior's variance NaN, which a fit would take for no variance."""
    if not (base > 0).all():
        raise ValueError("Areas without a positive base must be left out before smoothing.")
