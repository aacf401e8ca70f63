"""The Fay–Herriot model, y = x'β + u + e with known Var(e), in time linear in the areas."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy.optimize import brentq

from .linear import Solution, row_dots, solve_normal, whitening
from .prediction import (
    Prediction,
    coefficient_table,
    corrected,
    criteria,
    not_converged,
    require_areas,
)

Fitting = Literal["reml", "ml", "adjusted-reml", "moments", "anova"]

_GRID_STEP = 4.0


@dataclass(frozen=True, eq=False)
class Sample:
    """The areas that have a direct estimate, with a whitened design.

    Each row of ``prior`` is a combination of the coefficients that is standard normal a priori.
    """

    y: np.ndarray
    psi: np.ndarray
    x: np.ndarray
    prior: np.ndarray | None = None

    def solve(self, variance: float) -> tuple[Solution, np.ndarray, np.ndarray]:
        """The GLS fit at an area variance, with its weights and residuals."""
        weight = 1 / (variance + self.psi)
        weighted = self.x * weight[:, None]
        penalty = 0 if self.prior is None else self.prior.T @ self.prior
        solution = solve_normal(weighted.T @ self.x + penalty, weighted.T @ self.y)
        return solution, weight, self.y - self.x @ solution.beta

    def loglik(self, variance: float, method: Fitting = "ml") -> float:
        """The log-likelihood that ``method`` maximises; exact for ML, else up to a constant."""
        solution, weight, residual = self.solve(variance)
        value = -0.5 * float(np.log(2 * np.pi / weight).sum() + weight @ residual**2)
        if method != "ml":
            value -= 0.5 * solution.log_det
            if self.prior is not None:
                value -= 0.5 * float(np.sum((self.prior @ solution.beta) ** 2))
        return value + float(np.log(variance)) if method == "adjusted-reml" else value

    def equation(self, variance: float, method: Fitting) -> float:
        """The estimating equation, positive where the variance should grow."""
        solution, weight, residual = self.solve(variance)
        if method == "moments":
            return float(weight @ residual**2) - (len(self.y) - self.x.shape[1])
        score = float(np.sum((weight * residual) ** 2) - weight.sum())
        if method != "ml":
            score += float(np.sum((self.x @ solution.root * weight[:, None]) ** 2))
        return score * variance + 2 if method == "adjusted-reml" else score


def require_fitting(method: str) -> None:
    """Refuse an unknown name, which the formulas would otherwise take for REML."""
    if method not in get_args(Fitting):
        raise ValueError(f"unknown fitting method {method!r}")


def fay_herriot(
    y: np.ndarray,
    psi: np.ndarray,
    design: np.ndarray,
    method: Fitting = "reml",
    weights: np.ndarray | None = None,
    prior: np.ndarray | None = None,
) -> Prediction:
    """Fit the model and predict every area; ``y`` is NaN where there is no sample.

    ``moments`` is Fay and Herriot's iteration. ``anova`` equates the residual sum of squares to its
    expectation: Prasad and Rao's estimator or, with ``weights``, Henderson III. ``prior`` is as in
    ``Sample``, for the design's own columns.
    """
    require_fitting(method)
    seen = ~np.isnan(y)
    basis = whitening(design[seen])
    require_areas(int(seen.sum()), basis.shape[1], method)
    x = design @ basis
    sample = Sample(y[seen], psi[seen], x[seen], None if prior is None else prior @ basis)
    sizes = np.ones(len(sample.y)) if weights is None else weights[seen]
    variance = _anova(sample, sizes) if method == "anova" else area_variance(sample, method)

    solution, weight, residual = sample.solve(variance)
    gamma, effect = np.zeros(len(y)), np.zeros(len(y))
    gamma[seen] = variance * weight
    effect[seen] = gamma[seen] * residual
    g1 = variance * (1 - gamma)
    loadings = (1 - gamma)[:, None] * (x @ solution.root)
    mse = g1 + row_dots(loadings, loadings)
    uncertainty, bias = _precision_of_variance(sample, variance, method, sizes)
    mse[seen] = corrected(mse[seen], (sample.psi * weight) ** 2 * (2 * uncertainty * weight - bias))

    synthetic = x @ solution.beta
    coefficients, errors = coefficient_table(basis, solution.beta, solution.root)
    return Prediction(
        estimate=synthetic + effect,
        mse=mse,
        synthetic=synthetic,
        g1=g1,
        loadings=loadings,
        own_weight=gamma,
        marginal=np.full(len(y), variance),
        coefficients=coefficients,
        standard_errors=errors,
        variances=np.array([variance]),
        likelihood=criteria(sample.loglik(variance), x.shape[1] + 1, len(sample.y)),
    )


def area_variance(sample: Sample, method: Fitting) -> float:
    """The best root of the estimating equation. A likelihood can have several, so scan first."""
    count, rank = sample.x.shape
    squares = float(np.sum((sample.y - sample.x @ (sample.x.T @ sample.y)) ** 2))
    high = 2 * (squares / (count - rank) + float(sample.psi.max()))
    while sample.equation(high, method) > 0:
        high *= _GRID_STEP
    if not np.isfinite(high):
        raise not_converged()
    low = min(float(np.quantile(sample.psi, 0.1)), high) / _GRID_STEP**2
    steps = int(np.log(high / low) / np.log(_GRID_STEP)) + 2
    grid = np.concatenate([[0.0], np.geomspace(low, high, steps)])
    rising = np.array([sample.equation(point, method) > 0 for point in grid])
    roots = [] if rising[0] else [0.0]
    for at in np.flatnonzero(rising[:-1] & ~rising[1:]):
        root = brentq(sample.equation, grid[at], grid[at + 1], (method,), xtol=grid[at + 1] * 1e-13)
        roots.append(float(root))
    return roots[0] if len(roots) == 1 else max(roots, key=lambda a: sample.loglik(a, method))


def _anova(sample: Sample, sizes: np.ndarray) -> float:
    root = np.sqrt(sizes)
    basis = np.linalg.qr(sample.x * root[:, None])[0]
    scaled = sample.y * root
    residual = scaled - basis @ (basis.T @ scaled)
    free = sizes * (1 - row_dots(basis, basis))
    return max(0.0, float((residual @ residual - free @ sample.psi) / free.sum()))


def _precision_of_variance(
    sample: Sample, variance: float, method: Fitting, sizes: np.ndarray
) -> tuple[float, float]:
    """The asymptotic variance and bias of the estimator of the area variance."""
    solution, weight, _ = sample.solve(variance)
    count, first, second = len(weight), weight.sum(), weight @ weight
    if method == "anova":
        return 2 * np.sum((sizes / weight) ** 2) / sizes.sum() ** 2, 0.0
    if method == "moments":
        return 2 * count / first**2, 2 * (count * second - first**2) / first**3
    if method == "ml":
        return 2 / second, -np.sum((sample.x @ solution.root * weight[:, None]) ** 2) / second
    return 2 / second, 2 / (variance * second) if method == "adjusted-reml" else 0.0
