"""The posterior of the log risks if each cell were a normal observation of known precision.

With K the prior covariance and W the precisions, its covariance is Σ = (K⁻¹ + W)⁻¹. The areas' own
parts are integrated out area by area, the field by a sparse factor, and the coefficients last.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .model import Model, Prior


@dataclass(frozen=True, eq=False)
class Moments:
    """Each cell's variance, and the sums that give tr(P dK) for P = (K + W⁻¹)⁻¹."""

    variance: np.ndarray
    _traces: Prior

    def trace(self, slope: Prior) -> float:
        """tr(P dK), for a derivative of the prior."""
        return sum(
            float(np.sum(each * vars(slope)[key])) for key, each in vars(self._traces).items()
        )


class Gaussian:
    """Σ in factored form. ``log_det`` is that of I + KW, up to a constant."""

    def __init__(self, model: Model, prior: Prior, weights: np.ndarray) -> None:
        self.model, self.prior, self.weights = model, prior, weights
        field, x, loading = model.field, model.design, prior.loading
        size, periods, columns = x.shape
        knots = loading.shape[1]
        self._own = prior.independent[model.kind]
        # How much of the shared effects an area keeps, given its own counts, and tells of them.
        self._kept, own_det = _inverse(np.eye(periods) + self._own * weights[:, None, :])
        self._told = weights[:, :, None] * self._kept
        loaded = loading.T @ self._told
        self._factor = model.pattern.factorise(model.entries, loaded @ loading)

        # Components do not touch, so one solve serves all their sum-to-zero constraints.
        ones = np.broadcast_to(np.eye(knots), (size, knots, knots))
        solved = self._factor.solve(np.concatenate([ones, loaded @ x], axis=2))
        self._with_sum = solved[:, :, :knots]
        inverse, sum_det = _inverse(field.sums(self._with_sum))
        self._kriging = self._with_sum @ inverse[field.component]
        self._explained = self._constrained(solved[:, :, knots:])
        self._x = x - loading @ self._explained
        information = x.reshape(-1, columns).T @ (self._told @ self._x).reshape(-1, columns)
        root = np.linalg.cholesky((information + information.T) / 2 + np.diag(1 / prior.fixed))
        self._fixed_root = np.linalg.inv(root).T
        self.fixed_covariance = self._fixed_root @ self._fixed_root.T
        fixed_det = np.log(np.diag(root) ** 2 * prior.fixed).sum()
        self.log_det = float(own_det + self._factor.log_det + sum_det + fixed_det)

    def _constrained(self, z: np.ndarray) -> np.ndarray:
        field = self.model.field
        return z - self._kriging @ field.sums(z)[field.component]

    def _fitted(self, z: np.ndarray, beta: np.ndarray, own: np.ndarray) -> np.ndarray:
        fixed = (self._x.reshape(-1, len(beta)) @ beta).reshape(own.shape)
        return self._kept @ (self.prior.loading @ self._constrained(z) + fixed + own)

    def times(self, values: np.ndarray) -> np.ndarray:
        """Σ times an array of cells, which may have a third axis."""
        right = values.reshape(*self.weights.shape, -1)
        told = self._kept.mT @ right
        z = self._factor.solve(self.prior.loading.T @ told)
        cells = self.weights.size
        beta = self.fixed_covariance @ (self._x.reshape(cells, -1).T @ told.reshape(cells, -1))
        return self._fitted(z, beta, self._own @ right).reshape(values.shape)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Deviations from the mean, along a third axis."""
        size, periods, columns = self._x.shape
        noise = rng.standard_normal((size, self.prior.loading.shape[1], count))
        beta = self._fixed_root @ rng.standard_normal((columns, count))
        first, second = rng.standard_normal((2, size, periods, count))
        own = np.linalg.cholesky(self.prior.independent)[self.model.kind] @ first
        own += self._own @ (np.sqrt(self.weights)[:, :, None] * second)
        return self._fitted(self._factor.correlate(noise), beta, own)

    def moments(self) -> Moments:
        loading, weights, fixed = self.prior.loading, self.weights, self.prior.fixed
        field = self._factor.inverse_blocks() - self._kriging @ self._with_sum.mT
        spread = self.fixed_covariance @ self._x.mT
        with_shared = field @ loading.T - self._explained @ spread
        shared = loading @ with_shared + self.model.design @ spread
        blocks = self._kept @ (self._own + shared @ self._kept.mT)
        residual = weights[:, :, None] * (np.eye(len(loading)) - blocks * weights[:, None, :])
        traces = Prior(
            2 * (with_shared @ self._told).sum(axis=0).T,
            np.array([residual[self.model.kind == kind].sum(axis=0) for kind in (0, 1)]),
            (1 - np.diag(self.fixed_covariance) / fixed) / fixed,
        )
        return Moments(np.diagonal(blocks, axis1=1, axis2=2).copy(), traces)


def _inverse(blocks: np.ndarray) -> tuple[np.ndarray, float]:
    """Of each block, and the sum of their log determinants."""
    if blocks.shape[1] == 1:
        return 1 / blocks, float(np.log(blocks).sum())
    return np.linalg.inv(blocks), float(np.linalg.slogdet(blocks)[1].sum())
