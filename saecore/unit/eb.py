"""Census EB and Molina–Rao EB, with their parametric bootstrap."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..indicators.kernels.measures import Measures
from ..messages import Message
from ..runtime.runtime import Runtime
from .areas import AreaModel
from .borrowing import BestModel
from .engine.census import Observed, members_of
from .engine.parameter_sets import Draws, ParameterSet, ParameterSets
from .engine.partial_sums import Figures
from .engine.streams import add_errors, key_of
from .fits.sample import Array
from .imputation import impute, lines_of, streams
from .model import UnitModel
from .problem import Problem
from .reuse import for_fitting
from .summary import Summary, mean_of_defined

# Monte Carlo draws of each replicate's estimate. Two suffice to estimate their own variance.
INNER_DRAWS = 2
REFITS_PER_TASK = 25
_REFIT_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class Replicate:
    """A refit to a simulated survey, and the area effects of the population that it came from."""

    refit: ParameterSet
    effects: Array


@dataclass(frozen=True, eq=False)
class Refit:
    """A task: draws surveys from a region's fitted model, and fits the model to each.

    The transformation, the relative variances, the variances of shared effects and the cuts between
    levels stay as they are. Cluster effects are those that the same streams give the census.

    With ``centred``, each area is moved until its predicted effect is the real survey's. That keeps
    the prediction's error, and measures it where the area lies: near a rate of 0 errors are small
    and one-sided.
    """

    model: AreaModel
    centred: bool

    def surveys(self, replicates: Array, area_effects: Array) -> Array:
        """Transformed welfare by replicate and record."""
        fit, links = self.model.fit, self.model.areas.links
        truth = ParameterSets([self.model.given(each) for each in area_effects], fit.fit.beta)
        draws, sampled = Draws.of(np.arange(len(replicates)), replicates), len(links.area_keys)
        effects = truth.effects(draws, links.area_keys, np.arange(sampled), links.clusters)
        values = np.ascontiguousarray(fit.fitted + effects[:, fit.sample.cluster], np.float32)
        add_errors(
            values,
            replicates ^ key_of("survey", fit.region.name),
            truth.quantiles,
            truth.first_row,
            fit.distribution.level(fit.fitted).astype(np.uint32),
            truth.scale,
            self.model.error_spread[None],
        )
        return values

    def __call__(self, replicates: Array) -> list[Replicate]:
        area_effects = self.model.drawn(replicates)
        surveys = self.surveys(replicates, area_effects).astype(float)
        return list(map(self._replicate, surveys, area_effects))

    def _replicate(self, response: Array, area_effects: Array) -> Replicate:
        fit, real = self.model.fit, self.model.predicted.effects
        again = fit.fitter.fit(response, fit.fit.variances)
        distribution = fit.distribution_of(fit.residuals_of(again, response))
        effects = self.model.effects(again, response)
        assert real is not None
        shift = (real.area_mean - effects.area_mean) * self.centred
        uncarried = (1 - effects.cluster_carry) * shift[fit.sample.cluster_area]
        effects = replace(
            effects,
            area_mean=effects.area_mean + shift,
            cluster_mean=effects.cluster_mean + uncarried,
        )
        refit = ParameterSet(again.beta, again.variances, distribution, effects)
        return Replicate(refit, area_effects + shift)


def predict(problem: Problem, runtime: Runtime, best: BestModel, *, keep_observed: bool) -> Summary:
    """The best predictor of each indicator. ``keep_observed`` makes it Molina and Rao's."""
    model, options = best.nested, problem.options
    additive = Measures(problem.estimands, model.transform.unit).additive
    replicates = streams(problem.seed, "bootstrap", options.bootstrap)
    refits = [Refit(each, options.refines("skewed_intervals")) for each in best.regions]
    done = runtime.part(0, _REFIT_SHARE).remember(
        (Refit, for_fitting(problem)), lambda own: _replicates(own, refits, replicates)
    )
    sets = [_parameter_sets(*each, replicates) for each in zip(best.regions, done, strict=True)]
    observed = None
    if keep_observed:
        surveys = [_surveys(*each, replicates) for each in zip(refits, done, strict=True)]
        observed = _observed(problem, runtime, model, surveys)

    # Common random numbers: replicates reuse the estimate's streams, so Monte Carlo error cancels.
    own = streams(problem.seed, "estimate", 0 if additive.all() else options.draws)
    count = len(replicates)
    inner = np.arange(count * INNER_DRAWS if len(own) else 0)
    anchors, refitted = inner % max(len(own), 1), 1 + inner // INNER_DRAWS
    draws = Draws.joined(
        Draws.of(0, own),
        Draws.of(count + 1 + np.arange(count), replicates, 1 + np.arange(count)),
        Draws.of(refitted, own[anchors], refitted),
    )
    sweeping, areas = runtime.part(_REFIT_SHARE, 1), [each.areas.census for each in best.regions]
    figures = impute(
        problem, sweeping, model, sets, draws, areas, expected=count + 1, observed=observed
    )
    return _summarise(figures, additive, len(own), anchors)


