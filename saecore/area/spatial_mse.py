"""The second-order MSE of the spatial model (Singh, Shukla and Kundu), without a dense matrix.

Write Ċ = dC/dρ. The effects' covariance has the derivatives G₁ = C⁻¹ and G₂ = −σ² C⁻¹ Ċ C⁻¹, and
I − G V⁻¹ = H⁻¹C. Every term for area i is then a product of a few solves on h = H⁻¹eᵢ, and
σ² C⁻¹ D H⁻¹ = C⁻¹ − H⁻¹ turns most of those into quadratic forms, which need only half a solve.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from .linear import parameter_covariance
from .spatial_system import SIDES, System

Map = Callable[[Callable[[np.ndarray], np.ndarray], Sequence[np.ndarray]], Iterable[np.ndarray]]


@dataclass(frozen=True, eq=False)
class Terms:
    """The diagonals of H⁻¹ and C⁻¹, and what estimating σ² and ρ adds to g1 + g2."""

    inverse_h: np.ndarray
    inverse_c: np.ndarray
    correction: np.ndarray


def second_order_terms(system: System, method: str, map_blocks: Map) -> Terms:
    """2 g3 − g4, less the bias term of ML or adjusted REML."""
    data, variance = system.data, system.variance
    slope = (2 * system.rho * data.squared - data.both_ways).tocsr()
    blocks = np.array_split(data.pattern.order, -(-len(data.y) // SIDES))
    rows = np.hstack(list(map_blocks(partial(_block_terms, system, slope), blocks)))
    rows = rows[:, data.pattern.place]
    inverse_h, inverse_c, k11, k12, k22, curve, tilt, second, t11, t12, t22 = rows

    traces = np.array([[t11.sum(), t12.sum()], [t12.sum(), t22.sum()]])
    u = system.weighted_x @ system.solution.root
    first = system.solve_c(u)
    moved = [first, -variance * system.solve_c(slope @ first)]
    inner = [u.T @ part for part in moved]
    for j in range(2):
        for k in range(2):
            traces[j, k] += np.sum(inner[j] * inner[k])
            traces[j, k] -= 2 * np.sum(moved[j] * system.solve_v(moved[k]))
    covariance = parameter_covariance(traces / 2, correlation=1)

    g3 = covariance[0, 0] * k11 + 2 * covariance[0, 1] * k12 + covariance[1, 1] * k22
    g4 = -covariance[0, 1] * tilt + covariance[1, 1] * second / 2
    score_bias = np.zeros(2)
    if method == "ml":
        score_bias = -np.array([np.trace(part) for part in inner]) / 2
    elif method == "adjusted-reml":
        score_bias[0] = 1 / variance
    bias = covariance @ score_bias
    return Terms(inverse_h, inverse_c, 2 * g3 - g4 - bias[0] * curve + bias[1] * variance * tilt)


def _block_terms(system: System, slope: sparse.csr_array, areas: np.ndarray) -> np.ndarray:
    """For each area: two diagonals, g3's quadratic forms, g4's, and its part of three traces."""
    data, variance = system.data, system.variance
    precision, at = data.precision[:, None], (areas, np.arange(len(areas)))
    h, inverse_c = system.factor_h.inverse_columns(areas), system.columns_of_inverse_c(areas)
    sloped, weighted, neighbours = slope @ h, precision * h, data.w @ h
    sloped_c, moved = slope @ inverse_c, system.solve_c(sloped)
    by_h = system.factor_h.whiten
    sloped_by_h, weighted_by_h = by_h(sloped), by_h(weighted)
    own, tilt, through_c = _dots(h, weighted), _dots(h, sloped), _dots(sloped, moved)
    crossed = _dots(sloped_c, moved) - _dots(by_h(sloped_c), sloped_by_h)
    return np.array(
        [
            h[at],
            inverse_c[at],
            own - variance * _dots(weighted_by_h, weighted_by_h),
            -variance * _dots(sloped_by_h, weighted_by_h),
            variance * (through_c - _dots(sloped_by_h, sloped_by_h)),
            h[at] - variance * own,
            tilt,
            2 * variance * (through_c - _dots(neighbours, neighbours)),
            data.precision[areas] * own,
            data.precision[areas] * (tilt - _dots(sloped, inverse_c)),
            data.precision[areas] * variance * crossed,
        ]
    )


def _dots(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", left, right)
