"""How far the Gini coefficient of a few households falls short, by resampling the survey.

A small sample seldom holds one of the highest incomes, so it understates inequality by more than
the factor (n − 1)/n that its pairs explain. Its linearised variance is biased too.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..direct.variance import DomainSample
from .variances import PRIOR_DF

_POOL = 2**15
_SIZES = 2 ** np.arange(7, 0, -1)


@dataclass(frozen=True, eq=False)
class GiniBias:
    """For each of ``_SIZES``, what samples of the survey's own welfare give.

    ``level`` is the mean of n/(n − 1) times their Gini, over the Gini of very many households.
    ``variance`` is the mean of their linearised variances, over their Gini's true variance.
    """

    level: np.ndarray
    variance: np.ndarray

    @classmethod
    def of(cls, domains: DomainSample) -> GiniBias:
        """The random stream is fixed, as it only stands in for an integral."""
        pool = _pool(domains)
        if not np.ptp(pool) > 0:
            return cls(*np.ones((2, len(_SIZES))))
        whole, shuffled = _ginis(pool[None])[0][0], np.random.default_rng(0).permutation(pool)
        found = [_ginis(shuffled.reshape(-1, size)) for size in _SIZES]
        return cls(
            np.array([ginis.mean() / whole for ginis, _ in found]) * _SIZES / (_SIZES - 1),
            np.array([variances.mean() / ginis.var() for ginis, variances in found]),
        )

    def at(self, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Both ratios for any numbers of households. They tend to 1."""
        level, variance = (
            np.interp(sizes**-0.5, [0, *_SIZES**-0.5], [1, *ratios])
            for ratios in (self.level, self.variance)
        )
        return level, variance


def _pool(domains: DomainSample) -> np.ndarray:
    """Evenly spaced quantiles of welfare relative to its area's median, with no area dominant."""
    welfare, of = np.maximum(domains.sample.welfare[domains.rows], 0), domains.domain
    median = pd.Series(welfare).groupby(of).transform("median").to_numpy()
    df = domains.n - 1
    weight = domains.persons * (df / (df + PRIOR_DF) / domains.total(domains.persons))[of]
    kept = (median > 0) & (weight > 0)
    if not kept.any():
        return np.zeros(_POOL)
    relative = welfare[kept] / median[kept]
    points = (np.arange(_POOL) + 0.5) / _POOL
    return np.asarray(np.quantile(relative, points, weights=weight[kept], method="inverted_cdf"))


def _ginis(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's Gini coefficient and its linearised variance."""
    y, size = np.sort(samples[samples.any(axis=1)]), samples.shape[1]
    y = y / y.mean(axis=1, keepdims=True)
    distances = (y * (2 * np.arange(1, size + 1) - size) + size - 2 * np.cumsum(y, axis=1)) / size
    ginis = distances.mean(axis=1) / 2
    return ginis, np.var(distances - ginis[:, None] * (1 + y), axis=1, ddof=1) / size
