"""Every indicator in plain NumPy: for direct estimates, and as the check of the fast kernels."""

from __future__ import annotations

import numpy as np

from ..messages import InputError
from ..microdata.quantiles import step_quantile
from .catalogue import Estimand


def compute(
    estimand: Estimand, welfare: np.ndarray, weight: np.ndarray, line: float | np.ndarray = np.nan
) -> float:
    """An indicator of one set of records; NaN where it is not defined for them."""
    y, w, parameter = np.asarray(welfare, float), np.asarray(weight, float), estimand.parameter
    if estimand.needs_positive:
        y, w = y[y > 0], w[y > 0]
    if not len(y):
        return np.nan
    match estimand.kind:
        case "poor":
            return float(w @ unit_values(estimand, y, line))
        case "fgt" | "mean" | "prevalence":
            return float(w @ unit_values(estimand, y, line) / w.sum())
        case "quantile":
            return quantile(y, w, parameter)
        case "decile":
            return 10 * (lorenz(y, w, parameter / 10) - lorenz(y, w, (parameter - 1) / 10))
        case "quantile-ratio":
            return ratio(quantile(y, w, parameter), quantile(y, w, estimand.denominator))
        case "s80s20":
            return quintile_share(y, w)
        case "gini":
            return gini(y, w)
        case "ge":
            return entropy(y, w, parameter)
        case "atkinson":
            return atkinson(y, w, parameter)
        case "custom":
            return _custom(estimand, y, w)
    raise ValueError(f"{estimand.name} is no indicator of welfare")


def unit_values(estimand: Estimand, y: np.ndarray, line: float | np.ndarray = np.nan) -> np.ndarray:
    """Each record's value of an additive indicator, which is their weighted mean or sum."""
    if estimand.line is None:
        return y
    return np.where(y < line, np.maximum(1 - y / line, 0) ** estimand.parameter, 0.0)


def ratio(numerator: float, denominator: float) -> float:
    """A ratio of amounts, which means nothing unless the denominator is positive."""
    return float(numerator / denominator) if denominator > 0 else np.nan


def quantile(y: np.ndarray, w: np.ndarray, p: float) -> float:
    """Interpolated (Hyndman and Fan's type 7) for equal weights; otherwise ``step_quantile``."""
    return float(np.quantile(y, p)) if w.min() == w.max() else step_quantile(y, w, p)


def lorenz(y: np.ndarray, w: np.ndarray, p: float) -> float:
    """The welfare of the poorest share p, per head of everyone. A record on the edge is split."""
    order = np.argsort(y, kind="stable")
    reached = np.minimum(np.cumsum(w[order]) / w.sum(), p)
    return float(np.diff(reached, prepend=0) @ y[order])


def quintile_share(y: np.ndarray, w: np.ndarray) -> float:
    """Mean welfare above the fourth quintile over that at or below the first."""
    top, bottom = y > step_quantile(y, w, 0.8), y <= step_quantile(y, w, 0.2)
    if not top.any():
        return np.nan
    return ratio(np.average(y[top], weights=w[top]), np.average(y[bottom], weights=w[bottom]))


def distances(y: np.ndarray, w: np.ndarray) -> np.ndarray:
    """Σ_j w_j |y_i − y_j| for each record i."""
    order = np.argsort(y, kind="stable")
    above_least = y[order] - y[order[0]]
    weights, amounts = np.cumsum(w[order]), np.cumsum(w[order] * above_least)
    found = np.empty(len(y))
    found[order] = above_least * (2 * weights - weights[-1]) + amounts[-1] - 2 * amounts
    return found


def gini(y: np.ndarray, w: np.ndarray) -> float:
    """ΣΣ w_i w_j |y_i − y_j| / (2 Σw Σwy)."""
    return ratio(w @ distances(y, w), 2 * w.sum() * (w @ y))


def entropy(y: np.ndarray, w: np.ndarray, alpha: float) -> float:
    """The generalised entropy index GE(α)."""
    mean = np.average(y, weights=w)
    return float(np.average(entropy_terms(y / mean, alpha), weights=w)) if mean > 0 else np.nan


def entropy_terms(relative: np.ndarray, alpha: float) -> np.ndarray:
    """What GE(α) averages, given welfare relative to its mean."""
    if alpha == 0:
        return -np.log(relative)
    if alpha == 1:
        return relative * np.log(relative)
    return (relative**alpha - 1) / (alpha * (alpha - 1))


def atkinson(y: np.ndarray, w: np.ndarray, aversion: float) -> float:
    """One minus the equally distributed equivalent welfare over the mean."""
    relative = y / np.average(y, weights=w)
    if aversion == 1:
        return float(1 - np.exp(np.average(np.log(relative), weights=w)))
    return float(1 - np.average(relative ** (1 - aversion), weights=w) ** (1 / (1 - aversion)))


def _custom(estimand: Estimand, y: np.ndarray, w: np.ndarray) -> float:
    assert estimand.function is not None
    # Copies, as the user's function may sort or scale its arguments in place.
    value = estimand.function(y.copy(), w.copy())
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(
            "custom-indicator",
            "The function of the indicator “{name}” must return one number, not {kind}.",
            name=estimand.name,
            kind=type(value).__name__,
        ) from None
