"""The survey as arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..geography.domains import Units
from .replicates import Replicates


@dataclass(frozen=True, eq=False)
class Survey:
    """Validated survey records, sorted by area and then by their values, not as in the file.

    Attributes
    ----------
    name
        The file's, for messages.
    row
        Each record's position in the file, from 0. Users count from 1.
    areas, area
        Canonical codes, and each record's position among them. After ``take`` some may be empty.
    welfare, weight, size
        ``weight`` is the survey weight alone. It and ``size`` are 1 where not given.
    stratum, cluster
        Integers. Clusters are numbered across strata; without a cluster column each record is one.
    stratum_clusters, sampling_fraction
        By stratum: its clusters in the whole sample, those left with no record included, and
        their share of the stratum's (0 where unknown).
    periods, period
        Labels in time order, and each record's position among them; ``("",)`` for one period.
    groups, group
        The subgroups' labels and each record's (-1 if missing); ``()`` and ``None`` for none.
    lines
        Each poverty line, as one number or one per record. The main line's name is ``""``.
    binary
        Whether welfare is a 0/1 outcome.
    deprived
        A column for each of the analysis's deprivations, true or false; ``None`` for none.
    cluster_code, id
        Each record's code as it is compared with the census's; ``None`` where not given.
    replicates
        Where given, they give the variances, and strata and clusters only the degrees of freedom.
    """

    name: str
    row: np.ndarray
    areas: pd.Index
    area: np.ndarray
    welfare: np.ndarray
    weight: np.ndarray
    size: np.ndarray
    stratum: np.ndarray
    cluster: np.ndarray
    stratum_clusters: np.ndarray
    sampling_fraction: np.ndarray
    periods: tuple[str, ...]
    period: np.ndarray
    groups: tuple[str, ...]
    group: np.ndarray | None
    lines: Mapping[str, float | np.ndarray]
    weighted: bool
    clustered: bool
    binary: bool
    deprived: np.ndarray | None = None
    cluster_code: pd.Categorical | None = None
    id: np.ndarray | None = None
    replicates: Replicates | None = None

    def for_fitting(self) -> Survey:
        """Without the lines and subgroups, which no model's fit depends on."""
        return replace(self, lines={}, groups=(), group=None)

    @property
    def units(self) -> Units:
        """The records, to be cut into domains."""
        return Units(self.areas, self.area, self.periods, self.period, self.groups, self.group)

    def __len__(self) -> int:
        return len(self.row)

    @property
    def persons(self) -> np.ndarray:
        """The weight of each record in an indicator: the persons it stands for."""
        return self.weight * self.size

    @property
    def in_last_period(self) -> np.ndarray:
        """A mask of the records that a model for the census is fitted on."""
        return self.period == self.period.max()

    def take(
        self,
        rows: np.ndarray,
        *,
        weight: np.ndarray | None = None,
        stratum: np.ndarray | None = None,
        cluster: np.ndarray | None = None,
    ) -> Survey:
        """Some records, by position or mask, at a cost that depends only on their number.

        With no keyword they are a domain of this sample, whose design stays. With any, they are a
        new sample: one stratum and no clusters unless given. Poverty lines stay as they are.
        """
        part = replace(
            self,
            row=self.row[rows],
            area=self.area[rows],
            welfare=self.welfare[rows],
            weight=self.weight[rows],
            size=self.size[rows],
            stratum=self.stratum[rows],
            cluster=self.cluster[rows],
            period=self.period[rows],
            group=None if self.group is None else self.group[rows],
            lines={
                name: line[rows] if isinstance(line, np.ndarray) else line
                for name, line in self.lines.items()
            },
            deprived=None if self.deprived is None else self.deprived[rows],
            cluster_code=None if self.cluster_code is None else self.cluster_code[rows],
            id=None if self.id is None else self.id[rows],
        )
        if weight is None and stratum is None and cluster is None:
            return part
        strata, clusters, counts = number_design(len(part), stratum, cluster)
        return replace(
            part,
            weight=part.weight if weight is None else np.asarray(weight, dtype=float),
            weighted=self.weighted or weight is not None,
            clustered=cluster is not None,
            stratum=strata,
            cluster=clusters,
            stratum_clusters=counts,
            sampling_fraction=np.zeros(len(counts)),
            replicates=None,
        )


def number_design(
    rows: int, stratum: np.ndarray | None, cluster: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Strata and clusters as integers from 0, and the number of clusters in each stratum.

    Offices often number clusters within strata, so one code in two strata is two clusters.
    """
    strata = np.zeros(rows, np.int64) if stratum is None else pd.factorize(stratum, sort=True)[0]
    if cluster is None:
        return strata, np.arange(rows), np.bincount(strata)
    clusters, keys = pd.factorize(strata * rows + pd.factorize(cluster, sort=True)[0], sort=True)
    return strata, clusters, np.bincount(keys // rows)
