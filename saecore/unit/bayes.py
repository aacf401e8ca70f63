"""Hierarchical Bayes: chains for each region, and a census imputed from each chosen draw."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..messages import Message
from ..runtime.runtime import Runtime
from .choices import Choice
from .engine.parameter_sets import Draws, ParameterSet, ParameterSets
from .engine.streams import generator
from .fits.distributions import normal_distribution
from .fits.gibbs import PRIOR_SCALE, Chain, Sampler
from .fits.nested import Fit, Fitter, generalised_least_squares
from .fits.sample import Array, Sample, Variances
from .fits.transforms import Transform
from .imputation import impute, streams
from .model import RegionFit, UnitModel, fit_model, index_choice, nesting, varying_welfare
from .problem import ModelProblem, Problem
from .regions import Region
from .summary import Summary

CHAINS = 4


@dataclass(frozen=True, eq=False)
class Posterior:
    """The chains of every region.

    ``model`` is at the posterior means, and ``start`` is the fit that the chosen draws
    are measured from. ``parameters`` are by chain and iteration.
    """

    model: UnitModel
    start: UnitModel
    parameters: tuple[Array, ...]
    parameter_sets: tuple[ParameterSets, ...]


def posterior(problem: ModelProblem, runtime: Runtime) -> Posterior:
    """Run the chains."""
    options = problem.options
    if problem.survey.binary:
        model = _probit_model(problem, runtime)
    else:
        model = fit_model(problem, runtime, weighted=False)
    count = min(options.posterior_draws, CHAINS * options.iterations)
    chosen = np.arange(count) * CHAINS * options.iterations // count
    chain_of, iteration_of = np.divmod(chosen, options.iterations)
    step = Message("step-sampling", "Sampling the posterior")
    sets, parameters, means = [], [], []
    for number, fit in enumerate(model.fits):
        seed = (problem.seed, "hb", fit.region.name)
        tasks = [(generator(*seed, at), iteration_of[chain_of == at]) for at in range(CHAINS)]
        chains: list[Chain] = []
        sampler = _sampler(fit, model.transform, options.iterations)
        for chain in runtime.pool.for_python().map(sampler, tasks):
            chains.append(chain)
            done = (number + len(chains) / CHAINS) / len(model.fits)
            runtime.progress(done, step)
        states = [state for chain in chains for state in chain.states]
        sets.append(_parameter_sets(fit, states, generator(*seed, "law")))
        parameters.append(np.array([chain.parameters for chain in chains]))
        means.append(_at_means(fit, parameters[-1], states))
    return Posterior(replace(model, fits=tuple(means)), model, tuple(parameters), tuple(sets))


def impute_posterior(problem: Problem, runtime: Runtime, found: Posterior) -> Summary:
    """The posterior of each indicator, from one census for each chosen draw."""
    count = len(found.parameter_sets[0].scale)
    draws = Draws.of(np.arange(count), streams(problem.seed, "hb", count))
    figures = impute(problem, runtime, found.start, found.parameter_sets, draws)
    return Summary.from_draws(figures, credible=True)


def _sampler(fit: RegionFit, transform: Transform, iterations: int) -> Sampler:
    # A shift or power makes the response's scale arbitrary, so the prior is scaled by its variance.
    natural = transform.kind == "probit" or (transform.kind == "log" and not transform.shift)
    scale = PRIOR_SCALE * (1.0 if natural else float(fit.response.var()))
    probit = transform.kind == "probit"
    return Sampler(fit.sample, fit.response, fit.fit.variances, iterations, scale, probit)


def _parameter_sets(fit: RegionFit, states: list[Fit], rng: np.random.Generator) -> ParameterSets:
    """An empirical error distribution is uncertain too: each draw takes a Bayesian bootstrap."""
    sets = []
    for state in states:
        errors = fit.distribution
        if errors.name.startswith("empirical"):
            weight = rng.standard_exponential(len(fit.residuals))
            errors = fit.distribution_of(fit.residuals, weight)
        sets.append(ParameterSet(state.beta, state.variances, errors, state.effects))
    return ParameterSets(sets, fit.fit.beta)


def _at_means(fit: RegionFit, parameters: Array, states: list[Fit]) -> RegionFit:
    draws = parameters.reshape(-1, parameters.shape[2])
    variances = Variances(*draws[:, -3:].mean(axis=0).tolist())
    effects = replace(
        generalised_least_squares(fit.sample, fit.response, variances).effects,
        area_mean=np.mean([state.effects.area_mean for state in states], axis=0),
        area_sd=np.std([state.effects.area_mean for state in states], axis=0, ddof=1),
        cluster_mean=np.mean([state.effects.cluster_mean for state in states], axis=0),
        cluster_carry=states[0].effects.cluster_carry,
    )
    reason = Message(
        "choice-gibbs", "Hierarchical Bayes samples the posterior. It uses no survey weights."
    )
    made = [Choice("fit", "gibbs", reason) if c.setting == "fit" else c for c in fit.choices]
    return replace(
        fit,
        fit=Fit(draws[:, :-3].mean(axis=0), variances, effects),
        covariance=np.atleast_2d(np.cov(draws[:, :-3].T)),
        choices=tuple(made),
    )


def _probit_model(problem: ModelProblem, runtime: Runtime) -> UnitModel:
    varying_welfare(problem)
    reason = Message("choice-probit", "The outcome is 0 or 1.")
    fits = tuple(_probit_start(each, *nesting(problem, runtime, each)) for each in problem.regions)
    return UnitModel(Transform("probit"), Choice("transform", "probit", reason), fits)


def _probit_start(region: Region, sample: Sample, effects: Choice) -> RegionFit:
    """Where the chains start: the latent variable has no fit of its own."""
    sample, outcome = sample.unweighted, region.records.welfare
    variances = Variances(0.1 * sample.area_effects, 0.1 * sample.cluster_effects, 1.0)
    fit = generalised_least_squares(sample, 0 * outcome, variances)
    made = (effects, replace(effects, setting="fit"), *index_choice(region))
    covariance, residuals = np.eye(len(fit.beta)), np.full(len(outcome), np.nan)
    fitter, errors = Fitter(sample), normal_distribution()
    return RegionFit(region, fitter, outcome, fit, covariance, residuals, None, errors, None, made)
