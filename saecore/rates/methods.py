"""The rate methods. In a fit, ``mean`` and ``variance`` are the prior's, as relative risks."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..geography.codes import geography
from ..messages import InputError, Message
from ..results.output import Output
from ..runtime.estimator import Estimator
from . import clayton_kaldor, marshall
from .assembly import Smoothed, estimate_periods, windows_of
from .counts import Period
from .covariates import coefficients_check, design_for
from .diagnostics import compare
from .negative_binomial import gamma_by_likelihood
from .scales import base_of, risk_unit
from .uncertainty import PoissonRate

if TYPE_CHECKING:
    from ..runtime.context import Context

# The log-normal model adds half an event to each area, which tells where most have none.
_OVERSHOOT = 1.1


def crude(context: Context) -> Output:
    return estimate_periods(
        context, lambda period: Smoothed(PoissonRate(period.events, base_of(period)))
    )


def global_eb(context: Context) -> Output:
    def estimator(period: Period) -> Smoothed:
        fit, unit = marshall.global_eb(period.events, base_of(period)), risk_unit(period)
        prior = {"mean": fit.mean / unit, "variance": fit.variance / unit**2}
        return Smoothed(fit.rates, _checked(context, period, prior))

    return estimate_periods(context, estimator)


def local_eb(context: Context) -> Output:
    rule = context.analysis.rates.zero_variance

    def estimator(period: Period) -> Smoothed:
        fit = marshall.local_eb(
            period.events, base_of(period), windows_of(context, period), keep_crude=rule == "crude"
        )
        summary = {
            "zero_variance": rule,
            "windows_with_zero_variance": int(np.sum(fit.variance == 0)),
            "windows_with_no_events": int(np.sum(fit.mean == 0)),
        }
        return Smoothed(fit.rates, summary, overlapping=True)

    return estimate_periods(context, estimator)


def spatial(context: Context) -> Output:
    weighted = context.analysis.rates.inverse_distance

    def estimator(period: Period) -> Smoothed:
        windows, weights = windows_of(context, period), None
        if weighted:
            from ..geography.neighbours.distances import inverse_distance

            shapes, planar = context.load(_outlines)
            own = shapes.reindex(period.areas)
            weights = inverse_distance(windows, own.where(own.notna(), None).to_numpy(), planar)
        rates = marshall.spatial_rate(period.events, base_of(period), windows, weights)
        return Smoothed(rates, {"inverse_distance": weighted}, overlapping=True)

    return estimate_periods(context, estimator)


def gamma(context: Context) -> Output:
    covariates, prior = context.analysis.model.covariates, context.analysis.rates.prior
    if covariates and prior == "iteration":
        raise InputError(
            "iteration-with-covariates",
            "Clayton and Kaldor's iteration takes no covariates. Fit the gamma prior by "
            "likelihood, or remove them.",
        )

    def by_iteration(period: Period) -> Smoothed:
        fit = clayton_kaldor.gamma_by_iteration(period.events, base_of(period))
        mean = fit.centre / risk_unit(period)
        summary = {"prior": "iteration", "mean": mean, **_gamma_spread(fit.spread, mean)}
        return Smoothed(fit.rates, _checked(context, period, summary))

    def by_likelihood(period: Period) -> Smoothed:
        if not period.events.any():
            return by_iteration(period)
        design = design_for(context, period)
        fit = gamma_by_likelihood(period.events, base_of(period), design.to_numpy(dtype=float))
        coefficients = fit.coefficients.copy()
        coefficients[0] -= np.log(risk_unit(period))
        mean = float(
            np.mean(np.exp(coefficients[0] + design.to_numpy(dtype=float) @ coefficients[1:]))
        )
        summary = {
            "prior": "likelihood",
            "mean": mean,
            **_gamma_spread(fit.spread, mean),
            "intercept": coefficients[0],
            "coefficients": dict(zip(design.columns, coefficients[1:], strict=True)),
            "standard_errors": dict(zip(design.columns, fit.errors[1:], strict=True)),
        }
        return Smoothed(fit.rates, summary if covariates else _checked(context, period, summary))

    if not covariates:
        return estimate_periods(context, by_likelihood if prior == "likelihood" else by_iteration)
    output = estimate_periods(context, by_likelihood)
    return replace(output, checks=(coefficients_check(output.fit["periods"]),))


def lognormal(context: Context) -> Output:
    def estimator(period: Period) -> Smoothed:
        fit = clayton_kaldor.lognormal(period.events, base_of(period))
        implied, observed = fit.rates.estimate @ base_of(period), period.events.sum()
        if implied > _OVERSHOOT * observed:
            context.warn(
                Message(
                    "lognormal-too-high",
                    "Events are too rare for the log-normal model, whose rates come out too high. "
                    "Use the gamma model, or pool more years.",
                )
            )
        median = fit.centre / risk_unit(period)
        mean = median * np.exp(fit.spread / 2)
        prior = {
            "mean": mean,
            "variance": mean**2 * np.expm1(fit.spread),
            "median": median,
            "log_variance": fit.spread,
        }
        return Smoothed(fit.rates, _checked(context, period, prior))

    return estimate_periods(context, estimator)


def _gamma_spread(spread: float, mean: float) -> dict[str, float | None]:
    return {"variance": spread * mean**2, "shape": 1 / spread if spread else None}


def _checked(context: Context, period: Period, prior: dict[str, Any]) -> dict[str, Any]:
    if not prior["variance"] and period.events.any() and len(period.areas) > 1:
        context.warn(
            Message(
                "no-extra-variation",
                "Where the areas' rates differ no more than chance would make them, global "
                "smoothing gives every area the overall rate. Pooling more years may show real "
                "differences.",
            )
        )
    return prior


def _outlines(context: Context) -> tuple[pd.Series, bool]:
    places = context.load(geography)
    if places.boundaries is None:
        raise InputError(
            "distances-need-boundaries",
            "Weights by inverse distance need the areas' outlines. Add boundaries.",
        )
    return pd.Series(places.shapes(), index=places.drawn), places.boundaries.planar


CRUDE = Estimator(lambda context: context, lambda context, runtime: crude(context), compare)


GLOBAL_EB = Estimator(lambda context: context, lambda context, runtime: global_eb(context), compare)


LOCAL_EB = Estimator(lambda context: context, lambda context, runtime: local_eb(context), compare)


SPATIAL = Estimator(lambda context: context, lambda context, runtime: spatial(context), compare)


GAMMA = Estimator(lambda context: context, lambda context, runtime: gamma(context), compare)


LOGNORMAL = Estimator(lambda context: context, lambda context, runtime: lognormal(context), compare)
