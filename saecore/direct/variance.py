"""Design-based variances and intervals, for all domains at once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, special

from ..microdata import Survey


@dataclass(frozen=True, eq=False)
class DomainSample:
    """A survey's records, clusters and strata, split by domain.

    A *cell* is a domain's part of a cluster, and a *layer* its part of a stratum.

    Attributes
    ----------
    count
        The number of domains.
    rows, domain, cell
        The positions of the records that lie in a domain, and each one's domain and cell.
    n, clusters, df
        By domain: its records, its clusters, and its clusters less its strata.
    """

    sample: Survey
    count: int
    rows: np.ndarray
    domain: np.ndarray
    cell: np.ndarray
    cell_layer: np.ndarray
    layer_domain: np.ndarray
    layer_stratum: np.ndarray
    n: np.ndarray
    clusters: np.ndarray
    df: np.ndarray

    @classmethod
    def of(cls, sample: Survey, domain: np.ndarray, count: int) -> DomainSample:
        """From each record's number, 0 to ``count`` − 1; −1 puts it in none."""
        rows = np.flatnonzero(domain >= 0)
        domain = domain[rows].astype(np.int64)
        cells = domain * (sample.cluster.max(initial=0) + 1) + sample.cluster[rows]
        _, first, cell = np.unique(cells, return_index=True, return_inverse=True)
        strata = len(sample.stratum_clusters)
        layers, cell_layer = np.unique(
            domain[first] * strata + sample.stratum[rows[first]], return_inverse=True
        )
        layer_domain, layer_stratum = np.divmod(layers, strata)
        n = np.bincount(domain, minlength=count)
        clusters = np.bincount(domain[first], minlength=count)
        df = clusters - np.bincount(layer_domain, minlength=count)
        if sample.replicates:
            df = np.minimum(df, len(sample.replicates) - 1)
        layout = (rows, domain, cell, cell_layer, layer_domain, layer_stratum)
        return cls(sample, count, *layout, n, clusters, df)

    @cached_property
    def persons(self) -> np.ndarray:
        """The weight of each of ``rows`` in an indicator."""
        return self.sample.persons[self.rows]

    @cached_property
    def replicated_persons(self) -> np.ndarray:
        """Each domain's persons under each replicate's weights."""
        return self.replicated_totals(self.persons)

    @property
    def few_clusters_factor(self) -> np.ndarray:
        """The factor that corrects the downward bias of a domain's linearised variance.

        Residuals about the mean of a domain with c clusters shrink it by (c − 1)/c, while the
        design's formula corrects only for the number of clusters in the stratum.
        """
        if self.sample.replicates:
            return np.ones(self.count)
        in_stratum = self.sample.stratum_clusters[self.sample.stratum[self.rows]]
        corrected = self.total(in_stratum / np.maximum(in_stratum - 1, 1)) / self.n
        return np.maximum(self.clusters / np.maximum(self.clusters - 1, 1) / corrected, 1)

    def total(self, values: np.ndarray) -> np.ndarray:
        """Sums by domain of values given for ``rows``."""
        return np.bincount(self.domain, values, self.count)

    def replicated_totals(self, values: np.ndarray) -> np.ndarray:
        """``total`` of weighted values under each replicate's weights: replicates by domains."""
        assert self.sample.replicates is not None
        ratios, in_file = self.sample.replicates.ratios, self.sample.row[self.rows]
        members = sparse.csr_array((values, (self.domain, in_file)), (self.count, ratios.shape[1]))
        return np.array([members @ own for own in ratios])

    def mean(self, values: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Hájek means of values given for ``rows``, and their variances. NaN values are skipped."""
        known = ~np.isnan(values)
        values, weight = np.where(known, values, 0), weight * known
        total = self.total(weight)
        total[total == 0] = np.nan
        mean = self.total(weight * values) / total
        return mean, self.variance(weight * (values - mean[self.domain]) / total[self.domain])

    def variance(self, scores: np.ndarray) -> np.ndarray:
        """The variance of each domain's total of scores, given for ``rows``.

        Without replicate weights, clusters are taken as drawn with replacement; those with no
        member of the domain count with a total of 0, and one that is alone in its stratum is
        centred on the grand mean.
        """
        if replicates := self.sample.replicates:
            return replicates.variance(self.replicated_totals(scores), self.total(scores))
        in_stratum, unsampled = self.sample.stratum_clusters, 1 - self.sample.sampling_fraction
        totals = np.bincount(self.cell, scores)
        size = in_stratum[self.layer_stratum]
        lonely = size == 1
        grand = self.total(scores) / in_stratum.sum()
        centre = np.where(
            lonely, grand[self.layer_domain], np.bincount(self.cell_layer, totals) / size
        )
        squares = np.bincount(self.cell_layer, (totals - centre[self.cell_layer]) ** 2)
        squares = squares + (size - np.bincount(self.cell_layer)) * centre**2
        factor = unsampled[self.layer_stratum] * size / np.maximum(size - 1, 1)
        lonely_inside = np.bincount(self.layer_domain, factor * lonely, self.count)
        lonely_outside = np.maximum(unsampled[in_stratum == 1].sum() - lonely_inside, 0)
        return np.bincount(self.layer_domain, factor * squares, self.count) + (
            lonely_outside * grand**2
        )


def t_multiple(df: np.ndarray) -> np.ndarray:
    """The 97.5% quantile of Student's t, with at least one degree of freedom."""
    return special.stdtrit(np.maximum(df, 1), 0.975)


def korn_graubard(
    share: np.ndarray, effective_n: np.ndarray, n: np.ndarray, df: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Korn and Graubard's 95% interval: Clopper–Pearson at the effective sample size."""
    size = np.minimum(effective_n * (t_multiple(n - 1) / t_multiple(df)) ** 2, n)
    share = np.clip(share, 0, 1)
    cases = size * share
    lower = np.where(share == 0, 0.0, special.betaincinv(cases, size - cases + 1, 0.025))
    upper = np.where(share == 1, 1.0, special.betaincinv(cases + 1, size - cases, 0.975))
    return np.minimum(lower, share), np.maximum(upper, share)
