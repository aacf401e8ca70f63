"""How survey records scatter within areas, and the variances that follow for any set of households.

A mean with weights q that add up to 1, and to Q in each cluster, has the variance
σ²h Σq² + σ²c ΣQ². That holds for an area's sample and for all its households alike.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ..direct.variance import DomainSample
from .variances import PRIOR_DF


@dataclass(frozen=True, eq=False)
class Scatter:
    """Sums for each cell. The last axis has one for households and one for clusters.

    Attributes
    ----------
    squares
        Of the records' weighted deviations from their area's mean, and of the clusters'.
    expected
        The expectation of ``squares`` per unit of σ²h and of σ²c, as a symmetric matrix.
    df
        The degrees of freedom of ``squares``.
    sample
        Σq² and ΣQ² of the sample.
    sizes
        The persons in the average person's household, and in the sampled part of their cluster.
    """

    squares: np.ndarray
    expected: np.ndarray
    df: np.ndarray
    sample: np.ndarray
    sizes: np.ndarray

    @classmethod
    def of(cls, domains: DomainSample, linear: np.ndarray) -> Scatter:
        """From the records' linearised variable; a row for each domain."""
        total, cell = domains.total, domains.cell
        q = domains.persons / total(domains.persons)[domains.domain]
        of_cluster, score = np.bincount(cell, q)[cell], domains.persons * linear
        a, b = total(q**2), total(q * of_cluster)
        cross = a - 2 * total(q**2 * of_cluster) + a * b
        expected = [
            [a - 2 * total(q**3) + a**2, cross],
            [cross, b - 2 * total(q * of_cluster**2) + b**2],
        ]
        size = domains.sample.size[domains.rows]
        return cls(
            np.column_stack([total(score**2), total(score * np.bincount(cell, score)[cell])]),
            np.moveaxis(np.array(expected), -1, 0),
            np.column_stack([domains.n, domains.clusters]) - 1.0,
            np.column_stack([a, b]),
            np.column_stack([total(q * size), total(q * np.bincount(cell, size)[cell])]),
        )

    def __getitem__(self, cells: object) -> Scatter:
        return Scatter(*(values[cells] for values in vars(self).values()))

    def components(self, shape: np.ndarray) -> np.ndarray:
        """σ²h and σ²c by moments, as multiples of each area's ``shape`` of variance.

        As in the variance function, no area counts for more than ``PRIOR_DF`` degrees of freedom.
        """
        known = (self.df[..., 0] > 0) & np.isfinite(self.squares).all(axis=-1)
        own = self[known]
        weight = own.df / (own.df + PRIOR_DF) / own.sample[:, :1]
        seen = np.sum(weight * own.squares / shape[known][:, None], axis=0)
        expected = np.sum(weight[:, :, None] * own.expected, axis=0)
        if not (seen[0] > 0 and expected[0, 0] > 0):
            return np.zeros(2)
        if own.df[:, 1].any() and np.any(own.df[:, 1] < own.df[:, 0]):
            return np.asarray(nnls(expected, seen / seen[0])[0] * seen[0])
        # Clusters cannot be told from areas, or from households.
        return np.array([seen[0] / expected[0, 0], 0.0])

    def pooled(self) -> np.ndarray:
        """Each cell's sampling variance, were the records' variance the same everywhere."""
        variances = self.sample @ self.components(np.ones(self.df.shape[:-1]))
        return np.where(variances > 0, variances, np.nan)

    def chance(self, components: np.ndarray, population: np.ndarray) -> np.ndarray:
        """The variance of the figure of each area's actual households; 0 where they are unknown.

        Populations that are mostly below the sample's own persons are not counts of persons.
        """
        sampled = ~np.isnan(self.sample[..., 0])
        persons = self.sizes[..., 0] / self.sample[..., 0]
        if np.mean(persons[sampled] > 2 * population[sampled]) > 0.5:
            return np.zeros(population.shape)
        typical = np.mean(self.sizes[sampled], axis=0)
        shares = typical / np.where(population > 0, population, np.inf)[..., None]
        return np.minimum(shares, 1) @ components
