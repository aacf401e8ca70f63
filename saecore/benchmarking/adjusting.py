"""Benchmarking on arrays: areas are moved until their weighted mean meets a target."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from ..results.draws import root_mean_square
from ..results.estimates import Bounds

_TOLERANCE = 1e-13
_MOST_PASSES = 200


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The adjusted estimates, and each one's share of its larger area's gap to the target.

    ``shares`` has a row per area and a column per larger area. ``reached`` is false for a larger
    area whose target cannot be met within the bounds; its areas stay as they were.
    """

    estimate: np.ndarray
    shares: sparse.csr_array
    reached: np.ndarray


def adjust(
    estimate: np.ndarray,
    members: sparse.csr_array,
    weights: sparse.csr_array,
    targets: np.ndarray,
    how: Literal["ratio", "difference"],
    bounds: Bounds,
) -> Adjustment:
    """Move the ``members`` of each larger area so that ``weights @ estimate`` equals its target.

    An area that reaches a bound stays there, and the others take up its part of the gap. A target
    of NaN moves nothing.
    """
    direction = np.abs(estimate) if how == "ratio" else np.ones(len(estimate))
    direction = direction * (members.T @ ~np.isnan(targets))
    size = np.abs(np.nan_to_num(targets)) + weights @ np.abs(estimate)
    adjusted, free = estimate.copy(), direction
    for _ in range(_MOST_PASSES):
        gap = np.nan_to_num(targets - weights @ adjusted)
        moves = members.T @ gap
        blocked = ((adjusted <= bounds.low) & (moves < 0)) | (
            (adjusted >= bounds.high) & (moves > 0)
        )
        free = np.where(blocked, 0, direction)
        step = _share(gap, weights @ free)
        if np.all(np.abs(gap) * (step != 0) <= _TOLERANCE * size):
            break
        adjusted = bounds.clip(adjusted + free * (members.T @ step))
    reached = np.abs(targets - weights @ adjusted) <= 1e3 * _TOLERANCE * size
    per_gap = _share(reached * 1.0, weights @ direction)
    shares = sparse.csr_array(members.T.multiply(direction[:, None]).multiply(per_gap))
    return Adjustment(np.where(members.T @ reached, adjusted, estimate), shares, reached)


def adjusted_errors(
    errors: np.ndarray,
    adjustment: Adjustment,
    weights: sparse.csr_array,
    target_se: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draws of the adjusted estimates' errors, from those of the estimates.

    Benchmarking takes out the error that a larger area's estimates had in common, and puts the
    target's own error in its place.
    """
    noise = rng.standard_normal((len(target_se), errors.shape[1]))
    noise *= (np.nan_to_num(target_se) / root_mean_square(noise))[:, None]
    return errors + adjustment.shares @ (noise - weights @ errors)


def _share(amount: np.ndarray, total: np.ndarray) -> np.ndarray:
    return np.divide(amount, total, out=np.zeros(len(total)), where=total > 0)
