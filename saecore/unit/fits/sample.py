"""A survey's design matrix and nesting, and the per-cluster sums that every fit works from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def totals(group: Array, values: Array) -> Array:
    """Sums of a vector, or of a matrix's columns, by group number."""
    if values.ndim == 1:
        return np.bincount(group, values)
    return np.column_stack([np.bincount(group, column) for column in values.T])


@dataclass(frozen=True, eq=False)
class Sample:
    """Households in clusters in areas.

    Attributes
    ----------
    x
        The design, intercept first, of full rank.
    weight
        Survey weights with mean 1.
    variance
        Each household's error variance relative to σ²e.
    cluster, cluster_area
        Each household's cluster and each cluster's area, numbered from 0 in area order. Without
        cluster effects an area is one cluster.
    area_effects, cluster_effects
        Which of the two variances the model has.
    area_variance
        The variance of each area's effect relative to σ²u.
    """

    x: Array
    weight: Array
    variance: Array
    cluster: Array
    cluster_area: Array
    area_effects: bool
    cluster_effects: bool
    area_variance: Array | float = 1.0

    @classmethod
    def of(
        cls,
        x: Array,
        area: Array,
        *,
        cluster: Array | None = None,
        weight: Array | None = None,
        area_effects: bool = True,
    ) -> Sample:
        """From labels of any type. Giving ``cluster`` adds cluster effects."""
        areas = np.unique(area, return_inverse=True)[1]
        within = 0 * areas if cluster is None else np.unique(cluster, return_inverse=True)[1]
        span = within.max() + 1
        pairs, clusters = np.unique(areas * span + within, return_inverse=True)
        ones = np.ones(len(x))
        scaled = ones if weight is None else weight / weight.mean()
        return cls(x, scaled, ones, clusters, pairs // span, area_effects, cluster is not None)

    @cached_property
    def area(self) -> Array:
        """Each household's area."""
        return self.cluster_area[self.cluster]

    @cached_property
    def area_starts(self) -> Array:
        """Each area's first cluster."""
        return np.flatnonzero(np.diff(self.cluster_area, prepend=-1))

    @cached_property
    def weighted(self) -> bool:
        """Whether weights vary."""
        return bool(np.ptp(self.weight) > 1e-9)

    @cached_property
    def unweighted(self) -> Sample:
        """This sample with equal weights."""
        return replace(self, weight=np.ones(len(self.x))) if self.weighted else self

    @cached_property
    def precision(self) -> Array:
        """A household's weight over its variance."""
        return self.weight / self.variance

    @cached_property
    def cluster_precision(self) -> Array:
        """The sum of each cluster's precisions."""
        return totals(self.cluster, self.precision)

    @cached_property
    def cluster_noise(self) -> tuple[Array, Array]:
        """The variance of a cluster's mean error over σ²e: as GLS takes it, and as it is."""
        squares, weights = totals(self.cluster, self.weight**2), totals(self.cluster, self.weight)
        exact = totals(self.cluster, self.precision**2 * self.variance)
        return squares / weights / self.cluster_precision, exact / self.cluster_precision**2

    @cached_property
    def centred(self) -> tuple[Array, Array, Array]:
        """Cluster means of the design, deviations from them, and the deviations' cross products."""
        means = totals(self.cluster, self.x * self.precision[:, None])
        means /= self.cluster_precision[:, None]
        deviations = self.x - means[self.cluster]
        return means, deviations, deviations.T @ (deviations * self.precision[:, None])

    def by_area(self, values: Array) -> Array:
        """Sums over each area's clusters."""
        return np.add.reduceat(values, self.area_starts, axis=0)

    def sums(self, response: Array) -> Sums:
        """All that a fit needs of a response."""
        means, deviations, products = self.centred
        mean = totals(self.cluster, self.precision * response) / self.cluster_precision
        deviation = response - mean[self.cluster]
        weighted = deviation * self.precision
        within = np.empty((len(products) + 1,) * 2)
        within[:-1, :-1] = products
        within[-1, :-1] = within[:-1, -1] = weighted @ deviations
        within[-1, -1] = weighted @ deviation
        return Sums(within, np.column_stack([means, mean]))


@dataclass(frozen=True, eq=False)
class Sums:
    """Within-cluster cross products and cluster means of the design, with the response last."""

    within: Array
    means: Array


@dataclass(frozen=True)
class Variances:
    """σ²u, σ²v and σ²e."""

    area: float
    cluster: float
    household: float

    @property
    def total(self) -> float:
        """The variance about the regression."""
        return self.area + self.cluster + self.household


def independent_columns(x: Array) -> Array:
    """Which columns add something to those before them."""
    lengths = np.linalg.norm(x, axis=0)
    unit = x / np.where(lengths > 0, lengths, 1)
    left = unit.T @ unit
    kept = np.zeros(x.shape[1], bool)
    for column in range(len(kept)):
        if left[column, column] > 1e-10:
            kept[column] = True
            left = left - np.outer(left[column], left[column]) / left[column, column]
    return kept


def least_squares(x: Array, response: Array, weight: Array) -> Array:
    """Weighted least-squares coefficients."""
    weighted = x.T * weight
    return np.linalg.solve(weighted @ x, weighted @ response)
