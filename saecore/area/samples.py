"""Direct estimates from survey records, laid out as areas by periods."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..direct.domains import bounds_of, estimate_domains, linearise
from ..direct.variance import DomainSample
from ..indicators.catalogue import Estimand
from ..microdata import Survey
from ..results.estimates import NON_NEGATIVE, UNBOUNDED, Bounds
from ..results.output import AREA_LEVEL
from .gini_bias import GiniBias
from .scatter import Scatter
from .variances import Sampled, Shape


def range_of(estimand: Estimand, sample: Survey, direct: Sampled) -> tuple[Shape, Bounds]:
    """How an indicator's variance grows with its level, and the values that it can take."""
    bounds = bounds_of(estimand, sample)
    if sample.welfare.min() < 0 and np.any(direct.estimate > bounds.high):
        bounds = NON_NEGATIVE
    if estimand.indicator.unit == "share" and np.nanmax(direct.estimate) <= 1:
        return "share", bounds
    return "any" if bounds is UNBOUNDED else "positive", bounds


class AreaSamples:
    """One subgroup's records, by area and period. ``persons`` are their sums of weights."""

    def __init__(self, sample: Survey, areas: pd.Index, group: str) -> None:
        self._shape = (len(areas), len(sample.periods))
        domains = sample.units.domains(AREA_LEVEL, areas.to_series(), group)
        self._cells = (
            areas.get_indexer(domains.area),
            pd.Index(sample.periods).get_indexer(domains.period),
        )
        self._domains = DomainSample.of(sample, domains.of_unit, len(domains))
        self.persons = self._grid(self._domains.total(self._domains.persons))

    def estimates(self, estimand: Estimand, *, unbiased: bool) -> Sampled:
        """With ``unbiased``, corrected for the small-sample bias of variances and Gini."""
        domains = self._domains
        found = estimate_domains(estimand, domains)
        variance = found.se**2 * (domains.few_clusters_factor if unbiased else 1)
        estimate = np.where(np.isfinite(found.estimate), found.estimate, np.nan)
        if unbiased and estimand.kind == "gini":
            # Pairs of a record with itself add nothing: the weighted form of (n − 1)/n.
            pairs = 1 - domains.total(domains.persons**2) / domains.total(domains.persons) ** 2
            pairs = np.where(domains.n > 1, pairs, np.nan)
            estimate, variance = estimate / pairs, variance / pairs**2
        return Sampled(
            self._grid(estimate),
            self._grid(variance),
            self._grid(domains.n, 0),
            self._grid(np.maximum(domains.df, 1), 0),
        )

    def with_scatter(
        self, estimand: Estimand, direct: Sampled, population: np.ndarray
    ) -> tuple[Sampled, Scatter | None]:
        """Unbiased estimates, and how the records vary; that is unknown for a user's function."""
        if estimand.kind == "custom":
            return direct, None
        by_domain = Scatter.of(self._domains, linearise(estimand, self._domains)[1])
        scatter = Scatter(*map(self._grid, vars(by_domain).values()))
        if estimand.kind == "gini":
            return self._full_size_gini(direct, scatter, population)
        return direct, scatter

    def _full_size_gini(
        self, direct: Sampled, scatter: Scatter, population: np.ndarray
    ) -> tuple[Sampled, Scatter]:
        """Raised from the size of the sample to that of the area."""
        bias, sample = GiniBias.of(self._domains), 1 / scatter.sample[..., 0]
        area = np.where(population > 0, population / scatter.sizes[..., 0], np.inf)
        area = np.maximum(area, np.maximum(sample, 2))
        level, variance = bias.at(sample)
        factor = bias.at(area)[0] * (1 - 1 / area) / level
        widening = factor**2 / variance
        pairs = 1 - 1 / np.maximum(sample, 2)
        return (
            replace(direct, estimate=direct.estimate * factor, variance=direct.variance * widening),
            replace(scatter, squares=scatter.squares * (widening / pairs**2)[..., None]),
        )

    def pooled_variances(self, estimand: Estimand, direct: Sampled) -> np.ndarray | None:
        """ψ = σ²e Σw² / (Σw)², with each period's σ²e by Henderson III on the linearised records.

        That ignores clusters, so with them it is raised to the design variances' mean level.
        """
        if estimand.kind == "custom":
            return None
        domains, weight = self._domains, self._domains.persons
        linear = np.nan_to_num(linearise(estimand, domains)[1])
        total, squares = domains.total(weight), domains.total(weight**2)
        within = self._grid(domains.total(weight * linear**2) * total**2, 0).sum(axis=0)
        free = self._grid(total - squares / total, 0).sum(axis=0)
        pooled = self._grid(squares / total**2) * within / np.where(within * free > 0, free, np.nan)
        both = (direct.variance > 0) & (pooled > 0)
        if domains.sample.clustered and both.any():
            pooled *= max(1.0, float(np.mean(direct.variance[both] / pooled[both])))
        return np.where(np.isnan(direct.estimate), np.nan, pooled)

    def _grid(self, values: np.ndarray, empty: float = np.nan) -> np.ndarray:
        grid = np.full((*self._shape, *values.shape[1:]), float(empty))
        grid[self._cells] = values
        return grid
