"""Marshall's empirical Bayes rates, global and local, and the spatial rate.

``windows`` are sparse matrices with a row for each area, which is in its own window.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .distributions import GammaRate, check_base

# An extra-Poisson variance below this share of the Poisson variance is rounding error.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class GlobalFit:
    """The prior's mean and variance, the weight on each area's own rate, and the result."""

    mean: float
    variance: float
    weight: np.ndarray
    estimate: np.ndarray
    base: np.ndarray

    @property
    def rates(self) -> GammaRate:
        """The MSE is the gamma posterior's variance plus a term for estimating the prior mean."""
        total = self.base.sum()
        of_mean = self.mean / total + self.variance * (self.base @ self.base) / total**2
        error = self.weight * self.estimate / self.base + (1 - self.weight) ** 2 * of_mean
        return GammaRate(self.estimate, error, np.full(len(self.base), total))


@dataclass(frozen=True, eq=False)
class LocalFit:
    """Each window's mean and variance, and the result."""

    mean: np.ndarray
    variance: np.ndarray
    rates: GammaRate


@dataclass(frozen=True, eq=False)
class _Moments:
    """Each window's base, rate, and variance beyond Poisson's.

    In a window of few areas the moment estimate is often zero when the variance is not. So the MSE
    uses ``floored``: the variance, or that from the CV pooled over all windows if it is larger.
    """

    total: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    floored: np.ndarray


def global_eb(events: np.ndarray, base: np.ndarray) -> GlobalFit:
    """Rates shrunk towards the overall rate (Carvalho et al. 2011, eq. 12 to 14)."""
    check_base(base)
    total = float(base.sum())
    mean = float(events.sum()) / total
    deviation = events / base - mean
    variance = float(_excess(base @ deviation**2 / total, mean * len(base) / total))
    weight = base / (base + mean / variance) if variance else np.zeros(len(base))
    return GlobalFit(mean, variance, weight, mean + weight * deviation, base)


def local_eb(
    events: np.ndarray, base: np.ndarray, windows: sparse.csr_array, *, keep_crude: bool = False
) -> LocalFit:
    """Rates shrunk towards their window's, with deviations from that window's mean.

    Where the local variance is zero the estimate is the window's rate, or with ``keep_crude`` the
    area's own.
    """
    local = _moments(events, base, windows)
    weight = np.divide(
        local.variance,
        local.variance + local.mean / base,
        out=np.full(len(base), float(keep_crude)),
        where=local.variance > 0,
    )
    estimate = weight * events / base + (1 - weight) * local.mean
    error = (
        weight**2 * estimate / base
        + (1 - weight**2) * local.mean / local.total
        + (1 - weight) ** 2 * local.floored * _contrast_variance(base, windows)
    )
    rates = GammaRate(estimate, error, np.where(weight == 1, base, local.total))
    return LocalFit(local.mean, local.variance, rates)


def spatial_rate(
    events: np.ndarray,
    base: np.ndarray,
    windows: sparse.csr_array,
    weights: sparse.csr_array | None = None,
) -> GammaRate:
    """The ratio of each window's sums, with its error as an estimate of the area's own rate.

    ``weights`` replace the windows' ones, but must be 1 for the area itself.
    """
    weights = windows if weights is None else weights
    total = weights @ base
    chance = weights.power(2) @ events / total**2
    error = chance + _moments(events, base, windows).floored * _contrast_variance(base, weights)
    return GammaRate(weights @ events / total, error, total)


def standardised_rates(events: np.ndarray, base: np.ndarray) -> np.ndarray:
    """Assunção and Reis's scores, whose variance does not depend on the population."""
    fit = global_eb(events, base)
    deviation = np.sqrt(fit.variance + fit.mean / base)
    return (events / base - fit.mean) / np.where(deviation > 0, deviation, 1)


def _excess(observed: np.ndarray, poisson: np.ndarray | float) -> np.ndarray:
    return np.where(observed - poisson > _ROUNDING * poisson, observed - poisson, 0.0)


def _moments(events: np.ndarray, base: np.ndarray, windows: sparse.csr_array) -> _Moments:
    check_base(base)
    total, size = windows @ base, np.diff(windows.indptr)
    mean = windows @ events / total
    centre, member = np.repeat(np.arange(len(base)), size), windows.indices
    squares = np.bincount(centre, base[member] * ((events / base)[member] - mean[centre]) ** 2)
    variance = _excess(squares / total, mean * size / total)

    # V / m² over all windows, from E(squares) = (size - 1) m + V (total - Σ base² / total).
    seen = (mean > 0) & (size > 1)
    excess = np.sum(squares[seen] / mean[seen] - (size[seen] - 1))
    capacity = np.sum((mean * (total - windows @ base**2 / total))[seen])
    relative = excess / capacity if capacity > 0 else 0.0
    return _Moments(total, mean, variance, np.maximum(variance, relative * mean**2))


def _contrast_variance(base: np.ndarray, weights: sparse.csr_array) -> np.ndarray:
    """Var(window's true rate - central area's), for independent true rates of variance 1."""
    total = weights @ base
    return np.maximum(1 - 2 * base / total + weights.power(2) @ base**2 / total**2, 0)
