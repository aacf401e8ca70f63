"""Census EB and Molina–Rao EB, with their parametric bootstrap."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..indicators.kernels.measures import Measures
from ..messages import Message
from ..runtime.runtime import Runtime
from .engine.census import Observed, members_of
from .engine.parameter_sets import UNSAMPLED, Draws, ParameterSet, ParameterSets
from .engine.partial_sums import Figures
from .engine.streams import add_errors, key_of
from .fits.distributions import ErrorDistribution
from .fits.nested import Fit
from .fits.sample import Array, Sample
from .imputation import Links, impute, streams
from .model import RegionFit, UnitModel
from .problem import Problem
from .summary import Summary, mean_of_defined

# Monte Carlo draws of each replicate's estimate. Two suffice to estimate their own variance.
INNER_DRAWS = 2
REFITS_PER_TASK = 25
_REFIT_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class Refit:
    """A task: draws surveys from a region's fitted model, and fits the model to each.

    The transformation, the relative variances and the cuts between levels stay as they are.
    The effects are those that the same streams give the census.
    """

    fit: RegionFit
    links: Links

    def surveys(self, replicates: Array) -> Array:
        """Transformed welfare by replicate and record."""
        fit, sample, links = self.fit, self.fit.sample, self.links
        truth, draws = ParameterSets([_truth(fit)], fit.fit.beta), Draws.of(0, replicates)
        unsampled = np.full(len(links.area_keys), UNSAMPLED)
        effects = truth.effects(draws, links.area_keys, unsampled, links.clusters)
        values = np.ascontiguousarray(fit.fitted + effects[:, sample.cluster], np.float32)
        add_errors(
            values,
            replicates ^ key_of("survey", fit.region.name),
            truth.quantiles,
            draws.parameter_set,
            fit.distribution.level(fit.fitted).astype(np.uint32),
            truth.scale[draws.parameter_set],
            np.sqrt(sample.variance / fit.level_variance).astype(np.float32)[None],
        )
        return values

    def __call__(self, replicates: Array) -> list[ParameterSet]:
        parameter_sets = []
        for response in self.surveys(replicates).astype(float):
            again = self.fit.fitter.fit(response, self.fit.fit.variances)
            distribution = self.fit.distribution_of(self.fit.residuals_of(again, response))
            parameter_sets.append(_parameter_set(again, self.fit.sample, distribution))
        return parameter_sets


def _parameter_set(fit: Fit, sample: Sample, distribution: ErrorDistribution) -> ParameterSet:
    effects = replace(fit.effects, area_sd=fit.effects.area_sd / np.sqrt(sample.area_variance))
    return ParameterSet(fit.beta, fit.variances, distribution, effects)


def _truth(fit: RegionFit) -> ParameterSet:
    return ParameterSet(fit.fit.beta, fit.fit.variances, fit.distribution)


def predict(
    problem: Problem, runtime: Runtime, model: UnitModel, *, keep_observed: bool
) -> Summary:
    """The best predictor of each indicator. ``keep_observed`` makes it Molina and Rao's."""
    options, additive = problem.options, Measures(problem.estimands, model.transform.unit).additive
    replicates = streams(problem.seed, "bootstrap", options.bootstrap)
    refits = [Refit(fit, Links.of(problem.census, fit)) for fit in model.fits]
    sets = _parameter_sets(runtime.part(0, _REFIT_SHARE), refits, replicates)
    observed = _observed(problem, runtime, model, refits, replicates) if keep_observed else None

    # Common random numbers: replicates reuse the estimate's streams, so Monte Carlo error cancels.
    own = streams(problem.seed, "estimate", 0 if additive.all() else options.draws)
    count = len(replicates)
    inner = np.arange(count * INNER_DRAWS if len(own) else 0)
    anchors, refitted = inner % max(len(own), 1), 1 + inner // INNER_DRAWS
    draws = Draws.joined(
        Draws.of(0, own),
        Draws.of(count + 1, replicates, 1 + np.arange(count)),
        Draws.of(refitted, own[anchors], refitted),
    )
    sweeping = runtime.part(_REFIT_SHARE, 1)
    figures = impute(problem, sweeping, model, sets, draws, expected=count + 1, observed=observed)
    return _summarise(figures, additive, len(own), anchors)


def _parameter_sets(
    runtime: Runtime, refits: Sequence[Refit], replicates: Array
) -> list[ParameterSets]:
    """For each region: the fit, each replicate's refit, and the set that generates them."""
    step = Message("step-refitting", "Refitting the model to simulated surveys")
    chunks = [
        replicates[at : at + REFITS_PER_TASK] for at in range(0, len(replicates), REFITS_PER_TASK)
    ]
    found = []
    for number, refit in enumerate(refits):
        fit = refit.fit.fit
        parameter_sets = [_parameter_set(fit, refit.fit.sample, refit.fit.distribution)]
        for done, chunk in enumerate(runtime.pool.for_python().map(refit, chunks), 1):
            parameter_sets += chunk
            runtime.progress((number + done / len(chunks)) / len(refits), step)
        found.append(ParameterSets([*parameter_sets, _truth(refit.fit)], fit.beta))
    return found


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
    problem: Problem, runtime: Runtime, model: UnitModel, refits: Sequence[Refit], replicates: Array
) -> Observed:
    """The survey's households in the census's areas, as seen and in each replicate."""
    sample, population = problem.survey, problem.census
    unit, names = model.transform.unit, Measures(problem.estimands, model.transform.unit).lines
    welfare = np.repeat((sample.welfare / unit).astype(np.float32)[None], len(replicates) + 1, 0)
    for refit in refits:
        rows = refit.fit.region.covariates.rows
        welfare[1:, rows] = model.transform.invert(refit.surveys(replicates))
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
    lines = np.empty((len(names), len(rows)))
    for values, name in zip(lines, names, strict=True):
        values[:] = records.lines[name] / unit
    members = members_of(records.size, records.group, lines)
    return Observed(area[rows], members, welfare[:, rows], np.sort(linked[linked >= 0]))
