"""Variances from replicate weights: every domain is estimated again under each replicate."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..indicators import plain
from ..indicators.catalogue import Estimand
from .variance import DomainSample


def is_replicable(estimand: Estimand, domains: DomainSample) -> bool:
    """The jackknife is inconsistent for quantiles, whose linearised variables it takes instead."""
    replicates = domains.sample.replicates
    steps = estimand.kind in ("quantile", "quantile-ratio")
    return replicates is not None and not (steps and replicates.kind == "jackknife")


def replicated_mean(domains: DomainSample, values: np.ndarray) -> np.ndarray:
    """Each replicate's Hájek means of values given for the domains' rows."""
    return domains.replicated_totals(domains.persons * values) / domains.replicated_persons


def replicated_indicator(
    estimand: Estimand, domains: DomainSample, members: Iterable[np.ndarray]
) -> np.ndarray:
    """Each replicate's estimates, given each domain's positions in ``rows``, poorest first."""
    sample = domains.sample
    assert sample.replicates is not None
    found = np.empty((len(sample.replicates), domains.count))
    for domain, own in enumerate(members):
        rows, persons = domains.rows[own], domains.persons[own]
        welfare, in_file = sample.welfare[rows], sample.row[rows]
        for replicate, ratios in enumerate(sample.replicates.ratios):
            weight = persons * ratios[in_file]
            found[replicate, domain] = _of_sorted(estimand, welfare, weight)
    return found


def _of_sorted(estimand: Estimand, y: np.ndarray, w: np.ndarray) -> float:
    if estimand.kind == "gini":
        # The covariance form, which spares a sort for each replicate.
        below, amounts = np.cumsum(w), w * y
        return plain.ratio(2 * amounts @ below - amounts @ w, below[-1] * amounts.sum()) - 1
    kept = np.flatnonzero(w)
    return plain.compute(estimand, y[kept], w[kept])
