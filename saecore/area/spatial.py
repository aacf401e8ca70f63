"""Fay–Herriot with SAR(1) area effects, Cov(u) = σ² C⁻¹ for C = (I − ρW)'(I − ρW).

With D = diag(1/ψ), zero for unsampled areas, all that is needed follows from the sparse matrix
H = C + σ²D: V⁻¹ = D H⁻¹ C, |V| = |Ψ| |H| / |C|, and Cov(u | y) = σ² H⁻¹.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from ..runtime.parallel import ONE_BLAS_THREAD
from .fay_herriot import Fitting, fay_herriot
from .linear import row_dots, whitening
from .prediction import Prediction, coefficient_table, corrected, criteria, not_converged
from .spatial_mse import Map, second_order_terms
from .spatial_system import SpatialData, System

RHO_LIMIT = 0.999
_NEGLIGIBLE = 1e-7
_STEP = 1e-4
_LIKELIHOOD_NOISE = 1e-6


@dataclass(frozen=True, eq=False)
class _SpatialErrors:
    """The correlation of σ² H⁻¹, whose diagonal is ``sd`` squared times σ²."""

    system: System
    sd: np.ndarray

    def draw(self, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        sampling = np.sqrt(self.system.variance * self.system.data.precision)[:, None]
        source = self.system.filter.T @ noise + sampling * rng.standard_normal(noise.shape)
        return self.system.solve_h(source) / self.sd[:, None]

    def variance(self, weights: sparse.csr_array) -> np.ndarray:
        variances = []
        for start in range(0, weights.shape[0], 256):
            scaled = weights[start : start + 256].toarray() / self.sd
            variances.append(row_dots(scaled, self.system.solve_h(scaled.T).T))
        return np.concatenate(variances)


def spatial_fay_herriot(
    y: np.ndarray,
    psi: np.ndarray,
    design: np.ndarray,
    neighbours: sparse.sparray,
    method: str = "reml",
    map_blocks: Map = map,
) -> Prediction:
    """Fit by REML, ML or adjusted REML, and predict every area; ``y`` is NaN without a sample.

    ``neighbours`` holds the weights of the links, which are row-standardised here. ``map_blocks``
    may spread the blocks of the MSE over threads.
    """
    if method not in ("reml", "ml", "adjusted-reml"):
        raise ValueError(f"the spatial model cannot be fitted by {method}")
    plain = fay_herriot(y, psi, design, cast(Fitting, method))
    seen = ~np.isnan(y)
    basis = whitening(design[seen])
    data = SpatialData.of(y, psi, design @ basis, neighbours)
    with ONE_BLAS_THREAD:
        variance, rho = _maximise(
            data, method, float(plain.variances[0]), float(np.median(psi[seen]))
        )
    if variance == 0:
        return replace(plain, rho=0.0)

    system = System(data, variance, rho)
    solution = system.solution
    synthetic = data.x @ solution.beta
    effect = variance * system.solve_h(data.precision * (data.y - synthetic))
    loadings = system.solve_h(system.c @ data.x) @ solution.root
    terms = second_order_terms(system, method, map_blocks)
    g1 = variance * terms.inverse_h
    coefficients, errors = coefficient_table(basis, solution.beta, solution.root)
    return Prediction(
        estimate=synthetic + effect,
        mse=corrected(
            g1 + row_dots(loadings, loadings), terms.correction, np.where(seen, psi, np.nan)
        ),
        synthetic=synthetic,
        g1=g1,
        loadings=loadings,
        own_weight=g1 * data.precision,
        marginal=variance * terms.inverse_c,
        coefficients=coefficients,
        standard_errors=errors,
        variances=np.array([variance]),
        rho=rho,
        likelihood=criteria(system.loglik("ml"), data.x.shape[1] + 2, int(seen.sum())),
        correlation=_SpatialErrors(system, np.sqrt(terms.inverse_h)),
    )


def _maximise(data: SpatialData, method: str, plain: float, typical: float) -> tuple[float, float]:
    """σ² and ρ. The search runs on log σ² and atanh ρ, where the likelihood is near quadratic."""
    unit = max(plain, typical / 10)

    known: dict[bytes, float] = {}

    def cost(point: np.ndarray) -> float:
        if (key := point.tobytes()) not in known:
            known[key] = -System(data, unit * np.exp(point[0]), np.tanh(point[1])).loglik(method)
        return known[key]

    limit = np.arctanh(RHO_LIMIT)
    bounds = np.array([[np.log(_NEGLIGIBLE), 12.0], [-limit, limit]])
    starts = [np.array([np.log(1 - rho**2), np.arctanh(rho)]) for rho in (0, 0.5, 0.9, -0.6)]
    start = min(starts, key=cost)
    origin, size = cost(start), np.sqrt(np.count_nonzero(data.precision))
    found = minimize(
        lambda point: (cost(point) - origin) / size,
        start,
        method="L-BFGS-B",
        bounds=bounds,
        options={"eps": 1e-6, "ftol": 1e-11, "gtol": 1e-5, "maxiter": 200},
    )
    if found.nit >= 200 or not np.isfinite(found.fun):
        raise not_converged()
    point = _newton_step(cost, found.x, bounds)
    if method != "adjusted-reml":
        without_effects = -System(data, 0.0, 0.0).loglik(method)
        if without_effects <= cost(point) + _LIKELIHOOD_NOISE:
            return 0.0, 0.0
    return unit * float(np.exp(point[0])), float(np.tanh(point[1]))


def _newton_step(
    cost: Callable[[np.ndarray], float], point: np.ndarray, bounds: np.ndarray
) -> np.ndarray:
    """A Newton step on central differences, which refines the quasi-Newton result."""
    steps, centre = _STEP * np.eye(2), cost(point)
    ahead = np.array([cost(point + step) for step in steps])
    behind = np.array([cost(point - step) for step in steps])
    twist = cost(point + _STEP) - ahead.sum() + centre
    curvature = np.diag(ahead + behind - 2 * centre) + twist * (1 - np.eye(2))
    if np.linalg.eigvalsh(curvature)[0] <= 0:
        return point
    moved = point - _STEP * np.linalg.solve(curvature, (ahead - behind) / 2)
    inside = np.all((bounds[:, 0] <= moved) & (moved <= bounds[:, 1]))
    return moved if inside and cost(moved) <= centre + _LIKELIHOOD_NOISE else point
