"""REML and ML variances of the one-fold and two-fold models, from per-cluster sums."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from .sample import Array, Sample, Sums, Variances

LARGEST_RATIO = 1e6


def maximise(
    sample: Sample, response: Array, *, restricted: bool = True, start: Variances | None = None
) -> tuple[Variances, float]:
    """The variances of highest likelihood, and its logarithm. Survey weights play no part."""
    sample = sample.unweighted
    sums = sample.sums(response)
    rows, columns = sample.x.shape
    freedom = rows - columns if restricted else rows
    free = np.array([sample.area_effects, sample.cluster_effects])
    groups = np.array([len(sample.area_starts), len(sample.cluster_area)])[free]
    # In log(1 + ratio × group size) the likelihood is close to a parabola, and 0 is within reach.
    size, steepness = rows / groups, np.sqrt(groups)

    def ratios_at(point: Array) -> Array:
        ratios = np.zeros(2)
        ratios[free] = np.expm1(point / steepness) / size
        return ratios

    def objective(point: Array) -> tuple[float, Array]:
        ratios = ratios_at(point)
        deviance, slope, _ = _deviance(sample, sums, ratios, freedom, restricted)
        return deviance, slope[free] * (ratios[free] + 1 / size) / steepness

    ratios = np.zeros(2)
    if free.any():
        guess = np.array([start.area, start.cluster]) / start.household if start else ratios + 0.1
        ratios = ratios_at(
            minimize(
                objective,
                np.log1p(guess[free] * size) * steepness,
                jac=True,
                method="L-BFGS-B",
                bounds=[(0, top) for top in np.log1p(LARGEST_RATIO * size) * steepness],
                options={"ftol": 1e-15, "gtol": 1e-6},
            ).x
        )
    deviance, _, squares = _deviance(sample, sums, ratios, freedom, restricted)
    household = squares / freedom
    constant = freedom * (1 + np.log(2 * np.pi / freedom)) + np.log(sample.variance).sum()
    area, cluster = (float(ratio * household) for ratio in ratios)
    return Variances(area, cluster, household), float(-(deviance + constant) / 2)


def marginal_products(sample: Sample, sums: Sums, ratios: Array) -> tuple[Array, ...]:
    """σ²e Z'V⁻¹Z for Z = (X, y), then the cluster weights, area weights and area sums in it."""
    cluster_weight = sample.cluster_precision / (1 + ratios[1] * sample.cluster_precision)
    weighted = sums.means * cluster_weight[:, None]
    area_weight, area_sums = sample.by_area(cluster_weight), sample.by_area(weighted)
    shared = ratios[0] * sample.area_variance
    shrunk = area_sums * (shared / (1 + shared * area_weight))[:, None]
    products = sums.within + sums.means.T @ weighted - shrunk.T @ area_sums
    return products, cluster_weight, area_weight, area_sums


def _deviance(
    sample: Sample, sums: Sums, ratios: Array, freedom: int, restricted: bool
) -> tuple[float, Array, float]:
    """−2 log-likelihood less a constant, its gradient in σ²u/σ²e and σ²v/σ²e, and the GLS SSE."""
    products, cluster_weight, area_weight, area_sums = marginal_products(sample, sums, ratios)
    factor = np.linalg.cholesky(products)
    inverse = lapack.dtrtri(factor, lower=1)[0]
    # The factor's last pivot is the root of the SSE; the others make the determinant of X'V⁻¹X.
    powers = np.append(np.full(len(factor) - 1, float(restricted)), freedom)
    relative = np.broadcast_to(sample.area_variance, len(area_weight))
    shared = ratios[0] * relative
    inflation = 1 + shared * area_weight
    deviance = (
        2 * powers @ np.log(factor.diagonal())
        + np.log(inflation).sum()
        + np.log1p(ratios[1] * sample.cluster_precision).sum()
    )
    scores = area_sums / inflation[:, None]
    slope = np.zeros(2)
    slope[0] = relative @ (area_weight / inflation - (scores @ inverse.T) ** 2 @ powers)
    if sample.cluster_effects:
        area = sample.cluster_area
        scores = cluster_weight[:, None] * (sums.means - (shared[:, None] * scores)[area])
        trace = cluster_weight @ (1 - cluster_weight * (shared / inflation)[area])
        slope[1] = trace - ((scores @ inverse.T) ** 2 @ powers).sum()
    return float(deviance), slope, float(factor[-1, -1] ** 2)
