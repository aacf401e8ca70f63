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
    weight = domains.persons
    return domains.replicated_totals(weight * values) / domains.replicated_totals(weight)


def replicated_indicator(
    estimand: Estimand, domains: DomainSample, members: Iterable[np.ndarray]
) -> np.ndarray:
    """Each replicate's estimates of any indicator, given each domain's positions in ``rows``."""
    sample = domains.sample
    assert sample.replicates is not None
    found = np.empty((len(sample.replicates), domains.count))
    for domain, own in enumerate(members):
        rows, persons = domains.rows[own], domains.persons[own]
        welfare, in_file = sample.welfare[rows], sample.row[rows]
        for replicate, ratios in enumerate(sample.replicates.ratios):
            weight = persons * ratios[in_file]
            kept = np.flatnonzero(weight)
            found[replicate, domain] = plain.compute(estimand, welfare[kept], weight[kept])
    return found
