"""From draws and errors to the table of estimates."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..indicators.catalogue import Estimand, requested
from ..messages import Message
from ..microdata import census, survey
from ..runtime.context import Context
from .engine.partial_sums import Figures
from .fits.sample import Array
from .imputation import places
from .model import UnitModel
from .regions import current_rows

NORMAL_95 = 1.959963984540054


def mean_of_defined(values: Array, axis: int) -> Array:
    """The mean of the finite values; NaN unless most are."""
    defined = np.isfinite(values)
    count = defined.sum(axis=axis)
    total = np.where(defined, values, 0).sum(axis=axis, dtype=float)
    return np.where(2 * count > values.shape[axis], total / np.maximum(count, 1), np.nan)


@dataclass(frozen=True, eq=False)
class Summary:
    """Results by place, domain and indicator. ``errors`` has the replicates as its second axis."""

    population: Array
    estimate: Array
    se: Array
    lower: Array
    upper: Array
    errors: Array

    @classmethod
    def from_errors(cls, population: Array, estimate: Array, errors: Array) -> Summary:
        """With the root mean square of draws of estimate minus truth, and normal intervals."""
        se = np.empty_like(estimate)
        for index in range(se.shape[-1]):
            se[..., index] = np.sqrt(mean_of_defined(errors[..., index].astype(float) ** 2, 1))
        margin = NORMAL_95 * se
        return cls(population, estimate, se, estimate - margin, estimate + margin, errors)

    @classmethod
    def from_draws(cls, figures: Figures, *, credible: bool) -> Summary:
        """The draws' mean and standard deviation; if ``credible``, their quantiles as intervals."""
        draws, count = figures.simulated, figures.simulated.shape[1]
        estimate = mean_of_defined(draws, 1)
        errors = (estimate.astype(np.float32)[:, None] - draws)[:, : count * (count > 1)]
        errors *= np.float32(np.sqrt(count / max(count - 1, 1)))
        found = cls.from_errors(figures.population, estimate, errors)
        if not credible:
            return found
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            quantile = np.nanquantile if np.isnan(draws).any() else np.quantile
            # Weibull's positions give a new draw a 95% chance of falling inside, however few.
            lower, upper = quantile(draws, [0.025, 0.975], axis=1, method="weibull")
        lower, upper = np.minimum(lower, estimate), np.maximum(upper, estimate)
        return cls(figures.population, estimate, found.se, lower, upper, errors)


def estimates_table(
    context: Context, model: UnitModel, summary: Summary
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """``Output.estimates`` and ``Output.errors``. A subgroup has no row where it has no one."""
    where, estimands = context.load(places), context.load(requested)
    sample, groups = context.load(survey), ("", *context.load(census).groups)
    signed = min(fit.region.records.welfare.min() for fit in model.fits) < 0
    estimate, lower, upper = summary.estimate.copy(), summary.lower.copy(), summary.upper.copy()
    for index, estimand in enumerate(estimands):
        low, high = _range(estimand, summary.population, signed)
        own = estimate[..., index]
        if estimand.is_proportion or estimand.kind == "poor":
            own[:] = own.clip(low, high)
        elif estimand.kind == "fgt":
            own[:] = own.clip(0)
        lower[..., index] = np.maximum(lower[..., index], np.minimum(low, own))
        upper[..., index] = np.minimum(upper[..., index], np.maximum(high, own))

    present = np.broadcast_to(summary.population.T > 0, estimate.T.shape).transpose(1, 0, 2)
    domain, indicator, place = np.nonzero(present)
    order = np.argsort(pd.factorize(where.level)[0][place], kind="stable")
    place, domain, indicator = cell = place[order], domain[order], indicator[order]
    table = pd.DataFrame(
        {
            "level": where.level[place],
            "area": where.code[place],
            "period": sample.periods[sample.period.max()],
            "group": np.array(groups, object)[domain],
            "indicator": np.array([estimand.name for estimand in estimands], object)[indicator],
            "estimate": estimate[cell],
            "se": summary.se[cell],
            "lower": lower[cell],
            "upper": upper[cell],
            "n": sample_sizes(context)[place, domain],
            "population": summary.population[place, domain],
        }
    )
    if len(undefined := table[table["estimate"].isna()]):
        context.warn(
            Message(
                "undefined-indicator",
                "Some estimates are missing, because a ratio's denominator is not above zero or "
                "there are too few households: {count:,}, of {names}.",
                count=len(undefined),
                names=undefined["indicator"].unique(),
            )
        )
    errors = summary.errors[place, :, domain, indicator]
    return table, pd.DataFrame(errors, copy=False) if errors.shape[1] else None


def sample_sizes(context: Context) -> Array:
    """Survey records by place and domain."""
    sample, population = context.load(survey), context.load(census)
    area = np.where(context.load(current_rows), population.locate(sample), -1)
    counts = np.zeros((len(population.areas), 1 + len(population.groups)), int)
    domain = 0 * area if sample.group is None else sample.group + 1
    np.add.at(counts, (area[area >= 0], domain[area >= 0]), 1)
    counts[:, 0] = counts.sum(axis=1)
    return context.load(places).add_up(counts)


def _range(estimand: Estimand, population: Array, signed: bool) -> tuple[float, Array | float]:
    """The values that an indicator can take. ``signed`` says that some welfare is negative."""
    if estimand.kind == "poor":
        return 0.0, population
    if estimand.kind in ("fgt", "prevalence", "gini", "atkinson"):
        return 0.0, 1.0
    if estimand.kind == "s80s20" or estimand.parameter > estimand.denominator > 0:
        return 1.0, np.inf
    unbounded = estimand.kind == "custom" or (signed and estimand.indicator.unit == "money")
    return -np.inf if unbounded else 0.0, np.inf
