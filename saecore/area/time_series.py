"""Area-level models over time: ARH(1) as in Pereira and Coelho, AR(1) and Rao–Yu."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .fay_herriot import Fitting, require_fitting
from .linear import matrix_root, parameter_covariance, row_dots
from .prediction import (
    Independent,
    Prediction,
    balanced,
    coefficient_table,
    corrected,
    criteria,
    require_areas,
)
from .time_covariance import Link, Structure
from .time_likelihood import Panel, State, maximise
from .time_moments import Moments

# Shares of a typical sampling variance. At 0, ρ has no information and g3 would vanish.
_LEAST_START = 0.2
_LEAST_FOR_G3 = 1e-4


@dataclass(frozen=True, eq=False)
class _ErrorsOverTime(Independent):
    """Errors that are correlated within an area, with one covariance matrix for each."""

    covariance: np.ndarray

    def draw(self, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        areas, periods = self.covariance.shape[:2]
        sd = np.sqrt(np.maximum(np.einsum("dtt->dt", self.covariance), 0))
        sd = np.where(sd > 0, sd, 1)
        correlation = self.covariance / sd[:, :, None] / sd[:, None, :]
        correlation[:, np.arange(periods), np.arange(periods)] = 1
        drawn = matrix_root(correlation) @ balanced(noise.reshape(areas, periods, -1))
        return drawn.reshape(noise.shape)


def time_series(
    y: np.ndarray,
    psi: np.ndarray,
    design: np.ndarray,
    *,
    link: Link = "arh1",
    by_period: bool = True,
    method: Fitting = "reml",
    times: np.ndarray | None = None,
    weights: np.ndarray | None = None,
    seed: int = 0,
) -> Prediction:
    """Fit a panel and predict every cell. Results run area by area, each with all its periods.

    Parameters
    ----------
    y, psi
        Areas by periods; ``y`` is NaN where there is no sample.
    design
        Areas by periods by columns.
    by_period
        Whether each period has its own coefficients.
    method
        A likelihood, or ``anova`` for moments; with ``weights`` that is Henderson III.
    times
        Each period's place in time, in whole steps; by default they follow one another.
    """
    require_fitting(method)
    panel = Panel.of(y, psi, design, by_period)
    structure = Structure.over(link, np.arange(y.shape[1]) if times is None else times)
    _require_enough(panel, by_period, method)
    sizes = panel.seen * 1.0 if weights is None else np.where(panel.seen, weights, 0)
    moments = Moments(structure, panel.psi, design, sizes)
    parameters = moments.estimate(panel.y)
    typical = float(np.median(panel.psi[panel.seen]))
    if method != "anova":
        parameters = maximise(panel, structure, method, _start(structure, parameters, typical))
    variances = structure.variances(parameters)
    rho = float(parameters[-1]) if structure.has_rho else 0.0

    state = State(panel, structure.covariance(parameters))
    gain = state.g @ state.inverse
    keep = np.eye(len(state.g)) - gain
    posterior = keep @ state.g
    g1 = np.maximum(np.einsum("dtt->dt", posterior), 0)
    loadings = keep @ panel.times(state.solution.root)

    inside = structure.parameters(np.maximum(variances, _LEAST_FOR_G3 * typical), rho)
    derivatives = structure.derivatives(inside)
    if method == "anova":
        covariance = moments.covariance(inside, np.random.default_rng(seed))
    else:
        correlation = len(inside) - 1 if structure.has_rho else None
        covariance = parameter_covariance(state.information(derivatives), correlation)
    g3 = np.zeros_like(g1)
    for direction in np.tensordot(_scaled_root(covariance).T, derivatives, axes=1):
        moved = keep @ direction
        g3 += row_dots(moved @ state.inverse, moved)

    own_variance = np.where(panel.seen, psi, np.nan)
    bases = panel.bases @ panel.ties
    coefficients, errors = coefficient_table(
        bases if by_period else bases[0], state.solution.beta, state.solution.root
    )
    return Prediction(
        estimate=(state.synthetic + state.scores @ state.g).ravel(),
        mse=corrected(g1 + row_dots(loadings, loadings), 2 * g3, own_variance).ravel(),
        synthetic=state.synthetic.ravel(),
        g1=g1.ravel(),
        loadings=loadings.reshape(y.size, -1),
        own_weight=np.einsum("dtt->dt", gain).ravel(),
        marginal=np.tile(np.diag(state.g), len(y)),
        coefficients=coefficients,
        standard_errors=errors,
        variances=variances,
        rho=rho if structure.has_rho and variances.any() else None,
        likelihood=_likelihood(state, by_period, len(parameters)),
        correlation=_ErrorsOverTime(posterior),
    )


def _require_enough(panel: Panel, by_period: bool, method: Fitting) -> None:
    if not by_period:
        require_areas(int(panel.seen.sum()), panel.ties.shape[2], method)
    if by_period or method == "anova":
        for count, ties in zip(panel.seen.sum(axis=0), panel.ties, strict=True):
            if count or by_period:
                require_areas(int(count), int(ties.sum()), method)


def _start(structure: Structure, moments: np.ndarray, typical: float) -> np.ndarray:
    """The moment estimates, moved inside the parameter space."""
    variances = structure.variances(moments)
    least = _LEAST_START * max(typical, float(variances.mean()))
    return structure.parameters(np.maximum(variances, least), np.clip(moments[-1], -0.8, 0.8))


def _scaled_root(covariance: np.ndarray) -> np.ndarray:
    """A matrix square root, taken of the correlations as the parameters' scales differ widely."""
    sd = np.sqrt(np.diag(covariance))
    sd = np.where(sd > 0, sd, 1)
    return sd[:, None] * matrix_root(covariance / np.outer(sd, sd))


def _likelihood(state: State, by_period: bool, variances: int) -> dict[str, float]:
    panel = state.panel
    # Whitening shifts the restricted log-likelihood by the log-determinant of its matrices.
    shift = 0.0
    for basis in panel.bases if by_period else panel.bases[:1]:
        shift += np.linalg.slogdet(basis[np.ix_(basis.any(axis=1), basis.any(axis=0))])[1]
    count = len(state.solution.beta) + variances
    return {
        **criteria(state.loglik(False), count, int(panel.seen.sum())),
        "reml_loglik": state.loglik(True) + float(shift),
    }
