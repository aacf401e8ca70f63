"""Direct estimates from survey records, laid out as areas by periods."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..direct.cuts import cut, few_clusters_factor
from ..direct.domains import estimate_domains, linearise
from ..indicators.catalogue import Estimand
from ..microdata import Survey
from .variances import Sampled


class AreaSamples:
    """One subgroup's records, cut by area and period. ``cells`` are the flat positions sampled."""

    def __init__(self, sample: Survey, areas: pd.Index, group: str) -> None:
        self._shape = (len(areas), len(sample.periods))
        self._domains, self.cells = cut(sample, areas.get_indexer(sample.areas), group)
        self._weight = sample.persons[self._domains.rows]
        self.persons = self._spread(self._domains.total(self._weight))

    def estimates(self, estimand: Estimand, *, unbiased: bool) -> Sampled:
        """The direct estimates. ``unbiased`` restores what a small sample hides of a spread."""
        domains = self._domains
        found = estimate_domains(estimand, domains)
        variance = found.se**2 * (few_clusters_factor(domains) if unbiased else 1)
        estimate = np.where(np.isfinite(found.estimate), found.estimate, np.nan)
        if unbiased and estimand.kind == "gini":
            # Pairs of a record with itself add nothing: the weighted form of (n − 1)/n.
            pairs = 1 - domains.total(self._weight**2) / domains.total(self._weight) ** 2
            pairs = np.where(domains.n > 1, pairs, np.nan)
            estimate, variance = estimate / pairs, variance / pairs**2
        return Sampled(
            self._spread(estimate),
            self._spread(variance),
            self._spread(domains.n, 0),
            self._spread(np.maximum(domains.df, 1), 0),
        )

    def pooled_variances(self, estimand: Estimand, direct: Sampled) -> np.ndarray | None:
        """ψ = σ²e Σw² / (Σw)², with each period's σ²e by Henderson III on the linearised records.

        That ignores clusters, so with them it is raised to the design variances' mean level.
        """
        if estimand.kind == "custom":
            return None
        domains, weight = self._domains, self._weight
        with np.errstate(divide="ignore", invalid="ignore"):
            linear = np.nan_to_num(linearise(estimand, domains, weight)[1])
        total, squares = domains.total(weight), domains.total(weight**2)
        within = self._spread(domains.total(weight * linear**2) * total**2, 0).sum(axis=0)
        free = self._spread(total - squares / total, 0).sum(axis=0)
        pooled = (
            self._spread(squares / total**2) * within / np.where(within * free > 0, free, np.nan)
        )
        both = (direct.variance > 0) & (pooled > 0)
        if domains.sample.clustered and both.any():
            pooled *= max(1.0, float(np.mean(direct.variance[both] / pooled[both])))
        return np.where(np.isnan(direct.estimate), np.nan, pooled)

    def _spread(self, values: np.ndarray, empty: float = np.nan) -> np.ndarray:
        spread = np.full(self._shape, float(empty))
        spread.flat[self.cells] = values
        return spread
