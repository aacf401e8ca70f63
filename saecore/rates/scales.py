"""What a period's counts are divided by, and the indicators that estimates are shown as."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .counts import Period
from .problem import RateProblem


@dataclass(frozen=True, eq=False)
class Scale:
    """An indicator is events per unit of base times ``factor``; the total's, times ``total``.

    ``threshold`` is the indicator's value that exceedance refers to; None if there are no events.
    """

    factor: np.ndarray
    total: float
    threshold: float | None


def is_standardised(period: Period) -> bool:
    # Indirect standardisation expects no events anywhere if none occurred.
    return period.expected is not None and bool(period.expected.any())


def base_of(period: Period) -> np.ndarray:
    """What the estimators divide by: expected counts if there are any, else the population."""
    base = period.expected if is_standardised(period) else period.exposure
    assert base is not None
    # An area has no expected events if none occurred anywhere in its age and sex groups.
    return np.maximum(base, 1e-12 * base.max())


def risk_unit(period: Period) -> float:
    """The events per unit of base that make a relative risk of 1."""
    if is_standardised(period) or not period.events.any():
        return 1.0
    return float(period.events.sum() / base_of(period).sum())


def scales(period: Period, problem: RateProblem) -> dict[str, Scale]:
    """The indicators that a period's data allow, the main one first."""
    base, chosen = base_of(period), problem.options.threshold
    overall = float(period.events.sum() / base.sum())
    each = np.ones(len(base))
    found = {}
    if period.exposure is None:
        threshold = chosen or overall
    else:
        to_rate = float(problem.per * base.sum() / period.exposure.sum())
        threshold = chosen / to_rate if chosen else overall
        rate = threshold * to_rate or None
        found["rate"] = Scale(problem.per * base / period.exposure, to_rate, rate)
        if is_standardised(period):
            found["standardised_rate"] = Scale(to_rate * each, to_rate, rate)
    if is_standardised(period):
        found["risk"] = Scale(each, 1.0, threshold or None)
    elif overall:
        found["risk"] = Scale(each / overall, 1 / overall, threshold / overall)
    return found
