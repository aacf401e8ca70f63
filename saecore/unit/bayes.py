"""Hierarchical Bayes: chains for each region, and a census imputed from each chosen draw."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..messages import Message
from ..microdata import survey
from ..runtime.context import Context
from .choices import Choice
from .engine.parameter_sets import Draws, ParameterSet, ParameterSets
from .engine.streams import generator
from .fits.distributions import normal_distribution
from .fits.gibbs import PRIOR_SCALE, Chain, Sampler
from .fits.nested import Fit, Fitter, generalised_least_squares
from .fits.sample import Array, Variances
from .fits.transforms import Transform
from .imputation import impute, streams
from .model import RegionFit, UnitModel, fit_model, index_choice, nesting, varying_welfare
from .regions import Region, regions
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


def posterior(context: Context) -> Posterior:
    """Run the chains."""
    settings, probit = context.analysis.model, context.load(survey).binary
    model = _probit_model(context) if probit else fit_model(context, weighted=False)
    count = min(settings.posterior_draws, CHAINS * settings.iterations)
    chosen = np.arange(count) * CHAINS * settings.iterations // count
    chain_of, iteration_of = np.divmod(chosen, settings.iterations)
    step = Message("step-sampling", "Sampling the posterior")
    parameter_sets, parameters, means = [], [], []
    for number, fit in enumerate(model.fits):
        seed = (context.analysis.seed, "hb", fit.region.name)
        tasks = [(generator(*seed, at), iteration_of[chain_of == at]) for at in range(CHAINS)]
        chains: list[Chain] = []
        sampler = _sampler(fit, model.transform, settings.iterations)
        for chain in context.pool.for_python().map(sampler, tasks):
            chains.append(chain)
            done = (number + len(chains) / CHAINS) / len(model.fits)
            context.progress(done, step)
        states = [state for chain in chains for state in chain.states]
        parameter_sets.append(_parameter_sets(fit, states, generator(*seed, "law")))
        parameters.append(np.array([chain.parameters for chain in chains]))
        means.append(_at_means(fit, parameters[-1], states))
    return Posterior(
        replace(model, fits=tuple(means)), model, tuple(parameters), tuple(parameter_sets)
    )


def impute_posterior(context: Context, found: Posterior) -> Summary:
    """The posterior of each indicator, from one census for each chosen draw."""
    count = len(found.parameter_sets[0].scale)
    draws = Draws.of(np.arange(count), streams(context, "hb", count))
    return Summary.from_draws(
        impute(context, found.start, found.parameter_sets, draws), credible=True
    )


def _sampler(fit: RegionFit, transform: Transform, iterations: int) -> Sampler:
    # A shift or power changes the response's spread at will, so there the prior follows it.
    natural = transform.kind == "probit" or (transform.kind == "log" and not transform.shift)
    scale = PRIOR_SCALE * (1.0 if natural else float(fit.response.var()))
    probit = transform.kind == "probit"
    return Sampler(fit.sample, fit.response, fit.fit.variances, iterations, scale, probit)


def _parameter_sets(fit: RegionFit, states: list[Fit], rng: np.random.Generator) -> ParameterSets:
    """An empirical law is uncertain too: each draw takes a Bayesian bootstrap of it."""
    parameter_sets = []
    for state in states:
        distribution = fit.distribution
        if distribution.name.startswith("empirical"):
            distribution = fit.distribution_of(
                fit.residuals, rng.standard_exponential(len(fit.residuals))
            )
        parameter_sets.append(
            ParameterSet(state.beta, state.variances, distribution, state.effects)
        )
    return ParameterSets(parameter_sets, fit.fit.beta)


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


def _probit_model(context: Context) -> UnitModel:
    parts = context.load(regions)
    varying_welfare(context, parts)
    reason = Message("choice-probit", "The outcome is 0 or 1.")
    fits = tuple(_probit_start(context, region) for region in parts)
    return UnitModel(Transform("probit"), Choice("transform", "probit", reason), fits)


def _probit_start(context: Context, region: Region) -> RegionFit:
    """Where the chains start: the latent variable has no fit of its own."""
    sample, effects = nesting(context, region)
    sample, outcome = sample.unweighted, region.records.welfare
    variances = Variances(0.1 * sample.area_effects, 0.1 * sample.cluster_effects, 1.0)
    fit = generalised_least_squares(sample, 0 * outcome, variances)
    made = (effects, replace(effects, setting="fit"), *index_choice(region))
    covariance, residuals = np.eye(len(fit.beta)), np.full(len(outcome), np.nan)
    return RegionFit(
        region,
        Fitter(sample),
        outcome,
        fit,
        covariance,
        residuals,
        None,
        normal_distribution(),
        None,
        made,
    )
