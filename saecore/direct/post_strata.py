"""The post-stratified estimator: a domain's sample, reweighted to its census make-up."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..geography.domains import EVERYONE, levels
from ..indicators.catalogue import Estimand, describe
from ..messages import Message, examples
from ..results.output import AREA_LEVEL, Output, Rows
from ..runtime.runtime import Runtime
from .counts import as_rates, reported_as, reported_rows
from .domains import DomainEstimates, bounds_of, estimate_domains, linearise
from .problem import PostStratifiedProblem, no_covariate
from .variance import DomainSample


def post_stratified(problem: PostStratifiedProblem, runtime: Runtime) -> Output:
    """Each sampled area, and each larger one, is post-stratified on its own."""
    sample, estimands = problem.survey.sample, problem.survey.estimands
    parents = problem.survey.places.parents
    rows: list[Rows] = []
    for group, counts in problem.counts.items():
        for level, codes in levels(parents).items():
            totals = counts.groupby(codes[codes != ""]).sum()
            place = totals.index.get_indexer(codes.reindex(sample.areas))
            persons = np.pad(totals.to_numpy(), (0, 1))[place[sample.area], problem.stratum]
            if level == AREA_LEVEL and group == EVERYONE:
                _warn_of_unmatched(problem, persons == 0, runtime)
            domains = sample.units.domains(level, codes, group, among=persons > 0, sort=True)
            if not len(domains):
                continue
            records = DomainSample.of(sample, domains.of_unit, len(domains))
            records, cell = _reweighted(
                records, problem.stratum[records.rows], persons[records.rows]
            )
            population = totals.loc[domains.area].to_numpy().sum(axis=1)
            labels = {**domains.labels, "n": records.n, "population": population}
            for estimand in as_rates(estimands):
                found = _estimate(estimand, records, cell)
                rows += reported_rows(
                    reported_as(estimand, estimands), labels | found.design, found
                )
    fit = {"post_strata": [*problem.names]}
    return Output.of(rows, describe(estimands), fit=fit, parents=parents, design_based=True)


def _warn_of_unmatched(
    problem: PostStratifiedProblem, unmatched: np.ndarray, runtime: Runtime
) -> None:
    if unmatched.all():
        raise no_covariate(categorical=True)
    if unmatched.any():
        runtime.warn(
            Message(
                "no-post-stratum",
                "{file}: the post-stratified estimator leaves out records whose {names} is missing "
                "or not found in their area's census: {count:,}.",
                file=problem.survey.sample.name,
                names=examples(problem.names),
                count=int(unmatched.sum()),
            )
        )


def _reweighted(
    domains: DomainSample, strata: np.ndarray, persons: np.ndarray
) -> tuple[DomainSample, np.ndarray]:
    """Domains whose weights add up to ``persons`` in each post-stratum, and each record's cell.

    Both arrays are given for ``domains.rows``. A post-stratum with no record takes, in effect, the
    estimate of the others.
    """
    sample = domains.sample
    cell = pd.factorize(domains.domain * (strata.max(initial=0) + 1) + strata)[0]
    weight = sample.weight.copy()
    weight[domains.rows] *= persons / np.bincount(cell, domains.persons)[cell]
    return replace(domains, sample=replace(sample, weight=weight)), cell


def _estimate(estimand: Estimand, domains: DomainSample, cell: np.ndarray) -> DomainEstimates:
    """The direct estimate under the new weights. Only variation within cells adds to its error."""
    found, gain = estimate_domains(estimand, domains), np.ones(domains.count)
    if estimand.kind != "custom":
        weight, size = domains.persons, np.bincount(cell)[cell]
        with np.errstate(divide="ignore", invalid="ignore"):
            linear = linearise(estimand, domains)[1]
            within = linear - (np.bincount(cell, weight * linear) / np.bincount(cell, weight))[cell]
            # A cell of one record has no variance of its own, so its deviation is not centred.
            within = np.where(size > 1, within * np.sqrt(size / (size - 1)), linear)
            ratio = np.sqrt(domains.variance(weight * within)) / found.se
        gain = np.where(ratio > 1e-6, ratio, 1)
    lower, upper = found.estimate + gain * (np.array([found.lower, found.upper]) - found.estimate)
    bounds = bounds_of(estimand, domains.sample).widened_to(found.estimate)
    return replace(
        found,
        se=found.se * gain,
        lower=bounds.clip(lower),
        upper=bounds.clip(upper),
        effective_n=found.effective_n / gain**2,
    )
