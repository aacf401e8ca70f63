"""The prior of the log risks: intercept, trend and covariates, a BYM2 effect and an interaction.

An area's effects over the periods are a structured part, whose covariance is the field's times one
matrix over periods, and an independent part with another. Each matrix is a constant (the BYM2
effect) plus an AR(1) (the interaction).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...cholesky import Pattern
from .field import LOGIT_LIMIT, Field

# Standard deviations are searched for as logarithms, the others as logits. One period has two.
NAMES = (
    *("sigma", "phi", "interaction_sigma", "interaction_phi"),
    *("rho_structured", "rho_independent", "trend_sigma"),
)
_START = np.array([-0.7, 0.5, -1.2, 0.0, 2.0, 0.5, -2.5])
_IS_SIGMA = np.array([name.endswith("sigma") for name in NAMES])
# P(σ > 1) = 0.01.
_SIGMA_RATE = np.log(100)
_INTERCEPT_SD, _COEFFICIENT_SD = 10.0, 5.0
# The numbers in a factor, beyond which the structured interaction is interpolated between knots.
_LARGEST_FACTOR = 20_000_000
_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Prior:
    """The covariances at one value of the hyperparameters, or their derivatives in one of them.

    Attributes
    ----------
    loading
        Periods by knots: it turns independent copies of the field into the structured part.
    independent
        The covariance over periods of an area's own part: with neighbours, and on an island.
    fixed
        The variance of each column's coefficient.
    """

    loading: np.ndarray
    independent: np.ndarray
    fixed: np.ndarray


class Model:
    """A map's field, each period's place in time, and each cell's covariates, standardised."""

    def __init__(self, field: Field, times: np.ndarray, covariates: np.ndarray) -> None:
        self.field, self.times = field, np.asarray(times, float)
        periods, size = len(times), len(covariates)
        self.kind = field.islands.astype(int)
        self.covariates = covariates.shape[2]

        knots = min(periods, max(2, int((_LARGEST_FACTOR / field.elimination.entries) ** 0.5)))
        self.knots = self.times[np.linspace(0, periods - 1, knots).round().astype(int)]
        self._between = np.array([np.interp(times, self.knots, each) for each in np.eye(knots)]).T
        self.pattern = field.pattern if knots == 1 else Pattern(field.elimination, knots)
        self.entries = self.pattern.entries(field.precision)

        # The trend is a random walk, whose steps are coefficients like any other.
        walk = np.tri(periods, periods - 1, -1)
        shared = np.column_stack([np.ones(periods), walk - walk.mean(axis=0)])
        self.design = np.dstack([np.broadcast_to(shared, (size, periods, periods)), covariates])

        count = 2 if periods == 1 else len(NAMES)
        self.start, self._is_sigma = _START[:count], _IS_SIGMA[:count]
        self.lowest = np.where(self._is_sigma, -7.0, -LOGIT_LIMIT)
        self.highest = np.where(self._is_sigma, 2.0, LOGIT_LIMIT)

    def natural(self, theta: np.ndarray) -> np.ndarray:
        """The hyperparameters on their own scales, in the order of ``NAMES``."""
        return np.where(self._is_sigma, np.exp(theta), special.expit(theta))

    def own_changes_are_clear(self, theta: np.ndarray, curvature: np.ndarray) -> bool:
        """Whether the independent interaction's standard deviation is known to about a fifth."""
        slope = np.zeros(len(theta))
        slope[2:4] = 1, -special.expit(theta[3]) / 2
        return bool(slope @ np.linalg.solve(curvature, slope) < 0.2**2)

    def short_lived(self, theta: np.ndarray) -> np.ndarray:
        """The hyperparameters, with an independent interaction that is sizeable and brief."""
        tau, psi = self.natural(theta)[2:4]
        shared, own = tau**2 * psi, max(tau**2 * (1 - psi), 0.3**2)
        moved = theta.copy()
        moved[[2, 3, 5]] = np.log(shared + own) / 2, np.log(shared / own), -2
        return moved

    def prior(self, theta: np.ndarray) -> Prior:
        values = np.zeros(len(NAMES))
        values[: len(theta)] = self.natural(theta)
        sigma, phi, tau, psi, rho_structured, rho_independent, trend = values

        def over_time(times: np.ndarray, constant: float, moving: float, rho: float) -> np.ndarray:
            lags = np.abs(times[:, None] - times)
            exact = sigma**2 * constant + tau**2 * moving * rho**lags
            return exact * (1 + 1e-10 * (lags == 0))

        root = np.linalg.cholesky(over_time(self.knots, phi, psi, rho_structured))
        own = over_time(self.times, 1 - phi, 1 - psi, rho_independent)
        whole = own + over_time(self.times, phi, psi, rho_structured)
        coefficients = np.full(self.covariates, _COEFFICIENT_SD**2)
        fixed = np.concatenate([[_INTERCEPT_SD**2], trend**2 * np.diff(self.times), coefficients])
        return Prior(self._between @ root, np.array([own, whole]), fixed)

    def prior_slopes(self, theta: np.ndarray) -> list[Prior]:
        slopes = []
        for step in _STEP * np.eye(len(theta)):
            ahead, behind = vars(self.prior(theta + step)), vars(self.prior(theta - step))
            slopes.append(Prior(*((ahead[key] - behind[key]) / (2 * _STEP) for key in ahead)))
        return slopes

    def log_hyperprior(self, theta: np.ndarray) -> np.ndarray:
        """Each hyperparameter's penalised-complexity prior, on the scale of the search."""
        found = theta - _SIGMA_RATE * np.exp(theta)
        found[1:4:2] = [self.field.log_prior(logit) for logit in theta[1:4:2]]
        # An AR(1)'s distance from a constant is √(1 − ρ) (Sørbye and Rue 2017).
        rho = special.expit(theta[4:6])
        found[4:6] = np.log(rho * np.sqrt(1 - rho)) - np.sqrt(1 - rho)
        return found

    def hyperprior_slope(self, theta: np.ndarray) -> np.ndarray:
        ahead, behind = self.log_hyperprior(theta + _STEP), self.log_hyperprior(theta - _STEP)
        return (ahead - behind) / (2 * _STEP)
