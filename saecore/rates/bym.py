"""The methods ``bym2`` and ``space-time``: from periods of counts to the latent model, and back."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..geography.periods import calendar_steps
from ..messages import Message, ModelError
from ..results.checks import Check
from ..results.draws import DRAWS, random_stream
from ..results.output import Output
from ..runtime.parallel import ONE_BLAS_THREAD
from ..runtime.runtime import Runtime
from .assembly import Smoothed, scored
from .checks.coefficients import coefficients, hyperparameters
from .checks.sudden import sudden_changes
from .distributions import pooled_rate
from .latent import posterior
from .latent.field import Field
from .latent.laplace import Cells
from .latent.model import Model
from .problem import RateProblem
from .questions import answers
from .scales import base_of, is_standardised

_CELLS_DRAWN, _MOST_DRAWS = 2_000_000, 1000
# Areas times periods squared: about fifteen arrays of this many numbers are held at once.
_LARGEST_MODEL = 20_000_000


@dataclass(frozen=True, eq=False)
class _Grid:
    """Some of a problem's periods as one model. ``rows`` are their areas' places among all."""

    periods: range
    rows: list[np.ndarray]
    model: Model
    terms: pd.Index
    spread: np.ndarray

    def cells(self, problem: RateProblem) -> tuple[Cells, np.ndarray]:
        """The counts, and in each period the rate per unit of base that is a risk of 1."""
        periods = [problem.periods[at] for at in self.periods]
        events, base = np.zeros((2, *self.model.design.shape[:2]))
        for at, (period, rows) in enumerate(zip(periods, self.rows, strict=True)):
            events[rows, at], base[rows, at] = period.events, base_of(period)
        standardised = np.array([is_standardised(period) for period in periods])
        units = np.full(
            len(periods), events.sum() / base[:, standardised == standardised.any()].sum()
        )
        # Among standardised periods, one without events has only its population as a base.
        if standardised.any() and not standardised.all():
            people = [period.exposure for period in periods if period.exposure is not None]
            units[~standardised] = events.sum() / np.concatenate(people).sum()
        return Cells(events, base * units), units


def bym2(problem: RateProblem, runtime: Runtime) -> Output:
    """Each period by itself."""
    return _estimate(problem, [range(at, at + 1) for at in range(len(problem.periods))], runtime)


def space_time(problem: RateProblem, runtime: Runtime) -> Output:
    """All periods together."""
    periods = len(problem.periods)
    areas = len(set().union(*(period.areas for period in problem.periods)))
    if periods == 1:
        runtime.warn(
            Message(
                "space-time-one-period",
                "With one period, the space-time model is the same as BYM2. To borrow from other "
                "years, give several and do not pool them.",
            )
        )
    if areas * periods**2 > _LARGEST_MODEL:
        raise ModelError(
            "space-time-too-large",
            "The space-time model can take {most:,} periods for {areas:,} areas, and here are "
            "{periods:,}. Choose fewer, add months up into years, or use BYM2.",
            most=int((_LARGEST_MODEL / areas) ** 0.5),
            areas=areas,
            periods=periods,
        )
    return _estimate(problem, [range(periods)], runtime)


def _estimate(problem: RateProblem, groups: Sequence[range], runtime: Runtime) -> Output:
    cells = sum(len(period.areas) for period in problem.periods)
    draws = int(np.clip(_CELLS_DRAWN // cells, DRAWS, _MOST_DRAWS))
    fields: dict[tuple[str, ...], Field] = {}
    fitted: list[tuple[_Grid, np.ndarray]] = []
    smoothed = [Smoothed(pooled_rate(each.events, base_of(each))) for each in problem.periods]

    def predict(half: RateProblem) -> list[np.ndarray]:
        rates = [np.full(len(p.areas), p.events.sum() / base_of(p).sum()) for p in half.periods]
        for grid, theta in fitted:
            counts, units = grid.cells(half)
            if counts.events.any():
                found = posterior.predict(grid.model, counts, theta) * units
                for column, at in enumerate(grid.periods):
                    rates[at] = found[grid.rows[column], column]
        return rates

    with ONE_BLAS_THREAD:
        for done, group in enumerate(groups):
            periods = [problem.periods[at] for at in group]
            # With no events, or a single count, there is nothing to smooth.
            if any(p.events.any() for p in periods) and sum(len(p.areas) for p in periods) > 1:
                grid = _grid(problem, group, fields, runtime)
                part = runtime.part(0.85 * done / len(groups), 0.85 * (done + 1) / len(groups))
                smoothed[group.start : group.stop], theta = _fit(problem, grid, draws, part)
                fitted.append((grid, theta))
        output = scored(problem, smoothed, predict, runtime.part(0.85, 1))
    joint, rates = len(groups[0]) > 1, [each.rates for each in smoothed]
    output = answers(problem, rates, output, joint=joint)
    if not runtime.diagnose or not fitted:
        return output
    checks = list(_checks(problem, smoothed, joint=joint))
    if joint:
        checks += sudden_changes(problem, rates, runtime)
    return replace(output, checks=tuple(checks))


def _grid(
    problem: RateProblem, group: range, fields: dict[tuple[str, ...], Field], runtime: Runtime
) -> _Grid:
    assert problem.neighbours is not None
    periods = [problem.periods[at] for at in group]
    areas = pd.Index(sorted(set().union(*(period.areas for period in periods))))
    if (key := tuple(areas)) not in fields:
        fields[key] = Field(problem.neighbours.among(areas, runtime).binary())
    rows = [areas.get_indexer(period.areas) for period in periods]
    designs = [problem.designs.get(each.label, pd.DataFrame(index=each.areas)) for each in periods]
    stacked = np.vstack([design.to_numpy(float) for design in designs])
    centre, spread = stacked.mean(axis=0), stacked.std(axis=0)
    x = np.zeros((len(areas), len(periods), len(centre)))
    for at, design in enumerate(designs):
        x[rows[at], at] = (design.to_numpy(float) - centre) / spread
    times = calendar_steps([period.label for period in periods])
    return _Grid(group, rows, Model(fields[key], times, x), designs[0].columns, spread)


def _fit(
    problem: RateProblem, grid: _Grid, draws: int, runtime: Runtime
) -> tuple[list[Smoothed], np.ndarray]:
    (cells, units), model = grid.cells(problem), grid.model
    rng = random_stream(problem.seed, "bym", problem.periods[grid.periods[0]].label)
    step = Message("step-rates", "Estimating rates")
    found = posterior.fit(model, cells, draws, rng, lambda done: runtime.progress(done, step))
    if not found.settled:
        doubt = Message(
            "variances-not-settled",
            "{method}: the search for the model's variances did not settle, so its errors are "
            "uncertain. Compare its rates with another method's.",
            method=runtime.method,
        )
        runtime.warn(doubt)
        runtime.cap_grades(doubt)
    shown = {
        name: figures
        for name, figures in found.hyperparameters.items()
        if not (model.field.islands.all() and name.endswith(("phi", "structured")))
    }
    fit = {name: mean for name, (mean, _) in shown.items()} | {
        "deviations": {name: deviation for name, (_, deviation) in shown.items()},
        "coefficients": dict(zip(grid.terms, found.coefficients / grid.spread, strict=True)),
        "standard_errors": dict(zip(grid.terms, found.errors / grid.spread, strict=True)),
    }
    if len(model.knots) < len(units):
        fit["knots"] = len(model.knots)
    return [
        Smoothed(found.risks.part(rows * len(units) + at, units[at]), fit)
        for at, rows in enumerate(grid.rows)
    ], found.theta


def _checks(problem: RateProblem, smoothed: Sequence[Smoothed], *, joint: bool) -> Iterator[Check]:
    periods = problem.periods
    fits = {period.label: found.fit for period, found in zip(periods, smoothed, strict=True)}
    fits = {"": smoothed[0].fit} if joint else fits
    yield hyperparameters(fits)
    if problem.designs:
        yield coefficients(fits)
