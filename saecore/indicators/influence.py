"""Linearised variables: an indicator's sampling error is, nearly, that of their weighted total.

Each is the indicator's derivative by one record's weight (Deville's influence function).
"""

from __future__ import annotations

import numpy as np

from . import plain
from .catalogue import Estimand

# The half-width, in standard errors, of the window over which a quantile's density is measured.
_DENSITY_WINDOW = 1.96


def influence(estimand: Estimand, y: np.ndarray, w: np.ndarray, estimate: float) -> np.ndarray:
    """The linearised variable of a built-in indicator that is not additive."""
    found = np.zeros(len(y))
    if np.isnan(estimate):
        return found
    kept = y > 0 if estimand.needs_positive else np.ones(len(y), bool)
    total = w[kept].sum()
    found[kept] = _per_share(estimand, y[kept], w[kept] / total, estimate) / total
    return found


def _per_share(estimand: Estimand, y: np.ndarray, w: np.ndarray, estimate: float) -> np.ndarray:
    """The same for weights that add up to 1."""
    parameter, mean = estimand.parameter, w @ y
    match estimand.kind:
        case "quantile":
            return _quantile(y, w, parameter)
        case "decile":
            return 10 * (_lorenz(y, w, parameter / 10) - _lorenz(y, w, (parameter - 1) / 10))
        case "quantile-ratio":
            change = _quantile(y, w, parameter) - estimate * _quantile(y, w, estimand.denominator)
            return change / plain.quantile(y, w, estimand.denominator)
        case "s80s20":
            top, bottom = mean - plain.lorenz(y, w, 0.8), plain.lorenz(y, w, 0.2)
            if bottom <= 0:
                return np.zeros(len(y))
            return (y - mean - _lorenz(y, w, 0.8) - top / bottom * _lorenz(y, w, 0.2)) / bottom
        case "gini":
            return plain.distances(y, w) / mean - estimate * (1 + y / mean)
        case "ge":
            return _entropy(y / mean, w, parameter)
        case "atkinson":
            # Atkinson(ε) is a function of GE(1 − ε), whose slope this is.
            slope = (1 - estimate) if parameter == 1 else parameter * (1 - estimate) ** parameter
            return slope * _entropy(y / mean, w, 1 - parameter)
    raise ValueError(f"{estimand.name} has no linearisation here")


def _quantile(y: np.ndarray, w: np.ndarray, p: float) -> np.ndarray:
    """The density comes from Woodruff's interval, which needs no bandwidth in money."""
    reach = _DENSITY_WINDOW * np.sqrt(p * (1 - p) * (w @ w))
    low, high = max(p - reach, 0), min(p + reach, 1)
    sparsity = (plain.quantile(y, w, high) - plain.quantile(y, w, low)) / (high - low)
    # The record at the quantile is split, so that exactly the share p lies below.
    point = plain.step_quantile(y, w, p)
    below, at = y < point, y == point
    split = (p - w @ below) / (w @ at) if at.any() else 0.0
    return sparsity * (p - below - split * at)


def _lorenz(y: np.ndarray, w: np.ndarray, p: float) -> np.ndarray:
    shortfall = np.minimum(y - plain.step_quantile(y, w, p), 0)
    return shortfall - w @ shortfall


def _entropy(relative: np.ndarray, w: np.ndarray, alpha: float) -> np.ndarray:
    terms = plain.entropy_terms(relative, alpha)
    index = w @ terms
    through_mean = index + 1 if alpha == 1 else alpha * index + 1 / (alpha - 1)
    return terms - index - through_mean * (relative - 1)
