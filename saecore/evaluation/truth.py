"""The true value of each indicator in each place of a population."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..indicators.catalogue import Estimand
from ..indicators.plain import compute
from ..microdata import Survey
from ..results.output import AREA_LEVEL, TOTAL_LEVEL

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
    areas = population.areas
    levels = {
        AREA_LEVEL: areas.to_numpy(),
        **{level: parents[level].reindex(areas).fillna("").to_numpy() for level in parents},
        TOTAL_LEVEL: np.full(len(areas), TOTAL_LEVEL),
    }
    groups = {"": np.arange(len(population))} | {
        name: np.flatnonzero(population.group == code)
        for code, name in enumerate(population.groups)
    }
    persons, rows, members = population.persons, [], []
    for level, codes in levels.items():
        place, names = pd.factorize(codes)
        for group, inside in groups.items():
            cells = place[population.area[inside]] * len(population.periods)
            found = pd.Series(inside).groupby(cells + population.period[inside]).indices
            for cell, positions in found.items():
                code, period = divmod(int(cell), len(population.periods))
                if not names[code]:
                    continue
                members.append(own := inside[positions])
                for estimand in estimands:
                    line = np.nan if estimand.line is None else population.lines[estimand.line]
                    line = line[own] if isinstance(line, np.ndarray) else line
                    value = compute(estimand, population.welfare[own], persons[own], line)
                    key = (level, names[code], population.periods[period], group, estimand.name)
                    rows.append((*key, value))
    return Targets(pd.DataFrame(rows, columns=[*KEYS, "truth"]), members, len(population))
