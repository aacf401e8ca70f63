"""Each place's running sums over the pieces of the census, and the indicators they give."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...geography.domains import Units, levels
from ...indicators.kernels.measures import Measures
from ...indicators.kernels.order import describe_histogram
from ...indicators.plain import compute
from ..fits.sample import Array

BINS = 512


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


@dataclass(frozen=True, eq=False)
class Figures:
    """Indicators of simulated censuses and their expectations, each by domain and indicator."""

    population: Array
    simulated: Array
    expected: Array


@dataclass(eq=False)
class PartialSums:
    """Sums over some pieces of a place. They can be added, which changes neither operand.

    ``order`` is only of a single piece, and larger places go by ``histogram``. ``households`` are
    kept, as welfare and weights, only for users' own indicators.
    """

    pieces: int
    population: Array
    sums: Array
    expected: Array
    order: Array | None = None
    histogram: Array | None = None
    households: list[tuple[Array, Array]] = field(default_factory=list)

    def __add__(self, other: PartialSums) -> PartialSums:
        return PartialSums(
            self.pieces + other.pieces,
            self.population + other.population,
            self.sums + other.sums,
            self.expected + other.expected,
            None,
            join_histograms(self.histogram, other.histogram),
            self.households + other.households,
        )

    def figures(self, measures: Measures) -> Figures:
        """The indicators of a place whose pieces are all in."""
        order = self.order
        if self.histogram is not None:
            order = describe_histogram(self.histogram, measures.probabilities)
        simulated = measures.values(self.sums, self.population, order)
        if self.households:
            self._add_custom(simulated, measures)
        expected = measures.values(self.expected, self.population)
        return Figures(self.population, simulated.astype(np.float32), expected)

    def _add_custom(self, out: Array, measures: Measures) -> None:
        weights = np.concatenate([part for _, part in self.households], axis=1)
        own = [(at, item) for at, item in enumerate(measures.estimands) if item.kind == "custom"]
        for draw, results in enumerate(out):
            welfare = np.concatenate([part[draw] for part, _ in self.households], dtype=float)
            for domain, weight in enumerate(weights):
                inside = weight > 0
                for at, item in own:
                    amounts = welfare[inside] * measures.unit
                    results[domain, at] = compute(item, amounts, weight[inside])


def join_histograms(first: Array | None, second: Array | None) -> Array | None:
    """The sum of those that there are."""
    if first is None or second is None:
        return second if first is None else first
    return first + second
