"""Runs an estimator on each period, and lays its estimates out as a method's output."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..geography.neighbours.loader import neighbours
from ..messages import Message
from ..results.output import AREA_LEVEL, TOTAL_LEVEL, Output
from .counts import Period, counts, parents
from .scales import Scale, base_of, describe, scales
from .uncertainty import Estimates, GammaRate, PoissonRate

if TYPE_CHECKING:
    from ..runtime.context import Context


@dataclass(frozen=True, eq=False)
class Smoothed:
    """One period's estimates, per unit of base, and the parameters behind them.

    ``overlapping`` is true where neighbours' estimates rest on the same counts.
    """

    rates: Estimates
    fit: Mapping[str, Any] = field(default_factory=dict)
    overlapping: bool = False


def windows_of(context: Context, period: Period) -> sparse.csr_array:
    """Each area with those of its neighbours that have data in the period."""
    return context.load(neighbours).among(period.areas, context).windows()


def estimate_periods(context: Context, estimator: Callable[[Period], Smoothed]) -> Output:
    periods, larger = context.load(counts), context.load(parents)
    tables, fits = [], {}
    thresholds: dict[str, dict[str, float]] = {}
    for done, period in enumerate(periods):
        context.progress(done / len(periods), Message("step-rates", "Estimating rates"))
        smoothed = estimator(period)
        fits[period.label] = dict(smoothed.fit)
        shown = scales(period, context.analysis)
        if "risk" not in shown:
            context.warn(
                Message(
                    "no-events",
                    "With no events at all, every rate is zero and there is no relative risk.",
                )
            )
        windows = windows_of(context, period) if context.analysis.rates.average else None
        tables.append(_table(period, smoothed, shown, windows))
        tables += _larger_areas(period, shown, larger)
        for name, scale in shown.items():
            if scale.threshold is not None:
                thresholds.setdefault(name, {})[period.label] = scale.threshold
    estimates = pd.concat(tables, ignore_index=True)
    indicators = {
        name: describe(name, context.analysis) for name in estimates["indicator"].unique()
    }
    return Output(
        estimates, indicators, {"periods": fits, "thresholds": thresholds}, parents=larger
    )


def _table(
    period: Period, smoothed: Smoothed, shown: Mapping[str, Scale], windows: sparse.csr_array | None
) -> pd.DataFrame:
    base = base_of(period)
    population = np.full(len(base), np.nan) if period.population is None else period.population
    areas = {
        "level": AREA_LEVEL,
        "area": period.areas,
        "n": period.events,
        "population": population,
    }
    total = {
        "level": TOTAL_LEVEL,
        "area": TOTAL_LEVEL,
        "n": period.events.sum(),
        "population": population.sum(),
    }
    whole = _summary(PoissonRate(period.events.sum(keepdims=True), base.sum(keepdims=True)))
    summary = _summary(smoothed.rates)
    parts = []
    for name, scale in shown.items():
        if windows is None:
            values = {column: figures * scale.factor for column, figures in summary.items()}
            if scale.threshold is not None:
                values["exceedance"] = smoothed.rates.exceedance(scale.threshold / scale.factor)
        else:
            values = _averaged(smoothed, scale, windows, base)
        overall = {column: figures * scale.total for column, figures in whole.items()}
        parts += [
            pd.DataFrame({**rows, "period": period.label, "indicator": name})
            for rows in (areas | values, total | overall)
        ]
    return pd.concat(parts, ignore_index=True)


def _larger_areas(
    period: Period, shown: Mapping[str, Scale], larger: pd.DataFrame
) -> Iterator[pd.DataFrame]:
    """Like the total, a larger area gets the crude rate of its areas together."""
    base = base_of(period)
    for level, parent in larger.reindex(period.areas).items():
        inside = pd.DataFrame({"n": period.events, "base": base, "population": period.population})
        codes = parent.mask(parent == "").to_numpy()
        sums = inside.astype(float).groupby(codes).sum(min_count=1)
        pooled = _summary(PoissonRate(sums["n"].to_numpy(), sums["base"].to_numpy()))
        for name, scale in shown.items():
            factor = sums["base"] / pd.Series(base / scale.factor).groupby(codes).sum()
            rows = {"level": level, "area": sums.index, "period": period.label, "indicator": name}
            values = {column: figures * factor for column, figures in pooled.items()}
            yield sums[["n", "population"]].assign(**rows, **values)


def _summary(rates: Estimates) -> dict[str, np.ndarray]:
    lower, upper = rates.interval()
    return {"estimate": rates.estimate, "se": rates.se, "lower": lower, "upper": upper}


def _averaged(
    smoothed: Smoothed, scale: Scale, windows: sparse.csr_array, base: np.ndarray
) -> dict[str, np.ndarray]:
    """Each window's plain mean (Carvalho et al. 2011, eq. 22, over the window's size)."""
    size = np.diff(windows.indptr)
    mean = windows @ (smoothed.rates.estimate * scale.factor) / size
    if smoothed.overlapping:
        return {"estimate": mean}
    own = smoothed.rates.se * scale.factor
    # Errors are independent, but for areas that all got the one overall rate.
    shared = smoothed.fit.get("variance") == 0
    variance = (windows @ own / size) ** 2 if shared else windows @ own**2 / size**2
    rates = GammaRate(mean, variance, size**2 / (windows @ (scale.factor / base)))
    values = _summary(rates)
    if scale.threshold is not None:
        values["exceedance"] = rates.exceedance(np.full(len(mean), scale.threshold))
    return values
