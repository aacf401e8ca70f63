"""Estimates with their uncertainty, and the range that an indicator can take."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]

Z95 = 1.959963984540054
FIGURES = ("estimate", "se", "lower", "upper")


@dataclass(frozen=True, eq=False)
class Bounds:
    """The least and greatest possible values: numbers, or one for each estimate."""

    low: Floats | float = -np.inf
    high: Floats | float = np.inf

    def widened_to(self, estimate: Floats) -> Bounds:
        """For figures computed from households, which negative welfare can put out of range."""
        return Bounds(np.fmin(self.low, estimate), np.fmax(self.high, estimate))

    def clip(self, values: Floats) -> Floats:
        """The nearest possible values."""
        return np.clip(values, self.low, self.high)


UNBOUNDED, NON_NEGATIVE, SHARE = Bounds(), Bounds(0.0), Bounds(0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Estimates:
    """A figure for each of some domains, with its standard error and 95% interval; NaN if unknown.

    Attributes
    ----------
    errors
        Joint draws of estimate minus truth: a row for each domain, a column for each replicate.
    exceedance
        The probability that the true value is above the method's threshold.
    posterior
        For unsmoothed estimates, the distribution from which ranks draw the true values.
    """

    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats
    errors: Floats | None = None
    exceedance: Floats | None = None
    posterior: Estimates | None = None

    @classmethod
    def normal(cls, estimate: Floats, se: Floats, errors: Floats | None = None) -> Estimates:
        """With the intervals of normal errors."""
        return cls(estimate, se, estimate - Z95 * se, estimate + Z95 * se, errors)

    def within(self, bounds: Bounds) -> Estimates:
        """An impossible estimate moves to the bound with its interval. Limits are then clipped."""
        estimate = bounds.clip(self.estimate)
        shift = estimate - self.estimate
        lower, upper = bounds.clip(self.lower + shift), bounds.clip(self.upper + shift)
        return replace(self, estimate=estimate, lower=lower, upper=upper)

    def times(self, factor: Floats | float) -> Estimates:
        """These estimates times a constant for each domain, such as its population, or -1."""
        factor = np.broadcast_to(factor, self.estimate.shape)
        ends, errors = (self.lower * factor, self.upper * factor), self.errors
        return Estimates(
            self.estimate * factor,
            self.se * np.abs(factor),
            np.where(factor < 0, ends[1], ends[0]),
            np.where(factor < 0, ends[0], ends[1]),
            None if errors is None else errors * factor[:, None].astype(errors.dtype),
            self.exceedance,
            self.posterior and self.posterior.times(factor),
        )

    def columns(self) -> dict[str, Floats]:
        """The figures under their names in a table of estimates."""
        named = {name: getattr(self, name) for name in (*FIGURES, "exceedance")}
        return {name: values for name, values in named.items() if values is not None}
