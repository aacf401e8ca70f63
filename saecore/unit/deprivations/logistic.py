"""A logistic regression with nested random intercepts, by Laplace's approximation.

Nested effects can be eliminated level by level, so a Newton step costs no more than a plain
regression's.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.special import expit

from ..fits.sample import Array

# Priors: normal for the intercept and for standardised slopes, which keeps them finite under
# separation; gamma of shape 2 for standard deviations, which keeps them off zero.
_INTERCEPT_SD, _SLOPE_SD, _SD_SCALE = 5.0, 2.5, 0.7
_STENCIL, _LONGEST_MOVE, _SETTLED = 0.15, 0.7, 0.03
_CONVERGED, _MOST_STEPS = 1e-5, 60


def attenuation(variance: Array | float) -> Array:
    """The κ for which expit(κη) is nearly the mean of expit(η + u), with u of this variance."""
    return np.asarray(1 / np.sqrt(1 + 0.346 * variance))


@dataclass(frozen=True, eq=False)
class Nesting:
    """Levels from the finest up. ``within[0]`` is each record's unit, ``within[1]`` each unit's.

    ``sizes`` counts each level's units, those with no record included.
    """

    within: Sequence[Array]
    sizes: Sequence[int]

    @cached_property
    def members(self) -> list[sparse.csr_array]:
        """For each level, the matrix that sums what lies just below it."""
        return [
            sparse.csr_array((np.ones(len(of)), (of, np.arange(len(of)))), shape=(size, len(of)))
            for of, size in zip(self.within, self.sizes, strict=True)
        ]

    def total(self, effects: Sequence[Array], level: int = 0) -> Array:
        """The effect of each unit of a level, with those of all the units that it lies in."""
        total = effects[-1]
        for below in reversed(range(level, len(effects) - 1)):
            total = effects[below] + total[self.within[below + 1]]
        return total


@dataclass(frozen=True, eq=False)
class _Level:
    """Given all above it, an effect has this ``precision`` and the mean (own − sums·above)/it.

    ``sums`` are its weighted covariates; the first, the intercept's, goes for coarser effects too.
    """

    sums: Array
    precision: Array
    own: Array


@dataclass(frozen=True, eq=False)
class Posterior:
    """The normal approximation at ``beta`` and ``effects``. ``factor`` is of β's precision."""

    nesting: Nesting
    sd: Array
    beta: Array
    effects: list[Array]
    levels: list[_Level]
    factor: Array
    gradient: Array
    log_density: float

    @property
    def log_evidence(self) -> float:
        """The marginal likelihood of ``sd``, to a constant."""
        volume = sum(
            np.log(level.precision * sd**2).sum()
            for level, sd in zip(self.levels, self.sd, strict=True)
        )
        return float(self.log_density - volume / 2 - np.log(np.diag(self.factor)).sum())

    @property
    def covariance(self) -> Array:
        """Of β."""
        return np.asarray(linalg.cho_solve((self.factor, True), np.eye(len(self.beta))))

    def newton_step(self) -> tuple[Array, list[Array]]:
        """The moves of β and of the effects."""
        beta = linalg.cho_solve((self.factor, True), self.gradient)[:, None]
        effects = self._given(beta, [(each.own / each.precision)[:, None] for each in self.levels])
        return beta[:, 0], [each[:, 0] for each in effects]

    def draws(self, of_beta: Array, of_effects: Sequence[Array]) -> tuple[Array, list[Array]]:
        """β and the effects, from standard normal numbers with a column for each draw."""
        beta = linalg.solve_triangular(self.factor.T, of_beta)
        own = [
            z / np.sqrt(at.precision)[:, None]
            for z, at in zip(of_effects, self.levels, strict=True)
        ]
        moves = zip(self.effects, self._given(beta, own), strict=True)
        return self.beta[:, None] + beta, [mean[:, None] + move for mean, move in moves]

    def _given(self, beta: Array, own: Sequence[Array]) -> list[Array]:
        moves: list[Array] = []
        above = np.zeros_like(own[-1])
        for place in reversed(range(len(own))):
            level = self.levels[place]
            pull = level.sums @ beta + level.sums[:, :1] * above
            moves.insert(0, own[place] - pull / level.precision[:, None])
            if place:
                above = (above + moves[0])[self.nesting.within[place]]
        return moves

    def variances(self, x: Array) -> Array:
        """Of each record's linear predictor."""
        loadings, own = np.zeros((1, x.shape[1])), np.zeros(1)
        for level, of in zip(self.levels[::-1], self.nesting.within[::-1], strict=True):
            kept = 1 - level.sums[:, 0] / level.precision
            loadings = (kept[:, None] * loadings + level.sums / level.precision[:, None])[of]
            own = (kept**2 * own + 1 / level.precision)[of]
        free = x - loadings
        return np.asarray(own + np.einsum("ij,ij->i", free @ self.covariance, free))


