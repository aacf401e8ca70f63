"""The census's domains in one list, for the simulation to sum into."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..geography.domains import Units, levels
from .fits.sample import Array


@dataclass(frozen=True, eq=False)
class Places:
    """The areas, then their parents level by level, then the total.

    ``of_area`` has a row for each area: itself and the places it lies in, or -1 for none.
    """

    level: Array
    code: Array
    of_area: Array

    @classmethod
    def of(cls, parents: pd.DataFrame) -> Places:
        """From a frame indexed by area, with a column for each coarser level."""
        units = Units.grid(parents.index)
        found = [units.domains(level, codes) for level, codes in levels(parents).items()]
        sizes = np.array([len(each) for each in found])
        position = np.column_stack([each.of_unit for each in found])
        return cls(
            np.repeat(np.array([each.level for each in found], object), sizes),
            np.concatenate([each.area for each in found]),
            np.where(position < 0, -1, position + np.cumsum(sizes) - sizes),
        )

    def __len__(self) -> int:
        return len(self.code)

    def around(self, area: int) -> list[int]:
        """The area and the places it lies in."""
        return [int(place) for place in self.of_area[area] if place >= 0]

    def add_up(self, by_area: Array) -> Array:
        """Each place's total of something known by area."""
        out = np.zeros((len(self) + 1, *by_area.shape[1:]), by_area.dtype)
        for places in self.of_area.T:
            np.add.at(out, places, by_area)
        return out[:-1]
