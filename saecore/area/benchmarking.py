"""Benchmarks any method's additive indicators, at every level, with their errors."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from ..analysis.area import Benchmark
from ..direct.bounds import Z95
from ..direct.counts import rate_name
from ..direct.levels import Level, level_of, levels_of
from ..messages import N_, InputError, Message, examples, phrase
from ..results.checks import Check
from ..results.output import AREA_LEVEL, TOTAL_LEVEL, Indicator, Output
from ..runtime.context import Context
from .adjusting import adjust, adjusted_errors, root_mean_square
from .fitting import random_stream
from .reporting import DRAWS, with_spread
from .targets import Targets, targets_for

_FIGURES = ["estimate", "se", "lower", "upper"]
_SURPRISING = 3.0


@dataclass(eq=False)
class _Sheet:
    """An output's rows and error draws while they are being adjusted, indexed by position."""

    rows: pd.DataFrame
    errors: np.ndarray
    drawn: np.ndarray

    @classmethod
    def of(cls, output: Output) -> _Sheet:
        rows = output.estimates.reset_index(drop=True)
        for column, default in (("level", AREA_LEVEL), ("period", ""), ("group", "")):
            rows[column] = (
                rows[column].fillna("").replace("", default) if column in rows else default
            )
        for column in (*_FIGURES, "population"):
            rows[column] = rows[column].astype(float) if column in rows else np.nan
        given = output.errors if output.errors is not None and output.errors.size else None
        errors = np.zeros((len(rows), DRAWS if given is None else given.shape[1]), np.float32)
        drawn = np.zeros(len(rows), bool)
        if given is not None:
            at = output.estimates.index.get_indexer(given.index)
            errors[at], drawn[at] = np.nan_to_num(given.to_numpy()), True
        return cls(rows, errors, drawn)

    def draws(self, at: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The rows' draws; independent normal ones where the method gave none."""
        missing = at[~self.drawn[at]]
        noise = rng.standard_normal((len(missing), self.errors.shape[1]))
        self.errors[missing] = with_spread(noise, self.rows["se"].to_numpy()[missing])
        return self.errors[at].astype(float)

    def move(
        self,
        at: np.ndarray,
        estimate: np.ndarray,
        errors: np.ndarray,
        bounds: tuple[float, np.ndarray],
        exact_se: np.ndarray | None = None,
    ) -> None:
        """Give rows new estimates and draws. Errors and intervals widen as the draws did."""
        old, old_se, lower, upper = self.rows.loc[at, _FIGURES].to_numpy().T
        before, se = root_mean_square(self.errors[at]), root_mean_square(errors)
        se = se * np.divide(old_se, before, out=old_se * 0 + 1, where=before > 0)
        if exact_se is not None:
            se = np.where(np.isnan(exact_se * old_se), se, exact_se)
        growth = np.divide(se, old_se, out=np.zeros(len(at)), where=old_se > 0)
        # An end that a bound had cut short says nothing of the interval's shape.
        below = np.where((lower <= bounds[0]) | (old_se == 0), Z95 * se, (old - lower) * growth)
        above = np.where((upper >= bounds[1]) | (old_se == 0), Z95 * se, (upper - old) * growth)
        ends = np.clip([estimate - below, estimate + above], *bounds)
        self.rows.loc[at, _FIGURES] = np.column_stack([estimate, se, *ends])
        self.errors[at], self.drawn[at] = errors, ~np.isnan(se)
        if "exceedance" in self.rows:
            self.rows.loc[at, "exceedance"] = np.nan


def benchmark(context: Context, output: Output, *, sampled_only: bool = False) -> Output:
    """The output with its additive indicators adjusted as ``[benchmark]`` asks."""
    settings = context.analysis.benchmark
    assert settings is not None
    if sampled_only:
        context.warn(
            Message(
                "direct-not-benchmarked",
                "Post-stratified estimates were not benchmarked. Like the direct ones, they cover "
                "only sampled areas, and so add up to no larger area.",
            )
        )
        return output
    additive = {name: item for name, item in output.indicators.items() if item.additive}
    if not additive:
        raise InputError(
            "nothing-to-benchmark",
            "Only indicators that add up over areas can be benchmarked, such as poverty rates and "
            "means. Add one, give the areas' population, or turn benchmarking off.",
        )
    sheet = _Sheet.of(output)
    parents = pd.DataFrame() if output.parents is None else output.parents
    targets = targets_for(context, settings, additive, parents, sheet.rows)
    areas = sheet.rows[(sheet.rows["level"] == AREA_LEVEL) & sheet.rows["estimate"].notna()]
    reports = [
        _benchmark_one(context, settings, sheet, rows, additive[name], parents, targets)
        for (name, _), rows in areas.groupby(["indicator", "group"], sort=False)
        if name in additive
    ]
    report = pd.concat(reports, ignore_index=True)
    context.warn(
        *_cautions(
            context.method, report, [name for name in output.indicators if name not in additive]
        )
    )
    drawn = np.flatnonzero(sheet.drawn)
    record = {"level": targets.level, "adjust": settings.adjust, "to": targets.source}
    return replace(
        output,
        estimates=sheet.rows,
        errors=pd.DataFrame(sheet.errors[drawn], index=drawn) if len(drawn) else None,
        fit={**output.fit, "benchmark": record},
        checks=(*output.checks, _check(report, targets)),
    )


def _benchmark_one(
    context: Context,
    settings: Benchmark,
    sheet: _Sheet,
    rows: pd.DataFrame,
    indicator: Indicator,
    parents: pd.DataFrame,
    targets: Targets,
) -> pd.DataFrame:
    """Adjust one indicator in one subgroup, and report. A count is adjusted as its rate is."""
    name, group = rows["indicator"].iloc[0], rows["group"].iloc[0]
    rows = rows[rows["population"] > 0]
    is_count, at, population = (
        indicator.additive == "sum",
        rows.index.to_numpy(),
        rows["population"].to_numpy(),
    )
    per_head = 1 / population if is_count else np.ones(len(at))
    cells = {key: rows[key].to_numpy(object) for key in ("area", "period")}
    level = level_of(targets.level, cells, parents, population)
    target, target_se, weights = targets.find(rate_name(name), group, level, cells)

    estimate = rows["estimate"].to_numpy() * per_head
    is_share = is_count or indicator.unit == "share"
    floor = 0.0 if is_share or np.all(estimate >= 0) else -np.inf
    ceiling = 1.0 if is_share else np.inf
    found = adjust(estimate, level.members, weights, target, settings.adjust, (floor, ceiling))
    rng = random_stream(context.analysis.seed, "benchmark", rate_name(name), group)
    errors = sheet.draws(at, rng) * per_head[:, None]
    gap_se = np.hypot(root_mean_square(weights @ errors), target_se)
    errors = adjusted_errors(errors, found, weights, target_se, rng)

    moved = (level.members.T @ found.reached) > 0
    unit = 1 / per_head[moved]
    sheet.move(
        at[moved],
        found.estimate[moved] * unit,
        errors[moved] * unit[:, None],
        (floor, ceiling * unit),
    )
    whole = found.reached & (np.diff(weights.indptr) == np.diff(level.weights.indptr))
    for above in levels_of(cells, parents, population):
        own, there = _rows_of(sheet.rows, name, group, above, (above.members @ moved) > 0)
        unit = above.population[own] if is_count else np.ones(len(own))
        summed = sparse.diags_array(unit) @ above.weights[own]
        exact = np.where(whole, target_se, np.nan)[own] * unit if above.name == level.name else None
        sheet.move(there, summed @ found.estimate, summed @ errors, (floor, ceiling * unit), exact)

    before = weights @ estimate
    unit = level.population if is_count else 1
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
    rows: pd.DataFrame, name: str, group: str, level: Level, changed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The changed larger areas that the output has: positions in the level, and in the output."""
    same = rows[
        (rows["indicator"] == name) & (rows["group"] == group) & (rows["level"] == level.name)
    ]
    found = pd.MultiIndex.from_frame(same[["area", "period"]]).get_indexer(
        pd.MultiIndex.from_arrays([level.area, level.period])
    )
    own = np.flatnonzero((found >= 0) & changed)
    return own, same.index.to_numpy()[found[own]]


def _cautions(label: Message | str, report: pd.DataFrame, others: list[str]) -> Iterator[Message]:
    where = report[["indicator", "group", "area", "period"]].apply(
        lambda row: " · ".join(filter(None, row)), axis="columns"
    )
    if not report["adjusted"].all():
        yield Message(
            "not-benchmarked",
            "{method}: these were not benchmarked, as they have no usable figure to aim at: "
            "{places}. In all: {count:,}.",
            method=label,
            places=examples(where[~report["adjusted"]]),
            count=int((~report["adjusted"]).sum()),
        )
    if report["surprising"].any():
        yield Message(
            "large-benchmark-gap",
            "{method}: before benchmarking, the estimates were much further from the benchmark "
            "than their errors explain, for {places}. Check the model and the figures.",
            method=label,
            places=examples(where[report["surprising"]]),
        )
    if others:
        yield Message(
            "not-additive",
            "These indicators do not add up over areas, so they were not benchmarked: {names}.",
            names=others,
        )


def _check(report: pd.DataFrame, targets: Targets) -> Check:
    headings = {"indicator": N_("Indicator"), "group": N_("Subgroup"), "period": N_("Period")}
    headings = {key: text for key, text in headings.items() if report[key].nunique() > 1}
    if targets.level != TOTAL_LEVEL:
        headings["area"] = N_("Area")
    headings |= {
        "before": N_("Before"),
        "target": N_("Benchmark"),
        "se": N_("Standard error"),
        "change": N_("Change"),
    }
    note = (
        N_("The estimates were adjusted to add up to the official figures.")
        if targets.source == "official"
        else N_("The estimates were adjusted to add up to the direct estimates.")
    )
    return Check(
        "benchmark",
        phrase(N_("Benchmarking")),
        report.drop(columns="surprising"),
        headings=headings,
        formats=dict.fromkeys(("before", "target", "se"), ",.6g") | {"change": "+.1%"},
        notes=(phrase(note), phrase(N_("The other checks show the model before this adjustment."))),
    )
