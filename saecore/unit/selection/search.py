"""Stepwise selection, the lasso and variance inflation, all from cross products.

Rows are taken as independent with equal variance; ``whitening`` makes them so. Weights are survey
weights, so tests use the sandwich covariance and do not count a heavy row as many.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from ...analysis.covariates import CovariateOptions

Blocks = Mapping[str, Sequence[int]]
Action = Literal["entered", "left", "inflated"]

_FOLDS = 10
_PENALTIES = 60
# A column with less than this share of its variation unexplained adds nothing.
_REDUNDANT = 1e-8


@dataclass(frozen=True)
class Step:
    """A covariate's entry or exit. ``value`` is its p-value, its VIF, or NaN for the lasso."""

    name: str
    action: Action
    value: float


@dataclass(frozen=True, eq=False)
class LassoPath:
    """By falling penalty: the columns in use, and the cross-validated error.

    ``error_se`` is the standard error of its difference from the least.
    """

    penalty: np.ndarray
    columns: np.ndarray
    error: np.ndarray
    error_se: np.ndarray
    chosen: int


@dataclass(frozen=True, eq=False)
class Selection:
    """The chosen covariates in order of entry, how they were found, and their final figures."""

    names: tuple[str, ...]
    steps: tuple[Step, ...]
    p_values: Mapping[str, float]
    inflation: Mapping[str, float]
    path: LassoPath | None


class Regression:
    """Weighted least squares of a response on any subset of some blocks of columns."""

    def __init__(
        self,
        x: np.ndarray,
        blocks: Blocks,
        response: np.ndarray,
        weight: np.ndarray,
        one: np.ndarray,
    ) -> None:
        """``one`` is the intercept's column, which every model has."""
        self.blocks = {name: list(columns) for name, columns in blocks.items()}
        self.weight = weight / weight.mean()
        data = np.column_stack([x, response])
        before = np.sqrt(self.weight @ data**2)
        data -= np.outer(one, (self.weight * one) @ data / (self.weight @ one**2))
        data *= np.sqrt(self.weight)[:, None]
        length = np.linalg.norm(data, axis=0)
        self.data = data / np.where(length > 1e-12 * before, length, np.inf)
        self.gram = self.data.T @ self.data
        equal = np.ptp(self.weight) < 1e-9
        self.meat = self.gram if equal else (self.data.T * self.weight) @ self.data

    def independent(self, names: Sequence[str]) -> list[int]:
        """The covariates' columns, without those that repeat earlier ones."""
        columns = [column for name in names for column in self.blocks[name]]
        left, kept = self.gram[np.ix_(columns, columns)], []
        for place, column in enumerate(columns):
            if left[place, place] > _REDUNDANT:
                kept.append(column)
                left = left - np.outer(left[place], left[place] / left[place, place])
        return kept

    def entry_tests(
        self, model: Sequence[str], candidates: Sequence[str]
    ) -> dict[str, tuple[float, float]]:
        """For each candidate added alone to a model: its p-value, and minus the gain in fit."""
        used = self.independent(model)
        # Each column less its regression on the model's, as a combination of all columns.
        partial = np.eye(len(self.gram))
        partial[used] -= np.linalg.solve(self.gram[np.ix_(used, used)], self.gram[used])
        gram, meat = partial.T @ self.gram @ partial, partial.T @ self.meat @ partial
        tests = {}
        for name in candidates:
            block = self.blocks[name]
            sizes, axes = np.linalg.eigh(gram[np.ix_(block, block)])
            axes = axes[:, sizes > _REDUNDANT] / np.sqrt(sizes[sizes > _REDUNDANT])
            score, rank = axes.T @ gram[block, -1], axes.shape[1]
            freedom = len(self.data) - len(used) - rank - 1
            if rank == 0 or freedom < 1 or gram[-1, -1] < _REDUNDANT:
                tests[name] = 1.0, 0.0
                continue
            variance = max(gram[-1, -1] - score @ score, 1e-14) / freedom
            wald = score @ np.linalg.solve(axes.T @ meat[np.ix_(block, block)] @ axes, score)
            tests[name] = (
                float(special.fdtrc(rank, freedom, wald / rank / variance)),
                -(score @ score),
            )
        return tests

    def p_values(self, model: Sequence[str]) -> dict[str, float]:
        """Each covariate's Wald test, given the others."""
        used = self.independent(model)
        inverse = np.linalg.inv(self.gram[np.ix_(used, used)])
        beta = inverse @ self.gram[used, -1]
        freedom = max(len(self.data) - len(used) - 1, 1)
        variance = max(self.gram[-1, -1] - beta @ self.gram[used, -1], 1e-14) / freedom
        covariance = variance * inverse @ self.meat[np.ix_(used, used)] @ inverse
        found = dict.fromkeys(model, 1.0)
        for name, own in self._places(model, used).items():
            wald = beta[own] @ np.linalg.solve(covariance[np.ix_(own, own)], beta[own])
            found[name] = float(special.fdtrc(len(own), freedom, wald / len(own)))
        return found

    def inflation(self, model: Sequence[str]) -> dict[str, float]:
        """Each covariate's VIF; for categories, Fox and Monette's GVIF per column."""
        used = self.independent(model)
        gram = self.gram[np.ix_(used, used)]
        inverse = np.linalg.inv(gram)
        found = dict.fromkeys(model, np.inf)
        for name, own in self._places(model, used).items():
            volume = sum(np.linalg.slogdet(each[np.ix_(own, own)])[1] for each in (gram, inverse))
            found[name] = float(np.exp(volume / len(own)))
        return found

    def _places(self, model: Sequence[str], used: list[int]) -> dict[str, list[int]]:
        place = {column: at for at, column in enumerate(used)}
        own = {name: [place[c] for c in self.blocks[name] if c in place] for name in model}
        return {name: places for name, places in own.items() if places}


