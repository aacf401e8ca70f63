"""Transformations of welfare, and the search for their shift or power."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import minimize_scalar

from .heaps import Heaps
from .sample import Array

Likelihood = Callable[[Array], float]

POWERS = (-1.0, 2.0)
# The lowest welfare plus the fitted shift, in typical welfares. Without the lower limit a heap of
# zeros would make the likelihood grow without end.
CLEARANCES = (0.01, 20.0)
BOX_COX_CLEARANCE = 0.05
# Keeps squares of simulated welfare within single precision.
LARGEST_WELFARE = 1e12


@dataclass(frozen=True)
class Transform:
    """t(y), with y + ``shift`` measured in ``unit`` so that the currency plays no part.

    ``floor`` and ``ceiling`` bound simulated welfare. ``probit`` stands for a 0/1 outcome, which is
    1 where t is positive.
    """

    kind: Literal["none", "log", "box-cox", "probit"]
    unit: float = 1.0
    shift: float = 0.0
    power: float = 0.0
    floor: float = -np.inf
    ceiling: float = np.inf
    heaps: Heaps | None = None

    def apply(self, welfare: Array, *, middle: bool = False) -> Array:
        """t(y); −∞ where y is out of reach. ``middle`` is as in ``Heaps.stretch``."""
        values = self.smooth(welfare)
        return self.heaps.stretch(values, middle=middle) if self.heaps else values

    def smooth(self, welfare: Array) -> Array:
        """t(y) without the stretch around heaps."""
        scaled = (welfare + self.shift) / self.unit
        if self.kind in ("none", "probit"):
            return scaled
        with np.errstate(divide="ignore"):
            logged = np.log(np.maximum(scaled, 0))
        bent = np.expm1(self.power * logged) / self.power if self.power else logged
        return np.where(scaled > 0, bent, -np.inf)

    def invert(self, values: Array) -> Array:
        """y in ``unit``, as a new array of the same precision."""
        if self.kind == "probit":
            return (values > 0).astype(values.dtype)
        values = self.heaps.undo(values) if self.heaps else values
        with np.errstate(over="ignore", divide="ignore"):
            if self.kind == "none":
                welfare = values.copy()
            elif self.power:
                welfare = np.log(np.maximum(values * self.power + 1, 0))
                welfare /= self.power
                np.exp(welfare, out=welfare)
            else:
                welfare = np.exp(values)
        if self.shift:
            welfare -= self.shift / self.unit
        return welfare.clip(*self.bounds, out=welfare)

    @property
    def bounds(self) -> tuple[float, float]:
        """The lowest and highest simulated welfare, in ``unit``."""
        return self.floor / self.unit, min(self.ceiling / self.unit, LARGEST_WELFARE)

    @property
    def textbook_scale(self) -> tuple[float, float]:
        """The a and b for which a + b t is y, log(y + c) or ((y + c)^λ − 1)/λ."""
        if self.kind in ("none", "probit"):
            return -self.shift, self.unit
        if not self.power:
            return float(np.log(self.unit)), 1.0
        factor = self.unit**self.power
        return (factor - 1) / self.power, factor


def typical(welfare: Array) -> float:
    """The median size of the values that are not 0."""
    return float(np.median(np.abs(welfare[welfare != 0])))


def identity(welfare: Array) -> Transform:
    """No transformation, but for origin and scale."""
    return Transform("none", float(welfare.std()), -float(welfare.mean()))


def power_transform(welfare: Array, shift: float, power: float = 0.0) -> Transform:
    """Box-Cox, or the logarithm for a power of 0. Its Jacobian is 1 on this welfare."""
    unit = float(np.exp(np.log(welfare + shift).mean()))
    power = power if abs(power) > 1e-3 else 0.0
    return Transform("box-cox" if power else "log", unit, float(shift), power)


def score(transform: Transform, welfare: Array, likelihood: Likelihood) -> float:
    """The log-likelihood of the Jacobian-scaled response, comparable between transformations."""
    return likelihood(transform.apply(welfare) * (transform.unit / typical(welfare)))


def fit_shift(welfare: Array, likelihood: Likelihood) -> Transform:
    """log(y + c) with the most likely c."""
    lowest, scale = float(welfare.min()), typical(welfare)

    def candidate(clearance: float) -> Transform:
        return power_transform(welfare, scale * np.exp(clearance) - lowest)

    low, high = np.log(CLEARANCES)
    return _best(candidate, low, high, welfare, likelihood)


def fit_power(welfare: Array, likelihood: Likelihood, shift: float = 0.0) -> Transform:
    """Box-Cox with the most likely λ, shifted further if some welfare would not be positive."""
    if welfare.min() + shift <= 0:
        shift = BOX_COX_CLEARANCE * typical(welfare) - float(welfare.min())
    return _best(lambda power: power_transform(welfare, shift, power), *POWERS, welfare, likelihood)


def _best(
    candidate: Callable[[float], Transform],
    low: float,
    high: float,
    welfare: Array,
    likelihood: Likelihood,
) -> Transform:
    def loss(parameter: float) -> float:
        return -score(candidate(parameter), welfare, likelihood)

    # A coarse look first: the likelihood may have two peaks.
    grid = np.linspace(low, high, 7)
    peak = int(np.argmin([loss(parameter) for parameter in grid]))
    bounds = grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)]
    found = minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-5})
    return candidate(float(found.x))
