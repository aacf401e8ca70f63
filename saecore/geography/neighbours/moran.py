"""Moran's I: whether neighbours are more alike than chance would make them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse


@dataclass(frozen=True)
class Moran:
    """The statistic, its moments under randomisation, and a two-sided normal test.

    All are NaN where there are too few linked areas, or the values do not vary.
    """

    statistic: float
    expected: float
    variance: float
    z: float
    p: float


def moran(values: np.ndarray, weights: sparse.csr_array, *, count_islands: bool = False) -> Moran:
    """Moran's I with Cliff and Ord's moments.

    Islands enter the mean and variance. They are left out of the number of areas, as in spdep's
    ``moran.test``, unless ``count_islands``, as in esda and spdep's ``EBImoran``.
    """
    weights = sparse.csr_array(weights)
    outgoing, incoming = weights.sum(axis=1), weights.sum(axis=0)
    linked = np.count_nonzero(outgoing)
    if linked < 4 or np.ptp(values) <= 1e-12 * np.abs(values).max():
        return Moran(*[math.nan] * 5)
    n = float(len(values) if count_islands else linked)
    z = values - values.mean()
    s0, s1, s2 = (
        outgoing.sum(),
        (weights + weights.T).power(2).sum() / 2,
        np.sum((outgoing + incoming) ** 2),
    )
    statistic = n / s0 * (z @ (weights @ z)) / (z @ z)
    kurtosis = len(z) * np.sum(z**4) / (z @ z) ** 2
    second_moment = (
        n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * s0**2)
        - kurtosis * ((n * n - n) * s1 - 2 * n * s2 + 6 * s0**2)
    ) / ((n - 1) * (n - 2) * (n - 3) * s0**2)
    expected = -1 / (n - 1)
    variance = float(second_moment - expected**2)
    score = float(statistic - expected) / math.sqrt(variance) if variance > 1e-14 else 0.0
    return Moran(float(statistic), expected, variance, score, math.erfc(abs(score) / math.sqrt(2)))
