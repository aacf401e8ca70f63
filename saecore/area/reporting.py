"""Turns fitted models into rows of estimates, at every level, and into the record of the fit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..direct.counts import reported_rows
from ..geography.domains import Units
from ..results.draws import DRAWS, random_stream, scaled_to
from ..results.estimates import Estimates
from ..results.output import Rows
from .fitting import FittedModel, FittedTarget
from .problem import Problem


def rows_of(problem: Problem, fitted: FittedTarget) -> Iterator[Rows]:
    """The areas' estimates and, if they add up, the coarser levels', with draws of their errors."""
    target, found = fitted.target, fitted.estimates
    errors = np.zeros((len(found.estimate), DRAWS), np.float32)
    for model in fitted.models:
        rng = random_stream(problem.seed, target.name, target.group, model.region, *model.periods)
        errors[model.cells] = model.prediction.draw_errors(rng, DRAWS)
    errors = scaled_to(errors, found.se)
    n, population = target.sampled.n.ravel(), target.population.ravel()
    labels = {**problem.labels(), "group": target.group, "n": n, "population": population}
    labels["left_out"], labels["own_weight"] = fitted.left_out()
    yield from reported_rows(target.reported, labels, replace(found, errors=errors))

    counted = ~np.isnan(found.estimate) & (population > 0)
    if not (target.indicator.additive and counted.any()):
        return
    cells = Units.grid(problem.areas, problem.periods)
    for domains in cells.coarser_domains(problem.parents, target.group, counted):
        shares = domains.shares(population)
        se = np.sqrt(_variance(fitted, shares))
        above = Estimates.normal(shares @ found.estimate, se, scaled_to(shares @ errors, se))
        sizes = domains.members @ np.nan_to_num(n) if np.any(n > 0) else np.nan
        labels = {**domains.labels, "n": sizes, "population": domains.members @ population}
        yield from reported_rows(target.reported, labels, above.within(target.bounds))


def _variance(fitted: FittedTarget, shares: sparse.csr_array) -> np.ndarray:
    """Areas of one model share the error of its coefficients; separate models are independent."""
    weights = sparse.csc_array(shares.multiply(fitted.slope))
    return np.sum(
        [model.prediction.variance_of(weights[:, model.cells].tocsr()) for model in fitted.models],
        axis=0,
    )


def record_of(fitted: FittedTarget, model: FittedModel) -> dict[str, Any]:
    """One model's parameters and choices, as JSON data."""
    target, prediction = fitted.target, model.prediction
    names = [target.design.names[column] for column in model.columns]
    by_period = prediction.coefficients.ndim == 2

    def named(values: np.ndarray) -> dict[str, Any]:
        if values.ndim == 2:
            return dict(zip(model.periods, map(named, values), strict=True))
        return {k: float(v) for k, v in zip(names, values, strict=True) if not np.isnan(v)}

    variances = prediction.variances.tolist()
    return {
        "indicator": target.name,
        "group": target.group,
        "region": model.region,
        "periods": [period for period in model.periods if period],
        "fit": model.fit,
        "transform": fitted.response.scale,
        "link": prediction.link,
        "sampling_variances": fitted.response.treatment,
        "direct_estimates": int(model.sampled.sum()),
        "sigma2u": variances[0] if len(variances) == 1 else variances,
        "rho": prediction.rho,
        "coefficients_by_period": by_period,
        "coefficients": named(prediction.coefficients),
        "standard_errors": named(prediction.standard_errors),
        **prediction.likelihood,
    }
