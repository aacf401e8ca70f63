"""The values that an indicator can take, and normal intervals kept within them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..indicators.catalogue import Estimand
from ..microdata import Survey

Z95 = 1.959963984540054
SHARE = (0.0, 1.0)
UNBOUNDED = (-np.inf, np.inf)


@dataclass(frozen=True, eq=False)
class Estimates:
    """Estimates on their own scale. ``clipped`` marks those that were moved into the bounds."""

    estimate: np.ndarray
    se: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    clipped: np.ndarray

    def columns(self, factor: np.ndarray | float = 1.0) -> dict[str, np.ndarray]:
        """The columns of a table of estimates, each times a factor."""
        return {key: getattr(self, key) * factor for key in ("estimate", "se", "lower", "upper")}


def bounded(estimate: np.ndarray, se: np.ndarray, bounds: tuple[float, float]) -> Estimates:
    """Normal intervals. One about an estimate held at a bound keeps its inner half."""
    held = np.clip(estimate, *bounds)
    lower, upper = np.clip([held - Z95 * se, held + Z95 * se], *bounds)
    return Estimates(held, se, lower, upper, np.abs(held - estimate) > 0)


def bounds_of(estimand: Estimand, sample: Survey) -> tuple[float, float]:
    """Negative welfare lets means fall below 0, and gaps and Gini rise above 1."""
    never_negative = bool(sample.welfare.min() >= 0)
    if estimand.is_proportion or (estimand.kind in ("fgt", "gini", "atkinson") and never_negative):
        return SHARE
    if estimand.kind == "custom" or (estimand.indicator.unit == "money" and not never_negative):
        return UNBOUNDED
    return (0.0, np.inf)
