"""Shares a budget among the areas of a priority list."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from saecore.results import Floats


def apportion(budget: int, needs: Floats) -> Floats:
    """Whole amounts in proportion to needs, which add up to the budget exactly.

    This is the method of largest remainders; among equal ones, the earlier area comes first. All
    are NaN if a need is unknown, or none is positive.
    """
    if not np.isfinite(needs).all() or not (needs > 0).any():
        return np.full(len(needs), np.nan)
    exact = [Fraction(need) for need in needs.clip(0).tolist()]
    total = sum(exact)
    shares = [divmod(budget * need, total) for need in exact]
    amounts = np.array([whole for whole, _left in shares], float)
    by_remainder = sorted(range(len(shares)), key=lambda place: -shares[place][1])
    amounts[by_remainder[: budget - int(amounts.sum())]] += 1
    return amounts
