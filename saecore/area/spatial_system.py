"""The sparse factorisations behind the spatial model, at one value of its parameters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..cholesky import Elimination, Pattern
from .linear import solve_normal

# The MSE solves for this many areas at once.
SIDES = 64
_NEARLY_SINGULAR = 0.98


@dataclass(frozen=True, eq=False)
class SpatialData:
    """Estimates and their precision, both 0 without a sample, and the standardised weights."""

    y: np.ndarray
    precision: np.ndarray
    x: np.ndarray
    w: sparse.csc_array
    both_ways: sparse.csc_array
    squared: sparse.csc_array
    pattern: Pattern

    @classmethod
    def of(
        cls, y: np.ndarray, psi: np.ndarray, x: np.ndarray, neighbours: sparse.sparray
    ) -> SpatialData:
        """Standardise the rows of ``neighbours``; an island's row stays empty."""
        seen = ~np.isnan(y)
        links = sparse.csr_array(neighbours, dtype=float)
        totals = links.sum(axis=1)
        w = (sparse.diags_array(1 / np.where(totals > 0, totals, 1)) @ links).tocsc()
        precision = np.divide(1, psi, out=np.zeros(len(y)), where=seen)
        both_ways, squared = (w + w.T).tocsc(), (w.T @ w).tocsc()
        pattern = Pattern(Elimination(both_ways + squared), sides=SIDES)
        return cls(np.where(seen, y, 0), precision, x, w, both_ways, squared, pattern)


class System:
    """C = (I − ρW)'(I − ρW) and H = C + σ²D, factorised, with the GLS fit that they imply."""

    def __init__(self, data: SpatialData, variance: float, rho: float) -> None:
        self.data, self.variance, self.rho = data, variance, rho
        identity = sparse.eye_array(len(data.y), format="csc")
        self.filter = identity - rho * data.w
        self.c = identity - rho * data.both_ways + rho**2 * data.squared
        entries = data.pattern.entries(self.c)
        self.factor_c = data.pattern.factorise(entries)
        self.factor_h = data.pattern.factorise(entries, variance * data.precision[:, None, None])
        solved = self.solve_v(np.column_stack([data.x, data.y]))
        self.weighted_x = solved[:, :-1]
        self.solution = solve_normal(data.x.T @ self.weighted_x, data.x.T @ solved[:, -1])

    def solve_h(self, right: np.ndarray) -> np.ndarray:
        """H⁻¹ times a vector or matrix."""
        return self.factor_h.solve(right)

    def solve_c(self, right: np.ndarray) -> np.ndarray:
        """C⁻¹ times a vector or matrix."""
        return self._refined(self.factor_c.solve(right), right)

    def columns_of_inverse_c(self, areas: np.ndarray) -> np.ndarray:
        """Those of some areas."""
        unit = np.zeros((len(self.data.y), len(areas)))
        unit[areas, np.arange(len(areas))] = 1
        return self._refined(self.factor_c.inverse_columns(areas), unit)

    def _refined(self, solved: np.ndarray, right: np.ndarray) -> np.ndarray:
        """C has the square of the filter's condition number, so near ρ = ±1 a solve is refined."""
        if abs(self.rho) < _NEARLY_SINGULAR:
            return solved
        return solved + self.factor_c.solve(right - self.filter.T @ (self.filter @ solved))

    def solve_v(self, right: np.ndarray) -> np.ndarray:
        """V⁻¹ times a matrix; unsampled areas' rows count for nothing."""
        return self.data.precision[:, None] * self.solve_h(self.c @ right)

    def loglik(self, method: str) -> float:
        """The log-likelihood that ``method`` maximises; exact for ML, else up to a constant."""
        data = self.data
        residual = (data.y - data.x @ self.solution.beta)[:, None]
        deviance = (
            np.log(2 * np.pi / data.precision[data.precision > 0]).sum()
            + self.factor_h.log_det
            - self.factor_c.log_det
            + np.sum(residual * self.solve_v(residual))
        )
        if method != "ml":
            deviance += self.solution.log_det
        if method == "adjusted-reml":
            deviance -= 2 * np.log(self.variance)
        return -0.5 * float(deviance)
