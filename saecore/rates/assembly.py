"""Lays out smoothed rates, with those of larger areas and the total, as a method's output."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..geography.domains import Domains, Units, levels
from ..messages import Message
from ..results.estimates import Estimates
from ..results.output import AREA_LEVEL, TOTAL_LEVEL, Output, Rows
from ..runtime.runtime import Runtime
from .counts import Period
from .distributions import Distribution, GammaRate, PoissonRate, PosteriorRate
from .indicators import describe
from .problem import RateProblem
from .scales import Scale, base_of, scales
from .thinning import Predictor, thin


@dataclass(frozen=True, eq=False)
class Smoothed:
    """One period's rates, per unit of base, and the parameters behind them.

    ``overlapping`` is true where neighbours' estimates rest on the same counts.
    """

    rates: Distribution
    fit: Mapping[str, Any] = field(default_factory=dict)
    overlapping: bool = False


def per_period(
    smoother: Callable[[RateProblem, Period, Runtime], Smoothed],
) -> Callable[[RateProblem, Runtime], Output]:
    """The estimator that applies a smoother to each period by itself."""

    def predict(half: RateProblem) -> list[np.ndarray]:
        return [smoother(half, each, Runtime()).rates.estimates().estimate for each in half.periods]

    def compute(problem: RateProblem, runtime: Runtime) -> Output:
        smoothed = []
        for done, period in enumerate(problem.periods):
            share = done / len(problem.periods) / 2
            runtime.progress(share, Message("step-rates", "Estimating rates"))
            smoothed.append(smoother(problem, period, runtime))
        return scored(problem, smoothed, predict, runtime.part(0.5, 1))

    return compute


def scored(
    problem: RateProblem, smoothed: Sequence[Smoothed], predict: Predictor, runtime: Runtime
) -> Output:
    """The output of a method, with its score on events held back if methods are to be compared."""
    compared = runtime.diagnose and not problem.group
    score = {"thinning": thin(problem, predict, runtime)} if compared else {}
    output = _assemble(problem, smoothed, runtime)
    return replace(output, fit={**output.fit, **score})


def _assemble(problem: RateProblem, smoothed: Sequence[Smoothed], runtime: Runtime) -> Output:
    parts: list[Rows] = []
    fits, indicators = {}, {}
    thresholds: dict[str, dict[str, float]] = {}
    for period, found in zip(problem.periods, smoothed, strict=True):
        shown = scales(period, problem)
        joint = found.rates if isinstance(found.rates, PosteriorRate) else None
        if "risk" not in shown and not joint:
            runtime.warn(
                Message(
                    "no-events",
                    "With no events at all, every rate is zero and there is no relative risk.",
                )
            )
        windows = problem.windows(period, runtime) if problem.options.average else None
        units, codes = Units.grid(period.areas, (period.label,)), levels(problem.parents)
        total = _pooled(period, shown, units.domains(TOTAL_LEVEL, codes[TOTAL_LEVEL]))
        for areas, overall in zip(_areas(period, shown, found, windows), total, strict=True):
            parts += [areas, overall]
        for level in problem.parents:
            domains = units.domains(level, codes[level], sort=True)
            parts += _pooled(period, shown, domains, joint)
        fits[period.label] = dict(found.fit)
        for name, scale in shown.items():
            indicators[name] = describe(name, problem)
            if scale.threshold is not None:
                thresholds.setdefault(name, {})[period.label] = scale.threshold
    fit = {"periods": fits, "thresholds": thresholds}
    return Output.of(parts, indicators, fit=fit, parents=problem.parents)


def _areas(
    period: Period, shown: Mapping[str, Scale], smoothed: Smoothed, windows: sparse.csr_array | None
) -> Iterator[Rows]:
    labels = {"level": AREA_LEVEL, "area": period.areas, "period": period.label, "n": period.events}
    if period.population is not None:
        labels["population"] = period.population
    per_base = smoothed.rates.estimates()
    for name, scale in shown.items():
        found = per_base.times(scale.factor)
        if windows is not None and isinstance(smoothed.rates, PosteriorRate):
            weights = windows * scale.factor / np.diff(windows.indptr)[:, None]
            found = _against(smoothed.rates.combined(weights), scale.threshold)
        elif windows is not None:
            found = _averaged(found, smoothed, scale, windows, base_of(period))
        elif scale.threshold is not None:
            exceedance = smoothed.rates.exceedance(scale.threshold / scale.factor)
            found = replace(found, exceedance=exceedance)
        yield labels | {"indicator": name}, found


def _against(rates: Distribution, threshold: float | None) -> Estimates:
    exceedance = None if threshold is None else rates.exceedance(threshold)
    return replace(rates.estimates(), exceedance=exceedance)


def _pooled(
    period: Period, shown: Mapping[str, Scale], domains: Domains, joint: PosteriorRate | None = None
) -> Iterator[Rows]:
    """A larger area gets the sum of its areas' ``joint`` draws, or else their crude rate."""
    members, base = domains.members, base_of(period)
    pooled = PoissonRate(members @ period.events, members @ base)
    labels = domains.labels | {"n": pooled.count}
    if period.population is not None:
        labels["population"] = members @ period.population
    per_base = pooled.estimates()
    for name, scale in shown.items():
        factor = pooled.base / (members @ (base / scale.factor))
        found = per_base.times(factor)
        if joint and len(domains):
            weights = sparse.diags_array(factor) @ domains.shares(base)
            found = _against(joint.combined(weights), scale.threshold)
        yield labels | {"indicator": name}, found


def _averaged(
    own: Estimates, smoothed: Smoothed, scale: Scale, windows: sparse.csr_array, base: np.ndarray
) -> Estimates:
    """Each window's unweighted mean (Carvalho et al. 2011, eq. 22, over the window's size)."""
    size = np.diff(windows.indptr)
    mean = windows @ own.estimate / size
    if smoothed.overlapping:
        return Estimates.normal(mean, np.full(len(mean), np.nan))
    # With a prior variance of zero all areas have one estimate, so their errors are the same.
    shared = smoothed.fit.get("variance") == 0
    variance = (windows @ own.se / size) ** 2 if shared else windows @ own.se**2 / size**2
    rates = GammaRate(mean, variance, size**2 / (windows @ (scale.factor / base)))
    return _against(rates, scale.threshold)
