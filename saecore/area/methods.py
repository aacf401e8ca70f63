"""The area-level methods, as the runner calls them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..geography.periods import time_steps
from ..messages import InputError, Message, ModelError
from ..results.output import Output
from ..runtime.estimator import Estimator
from ..runtime.parallel import Pool
from ..runtime.runtime import Runtime
from .averaged import averaged_fay_herriot
from .checks import checks_of
from .checks.cautions import cap_grades, cautions
from .fay_herriot import Fitting, fay_herriot
from .fitting import Fit, FittedTarget, ModelData, Span, Specification, fit_target
from .prediction import Prediction
from .problem import Problem, area_problem, spatial_problem
from .reporting import record_of, rows_of
from .spatial import spatial_fay_herriot
from .time_series import time_series

_RAO_YU_PERIODS = 3


def plain(problem: Problem, runtime: Runtime) -> Specification:
    """One Fay–Herriot model for each indicator, subgroup, region and period."""

    def predict(data: ModelData, fit: Fit) -> Prediction:
        arrays = (data.y[:, 0], data.psi[:, 0], data.x[:, 0])
        if fit == "averaged":
            return averaged_fay_herriot(*arrays, data.prior)
        method: Fitting = "anova" if fit == "henderson" else fit
        return fay_herriot(*arrays, method, data.weights[:, 0])

    return Specification(predict, _asked_fit(problem), automatic="averaged")


def spatial(problem: Problem, runtime: Runtime) -> Specification:
    """As ``plain``, with effects that are correlated between neighbours."""
    asked, graph = _asked_fit(problem), problem.graph
    assert graph is not None
    if asked in ("moments", "henderson"):
        runtime.warn(
            Message(
                "spatial-needs-likelihood",
                "The spatial Fay–Herriot model has no moment estimator, so it was fitted by REML.",
            )
        )
        asked = "reml"
    # Sparse factors cannot be sent to other machines, so the MSE keeps to local threads.
    threads = Pool(runtime.pool.workers)

    def predict(data: ModelData, fit: Fit) -> Prediction:
        links = graph.matrix[data.areas][:, data.areas]
        if not links.nnz:
            raise ModelError(
                "no-links",
                "No area has a neighbour, so there is no spatial model to fit. Check the "
                "boundaries, or use plain Fay–Herriot.",
            )
        arrays = (data.y[:, 0], data.psi[:, 0], data.x[:, 0])
        return spatial_fay_herriot(*arrays, links, fit, threads.map)

    return Specification(predict, asked, automatic="adjusted-reml")


def over_time(problem: Problem, runtime: Runtime) -> Specification:
    """One model over all periods for each indicator, subgroup and region."""
    model = problem.options
    periods, link = problem.periods, model.over_time
    if periods == ("",):
        raise InputError(
            "no-period",
            "The time series needs a column of periods. Name it (“period”), or use Fay–Herriot.",
        )
    by_period = model.coefficients == "by-period" or (
        model.coefficients == "auto" and link != "rao-yu"
    )
    times = time_steps(periods)

    def predict(data: ModelData, fit: Fit) -> Prediction:
        if link == "rao-yu" and np.any(~np.isnan(data.y), axis=0).sum() < _RAO_YU_PERIODS:
            raise ModelError(
                "too-few-periods", "Rao–Yu needs at least 3 periods. Use AR(1) or ARH(1)."
            )
        assert fit != "averaged"
        return time_series(
            data.y,
            data.psi,
            data.x,
            link=link,
            by_period=by_period,
            method="anova" if fit in ("moments", "henderson") else fit,
            times=times[data.periods],
            weights=data.weights if fit == "henderson" else None,
            seed=problem.seed,
        )

    # Only a model with no parameter of a period's own can predict a period that has no sample.
    span: Span = "all" if link in ("ar1", "rao-yu") and not by_period else "sampled"
    return Specification(predict, _asked_fit(problem), span, link)


def _asked_fit(problem: Problem) -> Fit:
    return "reml" if problem.options.fit == "auto" else problem.options.fit


def fit_all(problem: Problem, spec: Specification, runtime: Runtime) -> list[FittedTarget]:
    """Fit every target, and warn of what the fits show."""
    fits = []
    for done, target in enumerate(problem.targets):
        step = Message("step-area-model", "Fitting the model of {place}", place=target.place())
        runtime.progress(done / len(problem.targets), step)
        fits.append(fit_target(problem, target, spec, runtime))
    runtime.warn(*cautions(runtime.method, problem, fits, spec))
    cap_grades(problem, fits, runtime)
    return fits


def _estimate(
    specify: Callable[[Problem, Runtime], Specification], problem: Problem, runtime: Runtime
) -> Output:
    fresh = specify(problem, runtime)
    # All that a kind of model takes from the problem, besides each model's own data.
    kind = specify, problem.options, problem.seed, problem.periods, problem.graph

    def predict(data: ModelData, fit: Fit) -> Prediction:
        return runtime.remember((kind, data, fit), lambda _: fresh.predict(data, fit))

    spec = replace(fresh, predict=predict)
    fits, link = fit_all(problem, spec, runtime), spec.link
    models = [record_of(fitted, model) for fitted in fits for model in fitted.models]
    return Output.of(
        [rows for fitted in fits for rows in rows_of(problem, fitted)],
        problem.indicators,
        fit={**({"over_time": link} if link else {}), "models": models},
        checks=tuple(checks_of(problem, fits, link)) if runtime.diagnose else (),
        parents=problem.parents,
        share_groups=[
            target.group
            for target in problem.targets
            if target.shape == "share" and target.indicator.unit != "share"
        ],
    )


FAY_HERRIOT = Estimator(area_problem, partial(_estimate, plain))
SPATIAL_FAY_HERRIOT = Estimator(spatial_problem, partial(_estimate, spatial))
TIME_SERIES = Estimator(area_problem, partial(_estimate, over_time))
