"""An area-level model of effects that nearby areas share.

    y_d = c_d + ε_d + noise,    c_d = μ + Σ r_level(d) + s_d

There is an effect r for each parent at each coarser level, and s is a simultaneous autoregression
on the neighbour graph, scaled to one variance everywhere. ε is the area's own, and the noise has a
known variance. The effects' joint precision is sparse, so the number of areas is no limit.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from scipy.special import expit

from ...cholesky import Elimination, Factor, Pattern
from .area_sizes import SizeLaw
from .sample import Array

# A survey cannot tell the autocorrelation from the variance of ε, so it is fixed.
AUTOCORRELATION = 0.8
NEIGHBOURS = "neighbours"
_COLUMNS_AT_ONCE = 128


class Sharing:
    """Which effects each area has. They are ordered as ``names`` are, and μ is last.

    ``groups`` has each area's parent at each level, numbered from 0. ``weights`` is the
    row-standardised matrix of neighbours.
    """

    def __init__(
        self, areas: int, groups: Mapping[str, Array], weights: sparse.csr_array | None = None
    ) -> None:
        self.areas, self.groups, self.weights = areas, groups, weights
        self.names = [NEIGHBOURS] * (weights is not None) + list(groups)
        members = [*groups.values(), np.zeros(areas, int)]
        loadings = [sparse.csr_array((np.ones(areas), (np.arange(areas), of))) for of in members]
        roots = [sparse.eye_array(each.shape[1]) for each in loadings[:-1]]
        self.local = 0 if weights is None else areas
        if weights is not None:
            roots.insert(0, sparse.eye_array(areas) - AUTOCORRELATION * weights)
            loadings.insert(0, sparse.eye_array(areas))
        self.sizes = np.array([root.shape[0] for root in roots], int)
        self._root = sparse.block_diag([*roots, sparse.eye_array(1)], format="csr")
        self.prior = (self._root.T @ self._root).tocsr()
        self.loadings = sparse.hstack(loadings, format="csr")
        self.pattern = Pattern(Elimination(abs(self.prior) + self.loadings.T @ self.loadings))
        self._unit = self.pattern.factorise(self.pattern.entries(self.prior))
        self.log_det = self._unit.log_det
        unit_sd = np.sqrt(self._unit.inverse_blocks()[:, 0, 0])
        self.loadings = (self.loadings @ sparse.diags_array(1 / unit_sd)).tocsr()

    def spread_over(self, values: Array) -> Array:
        """A value for each kind of effect, repeated for each of its effects; 0 for μ."""
        return np.append(np.repeat(values, self.sizes), 0.0)

    def draw(self, variances: Array, noise: Array) -> Array:
        """c − μ by area and draw, from standard normal ``noise`` by effect and draw."""
        effects = self._unit.solve(self._root.T @ noise)
        return self.loadings @ (np.sqrt(self.spread_over(variances))[:, None] * effects)


@dataclass(frozen=True, eq=False)
class SharedModel:
    """The model with given variances.

    Attributes
    ----------
    noise
        Its variance in each area that has a y. Those areas come first.
    variances
        Those of the shared effects, in the order of ``sharing.names``.
    own, relative
        The variance of ε is ``own`` times the area's ``relative``, which follows ``size_law``.
    """

    sharing: Sharing
    noise: Array
    variances: Array
    own: float
    relative: Array
    size_law: SizeLaw | None = None

    @property
    def sampled(self) -> slice:
        """The areas that have a y."""
        return slice(len(self.noise))

    @cached_property
    def _precision(self) -> Array:
        return 1 / (self.own * self.relative[self.sampled] + self.noise)

    @cached_property
    def _observed(self) -> sparse.csr_array:
        return self.sharing.loadings[self.sampled]

    @cached_property
    def _factor(self) -> Factor:
        sharing, observed = self.sharing, self._observed
        matrix = _rows_times(sharing.prior, sharing.spread_over(1 / self.variances))
        matrix += observed.T @ _rows_times(observed, self._precision)
        return sharing.pattern.factorise(sharing.pattern.entries(matrix))

    def loglik(self, values: Array) -> float:
        """The restricted log-likelihood, less a constant."""
        whitened = self._factor.whiten(self._observed.T @ (self._precision * values))
        deviance = self._precision @ values**2 - np.sum(whitened**2) - np.log(self._precision).sum()
        determinants = self._factor.log_det - self.sharing.log_det
        return -float(deviance + determinants + self.sharing.sizes @ np.log(self.variances)) / 2

    def mean(self, values: Array) -> Array:
        """The expectation of each area's c given y, or given each row of several."""
        effects = self._factor.solve(self._observed.T @ (self._precision * values).T)
        return (self.sharing.loadings @ effects).T

    @cached_property
    def variance(self) -> Array:
        """The variance of each area's c given y."""
        loadings, local = self.sharing.loadings, self.sharing.local
        count, columns = loadings.shape[1], loadings.tocsc()
        found = np.zeros(self.sharing.areas)
        if local:
            found += loadings.diagonal() ** 2 * self._factor.inverse_blocks()[:local, 0, 0]
        # Covariances between s and the other effects count twice.
        doubled = loadings @ sparse.diags_array(1.0 + (np.arange(count) < local))
        for first in range(local, count, _COLUMNS_AT_ONCE):
            last = min(first + _COLUMNS_AT_ONCE, count)
            covariances = self._factor.solve(np.eye(count, last - first, -first))
            found += np.sum(columns[:, first:last].toarray() * (doubled @ covariances), axis=1)
        return found

    @cached_property
    def gamma(self) -> Array:
        """The weight of an area's own y in its ε; 0 if it has none."""
        found = np.zeros(self.sharing.areas)
        found[self.sampled] = 1 - self.noise * self._precision
        return found

    def predict(self, values: Array) -> tuple[Array, Array]:
        """The mean and variance of each area's c + ε given y."""
        mean, left = self.mean(values), 1 - self.gamma
        mean[..., self.sampled] += self.gamma[self.sampled] * (values - mean[..., self.sampled])
        return mean, left**2 * self.variance + left * self.own * self.relative

    def predict_left_out(self, values: Array) -> tuple[Array, Array]:
        """The same given only the other areas' y."""
        mean, variance = self.mean(values), self.variance.copy()
        leverage = np.minimum(variance[self.sampled] * self._precision, 1 - 1e-9)
        mean[self.sampled] = (mean[self.sampled] - leverage * values) / (1 - leverage)
        variance[self.sampled] /= 1 - leverage
        return mean, variance + self.own * self.relative


