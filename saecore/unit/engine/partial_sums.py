"""Each place's running sums over the pieces of the census, and the indicators they give."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...indicators.kernels.measures import Measures
from ...indicators.kernels.order import describe_histogram
from ...indicators.plain import compute
from ..fits.sample import Array

BINS = 512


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