def _replicates(
    runtime: Runtime, refits: Sequence[Refit], replicates: Array
) -> list[list[Replicate]]:
    """By region and replicate."""
    step = Message("step-refitting", "Refitting the model to simulated surveys")
    chunks = [
        replicates[at : at + REFITS_PER_TASK] for at in range(0, len(replicates), REFITS_PER_TASK)
    ]
    found: list[list[Replicate]] = [[] for _ in refits]
    for number, refit in enumerate(refits):
        for done, chunk in enumerate(runtime.pool.for_python().map(refit, chunks), 1):
            found[number] += chunk
            runtime.progress((number + done / len(chunks)) / len(refits), step)
    return found


def _parameter_sets(model: AreaModel, done: list[Replicate], replicates: Array) -> ParameterSets:
    """The fit, each replicate's refit, and each replicate's population.

    Refits take every area's spread as average, and populations differ from that by the error of a
    predicted spread. All refits can then share their tables of expectations.
    """
    scales: Sequence[Array | None] = [None] * len(done)
    if model.spread and done:
        scales = list(model.spread.errors(model.areas, replicates))
    truths = [model.given(each.effects, 0, scale) for each, scale in zip(done, scales, strict=True)]
    sets = [model.predicted, *(each.refit for each in done), *truths]
    return ParameterSets(sets, model.fit.fit.beta)


def _surveys(refit: Refit, done: list[Replicate], replicates: Array) -> Array:
    """The replicates' surveys, moved as their populations are."""
    if not done:
        return np.empty((0, len(refit.model.fit.response)), np.float32)
    return refit.surveys(replicates, np.array([each.effects for each in done]))


def _summarise(figures: Figures, additive: Array, draws: int, anchors: Array) -> Summary:
    count = figures.expected.shape[1] - 1
    own, truth, inner = np.split(figures.simulated, [draws, draws + count], axis=1)
    estimate = figures.expected[:, 0].copy()
    errors = (figures.expected[:, 1:] - truth).astype(np.float32)
    for index in np.flatnonzero(~additive):
        estimate[..., index] = mean_of_defined(own[..., index], 1)
        if not count:
            continue
        moves = inner[..., index] - own[..., index][:, anchors]
        moves = moves.reshape(len(moves), count, INNER_DRAWS, -1).astype(float)
        raw = estimate[:, None, :, index] + moves.mean(axis=2) - truth[..., index]
        noise = mean_of_defined(moves.var(axis=2, ddof=1), 1) / INNER_DRAWS
        with np.errstate(divide="ignore", invalid="ignore"):
            # Subtract the Monte Carlo variance from the MSE; being an estimate, at most half of it.
            kept = np.fmax(1 - noise / mean_of_defined(raw**2, 1), 0.5)
        errors[..., index] = raw * np.sqrt(kept)[:, None]
    return Summary.from_errors(figures.population, estimate, errors)


def _observed(
    problem: Problem, runtime: Runtime, model: UnitModel, surveys: Sequence[Array]
) -> Observed:
    """The survey's households in the census's areas, as seen and in each replicate."""
    sample, population = problem.survey, problem.census
    unit = model.transform.unit
    welfare = np.repeat((sample.welfare / unit).astype(np.float32)[None], len(surveys[0]) + 1, 0)
    for fit, values in zip(model.fits, surveys, strict=True):
        welfare[1:, fit.region.covariates.rows] = model.transform.invert(values)
    area, rows = problem.area, np.flatnonzero(problem.area >= 0)
    rows = rows[np.argsort(area[rows], kind="stable")]
    records = sample.take(rows)
    linked = population.link(records)
    if population.id_field is None or records.id is None:
        runtime.warn(
            Message(
                "census-not-linked",
                "Molina–Rao EB takes {file} to leave out the survey's households. If it holds "
                "them, they count twice: give the household id in both files, or use Census EB.",
                file=population.name,
            )
        )
    elif missing := int(np.sum(linked < 0)):
        runtime.warn(
            Message(
                "households-not-linked",
                "Survey households whose id is not in {file} were added to their area's "
                "population: {count:,}.",
                file=population.name,
                count=missing,
            )
        )
    lines = lines_of(records, Measures(problem.estimands, unit))
    members = members_of(records.size, records.group, lines)
    return Observed(area[rows], members, welfare[:, rows], np.sort(linked[linked >= 0]))
