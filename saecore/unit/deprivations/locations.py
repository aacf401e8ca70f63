"""The nested places that have random effects: clusters, areas and coarser levels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...microdata import Census, Survey
from ...results.output import AREA_LEVEL
from ..engine.streams import key_of
from ..fits.sample import Array
from .logistic import Nesting

CLUSTER_LEVEL = "cluster"

_FEWEST_SAMPLED = 4
# A level needs this many times as many sampled units as the next coarser one, to be told from it.
_DISTINCT = 1.2


@dataclass(frozen=True, eq=False)
class Locations:
    """Each level's name and its units' random keys.

    ``area`` is each record's: the census's areas come first, then those that only the survey has.
    ``census_cluster`` is each record's cluster in the census, or -1.
    """

    nesting: Nesting
    names: list[str]
    keys: list[Array]
    area: Array
    census_cluster: Array

    @property
    def clustered(self) -> bool:
        """Whether the finest level is the survey's clusters. If not, it is the areas."""
        return self.names[0] == CLUSTER_LEVEL

    @classmethod
    def of(cls, records: Survey, census: Census) -> Locations:
        """Every level that nests in the next and that the sample can tell from it."""
        areas = census.areas.append(records.areas.difference(census.areas))
        area = areas.get_indexer(records.areas)[records.area]
        within, codes = [area], {AREA_LEVEL: list(areas)}
        if records.cluster_code is not None:
            # By their codes, so that the order of the file changes no draw.
            cells = pd.DataFrame({"area": area, "code": np.asarray(records.cluster_code, object)})
            grouped = cells.assign(stratum=records.stratum).groupby(["area", "code", "stratum"])
            cluster, units = grouped.ngroup().to_numpy(), grouped.size().index.to_frame()
            if _DISTINCT * len(set(area)) < len(units) < len(records) / _DISTINCT:
                number = units["area"].to_numpy()
                turn = np.arange(len(units)) - np.searchsorted(number, number)
                names = [
                    f"{areas[of].lstrip('0')} {at}" for of, at in zip(number, turn, strict=True)
                ]
                within, codes = [cluster, number], {CLUSTER_LEVEL: names, **codes}
        parents, below = census.parents.reindex(areas).fillna(""), np.arange(len(areas))
        for level in sorted(parents, key=lambda name: -parents[name].nunique()):
            unit, labels = pd.factorize(parents[level], sort=True)
            parent = np.zeros(below.max() + 1, int)
            parent[below] = unit
            sampled = len(set(unit[area]))
            distinct = _FEWEST_SAMPLED <= sampled < len(set(below[area])) / _DISTINCT
            if distinct and (parent[below] == unit).all():
                within, below, codes[str(level)] = [*within, parent], unit, list(labels)
        keys = [np.concatenate([key_of(level, c) for c in own]) for level, own in codes.items()]
        nesting = Nesting(within, [len(own) for own in keys])
        return cls(nesting, list(codes), keys, area, census.locate_clusters(records))
