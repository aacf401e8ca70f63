"""The rate methods. In a fit, ``mean`` and ``variance`` are the prior's, as relative risks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..geography.neighbours.distances import inverse_distance
from ..messages import InputError, Message
from ..results.output import Output
from ..runtime.context import Context
from ..runtime.estimator import Estimator
from ..runtime.runtime import Runtime
from . import bym, clayton_kaldor, marshall
from .assembly import Smoothed, per_period
from .checks.coefficients import coefficients
from .checks.overview import compare
from .counts import Period
from .distributions import PoissonRate
from .negative_binomial import gamma_by_likelihood
from .problem import (
    RateProblem,
    for_bym2,
    for_space_time,
    rate_problem,
    with_covariates,
    with_distances,
    with_neighbours,
)
from .scales import base_of, risk_unit
from .standardisation import age_standardised
from .subgroups import Compute, with_subgroups

# The log-normal model adds half an event to each area, which biases it where most have none.
_MOST_FITTED_OVER_OBSERVED = 1.1
# Its normal approximation needs about this many events in an area.
_FEW_EVENTS, _MOST_WITH_FEW = 5, 0.1


def _crude(problem: RateProblem, runtime: Runtime) -> Output:
    output = per_period(_events_over_base)(problem, runtime)
    return output.followed_by(age_standardised(problem, runtime))


def _events_over_base(problem: RateProblem, period: Period, runtime: Runtime) -> Smoothed:
    return Smoothed(PoissonRate(period.events, base_of(period)))


def _global_eb(problem: RateProblem, period: Period, runtime: Runtime) -> Smoothed:
    fit, unit = marshall.global_eb(period.events, base_of(period)), risk_unit(period)
    _warn_if_flat(fit.variance, period, runtime)
    return Smoothed(fit.rates, {"mean": fit.mean / unit, "variance": fit.variance / unit**2})


def _local_eb(problem: RateProblem, period: Period, runtime: Runtime) -> Smoothed:
    rule, windows = problem.options.zero_variance, problem.windows(period, runtime)
    fit = marshall.local_eb(period.events, base_of(period), windows, keep_crude=rule == "crude")
    summary = {
        "zero_variance": rule,
        "windows_with_zero_variance": int(np.sum(fit.variance == 0)),
        "windows_with_no_events": int(np.sum(fit.mean == 0)),
    }
    return Smoothed(fit.rates, summary, overlapping=True)


def _spatial(problem: RateProblem, period: Period, runtime: Runtime) -> Smoothed:
    windows, weights = problem.windows(period, runtime), None
    if outlines := problem.outlines:
        weights = inverse_distance(windows, outlines.of(period.areas), outlines.planar)
    rates = marshall.spatial_rate(period.events, base_of(period), windows, weights)
    return Smoothed(rates, {"inverse_distance": weights is not None}, overlapping=True)


def _gamma(problem: RateProblem, runtime: Runtime) -> Output:
    prior = problem.options.prior
    if not problem.designs:
        smoother = _gamma_by_likelihood if prior == "likelihood" else _gamma_by_iteration
        return per_period(smoother)(problem, runtime)
    if prior == "iteration":
        raise InputError(
            "iteration-with-covariates",
            "Clayton and Kaldor's iteration takes no covariates. Fit the gamma prior by "
            "likelihood, or remove them.",
        )
    output = per_period(_gamma_by_likelihood)(problem, runtime)
    return replace(output, checks=(coefficients(output.fit["periods"]),))


def _gamma_by_iteration(problem: RateProblem, period: Period, runtime: Runtime) -> Smoothed:
    fit = clayton_kaldor.gamma_by_iteration(period.events, base_of(period))
    _warn_if_flat(fit.dispersion, period, runtime)
    prior = _gamma_prior("iteration", fit.centre / risk_unit(period), fit.dispersion)
    return Smoothed(fit.rates, prior)


def _gamma_by_likelihood(problem: RateProblem, period: Period, runtime: Runtime) -> Smoothed:
    if not period.events.any():
        return _gamma_by_iteration(problem, period, runtime)
    design = problem.designs.get(period.label, pd.DataFrame(index=period.areas))
    x = design.to_numpy(dtype=float)
    fit = gamma_by_likelihood(period.events, base_of(period), x)
    if not problem.designs:
        _warn_if_flat(fit.dispersion, period, runtime)
    intercept, slopes = fit.coefficients[0] - np.log(risk_unit(period)), fit.coefficients[1:]
    mean = float(np.mean(np.exp(intercept + x @ slopes)))
    summary = _gamma_prior("likelihood", mean, fit.dispersion) | {
        "intercept": intercept,
        "coefficients": dict(zip(design.columns, slopes, strict=True)),
        "standard_errors": dict(zip(design.columns, fit.errors[1:], strict=True)),
    }
    return Smoothed(fit.rates, summary)


def _gamma_prior(fitted_by: str, mean: float, dispersion: float) -> dict[str, Any]:
    shape = 1 / dispersion if dispersion else None
    return {"prior": fitted_by, "mean": mean, "variance": dispersion * mean**2, "shape": shape}


def _lognormal(problem: RateProblem, period: Period, runtime: Runtime) -> Smoothed:
    fit = clayton_kaldor.lognormal(period.events, base_of(period))
    fitted = fit.rates.estimates().estimate @ base_of(period)
    if fitted > _MOST_FITTED_OVER_OBSERVED * period.events.sum():
        runtime.warn(
            Message(
                "lognormal-too-high",
                "Events are too rare for the log-normal model, whose rates come out too high. "
                "Use the gamma model, or pool more years.",
            )
        )
    if fit.dispersion and np.mean(period.events < _FEW_EVENTS) > _MOST_WITH_FEW:
        runtime.warn(
            Message(
                "lognormal-narrow",
                "Many areas have few events, so the log-normal model's 95% intervals are too "
                "narrow: in such simulations they held 86% to 91% of the true rates. Publish "
                "those of BYM2 or the gamma model.",
            )
        )
    _warn_if_flat(fit.dispersion, period, runtime)
    median = fit.centre / risk_unit(period)
    mean = median * np.exp(fit.dispersion / 2)
    prior = {
        "mean": mean,
        "variance": mean**2 * np.expm1(fit.dispersion),
        "median": median,
        "log_variance": fit.dispersion,
    }
    return Smoothed(fit.rates, prior)


def _warn_if_flat(prior_variance: float, period: Period, runtime: Runtime) -> None:
    if not prior_variance and period.events.any() and len(period.areas) > 1:
        runtime.warn(
            Message(
                "no-extra-variation",
                "Where the areas' rates differ no more than chance would make them, global "
                "smoothing gives every area the overall rate. Pooling more years may show real "
                "differences.",
            )
        )


def _method(load: Callable[[Context], RateProblem], compute: Compute) -> Estimator[RateProblem]:
    return Estimator(load, with_subgroups(compute), compare)


CRUDE = _method(rate_problem, _crude)
GLOBAL_EB = _method(rate_problem, per_period(_global_eb))
LOCAL_EB = _method(with_neighbours, per_period(_local_eb))
SPATIAL = _method(with_distances, per_period(_spatial))
GAMMA = _method(with_covariates, _gamma)
LOGNORMAL = _method(rate_problem, per_period(_lognormal))
BYM2 = _method(for_bym2, bym.bym2)
SPACE_TIME = _method(for_space_time, bym.space_time)