def stepwise(regression: Regression, entry: float, stay: float) -> tuple[list[str], list[Step]]:
    """Efroymson's search: add the best covariate, then drop any that has lost its use."""
    model: list[str] = []
    steps: list[Step] = []
    tried = {frozenset(model)}
    while True:
        # No model is tried twice, so an entry level above the stay level cannot make a loop.
        outside = [n for n in regression.blocks if frozenset([*model, n]) not in tried]
        tests = regression.entry_tests(model, [name for name in outside if name not in model])
        best = min(tests, key=tests.__getitem__, default=None)
        if best is None or tests[best][0] >= entry:
            return model, steps
        model.append(best)
        steps.append(Step(best, "entered", tests[best][0]))
        tried.add(frozenset(model))
        while model:
            p_values = regression.p_values(model)
            worst = max(p_values, key=p_values.__getitem__)
            if p_values[worst] <= stay:
                break
            model.remove(worst)
            steps.append(Step(worst, "left", p_values[worst]))
            tried.add(frozenset(model))


def lasso(regression: Regression, seed: int) -> tuple[list[str], LassoPath | None]:
    """The sparsest lasso within one standard error of the best, by ten-fold cross-validation."""
    data, gram = regression.data, regression.gram
    largest = abs(gram[:-1, -1]).max(initial=0)
    if largest == 0 or len(data) < 2 * _FOLDS:
        return [], None
    penalties = largest * np.geomspace(1, 1e-3, _PENALTIES)
    fold = np.random.default_rng(seed).permutation(len(data)) % _FOLDS
    errors = []
    for held_out in (data[fold == number] for number in range(_FOLDS)):
        own, share = held_out.T @ held_out, len(held_out) / len(data)
        beta = np.vstack([-_lasso_path((gram - own) / (1 - share), penalties), np.ones(_PENALTIES)])
        errors.append(np.einsum("ip,ip->p", beta, own @ beta) / share)
    error = np.mean(errors, axis=0)
    # The standard error is of paired differences within folds. That of the error itself is mostly
    # household variance, and would exclude area-level covariates, which matter most to the map.
    excess = np.array(errors) - np.array(errors)[:, [error.argmin()]]
    error_se = excess.std(axis=0, ddof=1) / np.sqrt(_FOLDS)
    chosen = int(np.argmax(error <= error.min() + error_se))
    active = _lasso_path(gram, penalties) != 0
    in_use = {name: active[columns].any(axis=0) for name, columns in regression.blocks.items()}
    names = sorted((n for n in in_use if in_use[n][chosen]), key=lambda n: in_use[n].argmax())
    return names, LassoPath(penalties / largest, active.sum(axis=0), error, error_se, chosen)


def _lasso_path(gram: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """Coefficients by penalty. A square root of the cross products stands in for the rows."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lasso_path

    sizes, axes = np.linalg.eigh(gram)
    root = (axes * np.sqrt(np.maximum(sizes, 0))).T
    with warnings.catch_warnings():
        # Near copies converge slowly, but only their split of an effect is in doubt.
        warnings.simplefilter("ignore", ConvergenceWarning)
        found = lasso_path(root[:, :-1], root[:, -1], alphas=penalties / len(root), tol=1e-6)
    return np.asarray(found[1])


def select(
    regression: Regression, plain: Regression, rules: CovariateOptions, seed: int
) -> Selection:
    """Stepwise or lasso, then VIF, which is measured on the columns as they are in ``plain``."""
    path = None
    if rules.suggest == "lasso":
        model, path = lasso(regression, seed)
        steps = [Step(name, "entered", np.nan) for name in model]
    else:
        model, steps = stepwise(regression, rules.entry, rules.stay)
    while True:
        inflation, p_values = plain.inflation(model), regression.p_values(model)
        inflated = [name for name in model if inflation[name] > rules.max_vif]
        if not inflated:
            return Selection(tuple(model), tuple(steps), p_values, inflation, path)
        # Of covariates that inflate each other, the least useful goes; in a tie, the latest.
        worst = max(reversed(inflated), key=p_values.__getitem__)
        model.remove(worst)
        steps.append(Step(worst, "inflated", inflation[worst]))
