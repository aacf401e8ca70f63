"""Estimates with their standard errors, 95% intervals and chances of passing a threshold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

_TAIL = 0.025


class Estimates(Protocol):
    """Events per unit of base, for each area."""

    @property
    def estimate(self) -> np.ndarray: ...

    @property
    def se(self) -> np.ndarray: ...

    def interval(self) -> tuple[np.ndarray, np.ndarray]: ...

    def exceedance(self, threshold: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class PoissonRate:
    """A count over a base, with Garwood's exact interval and Jeffreys' posterior."""

    count: np.ndarray
    base: np.ndarray

    @property
    def estimate(self) -> np.ndarray:
        return self.count / self.base

    @property
    def se(self) -> np.ndarray:
        return np.sqrt(self.count) / self.base

    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        counts, place = np.unique(self.count, return_inverse=True)
        lower = np.where(counts > 0, special.gammaincinv(counts, _TAIL), 0.0)
        upper = special.gammaincinv(counts + 1, 1 - _TAIL)
        return lower[place] / self.base, upper[place] / self.base

    def exceedance(self, threshold: np.ndarray) -> np.ndarray:
        return special.gammaincc(self.count + 0.5, threshold * self.base)


@dataclass(frozen=True, eq=False)
class GammaRate:
    """A gamma distribution with this mean and variance.

    An estimate of zero has no such distribution. It is taken as no events among ``base``.
    """

    estimate: np.ndarray
    variance: np.ndarray
    base: np.ndarray

    @property
    def se(self) -> np.ndarray:
        return np.sqrt(self.variance)

    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        shape, rate = self._parameters(shape_at_zero=1.0)
        lower, upper = (special.gammaincinv(shape, tail) / rate for tail in (_TAIL, 1 - _TAIL))
        # With a shape far below 1, the mean lies beyond the upper quantile.
        return np.minimum(lower, self.estimate), np.maximum(upper, self.estimate)

    def exceedance(self, threshold: np.ndarray) -> np.ndarray:
        shape, rate = self._parameters(shape_at_zero=0.5)
        return special.gammaincc(shape, threshold * rate)

    def _parameters(self, shape_at_zero: float) -> tuple[np.ndarray, np.ndarray]:
        positive = self.estimate > 0
        rate = np.where(positive, self.estimate / np.where(positive, self.variance, 1), self.base)
        return np.where(positive, self.estimate * rate, shape_at_zero), rate


@dataclass(frozen=True, eq=False)
class LogNormalRate:
    """A rate whose logarithm is normal. The estimate is its median."""

    log_mean: np.ndarray
    log_variance: np.ndarray

    @property
    def estimate(self) -> np.ndarray:
        return np.exp(self.log_mean)

    @property
    def se(self) -> np.ndarray:
        return self.estimate * np.sqrt(np.exp(self.log_variance) * np.expm1(self.log_variance))

    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        margin = special.ndtri(1 - _TAIL) * np.sqrt(self.log_variance)
        return np.exp(self.log_mean - margin), np.exp(self.log_mean + margin)

    def exceedance(self, threshold: np.ndarray) -> np.ndarray:
        return special.ndtr((self.log_mean - np.log(threshold)) / np.sqrt(self.log_variance))


def pooled_rate(events: np.ndarray, base: np.ndarray) -> PoissonRate:
    """The overall rate for every area: what a model gives when areas differ only by chance."""
    return PoissonRate(np.full(len(base), events.sum()), np.full(len(base), base.sum()))
