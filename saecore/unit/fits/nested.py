"""The nested-error fit: variances, then GLS coefficients, then the effects given the sample."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from .likelihood import maximise
from .moments import Henderson, decompose
from .sample import Array, Sample, Variances, totals

FitMethod = Literal["reml", "ml", "henderson", "moments"]


@dataclass(frozen=True, eq=False)
class Effects:
    """The distribution of the random effects given the sample, for sampled areas and clusters.

    An area's effect u is normal with ``area_mean`` and ``area_sd``. Given u, the whole effect u + v
    in one of its clusters is normal with mean ``cluster_mean + cluster_carry * u``.
    """

    gamma: Array
    area_mean: Array
    area_sd: Array
    cluster_mean: Array
    cluster_carry: Array
    cluster_sd: Array


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model. ``loglik`` is that of the unweighted fit, and ``None`` for moments."""

    beta: Array
    variances: Variances
    effects: Effects
    loglik: float | None = None

    def cluster_effects(self, sample: Sample) -> Array:
        """The predicted u + v of each sampled cluster."""
        area = self.effects.area_mean[sample.cluster_area]
        return self.effects.cluster_mean + self.effects.cluster_carry * area

    def residuals(self, sample: Sample, response: Array) -> Array:
        """Household residuals over the root of their relative variance."""
        left = response - sample.x @ self.beta - self.cluster_effects(sample)[sample.cluster]
        return left / np.sqrt(sample.variance)


@dataclass(frozen=True, eq=False)
class Fitter:
    """Fits one sample to any number of responses."""

    sample: Sample
    method: FitMethod = "reml"

    @cached_property
    def _henderson(self) -> Henderson:
        return Henderson(self.sample)

    def fit(self, response: Array, start: Variances | None = None) -> Fit:
        """The fit; ``start`` only shortens the search."""
        sample, loglik = self.sample, None
        if self.method in ("reml", "ml"):
            restricted = self.method == "reml"
            variances, loglik = maximise(sample, response, restricted=restricted, start=start)
        elif self.method == "henderson" or (sample.area_effects and sample.cluster_effects):
            variances = self._henderson.variances(response)
        else:
            variances = decompose(sample, response).variances
        return generalised_least_squares(sample, response, variances, loglik)


def _shrinkage(sample: Sample, variances: Variances) -> tuple[Array, Array, Array, Array]:
    """Each cluster's γ, GLS weight and share of its area's weight; each area's γ."""
    mean_variance = variances.cluster + variances.household * sample.cluster_noise[0]
    cluster_gamma = variances.cluster / mean_variance
    weight = sample.cluster_precision * (1 - cluster_gamma)
    share = weight / sample.by_area(weight)[sample.cluster_area]
    shared = variances.area * sample.area_variance
    gamma = shared / (shared + sample.by_area(share**2 * mean_variance))
    return cluster_gamma, weight, share, gamma


def generalised_least_squares(
    sample: Sample, response: Array, variances: Variances, loglik: float | None = None
) -> Fit:
    """Coefficients and effects for known variances; with weights, You and Rao's pseudo-EBLUP."""
    sums = sample.sums(response)
    cluster_gamma, weight, share, gamma = _shrinkage(sample, variances)
    area_means = sample.by_area(sums.means * share[:, None])
    products = (
        sums.within
        + (sums.means.T * weight) @ sums.means
        - (area_means.T * (gamma * sample.by_area(weight))) @ area_means
    )
    beta = np.linalg.solve(products[:-1, :-1], products[:-1, -1])
    contrast = np.append(-beta, 1)
    noise = variances.household * sample.cluster_noise[1]
    area_noise = sample.by_area(share**2 * (variances.cluster + noise))
    effects = Effects(
        gamma,
        gamma * (area_means @ contrast),
        np.sqrt((1 - gamma) ** 2 * variances.area * sample.area_variance + gamma**2 * area_noise),
        cluster_gamma * (sums.means @ contrast),
        1 - cluster_gamma,
        np.sqrt((1 - cluster_gamma) ** 2 * variances.cluster + cluster_gamma**2 * noise),
    )
    return Fit(beta, variances, effects, loglik)


def area_residuals(sample: Sample, left: Array, variances: Variances) -> tuple[Array, Array, Array]:
    """Each area's GLS mean of y − x'β, that mean's variance about the area's effect, and weight."""
    _, weight, share, _ = _shrinkage(sample, variances)
    means = totals(sample.cluster, sample.precision * left) / sample.cluster_precision
    noise = variances.cluster + variances.household * sample.cluster_noise[1]
    return sample.by_area(share * means), sample.by_area(share**2 * noise), sample.by_area(weight)


def coefficient_covariance(sample: Sample, variances: Variances) -> Array:
    """The sandwich covariance of the GLS coefficients; without weights, (X'V⁻¹X)⁻¹."""
    cluster_gamma, _, share, gamma = _shrinkage(sample, variances)
    means, deviations, _ = sample.centred
    pulled = (gamma[:, None] * sample.by_area(means * share[:, None]))[sample.cluster_area]
    between = (1 - cluster_gamma)[:, None] * (means - pulled)
    scores = sample.precision[:, None] * (deviations + between[sample.cluster])
    clusters = totals(sample.cluster, scores)
    areas = sample.by_area(clusters)
    meat = (
        variances.household * (scores.T * sample.variance) @ scores
        + variances.cluster * clusters.T @ clusters
        + variances.area * (areas.T * sample.area_variance) @ areas
    )
    bread = np.linalg.inv(scores.T @ sample.x)
    return bread @ meat @ bread.T
