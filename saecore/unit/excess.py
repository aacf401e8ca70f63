"""The check of the errors against the survey, and the variance that it finds the model to lack.

Each sampled area's direct figure is set against what the other areas predict for the same
households, and so is that of surveys simulated from this prediction.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtri

from ..indicators.kernels.measures import Measures
from ..indicators.kernels.order import describe_households
from .areas import AreaModel
from .borrowing import BestModel, looks_normal
from .engine.exponential import welfare_of
from .engine.parameter_sets import Draws, ParameterSets
from .engine.partial_sums import PartialSums
from .engine.streams import add_errors, key_of, keyed_draws
from .fits.sample import Array
from .fits.transforms import Transform
from .imputation import lines_of, streams
from .indices import FEWEST_AREAS
from .problem import Problem
from .summary import Summary, mean_of_defined

SURVEYS = 200
# Standard errors are at most multiplied by this.
LARGEST_FACTOR = 3.0
# A run tests several indicators, so each test's level is below the usual 1%.
_SIGNIFICANCE = 0.001


@dataclass(frozen=True, eq=False)
class ErrorCheck:
    """How far the survey's areas stray from their predictions, for one indicator.

    ``excess`` is in standard deviations of what simulated surveys give. ``factor`` multiplies the
    standard errors of unsampled areas and coarser levels, and ``factors`` has every place's.
    """

    areas: int
    excess: float
    factor: float
    factors: Array


def check_errors(problem: Problem, model: BestModel, summary: Summary) -> dict[str, ErrorCheck]:
    """The check of each indicator that enough sampled areas can measure."""
    transform = model.nested.transform
    found = [row for each in model.regions for row in _direct(problem, transform, each, summary)]
    if len(found) < FEWEST_AREAS:
        return {}
    places, keys, direct, learnt = map(np.array, zip(*found, strict=True))
    noise = keyed_draws(streams(problem.seed, "excess", SURVEYS), keys).T
    needed = -ndtri(_SIGNIFICANCE) if all(map(looks_normal, model.nested.fits)) else 0.0
    additive, checks = Measures(problem.estimands, transform.unit).additive, {}
    for index, estimand in enumerate(problem.estimands):
        figures, se = direct[..., index].astype(float), summary.estimates.se[places, 0, index]
        gaps = figures - mean_of_defined(figures[:, 1:], 1)[:, None]
        sd = np.sqrt(mean_of_defined(gaps[:, 1:] ** 2, 1))
        # An area whose simulated figures differ only by rounding can measure nothing.
        usable = np.isfinite(gaps[:, 0]) & (se > 0) & (sd > 1e-4 * np.abs(figures[:, 0]))
        if usable.sum() < FEWEST_AREAS:
            continue
        # A sample tells nothing of what the model lacks, so the unit is the error without it.
        unsampled = se**2 + learnt[:, index]
        ratio, scores = np.sqrt(unsampled[usable]) / sd[usable], gaps[usable] / sd[usable, None]
        excess, lacking = _lacking(scores, ratio, noise[usable], needed, additive[index])
        relative = np.ones(len(problem.places))
        relative[places[se > 0]] = unsampled[se > 0] / se[se > 0] ** 2
        factors = np.minimum(np.sqrt(1 + lacking * relative), LARGEST_FACTOR)
        factor = float(np.sqrt(1 + lacking))
        checks[estimand.name] = ErrorCheck(int(usable.sum()), excess, factor, factors)
    return checks


def _lacking(
    scores: Array, ratio: Array, noise: Array, needed: float, shrunk: bool
) -> tuple[float, float]:
    """The excess, and the λ at which a further variance λ ``ratio``² would remove it.

    ``scores`` has a row for each area: the real survey's standardised figure, then the others'.
    """
    # Areas count by what they can show of λ. The distance is near |z|, so no outlier decides.
    weight = ratio**2 / (1 + ratio**2) ** 1.5

    def distance(values: Array) -> Array:
        each = np.hypot(1, values)
        return weight @ np.where(np.isfinite(each), each, mean_of_defined(each, 1)[:, None])

    target, simulated = distance(scores[:, :1])[0], distance(scores[:, 1:])
    excess = float((target - simulated.mean()) / simulated.std())
    if excess <= max(needed, shrunk):
        return excess, 0.0
    # The area variance was fitted to much the same thing as an additive indicator, so a slight
    # excess is chance there. This is the non-negative garrote.
    target -= shrunk * simulated.std() / excess

    def left(root: float) -> float:
        return float(target - distance(scores[:, 1:] + root * ratio[:, None] * noise).mean())

    most = LARGEST_FACTOR**2 - 1
    return excess, most if left(most**0.5) >= 0 else float(brentq(left, 0, most**0.5)) ** 2


def _direct(
    problem: Problem, transform: Transform, model: AreaModel, summary: Summary
) -> Iterator[tuple[int, np.uint64, Array, Array]]:
    """Each sampled area's place, key, direct figures, and the variance that its sample removes.

    Figures are by survey and indicator, and the first survey is the real one.
    """
    fit, areas, count = model.fit, model.areas, model.areas.sampled
    records, measures = fit.region.records, Measures(problem.estimands, transform.unit)
    sets = ParameterSets([model.left_out, model.predicted], fit.fit.beta)
    draws, keys = Draws.of(0, streams(problem.seed, "left out", SURVEYS)), areas.keys[:count]
    effects = sets.effects(draws, keys, np.arange(count), areas.links.clusters)
    # The draws behind each area's effect and spread, and the share of each that its sample tells.
    drawn = np.array(
        [keyed_draws(draws.stream ^ key, keys) for key in (np.uint64(0), key_of("spread"))]
    )
    before, after = np.zeros((2, 2, count))
    before[0], after[0] = sets.area_sd[:, :count] ** 2
    scales = np.full((SURVEYS, count), sets.scale[0])
    if model.spread:
        scale, before[1] = (each[:count] for each in model.spread.scale(left_out=True))
        after[1] = model.spread.scale()[1][:count]
        scales *= scale * np.exp(np.sqrt(before[1]) * drawn[1] - before[1] / 2)
    told = np.maximum(before - after, 0) / np.maximum(before, 1e-300)
    level = fit.distribution.level(fit.fitted).astype(np.uint32)
    lines, persons = lines_of(records, measures), records.persons
    for area, rows in pd.Series(fit.sample.area).groupby(fit.sample.area).indices.items():
        if (place := areas.census[area]) < 0:
            continue
        values = fit.fitted[rows] + effects[:, fit.sample.cluster[rows]]
        values = np.ascontiguousarray(values, np.float32)
        errors = (level[rows], scales[:, area].copy(), model.error_spread[None, rows].copy())
        add_errors(values, draws.stream ^ ~keys[area], sets.quantiles, draws.parameter_set, *errors)
        real = records.welfare[rows] / transform.unit
        welfare = np.vstack([real, welfare_of(transform, values)], dtype=np.float32)
        # The records stand for the census's persons, so that totals compare too.
        weight = persons[rows] / persons[rows].sum() * summary.population[place, 0]
        figures = _figures(measures, welfare, weight, lines[:, rows].copy())
        yield place, keys[area], figures, told[:, area] @ _explained(figures[1:], drawn[..., area])


def _explained(figures: Array, causes: Array) -> Array:
    """By standard normal cause and indicator, the variance of the figures that it explains."""
    gaps = np.nan_to_num(figures - mean_of_defined(figures, 0), posinf=0, neginf=0)
    return np.maximum((causes @ gaps / SURVEYS) ** 2 - np.mean(gaps**2, axis=0) / SURVEYS, 0)


def _figures(measures: Measures, welfare: Array, weight: Array, lines: Array) -> Array:
    weights = weight.astype(np.float32)[None]
    sums = measures.sums(welfare, weights, lines)
    found = PartialSums(1, weights.sum(axis=1, dtype=float), sums, sums[:0])
    if measures.ordered:
        found.order = describe_households(welfare, weights, measures.probabilities)
    if measures.custom:
        found.households = [(welfare, weights)]
    return found.figures(measures).simulated[:, 0]
