"""Benchmarks any method's additive indicators, at every level, with their errors."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from ..direct.counts import rate_name
from ..geography.domains import Domains, Units
from ..results.draws import DRAWS, random_stream, root_mean_square, scaled_to
from ..results.estimates import FIGURES, NON_NEGATIVE, SHARE, UNBOUNDED, Z95, Bounds
from ..results.output import AREA_LEVEL, Output
from ..runtime.runtime import Runtime
from .adjusting import adjust, adjusted_errors
from .checks import benchmark_check, cautions
from .problem import Problem

# In standard errors of the gap between a target and the estimate.
_SURPRISING = 3.0


class _WorkingCopy:
    """An output's rows and error draws, by position. ``drawn`` marks the rows that have draws."""

    def __init__(self, output: Output) -> None:
        self.rows = rows = output.estimates.reset_index(drop=True)
        for column in (*FIGURES, "population"):
            rows[column] = rows[column].astype(float) if column in rows else np.nan
        given = output.errors if output.errors is not None and output.errors.size else None
        self.errors = np.zeros((len(rows), DRAWS if given is None else given.shape[1]), np.float32)
        self.drawn = np.zeros(len(rows), bool)
        if given is not None:
            at = output.estimates.index.get_indexer(given.index)
            self.errors[at], self.drawn[at] = np.nan_to_num(given.to_numpy()), True

    def draws(self, at: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The rows' draws; independent normal ones where the method gave none."""
        missing = at[~self.drawn[at]]
        noise = rng.standard_normal((len(missing), self.errors.shape[1]))
        self.errors[missing] = scaled_to(noise, self.rows["se"].to_numpy()[missing])
        return self.errors[at].astype(float)

    def update(
        self,
        at: np.ndarray,
        estimate: np.ndarray,
        errors: np.ndarray,
        bounds: Bounds,
        exact_se: np.ndarray | None = None,
    ) -> None:
        """Give rows new estimates and draws. Errors and intervals scale with the draws."""
        old, old_se, lower, upper = self.rows.loc[at, list(FIGURES)].to_numpy().T
        before, se = root_mean_square(self.errors[at]), root_mean_square(errors)
        se = se * np.divide(old_se, before, out=old_se * 0 + 1, where=before > 0)
        if exact_se is not None:
            se = np.where(np.isnan(exact_se * old_se), se, exact_se)
        growth = np.divide(se, old_se, out=np.zeros(len(at)), where=old_se > 0)
        # A limit that was clipped at a bound is rebuilt as a normal one.
        below = np.where((lower <= bounds.low) | (old_se == 0), Z95 * se, (old - lower) * growth)
        above = np.where((upper >= bounds.high) | (old_se == 0), Z95 * se, (upper - old) * growth)
        ends = bounds.clip(np.array([estimate - below, estimate + above]))
        self.rows.loc[at, list(FIGURES)] = np.column_stack([estimate, se, *ends])
        self.errors[at], self.drawn[at] = errors, ~np.isnan(se)
        if "exceedance" in self.rows:
            self.rows.loc[at, "exceedance"] = np.nan


def benchmark(problem: Problem, runtime: Runtime) -> Output:
    """The output with its additive indicators adjusted to their targets."""
    output, targets, copy = problem.output, problem.targets, _WorkingCopy(problem.output)
    others = [name for name, indicator in output.indicators.items() if not indicator.additive]
    areas = copy.rows[(copy.rows["level"] == AREA_LEVEL) & copy.rows["estimate"].notna()]
    reports = [
        _benchmark_one(problem, copy, str(name), str(group), rows[rows["population"] > 0])
        for (name, group), rows in areas.groupby(["indicator", "group"], sort=False)
        if name not in others
    ]
    report = pd.concat(reports, ignore_index=True)
    runtime.warn(*cautions(runtime.method, report, others))
    drawn = np.flatnonzero(copy.drawn)
    record = {"level": targets.level, "adjust": problem.adjust, "to": targets.source}
    return replace(
        output,
        estimates=copy.rows,
        errors=pd.DataFrame(copy.errors[drawn], index=drawn) if len(drawn) else None,
        fit={**output.fit, "benchmark": record},
        checks=(*output.checks, benchmark_check(report, targets)),
        before_benchmarking=replace(output, errors=None),
    )


def _benchmark_one(
    problem: Problem, copy: _WorkingCopy, name: str, group: str, rows: pd.DataFrame
) -> pd.DataFrame:
    """Adjust the areas' rows of one indicator and subgroup. A count is adjusted as its rate is."""
    indicator = problem.output.indicators[name]
    is_count = indicator.additive == "sum"
    at, population = rows.index.to_numpy(), rows["population"].to_numpy()
    per_head = 1 / population if is_count else np.ones(len(at))
    (area, areas), (period, periods) = pd.factorize(rows["area"]), pd.factorize(rows["period"])
    units = Units(areas, area, list(periods), period)
    coarser = {
        each.level: each for each in units.coarser_domains(problem.parents, group, population > 0)
    }
    level = coarser[problem.targets.level]
    target, target_se, weights = problem.targets.find(rate_name(name), level, rows)

    estimate = rows["estimate"].to_numpy() * per_head
    bounds = NON_NEGATIVE if np.all(estimate >= 0) else UNBOUNDED
    if is_count or indicator.unit == "share" or group in problem.output.share_groups:
        bounds = SHARE
    found = adjust(estimate, level.members, weights, target, problem.adjust, bounds)
    rng = random_stream(problem.seed, "benchmark", rate_name(name), group)
    errors = copy.draws(at, rng) * per_head[:, None]
    gap_se = np.hypot(root_mean_square(weights @ errors), target_se)
    errors = adjusted_errors(errors, found, weights, target_se, rng)

    moved = (level.members.T @ found.reached) > 0
    unit = 1 / per_head[moved]
    scaled = replace(bounds, high=bounds.high * unit)
    copy.update(at[moved], found.estimate[moved] * unit, errors[moved] * unit[:, None], scaled)
    # A domain whose target covers all its areas has exactly the target's error.
    whole = found.reached & (np.diff(weights.indptr) == np.diff(level.members.indptr))
    for above in coarser.values():
        own, there = _rows_of(copy.rows, name, above, (above.members @ moved) > 0)
        unit = (above.members @ population)[own] if is_count else np.ones(len(own))
        summed = sparse.diags_array(unit) @ above.shares(population)[own]
        exact = np.where(whole, target_se, np.nan)[own] * unit if above is level else None
        scaled = replace(bounds, high=bounds.high * unit)
        copy.update(there, summed @ found.estimate, summed @ errors, scaled, exact)

    before = weights @ estimate
    unit = level.members @ population if is_count else 1
    surprise = np.abs(target - before) / np.where(gap_se > 0, gap_se, np.nan)
    return pd.DataFrame(
        {
            "indicator": name,
            "group": group,
            "area": level.area,
            "period": level.period,
            "before": before * unit,
            "target": target * unit,
            "se": target_se * unit,
            "change": np.where(
                found.reached, target / np.where(before, before, np.nan) - 1, np.nan
            ),
            "adjusted": found.reached,
            "surprising": (surprise > _SURPRISING) & rows["se"].notna().all(),
        }
    )


def _rows_of(
    rows: pd.DataFrame, name: str, domains: Domains, changed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The changed domains that the output has: their positions in ``domains``, and in ``rows``."""
    same = rows[(rows["indicator"] == name) & (rows["group"] == domains.group)]
    same = same[same["level"] == domains.level]
    found = pd.MultiIndex.from_frame(same[["area", "period"]]).get_indexer(
        pd.MultiIndex.from_arrays([domains.area, domains.period])
    )
    own = np.flatnonzero((found >= 0) & changed)
    return own, same.index.to_numpy()[found[own]]
