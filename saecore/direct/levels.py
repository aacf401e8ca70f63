"""Weights that add areas up to the coarser levels and the total, period by period."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ..results.output import TOTAL_LEVEL


@dataclass(frozen=True, eq=False)
class Level:
    """The larger areas of one level: a row for each in each period, a column for each cell.

    ``members`` marks their cells with 1, and ``weights`` with the cell's share of the population.
    """

    name: str
    area: np.ndarray
    period: np.ndarray
    population: np.ndarray
    members: sparse.csr_array
    weights: sparse.csr_array

    @property
    def labels(self) -> dict[str, object]:
        """The columns that name the rows in a table of estimates."""
        return {"level": self.name, "area": self.area, "period": self.period}


def levels_of(
    cells: Mapping[str, np.ndarray], parents: pd.DataFrame, population: np.ndarray
) -> Iterator[Level]:
    """Every level, the total last. ``cells`` gives each one's ``area`` and ``period``."""
    for name in [*parents.columns, TOTAL_LEVEL]:
        yield level_of(name, cells, parents, population)


def level_of(
    name: str, cells: Mapping[str, np.ndarray], parents: pd.DataFrame, population: np.ndarray
) -> Level:
    """One level. A cell with no parent or no population (NaN or 0) belongs to no row."""
    if name == TOTAL_LEVEL:
        codes = np.full(len(population), TOTAL_LEVEL, object)
    else:
        codes = parents[name].reindex(cells["area"]).fillna("").to_numpy(object)
    inside = np.flatnonzero((population > 0) & (codes != ""))
    place, places = pd.factorize(codes[inside], sort=True)
    period, periods = pd.factorize(cells["period"])
    keys, row = np.unique(place * len(periods) + period[inside], return_inverse=True)
    totals, shape = np.bincount(row, population[inside]), (len(keys), len(population))
    return Level(
        name,
        places[keys // len(periods)],
        periods[keys % len(periods)],
        totals,
        sparse.csr_array((np.ones(len(row)), (row, inside)), shape),
        sparse.csr_array((population[inside] / totals[row], (row, inside)), shape),
    )
