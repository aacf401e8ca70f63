"""Estimates each method's mean squared error from the sampled areas.

With y an area's direct estimate and ψ its sampling variance, (prediction − y)² − ψ is unbiased for
the squared error of a prediction made without the area's sample. That stands for unsampled areas.
An estimate that gives y the weight w lies near y for that reason, so 2wψ is added back (Stein's
unbiased risk estimate). That stands for sampled areas.
"""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from ..messages import ModelError
from ..methods import Method
from ..results.output import AREA_LEVEL, Output
from ..runtime.context import Context
from .yardsticks import Yardstick, yardsticks

if TYPE_CHECKING:
    from .unit_level import LeftOut

FEWEST_AREAS = 10
_SCORES = ["indicator", "method", "areas", "noise", "overall", "sampled", "unsampled"]
# The scores rest on approximations, so one this little above the lowest is as good.
_NEGLIGIBLE = 0.01


@dataclass(frozen=True, eq=False)
class Entrant:
    """A method's output, and the context that it ran in."""

    method: Method
    output: Output
    context: Context


@dataclass(frozen=True, eq=False)
class _Figures:
    """One method's figures for each cell. With ``unit``, ``own_weight`` is only the share of the
    area that the method takes as observed, and the model adds to it.
    """

    estimate: np.ndarray
    left_out: np.ndarray
    own_weight: np.ndarray
    unit: LeftOut | None = None


def rank_methods(entrants: Mapping[str, Entrant]) -> pd.DataFrame:
    """A row for each indicator and method that can be scored, the best of each indicator first.

    ``sampled``, ``unsampled`` and ``overall`` are mean squared errors; a method that leaves
    unsampled areas out has no ``overall``. ``gap`` is that less the best's, and ``margin`` the
    gap's 95% margin of error. ``noise`` is the mean ψ that was taken off, which the survey
    measures too roughly for the errors' own size to be shown.
    """
    context, tables = next(iter(entrants.values())).context, []
    # Census EB's predictions without each sample take a pass over the census, which its contest
    # with the direct estimates alone is not worth.
    models = [each.method for each in entrants.values() if each.method.benchmarking == "adjusted"]
    if len(entrants) > 1 and (len(models) > 1 or any(each.family != "unit" for each in models)):
        for yardstick in context.load(yardsticks):
            with contextlib.suppress(ModelError):
                tables.append(_ranked(yardstick, entrants))
    tables = [table for table in tables if len(table) > 1]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_SCORES)


def undecided(ranked: pd.DataFrame) -> pd.Series:
    """Which of one indicator's rows the survey cannot tell from the first, itself included."""
    lowest = ranked["overall"].iloc[0] + ranked["noise"].iloc[0]
    return ranked["gap"] <= ranked["margin"].clip(lower=_NEGLIGIBLE * lowest)


def _ranked(yardstick: Yardstick, entrants: Mapping[str, Entrant]) -> pd.DataFrame:
    y = yardstick.direct.estimate.ravel()
    figures = {
        name: found
        for name, entrant in entrants.items()
        if (found := _figures(yardstick, entrant)) is not None
    }
    models = [each for name, each in figures.items() if not entrants[name].method.unsmoothed]
    if not models:
        return pd.DataFrame()
    level = np.mean([each.left_out for each in models], axis=0)
    noise, shape = yardstick.noise(level)
    mapped = np.isfinite([each.estimate for each in models]).all(axis=0)
    scored = np.isfinite([y, level, *(each.estimate for each in figures.values())]).all(axis=0)
    scored &= (noise > 0) & (yardstick.population.ravel() != 0)
    area = yardstick.cells.codes[0][scored]
    if (areas := len(np.unique(area))) < FEWEST_AREAS:
        return pd.DataFrame()
    unsampled, y, noise = np.mean(np.isnan(y[mapped])), y[scored], noise[scored]

    rows, terms = [], {}
    for name, each in figures.items():
        estimate, left_out = each.estimate[scored], each.left_out[scored]
        weight = each.own_weight[scored]
        if each.unit:
            moves = (estimate - weight * y) / (1 - weight) - left_out
            weight = weight + (1 - weight) * each.unit.own_weight(moves, noise, shape[scored])
        inside = (estimate - y) ** 2 + (2 * weight - 1) * noise
        outside = (left_out - y) ** 2 - noise
        terms[name] = inside + unsampled * (outside - inside) if unsampled else inside
        means = (np.mean(values) for values in (noise, terms[name], inside, outside))
        rows.append((yardstick.name, name, areas, *means))
    table = pd.DataFrame(rows, columns=_SCORES).sort_values("overall", kind="stable")
    gaps = [terms[name] - terms[table["method"].iloc[0]] for name in table["method"]]
    return table.assign(
        gap=[each.mean() for each in gaps], margin=[_margin(each, area) for each in gaps]
    )


def _margin(gaps: np.ndarray, area: np.ndarray) -> float:
    """Of a paired t test, in which an area's periods count as one observation."""
    sums = np.bincount(np.unique(area, return_inverse=True)[1], gaps - gaps.mean())
    count = max(len(sums), 2)
    se = np.sqrt(sums @ sums * count / (count - 1)) / len(gaps)
    return float(special.stdtrit(count - 1, 0.975) * se)


def _figures(yardstick: Yardstick, entrant: Entrant) -> _Figures | None:
    """None for a method that cannot be scored on this indicator."""
    method, output = entrant.method, entrant.output.before_benchmarking or entrant.output
    if method.benchmarking == "sampled-only" or yardstick.name not in output.indicators:
        return None
    rows = output.estimates
    rows = rows[(rows["indicator"] == yardstick.name) & (rows["level"] == AREA_LEVEL)]
    rows = rows[rows["group"] == ""].set_index(["area", "period"])
    wanted = ["estimate", "left_out", "own_weight", "population"]
    table = rows.reindex(index=yardstick.cells, columns=wanted)
    estimate, left_out, weight, population = table.to_numpy(float).T
    is_count, y = output.indicators[yardstick.name].additive == "sum", yardstick.direct.estimate
    persons = np.where(population > 0, population, np.nan) if is_count else 1
    estimate, zeros = estimate / persons, np.zeros(len(table))
    if np.isnan(estimate).all():
        return None
    if method.unsmoothed:
        # Its count is a sum of weights, not its rate times the population.
        return _Figures(y.ravel() if is_count else estimate, left_out, zeros + 1)
    if method.name == "ell":
        return _Figures(estimate, estimate, zeros)
    if method.family == "unit":
        from .unit_level import LeftOut, unit_left_out

        if "residual_share" in rows and (share := rows["residual_share"].max()) >= 0:
            return _Figures(estimate, left_out, zeros, LeftOut(pd.Series(left_out), share))
        if (unit := entrant.context.load(unit_left_out).get(yardstick.name)) is None:
            return None
        left_out = unit.estimates.reindex(yardstick.cells.get_level_values(0)).to_numpy() / persons
        if method.name == "hb":
            left_out = _aligned(left_out, estimate)
        observed = yardstick.sampled_share() if method.name == "molina-rao" else zeros
        return _Figures(estimate, left_out, observed, unit)
    if "left_out" not in rows:
        left_out = (estimate - weight * y.ravel()) / np.where(weight < 1 - 1e-6, 1 - weight, np.nan)
    return _Figures(estimate, left_out, weight)


def _aligned(left_out: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    """Census EB's predictions with another model's level and slope, so that they share its bias."""
    known = np.isfinite(left_out + estimate)
    x = np.column_stack([np.ones(len(left_out)), left_out])
    return x @ np.linalg.lstsq(x[known], estimate[known])[0]
