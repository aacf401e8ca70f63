"""Cuts one subgroup of a sample into places and periods."""

from __future__ import annotations

import numpy as np

from ..microdata import Survey
from .variance import DomainSample


def cut(
    sample: Survey, place: np.ndarray, group: str, usable: np.ndarray | bool = True
) -> tuple[DomainSample, np.ndarray]:
    """The domains that have a record, and each one's position in a flat array of places by periods.

    ``place`` gives the place of each of the sample's areas, or −1. ``usable`` marks records.
    """
    inside = (place[sample.area] >= 0) & usable
    if group:
        inside &= sample.group == sample.groups.index(group)
    keys = place[sample.area[inside]] * len(sample.periods) + sample.period[inside]
    cells, numbers = np.unique(keys, return_inverse=True)
    domain = np.full(len(sample), -1)
    domain[inside] = numbers
    return DomainSample.of(sample, domain, len(cells)), cells


def few_clusters_factor(domains: DomainSample) -> np.ndarray:
    """What a domain's linearised variance falls short by, as a factor.

    Residuals about a domain's own mean lose one of its c clusters, (c − 1)/c, while the design's
    formula makes up only for the stratum's.
    """
    in_stratum = domains.sample.stratum_clusters[domains.sample.stratum[domains.rows]]
    made_up = domains.total(in_stratum / np.maximum(in_stratum - 1, 1)) / domains.n
    return np.maximum(domains.clusters / np.maximum(domains.clusters - 1, 1) / made_up, 1)
