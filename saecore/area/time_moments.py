"""Moment estimators of the effects' covariance over time.

Each period has its own least-squares fit. Residual squares (ANOVA; with weights, Henderson III) and
lagged residual products (after Rao and Yu) are equated to their expectations.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq

from .linear import matrix_root, row_dots, whitening
from .time_covariance import RHO_LIMIT, Structure

_REPLICATES = 100
_RHO_GRID = np.linspace(-0.98, 0.98, 393)


class Moments:
    """The estimator for one panel's layout. Arrays have a row per area and a column per period."""

    def __init__(
        self, structure: Structure, psi: np.ndarray, design: np.ndarray, weights: np.ndarray
    ) -> None:
        """``weights`` and ``psi`` are 0 where an area has no estimate."""
        self.structure, self.psi = structure, psi
        self.roots = np.sqrt(weights)
        scaled = (design * self.roots[:, :, None]).swapaxes(0, 1)
        self.bases = [part @ whitening(part) for part in scaled]
        leverage = np.column_stack([row_dots(basis, basis) for basis in self.bases])
        self.sampling = np.sum(weights * psi * (1 - leverage), axis=0)
        # E[r_t'r_s] = G_ts × divisors[t, s], plus the sampling part where t = s.
        one_sided = (self.roots * leverage).T @ self.roots
        self.divisors = self.roots.T @ self.roots - one_sided - one_sided.T
        for t, left in enumerate(self.bases):
            for s, right in enumerate(self.bases):
                shared = self.roots[:, t] * self.roots[:, s]
                self.divisors[t, s] += np.sum((left.T * shared) @ right * (left.T @ right))

    def estimate(self, y: np.ndarray) -> np.ndarray:
        """The structure's parameters; ``y`` may be anything finite where there is no estimate."""
        residuals = y * self.roots
        for t, basis in enumerate(self.bases):
            residuals[:, t] -= basis @ (basis.T @ residuals[:, t])
        products = residuals.T @ residuals - np.diag(self.sampling)
        if self.structure.link == "rao-yu":
            return self._rao_yu(products)
        squares, free = np.diag(products), np.maximum(np.diag(self.divisors), 1e-12)
        if self.structure.link == "ar1":
            variances = np.maximum(squares.sum(keepdims=True) / free.sum(), 0)
        else:
            variances = np.maximum(squares / free, 0)
        return self.structure.parameters(variances, self._rho(products, variances))

    def covariance(self, parameters: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The estimator's covariance, by drawing panels from the fitted model."""
        root, noise = matrix_root(self.structure.covariance(parameters)), np.sqrt(self.psi)
        draws = [
            self.estimate(effects @ root + errors * noise)
            for effects, errors in (
                rng.standard_normal((2, *noise.shape)) for _ in range(_REPLICATES)
            )
        ]
        return np.atleast_2d(np.cov(draws, rowvar=False))

    def _rho(self, products: np.ndarray, variances: np.ndarray) -> float:
        """Solves Σ r_t'r_s = Σ divisor σ_t σ_s ρ^lag over successive periods."""
        sizes = np.broadcast_to(np.sqrt(variances), len(products))
        weights = np.maximum(np.diag(self.divisors, 1), 0) * sizes[:-1] * sizes[1:]
        if not weights.any():
            return 0.0
        observed, lags = np.diag(products, 1)[weights > 0].sum(), np.diag(self.structure.lags, 1)

        def gap(rho: float) -> float:
            return float(weights @ rho**lags - observed)

        # With an even lag, the sign of ρ is not identified.
        low = -RHO_LIMIT if np.all(lags % 2 == 1) else 0.0
        if gap(low) >= 0:
            return low
        return RHO_LIMIT if gap(RHO_LIMIT) <= 0 else float(brentq(gap, low, RHO_LIMIT))

    def _rao_yu(self, products: np.ndarray) -> np.ndarray:
        """Least squares of σ²v + σ²u ρ^lag on the mean product at each lag."""
        lags, at = np.unique(self.structure.lags.ravel(), return_inverse=True)
        counts = np.bincount(at, np.maximum(self.divisors, 0).ravel())
        means = np.bincount(at, products.ravel()) / np.maximum(counts, 1e-12)
        share = counts / counts.sum()
        ar1 = _RHO_GRID[:, None] ** lags
        centred = ar1 - (ar1 @ share)[:, None]
        slope = np.maximum(centred @ (share * means) / np.maximum(centred**2 @ share, 1e-12), 0)
        constant = share @ means - slope * (ar1 @ share)
        through_origin = np.maximum(ar1 @ (share * means) / (ar1**2 @ share), 0)
        slope, constant = np.where(constant < 0, through_origin, slope), np.maximum(constant, 0)
        best = np.argmin((constant[:, None] + slope[:, None] * ar1 - means) ** 2 @ share)
        return np.array([constant[best], slope[best], _RHO_GRID[best] if slope[best] else 0.0])
