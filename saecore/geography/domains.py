"""Domains: the places of a level, in a period, for everyone or for a subgroup."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from ..results.output import AREA_LEVEL, TOTAL_LEVEL

EVERYONE = ""


def levels(parents: pd.DataFrame) -> dict[str, pd.Series]:
    """Each area's code at every level: its own, its parents', and the total's.

    ``parents`` is indexed by area, with a column for each coarser level and ``""`` for no parent.
    """
    own, total = parents.index.to_series(), pd.Series(TOTAL_LEVEL, parents.index)
    return {AREA_LEVEL: own, **{name: parents[name] for name in parents}, TOTAL_LEVEL: total}


@dataclass(frozen=True, eq=False)
class Domains:
    """The domains of one level and subgroup that hold a unit, by place and then period.

    ``of_unit`` is each unit's position among them, or -1.
    """

    level: str
    group: str
    area: np.ndarray
    period: np.ndarray
    of_unit: np.ndarray

    def __len__(self) -> int:
        return len(self.area)

    @property
    def labels(self) -> dict[str, object]:
        """The columns that name them in a table of estimates."""
        return {"level": self.level, "area": self.area, "period": self.period, "group": self.group}

    @cached_property
    def members(self) -> sparse.csr_array:
        """A row for each domain, with a 1 for each of its units: ``members @ x`` adds x up."""
        inside = np.flatnonzero(self.of_unit >= 0)
        cells = (np.ones(len(inside)), (self.of_unit[inside], inside))
        return sparse.csr_array(cells, (len(self), len(self.of_unit)))

    def shares(self, weight: np.ndarray) -> sparse.csr_array:
        """``members``, with each unit's share of its domain's weight in place of the 1."""
        shares, units = self.members.copy(), self.members.indices
        shares.data = weight[units] / (self.members @ weight)[self.of_unit[units]]
        return shares


@dataclass(frozen=True, eq=False)
class Units:
    """What domains are made of: survey records, or areas in periods.

    ``area``, ``period`` and ``group`` are each unit's position in ``areas``, ``periods`` and
    ``groups``; a unit in no subgroup has -1.
    """

    areas: pd.Index
    area: np.ndarray
    periods: Sequence[str]
    period: np.ndarray
    groups: Sequence[str] = ()
    group: np.ndarray | None = None

    @classmethod
    def grid(cls, areas: pd.Index, periods: Sequence[str] = ("",)) -> Units:
        """Every area in every period, in the order of a flattened array of areas by periods."""
        area, period = np.divmod(np.arange(len(areas) * len(periods)), len(periods))
        return cls(areas, area, periods, period)

    def domains(
        self,
        level: str,
        codes: pd.Series,
        group: str = EVERYONE,
        *,
        among: np.ndarray | bool = True,
        sort: bool = False,
    ) -> Domains:
        """One level's domains, of the units marked by ``among``.

        ``codes`` is that level's entry of ``levels``. Places come in the order of the areas, or of
        their own codes if ``sort``. Units without subgroups count as members of any.
        """
        codes = codes.reindex(self.areas)
        place, places = pd.factorize(codes.where(codes != ""), sort=sort)
        inside = (place[self.area] >= 0) & among
        if group != EVERYONE and self.group is not None:
            inside &= self.group == list(self.groups).index(group)
        keys = place[self.area[inside]] * len(self.periods) + self.period[inside]
        present, positions = np.unique(keys, return_inverse=True)
        of_unit = np.full(len(self.area), -1)
        of_unit[inside] = positions
        place, period = np.divmod(present, len(self.periods))
        labels = np.asarray(places, object)[place], np.array(self.periods, object)[period]
        return Domains(level, group, *labels, of_unit)

    def all_domains(self, parents: pd.DataFrame) -> Iterator[Domains]:
        """Those of every level and, within it, of everyone and then each subgroup that has any."""
        for level, codes in levels(parents).items():
            for group in (EVERYONE, *self.groups):
                if len(found := self.domains(level, codes, group)):
                    yield found

    def coarser_domains(
        self, parents: pd.DataFrame, group: str, among: np.ndarray
    ) -> Iterator[Domains]:
        """Those that areas add up to, at each coarser level and then the total, sorted by code."""
        for level, codes in levels(parents).items():
            if level != AREA_LEVEL:
                yield self.domains(level, codes, group, among=among, sort=True)
