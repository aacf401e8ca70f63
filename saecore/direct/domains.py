"""Direct estimates of one indicator in any set of domains."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..indicators import plain
from ..indicators.catalogue import Estimand
from ..indicators.influence import influence
from ..indicators.multidimensional import terms
from ..microdata import Survey
from ..results.estimates import Bounds, Estimates
from .replication import is_replicable, replicated_indicator, replicated_mean
from .variance import DomainSample, korn_graubard, t_multiple

# A standard error this small relative to its estimate is rounding error.
_ROUNDING = 1e-10
_JACKKNIFE_GROUPS = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class DomainEstimates(Estimates):
    """With each domain's design effect and effective sample size.

    ``se`` and ``deff`` are NaN where the variance cannot be estimated: one cluster, or no
    variation. ``effective_n`` then comes from the weights and the whole sample's clustering.
    ``cases`` are the records with the trait that a share or a count counts, and otherwise all.
    """

    deff: np.ndarray
    effective_n: np.ndarray
    df: np.ndarray
    cases: np.ndarray

    @property
    def design(self) -> dict[str, np.ndarray]:
        """The figures that a grade heeds, under their names in an ``Output``."""
        return {"df": self.df, "effective_n": self.effective_n, "cases": self.cases}


def estimate_domains(estimand: Estimand, domains: DomainSample) -> DomainEstimates:
    """Hájek estimates with design-based errors and 95% intervals. No domain may be empty."""
    weight = domains.persons
    with np.errstate(divide="ignore", invalid="ignore"):
        if estimand.kind == "custom":
            estimate, variance = _custom(estimand, domains, weight)
            simple = np.full(domains.count, np.nan)
        else:
            estimate, linear = linearise(estimand, domains)
            variance = _variance(estimand, domains, estimate, linear)
            simple = _simple_variance(domains, weight, linear)
        se = np.sqrt(variance)
        se[(domains.clusters < 2) | ~(se > _ROUNDING * np.maximum(abs(estimate), 1e-3))] = np.nan
        deff = np.where(simple > 0, se**2 / simple, np.nan)
        assumed = _assumed_size(estimand, domains, weight)
        effective_n = np.where(np.isnan(deff), assumed, domains.n / deff)
    lower, upper = _interval(estimand, domains, estimate, se, effective_n)
    counts = estimand.is_proportion or estimand.kind == "poor" or estimand.measure
    cases = domains.n
    if counts:
        values = (
            _ratio_terms(estimand, domains)[1]
            if estimand.is_ratio
            else unit_values(estimand, domains)
        )
        cases = domains.total(values > 0)
    return DomainEstimates(
        estimate, se, lower, upper, deff=deff, effective_n=effective_n, df=domains.df, cases=cases
    )


def bounds_of(estimand: Estimand, sample: Survey) -> Bounds:
    """The range of an indicator of this survey's welfare."""
    return estimand.bounds(negative_welfare=bool(sample.welfare.min() < 0))


def _members(domains: DomainSample) -> Iterator[np.ndarray]:
    """Each domain's positions in ``domains.rows``, poorest first."""
    order = np.lexsort((domains.sample.welfare[domains.rows], domains.domain))
    yield from np.split(order, np.cumsum(domains.n)[:-1])


def unit_values(estimand: Estimand, domains: DomainSample) -> np.ndarray:
    """For an additive indicator, the values of ``domains.rows`` whose mean or sum it is."""
    sample = domains.sample
    if estimand.measure:
        return _ratio_terms(estimand, domains)[0]
    line = np.nan if estimand.line is None else sample.lines[estimand.line]
    return plain.unit_values(estimand, sample.welfare, line)[domains.rows]


def _ratio_terms(estimand: Estimand, domains: DomainSample) -> tuple[np.ndarray, np.ndarray]:
    top, bottom = terms(estimand, domains.sample.deprived)
    return top[domains.rows], bottom[domains.rows]


@np.errstate(divide="ignore", invalid="ignore")
def linearise(estimand: Estimand, domains: DomainSample) -> tuple[np.ndarray, np.ndarray]:
    """The estimates, and each record's linearised variable."""
    w = domains.persons
    if estimand.is_ratio:
        top, bottom = _ratio_terms(estimand, domains)
        total = domains.total(w * bottom)
        ratio = domains.total(w * top) / total
        return ratio, (top - ratio[domains.domain] * bottom) / total[domains.domain]
    if estimand.indicator.additive:
        values = unit_values(estimand, domains)
        if estimand.indicator.additive == "sum":
            return domains.total(w * values), values
        total = domains.total(w)
        mean = domains.total(w * values) / total
        return mean, (values - mean[domains.domain]) / total[domains.domain]
    y = domains.sample.welfare[domains.rows]
    estimate, linear = np.empty(domains.count), np.empty(len(y))
    for domain, rows in enumerate(_members(domains)):
        estimate[domain] = plain.compute(estimand, y[rows], w[rows])
        linear[rows] = influence(estimand, y[rows], w[rows], estimate[domain])
    return estimate, linear


