"""Laplace's approximation to the posterior of the hyperparameters, and the search for its mode."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .gaussian import Gaussian, Moments
from .model import Model

_SETTLED = 1e-5
_STEPS_PER_FACTOR, _MOST_FACTORS, _MOST_ITERATIONS = 15, 30, 60
_LONGEST_STEP = 1.5
# About the curvature that a hyperparameter's prior has by itself.
_PRIOR_CURVATURE = 0.4


@dataclass(frozen=True, eq=False)
class Cells:
    """Events and expected events, both zero in a cell without data."""

    events: np.ndarray
    expected: np.ndarray


@dataclass(frozen=True, eq=False)
class Risks:
    """Log risks η, with K⁻¹η for the prior covariance K: at the mode, the residuals."""

    eta: np.ndarray
    dual: np.ndarray

    def log_joint(self, cells: Cells) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            fitted = cells.expected * np.exp(self.eta)
            return float(np.sum((cells.events - self.dual / 2) * self.eta - fitted))


def climb(gaussian: Gaussian, cells: Cells, risks: Risks) -> tuple[Risks, int]:
    """Newton's steps towards the mode, all with one factor, and how many it took to settle."""
    reached = risks.log_joint(cells)
    for taken in range(_STEPS_PER_FACTOR):
        slope = cells.events - cells.expected * np.exp(risks.eta) - risks.dual
        step = gaussian.times(slope)
        dual_step, length = slope - gaussian.weights * step, float(np.abs(step).max())
        if length < _SETTLED:
            return Risks(risks.eta + step, risks.dual + dual_step), taken
        for share in min(1, _LONGEST_STEP / length) / 2.0 ** np.arange(20):
            tried = Risks(risks.eta + share * step, risks.dual + share * dual_step)
            if (value := tried.log_joint(cells)) >= reached - 1e-11 * abs(reached):
                break
        risks, reached = tried, value
        if share < 1:
            break  # The factor is too far out of date.
    return risks, _STEPS_PER_FACTOR


class Point:
    """The approximation at one value of the hyperparameters, from a guess at the log risks."""

    def __init__(self, model: Model, cells: Cells, theta: np.ndarray, guess: np.ndarray) -> None:
        self.model, self.cells = model, cells
        self.theta = np.clip(theta, model.lowest, model.highest)
        prior = model.prior(self.theta)
        gaussian = Gaussian(model, prior, cells.expected * np.exp(guess))
        working = gaussian.weights * (guess - 1) + cells.events
        eta = gaussian.times(working)
        risks, flat = Risks(eta, working - gaussian.weights * eta), Risks(0 * eta, 0 * eta)
        risks = risks if risks.log_joint(cells) > flat.log_joint(cells) else flat
        for factors in range(_MOST_FACTORS):
            risks, steps = climb(gaussian, cells, risks)
            if factors and not steps:
                break
            del gaussian  # Or two large factors would be held at once.
            gaussian = Gaussian(model, prior, cells.expected * np.exp(risks.eta))
        self.gaussian, self.mode = gaussian, risks
        hyperprior = model.log_hyperprior(self.theta).sum()
        self.log_density = float(risks.log_joint(cells) - gaussian.log_det / 2 + hyperprior)

    def moved(self, step: np.ndarray) -> Point:
        return Point(self.model, self.cells, self.theta + step, self.mode.eta)

    @cached_property
    def moments(self) -> Moments:
        return self.gaussian.moments()

    def slope(self) -> tuple[np.ndarray, np.ndarray]:
        """The log density's exact gradient, and the average information for its curvature."""
        model, weights, dual = self.model, self.gaussian.weights, self.mode.dual
        loading, slopes = self.gaussian.prior.loading, model.prior_slopes(self.theta)
        smoothed, pull = model.field.covariance_times(dual), np.tensordot(dual, model.design, 2)
        # dK K⁻¹η for each hyperparameter. The last column is for the mode's effect on the factor.
        moves = [
            smoothed @ (each.loading @ loading.T + loading @ each.loading.T)
            + np.where(model.kind[:, None], *(dual @ each.independent[::-1]))
            + model.design @ (each.fixed * pull)
            for each in slopes
        ]
        columns = np.dstack([*moves, self.moments.variance])
        weighted = weights[:, :, None] * columns
        projected = weighted - weights[:, :, None] * self.gaussian.times(weighted)
        products = np.tensordot(columns, projected, ((0, 1), (0, 1)))
        traces = [self.moments.trace(each) for each in slopes]
        gradient = (np.tensordot(moves, dual, 2) - products[:-1, -1] - traces) / 2
        information = products[:-1, :-1] / 2 + _PRIOR_CURVATURE * np.eye(len(slopes))
        return gradient + model.hyperprior_slope(self.theta), information


@dataclass(frozen=True, eq=False)
class Peak:
    """Where a search ended, the curvature there, and the log density still to be gained."""

    point: Point
    curvature: np.ndarray
    gain: float


def find_peak(
    point: Point, tolerance: float, progress: Callable[[float], None] | None = None
) -> Peak:
    """Newton's method on the average information, corrected by the last step's secant."""
    step = before = None
    for iteration in range(_MOST_ITERATIONS):
        if progress:
            progress(iteration / (iteration + 4))
        gradient, curvature = point.slope()
        if step is not None and (change := before - gradient) @ step > 0:
            pushed = curvature @ step
            curvature = curvature + np.outer(change, change) / (change @ step)
            curvature -= np.outer(pushed, pushed) / (pushed @ step)
        gain = float(gradient @ np.linalg.solve(curvature, gradient) / 2)
        if gain < tolerance:
            break
        # On these scales a slope bends the density too, which holds back flat directions.
        step = np.linalg.solve(curvature + np.diag(np.abs(gradient)) / 2, gradient)
        step /= max(1, np.abs(step).max() / _LONGEST_STEP)
        tries = (point.moved(step / 3**cuts) for cuts in range(4))
        better = next((each for each in tries if each.log_density > point.log_density), None)
        if better is None:
            break
        step, before, point = better.theta - point.theta, gradient, better
    return Peak(point, curvature, gain)