@dataclass(frozen=True, eq=False)
class Logistic:
    """A 0/1 outcome, and standardised covariates whose first column is the intercept."""

    x: Array
    y: Array
    nesting: Nesting

    def fit(self) -> Posterior:
        """Standard deviations allow for their own error, and means for the posterior's skew."""
        last = self.mode(np.full(len(self.nesting.sizes), 0.5))

        def objective(log_sd: Array) -> float:
            nonlocal last
            last = self.mode(np.exp(log_sd), last)
            return float(last.log_evidence + np.sum(log_sd - np.exp(log_sd) / _SD_SCALE))

        log_sd, variance = _maximum(objective, np.log(last.sd))
        found = self.mode(np.exp(log_sd) * np.sqrt(1 + np.minimum(variance, 1)), last)
        return self.mode(found.sd, found, attenuation(found.variances(self.x)))

    def mode(
        self, sd: Array, start: Posterior | None = None, kappa: Array | float = 1.0
    ) -> Posterior:
        """By Newton's method. With ``kappa``, the score is that of probabilities expit(κη)."""
        beta, effects = np.zeros(self.x.shape[1]), [np.zeros(size) for size in self.nesting.sizes]
        if start:
            beta, effects = start.beta, start.effects
        here = self._at(sd, beta, effects, kappa)
        for _ in range(_MOST_STEPS):
            beta, effects = here.newton_step()
            for length in 0.5 ** np.arange(20):
                moved = [old + length * new for old, new in zip(here.effects, effects, strict=True)]
                there = self._at(sd, here.beta + length * beta, moved, kappa)
                if (gain := there.log_density - here.log_density) > -_CONVERGED:
                    break
            here = there
            # Convergence is quadratic, so what is left is far less than the last gain.
            if gain < np.sqrt(_CONVERGED):
                break
        return here

    def _at(self, sd: Array, beta: Array, effects: list[Array], kappa: Array | float) -> Posterior:
        x, nesting = self.x, self.nesting
        ridge = np.r_[_INTERCEPT_SD, np.full(len(beta) - 1, _SLOPE_SD)] ** -2.0
        eta = x @ beta + nesting.total(effects)[nesting.within[0]]
        chance = expit(kappa * eta)
        density = self.y @ eta - np.sum(np.logaddexp(0, kappa * eta) / kappa) - ridge @ beta**2 / 2
        sums, score = x * (kappa * chance * (1 - chance))[:, None], self.y - chance
        hessian, gradient, levels = x.T @ sums + np.diag(ridge), x.T @ score - ridge * beta, []
        for members, effect, prior in zip(nesting.members, effects, sd**-2.0, strict=True):
            sums, score = members @ sums, members @ score
            level = _Level(sums, sums[:, 0] + prior, score - prior * effect)
            density -= prior * effect @ effect / 2
            pull = sums / level.precision[:, None]
            hessian, gradient = hessian - sums.T @ pull, gradient - pull.T @ level.own
            sums, score = prior * pull, score - pull[:, 0] * level.own
            levels.append(level)
        factor = linalg.cholesky(hessian, lower=True)
        return Posterior(nesting, sd, beta, effects, levels, factor, gradient, float(density))


def _maximum(function: Callable[[Array], float], at: Array) -> tuple[Array, Array]:
    """By Newton's method on central differences; with the inverse curvature's diagonal."""
    steps = _STENCIL * np.eye(len(at))
    for _ in range(_MOST_STEPS):
        centre = function(at)
        up, down = (np.array([function(at + sign * step) for step in steps]) for sign in (1, -1))
        curvature = np.diag(2 * centre - up - down)
        for i, j in itertools.combinations(range(len(at)), 2):
            both = function(at + steps[i] + steps[j])
            curvature[i, j] = curvature[j, i] = up[i] + up[j] - centre - both
        values, vectors = np.linalg.eigh(curvature / _STENCIL**2)
        inverse = vectors / np.maximum(abs(values), 0.5) @ vectors.T
        move = inverse @ (up - down) / (2 * _STENCIL)
        at = at + move.clip(-_LONGEST_MOVE, _LONGEST_MOVE)
        if abs(move).max() < _SETTLED:
            break
    return at, np.diag(inverse)
