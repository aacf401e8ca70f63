"""Marshall's empirical Bayes rates, global and local, and the spatial rate.

``windows`` are sparse matrices with a row for each area, which is in its own window.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .uncertainty import GammaRate, PoissonRate

# A variance this far below the Poisson one is rounding error in a difference that is truly zero.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class MarshallFit:
    """Each area's prior mean and variance, the weight on its own rate, and the result."""

    mean: np.ndarray
    variance: np.ndarray
    weight: np.ndarray
    rates: GammaRate


def global_eb(events: np.ndarray, base: np.ndarray) -> MarshallFit:
    """Rates shrunk towards the overall rate (Carvalho et al. 2011, eq. 12 to 14)."""
    total = base.sum()
    mean = events.sum() / total
    variance = _excess(base @ (events / base - mean) ** 2 / total, mean * len(base) / total)
    weight = _weight(variance, mean, base)
    estimate = mean + weight * (events / base - mean)
    # The gamma posterior's variance, and that of the overall rate, which is all there is at V = 0.
    of_mean = mean / total + variance * (base @ base) / total**2
    error = weight * estimate / base + (1 - weight) ** 2 * of_mean
    each = np.ones(len(base))
    return MarshallFit(
        mean * each, variance * each, weight, GammaRate(estimate, error, total * each)
    )


def local_eb(
    events: np.ndarray, base: np.ndarray, windows: sparse.csr_array, *, keep_crude: bool = False
) -> MarshallFit:
    """Rates shrunk towards their window's, with deviations from that window's mean.

    Where the local variance is zero the estimate is the window's rate, or with ``keep_crude`` the
    area's own.
    """
    crude = events / base
    total, size = windows @ base, np.diff(windows.indptr)
    mean = windows @ events / total
    centre, member = np.repeat(np.arange(len(base)), size), windows.indices
    squares = np.bincount(centre, base[member] * (crude[member] - mean[centre]) ** 2, len(base))
    variance = _excess(squares / total, mean * size / total)
    weight = _weight(variance, mean, base)
    if keep_crude:
        weight = np.where(variance > 0, weight, 1.0)
    estimate = weight * crude + (1 - weight) * mean

    # A handful of areas often shows no variance where there is some. So errors allow for at least
    # the relative variance within windows that the whole map shows.
    concentration = windows @ base**2 / total**2
    spread = np.maximum(
        variance, _relative_variance(squares, mean, size, total, concentration) * mean**2
    )
    error = (
        weight**2 * estimate / base
        + (1 - weight**2) * mean / total
        + (1 - weight) ** 2 * spread * np.maximum(1 - 2 * base / total + concentration, 0)
    )
    rates = GammaRate(estimate, error, np.where(weight == 1, base, total))
    return MarshallFit(mean, variance, weight, rates)


def spatial_rate(events: np.ndarray, base: np.ndarray, windows: sparse.csr_array) -> PoissonRate:
    """The ratio of each window's weighted sums of events and base."""
    count, total, squared = windows @ events, windows @ base, windows.power(2)
    # A weighted sum of counts is taken as a multiple of one count with its mean and variance.
    multiple = np.divide(squared @ events, count, out=squared @ base / total, where=count > 0)
    return PoissonRate(count / multiple, total / multiple)


def standardised_rates(events: np.ndarray, base: np.ndarray) -> np.ndarray:
    """Assunção and Reis's scores, whose variance does not depend on the population."""
    fit = global_eb(events, base)
    deviation = np.sqrt(fit.variance + fit.mean / base)
    return (events / base - fit.mean) / np.where(deviation > 0, deviation, 1)


def _excess(observed: np.ndarray, poisson: np.ndarray) -> np.ndarray:
    return np.where(observed - poisson > _ROUNDING * poisson, observed - poisson, 0.0)


def _weight(variance: np.ndarray, mean: np.ndarray, base: np.ndarray) -> np.ndarray:
    return variance / np.where(variance > 0, variance + mean / base, 1)


def _relative_variance(
    squares: np.ndarray,
    mean: np.ndarray,
    size: np.ndarray,
    total: np.ndarray,
    concentration: np.ndarray,
) -> float:
    """V / m² by moments over all windows, from E(squares) = (size - 1) m + V total (1 - c)."""
    seen = mean > 0
    excess = np.sum(squares[seen] / mean[seen] - (size[seen] - 1))
    capacity = np.sum(mean * total * (1 - concentration))
    return max(float(excess / capacity), 0.0) if capacity > 0 else 0.0