def _rows_times(matrix: sparse.csr_array, factors: Array) -> sparse.csr_array:
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)


def fit_shared(
    sharing: Sharing, values: Array, noise: Array, sizes: Array, size_law: SizeLaw | None
) -> SharedModel:
    """The variances, and the power of ``size_law`` if there is one, by adjusted REML.

    The likelihood is multiplied by each standard deviation and by p(1 − p). That keeps them off
    their bounds, where intervals would deny an effect that the survey merely cannot measure.
    """
    count = len(sharing.names)
    start = np.var(values) / (2 * count + 2) + 1e-3 * noise.mean()

    def model(point: Array) -> SharedModel:
        variances = start * np.exp(point[: count + 1])
        law = size_law and replace(size_law, power=float(expit(point[-1])))
        relative = law.relative(sizes) if law else np.ones(sharing.areas)
        return SharedModel(sharing, noise, variances[1:], variances[0], relative, law)

    def loss(point: Array) -> float:
        of_power = np.logaddexp(0, point[count + 1 :]) + np.logaddexp(0, -point[count + 1 :])
        return float(of_power.sum() - point[: count + 1].sum() / 2 - model(point).loglik(values))

    size = count + 1 + (size_law is not None)
    options = {"ftol": 1e-12, "gtol": 1e-3, "eps": 1e-6}
    found = minimize(
        loss, np.zeros(size), method="L-BFGS-B", bounds=[(-12, 5)] * size, options=options
    )
    return model(found.x)
