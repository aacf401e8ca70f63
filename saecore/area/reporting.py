"""Turns fitted models into rows of estimates, at every level, and into the record of the fit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..direct.bounds import Estimates, bounded
from ..direct.levels import Level, levels_of
from ..results.output import AREA_LEVEL
from .adjusting import root_mean_square
from .fitting import Fitted, Part, random_stream
from .problem import Problem

DRAWS = 200

Rows = tuple[pd.DataFrame, np.ndarray]


def rows_of(problem: Problem, fitted: Fitted, seed: int) -> Iterator[Rows]:
    """Tables of estimates, each with draws of its errors."""
    target, found = fitted.target, fitted.estimates
    errors = np.zeros((len(found.estimate), DRAWS), np.float32)
    for part in fitted.parts:
        rng = random_stream(seed, target.name, target.group, part.region, *part.periods)
        errors[part.cells] = part.prediction.draw_errors(rng, DRAWS)
    errors = with_spread(errors, found.se)
    n, population = target.sampled.n.ravel(), target.population.ravel()
    labels: dict[str, Any] = {"level": AREA_LEVEL, **problem.labels()}
    labels |= {"n": n, "population": population}
    yield from _named(problem, fitted, labels, found, errors)

    counted = np.where(np.isnan(found.estimate), np.nan, population)
    if not (target.indicator.additive and np.any(counted > 0)):
        return
    for level in levels_of(problem.labels(), problem.parents, counted):
        estimate = level.weights @ np.nan_to_num(found.estimate)
        above = bounded(estimate, np.sqrt(_variance(fitted, level)), target.bounds)
        sizes = level.members @ np.nan_to_num(n) if np.any(n > 0) else np.nan
        labels = {**level.labels, "n": sizes, "population": level.population}
        yield from _named(
            problem, fitted, labels, above, with_spread(level.weights @ errors, above.se)
        )


def with_spread(errors: np.ndarray, se: np.ndarray) -> np.ndarray:
    """Draws rescaled so that each row's root mean square is its standard error."""
    spread = root_mean_square(errors)
    factor = np.nan_to_num(se) / np.where(spread > 0, spread, 1)
    return (errors * factor[:, None].astype(errors.dtype)).astype(np.float32, copy=False)


def _variance(fitted: Fitted, level: Level) -> np.ndarray:
    """Areas of one model share the error of its coefficients; separate models share nothing."""
    weights = sparse.csc_array(level.weights.multiply(fitted.slope))
    return np.sum(
        [part.prediction.variance_of(weights[:, part.cells].tocsr()) for part in fitted.parts],
        axis=0,
    )


def _named(
    problem: Problem, fitted: Fitted, labels: dict[str, Any], found: Estimates, errors: np.ndarray
) -> Iterator[Rows]:
    for name in fitted.target.reported:
        is_count = problem.indicators[name].additive == "sum"
        factor = labels["population"] if is_count else np.ones(len(errors))
        figures = found.columns(factor)
        table = pd.DataFrame({**labels, "group": fitted.target.group, "indicator": name, **figures})
        yield table, errors * factor[:, None].astype(np.float32) if is_count else errors


def record_of(fitted: Fitted, part: Part) -> dict[str, Any]:
    """One model's parameters and choices, as JSON data."""
    target, prediction = fitted.target, part.prediction
    names = [target.design.names[column] for column in part.columns]
    by_period = prediction.coefficients.ndim == 2

    def named(values: np.ndarray) -> dict[str, Any]:
        if values.ndim == 2:
            return dict(zip(part.periods, map(named, values), strict=True))
        return {k: float(v) for k, v in zip(names, values, strict=True) if not np.isnan(v)}

    variances = prediction.variances.tolist()
    return {
        "indicator": target.name,
        "group": target.group,
        "region": part.region,
        "periods": [period for period in part.periods if period],
        "fit": part.fit,
        "transform": fitted.prepared.scale,
        "sampling_variances": fitted.prepared.treatment,
        "direct_estimates": int(part.sampled.sum()),
        "sigma2u": variances[0] if len(variances) == 1 else variances,
        "rho": prediction.rho,
        "coefficients_by_period": by_period,
        "coefficients": named(prediction.coefficients),
        "standard_errors": named(prediction.standard_errors),
        **prediction.likelihood,
    }
