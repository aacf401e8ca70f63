"""The true value of each indicator in each place of a population."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..indicators.catalogue import Estimand
from ..indicators.multidimensional import terms
from ..indicators.plain import compute, ratio
from ..microdata import Survey

PLACE = ["level", "area", "period", "group"]
KEYS = [*PLACE, "indicator"]


@dataclass(frozen=True, eq=False)
class Targets:
    """``table`` has the ``KEYS`` and ``truth``, with every indicator for each of ``members``."""

    table: pd.DataFrame
    members: list[np.ndarray]
    rows: int

    def sample_sizes(self, sampled: np.ndarray) -> np.ndarray:
        """How many of the sampled rows each row of the table has."""
        drawn = np.zeros(self.rows, bool)
        drawn[sampled] = True
        sizes = [np.count_nonzero(drawn[rows]) for rows in self.members]
        return np.repeat(sizes, len(self.table) // len(self.members))


def targets(population: Survey, parents: pd.DataFrame, estimands: Sequence[Estimand]) -> Targets:
    """Every area, coarser area and the total, by period and subgroup."""
    persons, rows, members = population.persons, [], []
    of_records = {item.name: terms(item, population.deprived) for item in estimands if item.measure}
    for domains in population.units.all_domains(parents.reindex(population.areas)):
        own_rows = np.split(domains.members.indices, domains.members.indptr[1:-1])
        members += own_rows
        for area, period, own in zip(domains.area, domains.period, own_rows, strict=True):
            for estimand in estimands:
                if estimand.measure:
                    value = ratio(*(persons[own] @ each[own] for each in of_records[estimand.name]))
                else:
                    line = np.nan if estimand.line is None else population.lines[estimand.line]
                    line = line[own] if isinstance(line, np.ndarray) else line
                    value = compute(estimand, population.welfare[own], persons[own], line)
                rows.append((domains.level, area, period, domains.group, estimand.name, value))
    return Targets(pd.DataFrame(rows, columns=[*KEYS, "truth"]), members, len(population))