def _variance(
    estimand: Estimand, domains: DomainSample, estimate: np.ndarray, linear: np.ndarray
) -> np.ndarray:
    replicates, additive = domains.sample.replicates, estimand.indicator.additive
    # A total is its own linearisation.
    if replicates is None or additive == "sum" or not is_replicable(estimand, domains):
        return domains.variance(domains.persons * linear)
    if estimand.is_ratio:
        top, bottom = (replicated_mean(domains, each) for each in _ratio_terms(estimand, domains))
        return replicates.variance(top / bottom, estimate)
    if additive:
        return replicates.variance(
            replicated_mean(domains, unit_values(estimand, domains)), estimate
        )
    return replicates.variance(replicated_indicator(estimand, domains, _members(domains)), estimate)


def _simple_variance(domains: DomainSample, w: np.ndarray, linear: np.ndarray) -> np.ndarray:
    """The variance under simple random sampling of as many records, with replacement."""
    total = domains.total(w)
    centred = linear - (domains.total(w * linear) / total)[domains.domain]
    return total * domains.total(w * centred**2) / domains.n


def _custom(
    estimand: Estimand, domains: DomainSample, w: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A user's function has no linearisation, so only replicates can give its variance."""
    if domains.sample.replicates is None:
        return _jackknife(estimand, domains, w)
    y = domains.sample.welfare[domains.rows]
    estimate = np.array([plain.compute(estimand, y[rows], w[rows]) for rows in _members(domains)])
    return estimate, _variance(estimand, domains, estimate, y)


def _jackknife(
    estimand: Estimand, domains: DomainSample, w: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The delete-one-cluster jackknife, for a user's function.

    Where clusters are many, it deletes groups of clusters, formed across the strata.
    """
    y = domains.sample.welfare[domains.rows]
    estimate, grouped = np.empty(domains.count), np.full(domains.count, np.nan)
    scores = np.zeros(len(y))
    for domain, rows in enumerate(_members(domains)):
        welfare, weight = y[rows], w[rows]
        estimate[domain] = plain.compute(estimand, welfare, weight)
        if domains.clusters[domain] < 2:
            continue
        group = (domains.cell[rows] - domains.cell[rows].min()) % _JACKKNIFE_GROUPS
        shares = np.bincount(group, weight) / weight.sum()
        changes = np.empty(len(shares))
        for left_out, share in enumerate(shares):
            kept = group != left_out
            # Rescaling keeps the total weight, on which the function may depend.
            without = plain.compute(estimand, welfare[kept], weight[kept] / (1 - share))
            changes[left_out] = (estimate[domain] - without) * (1 - share)
        if domains.clusters[domain] > _JACKKNIFE_GROUPS:
            grouped[domain] = len(changes) * changes.var(ddof=1)
        else:
            scores[rows] = (changes / np.bincount(group))[group]
    return estimate, np.where(np.isnan(grouped), domains.variance(scores), grouped)


def _assumed_size(estimand: Estimand, domains: DomainSample, w: np.ndarray) -> np.ndarray:
    """Kish's effective size, reduced by the whole sample's intraclass correlation."""
    squares = domains.total(w**2)
    kish = domains.total(w) ** 2 / squares
    if not (
        (domains.sample.clustered or domains.sample.replicates) and estimand.indicator.additive
    ):
        return kish
    values = unit_values(estimand, domains)
    scores = w * (values - np.average(values, weights=w))
    cell_weight = np.bincount(domains.cell, w)
    pairs = cell_weight @ cell_weight - w @ w
    spread = np.average((scores / w) ** 2, weights=w)
    if not (pairs > _ROUNDING * (w @ w) and spread > 0):
        return kish
    products = np.square(np.bincount(domains.cell, scores)).sum() - scores @ scores
    correlation = np.clip(products / pairs / spread, 0, 1)
    cluster_size = domains.total(w * cell_weight[domains.cell]) / squares
    return kish / (1 + (cluster_size - 1) * correlation)


def _interval(
    estimand: Estimand,
    domains: DomainSample,
    estimate: np.ndarray,
    se: np.ndarray,
    size: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    measured = ~np.isnan(se)
    # An assumed size has no estimated variance in it, so it loses no degrees of freedom.
    df = np.where(measured, domains.df, domains.n - 1)
    if estimand.is_proportion:
        return korn_graubard(estimate, size, domains.n, df)
    margin = t_multiple(df) * se
    bounds = bounds_of(estimand, domains.sample).widened_to(estimate)
    lower, upper = bounds.clip(estimate - margin), bounds.clip(estimate + margin)
    if estimand.line is not None or estimand.kind == "mpi":
        # With nobody poor in the sample, the poverty rate's limit holds for gaps and counts too.
        scale = domains.total(domains.persons) if estimand.kind == "poor" else 1
        bound = scale * korn_graubard(np.zeros(domains.count), size, domains.n, df)[1]
        lower, upper = np.where(estimate == 0, 0, lower), np.where(estimate == 0, bound, upper)
    return lower, upper
