"""Synthetic estimates: one relation, fitted to the whole sample, taken to hold in every area."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..messages import ModelError
from .cuts import few_clusters_factor
from .variance import DomainSample


@dataclass(frozen=True, eq=False)
class Relation:
    """Coefficients, their design covariance, and the mean squared bias of an area's estimate."""

    beta: np.ndarray
    covariance: np.ndarray
    squared_bias: float

    def predict(
        self, means: np.ndarray, spread: np.ndarray | float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Estimates and root MSEs. For a mean of areas, ``spread`` is Σ weight²."""
        variance = np.maximum(np.einsum("ip,pq,iq->i", means, self.covariance, means), 0)
        return means @ self.beta, np.sqrt(variance + spread * self.squared_bias)


def fit_relation(
    areas: DomainSample, values: np.ndarray, x: np.ndarray, *, ratio: bool
) -> Relation:
    """A weighted regression, or the ratio of two weighted totals.

    ``values`` and ``x`` are given for ``areas.rows``, and ``x`` has full rank.
    """
    weight = areas.sample.persons[areas.rows]
    if ratio:
        total = weight @ x[:, 0]
        if not total > 0:
            raise ModelError(
                "ratio-needs-positive",
                "The ratio-synthetic estimator needs a covariate whose mean is above zero. Choose "
                "another (“ratio_to”).",
            )
        influence = (weight / total)[:, None]
    else:
        root = np.sqrt(weight)[:, None]
        basis, triangle = np.linalg.qr(x * root)
        influence = root * basis @ np.linalg.inv(triangle).T
    beta = influence.T @ values
    residuals = values - x @ beta
    covariance = _design_covariance(areas, influence * residuals[:, None])
    return Relation(beta, covariance, _squared_bias(areas, residuals, weight))


def _design_covariance(areas: DomainSample, scores: np.ndarray) -> np.ndarray:
    """Of the totals of scores that add up to zero, with clusters drawn with replacement."""
    sample = areas.sample
    _, first, cluster = np.unique(
        sample.cluster[areas.rows], return_index=True, return_inverse=True
    )
    stratum, count = sample.stratum[areas.rows[first]], sample.stratum_clusters
    totals = np.column_stack([np.bincount(cluster, column) for column in scores.T])
    sums = np.column_stack([np.bincount(stratum, column, len(count)) for column in totals.T])
    factor = (1 - sample.sampling_fraction) * count / np.maximum(count - 1, 1)
    centring = np.where(count > 1, factor / np.maximum(count, 1), 0)
    return (totals.T * factor[stratum]) @ totals - (sums.T * centring) @ sums


def _squared_bias(areas: DomainSample, residuals: np.ndarray, weight: np.ndarray) -> float:
    """The mean over areas of (direct − synthetic)² less its sampling variance.

    That can fall below zero, so it is held at its own standard error at least.
    """
    gap, variance = areas.mean(residuals, weight)
    measured = areas.clusters > 1
    if measured.sum() < 2:
        return float(np.mean(gap**2))
    excess = (gap**2 - variance * few_clusters_factor(areas))[measured]
    return float(max(excess.mean(), excess.std(ddof=1) / np.sqrt(len(excess))))
