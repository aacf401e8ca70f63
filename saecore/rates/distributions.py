"""Distributions of rates, in events per unit of base: the population or the expected count.

Each gives its ``estimates`` with 95% intervals, and the ``exceedance`` probability of a threshold.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..results.estimates import Z95, Estimates

_TAIL = 0.025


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


Distribution = PoissonRate | GammaRate | LogNormalRate


def pooled_rate(events: np.ndarray, base: np.ndarray) -> PoissonRate:
    """The overall rate for every area: what a model gives when areas differ only by chance."""
    return PoissonRate(np.full(len(base), events.sum()), np.full(len(base), base.sum()))


def check_base(base: np.ndarray) -> None:
    """A rate of 0/0 makes the prior's variance NaN, which a fit would take for no variance."""
    if not (base > 0).all():
        raise ValueError("Areas without a positive base must be left out before smoothing.")
