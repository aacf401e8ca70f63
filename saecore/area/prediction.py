"""What every area-level model returns, and the joint distribution of its errors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np
from scipy import sparse

from ..messages import ModelError
from .linear import row_dots

Link = Literal["identity", "log", "logit"]

_MOST_REDUCTION = 0.2


class Correlation(Protocol):
    """The correlation between the errors of the predicted effects."""

    def draw(self, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Correlated draws from independent normal ``noise``, with a row per cell."""

    def variance(self, weights: sparse.csr_array) -> np.ndarray:
        """The variance of each row's weighted sum, taken over cells of one period."""


class Independent:
    """Errors that are independent between areas."""

    def draw(self, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return noise

    def variance(self, weights: sparse.csr_array) -> np.ndarray:
        return np.asarray(weights.power(2).sum(axis=1))


@dataclass(frozen=True, eq=False)
class Prediction:
    """A fitted model and its predictions, a row per cell: an area, or an area in a period.

    Attributes
    ----------
    g1
        The MSE that would remain if every parameter were known.
    loadings
        Each cell's loadings on the standardised coefficients' errors; a row's squared length is g2.
    own_weight
        The weight of a cell's own direct estimate in its prediction.
    marginal
        The variance of a cell's effect.
    coefficients, standard_errors
        A row per period where they differ by period. NaN for a column left out as redundant.
    variances, rho
        The effects' variance parameters and their correlation in space or time.
    link
        The scale of the parameters, in a model that is linearised about its predictions.
    leverage
        There, ``own_weight`` plus the weight that a direct estimate has through the coefficients.
    may_lack_variance
        Whether the likelihood peaks at an area variance of 0, in a fit that averages over it.
    """

    estimate: np.ndarray
    mse: np.ndarray
    synthetic: np.ndarray
    g1: np.ndarray
    loadings: np.ndarray
    own_weight: np.ndarray
    marginal: np.ndarray
    coefficients: np.ndarray
    standard_errors: np.ndarray
    variances: np.ndarray
    rho: float | None = None
    likelihood: Mapping[str, float] = field(default_factory=dict)
    correlation: Correlation = field(default_factory=Independent)
    link: Link | None = None
    leverage: np.ndarray | None = None
    may_lack_variance: bool = False

    @property
    def g2(self) -> np.ndarray:
        """The MSE due to estimating the coefficients."""
        return row_dots(self.loadings, self.loadings)

    def draw_errors(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Joint draws of estimate minus truth, a column for each."""
        own = self.correlation.draw(rng.standard_normal((len(self.mse), count)), rng)
        common = balanced(rng.standard_normal((self.loadings.shape[1], count)))
        return self._own_error()[:, None] * own + self.loadings @ common

    def variance_of(self, weights: sparse.csr_array) -> np.ndarray:
        """The MSE of each row's weighted sum of estimates, taken within one period."""
        common = weights @ self.loadings
        own = sparse.csr_array(weights.multiply(self._own_error()))
        return self.correlation.variance(own) + row_dots(common, common)

    def _own_error(self) -> np.ndarray:
        return np.sqrt(np.maximum(self.mse - self.g2, 0))


def balanced(noise: np.ndarray) -> np.ndarray:
    """Rows of noise made exactly uncorrelated, to reduce the Monte Carlo error of a few draws."""
    rows, count = noise.shape[-2:]
    if not 0 < rows <= count // 2:
        return noise
    lower = np.linalg.cholesky(noise @ np.swapaxes(noise, -1, -2) / count)
    return np.linalg.inv(lower) @ noise


def corrected(
    mse: np.ndarray, correction: np.ndarray, psi: np.ndarray | float = np.inf
) -> np.ndarray:
    """g1 + g2 with its second-order correction, which is unstable for a parameter at its limit.

    So the correction may add no more than the direct estimate's variance ``psi`` or, where that is
    NaN, g1 + g2 again.
    """
    return mse + np.clip(correction, -_MOST_REDUCTION * mse, np.where(np.isnan(psi), mse, psi))


def coefficient_table(
    basis: np.ndarray, beta: np.ndarray, root: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients and standard errors of the original columns, from those of a whitened design."""
    used = np.where(basis.any(axis=-1), 1.0, np.nan)
    return used * (basis @ beta), used * np.linalg.norm(basis @ root, axis=-1)


def criteria(loglik: float, parameters: int, observations: int) -> dict[str, float]:
    """The log-likelihood with AIC and BIC."""
    return {
        "loglik": loglik,
        "aic": -2 * loglik + 2 * parameters,
        "bic": -2 * loglik + parameters * float(np.log(observations)),
    }


def require_areas(areas: int, coefficients: int, method: str) -> None:
    """Refuse a model that leaves nothing over to estimate the area variance from."""
    needed = coefficients + (3 if method == "adjusted-reml" else 1)
    if areas < needed:
        raise ModelError(
            "too-few-areas",
            "The model has too many coefficients for its areas. Areas with a direct estimate: "
            "{areas}; needed: at least {needed}. Use fewer covariates, or fit more areas together.",
            areas=areas,
            needed=needed,
        )


def not_converged() -> ModelError:
    """The error for a search that found no maximum."""
    return ModelError(
        "not-converged",
        "The model did not converge. Try fewer covariates, smoothed sampling variances, another "
        "fitting method, or plain Fay–Herriot.",
    )
