"""A sweep of the census: every draw and expectation for every place, in flat memory.

A task takes a run of pieces through all draws. It finishes the places that lie wholly inside it and
returns partial sums of the rest. Where the sums of all draws would not fit in memory, the draws are
split into waves, and the census is read once for each.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...indicators.kernels import order as ordering
from ...indicators.kernels.measures import Measures
from ...indicators.kernels.sums import add_to_histogram
from ...messages import Message
from ...runtime.runtime import Runtime
from ..fits.sample import Array
from ..fits.transforms import Transform
from ..places import Places
from . import expectations
from .census import PIECE_ROWS, ModelledCensus
from .expectations import BATCH
from .exponential import welfare_of
from .parameter_sets import Draws
from .partial_sums import BINS, Figures, PartialSums, join_histograms
from .pieces import Piece

FEWEST_TASKS = 16
TASK_ROWS = 1 << 18
WAVE_BYTES = 256 << 20


@dataclass(frozen=True, eq=False)
class Sweep:
    """The work on a census. Called with a span of rows, it is a task; it can be pickled.

    Attributes
    ----------
    expected
        The number of leading parameter sets under which additive indicators' means are computed.
        Only the first may scale areas' errors.
    usual_lines
        A usual value of each poverty line, in the engine's unit.
    span
        The range of transformed welfare that histograms resolve.
    """

    modelled: ModelledCensus
    places: Places
    measures: Measures
    transform: Transform
    draws: Draws
    expected: int
    usual_lines: Array
    span: tuple[float, float]

    @cached_property
    def piece_counts(self) -> Array:
        """How many pieces each place has."""
        return self.places.add_up(np.bincount(self.modelled.cuts()[0]))

    @property
    def domains(self) -> int:
        """Everyone, and each subgroup."""
        return 1 + len(self.modelled.census.groups)

    def __call__(self, span: tuple[int, int]) -> dict[int, PartialSums | Figures]:
        pieces = list(self.modelled.pieces(*span))
        by_place: dict[int, PartialSums] = {}
        # Pieces that lie in the same larger places share one histogram.
        histograms: dict[tuple[int, ...], Array] = defaultdict(self._histogram)
        for piece, expected in zip(pieces, self._expectations(pieces), strict=True):
            around = self.places.around(piece.area)
            larger = tuple(place for place in around if self.piece_counts[place] > 1)
            shared = histograms[larger] if larger and self.measures.ordered else None
            sums = self._simulate(piece, expected, shared)
            for place in around:
                by_place[place] = by_place[place] + sums if place in by_place else sums
        while histograms:
            larger, histogram = histograms.popitem()
            for place in larger:
                joined = join_histograms(by_place[place].histogram, histogram)
                by_place[place] = replace(by_place[place], histogram=joined)
        return {place: self.settle(place, sums) for place, sums in by_place.items()}

    def settle(self, place: int, sums: PartialSums) -> PartialSums | Figures:
        """The place's figures, if all its pieces are summed."""
        return sums.figures(self.measures) if sums.pieces == self.piece_counts[place] else sums

    def _histogram(self, draws: int | None = None) -> Array:
        return np.zeros((len(self.draws) if draws is None else draws, self.domains, BINS, 2))

    def _expectations(self, pieces: list[Piece]) -> list[Array]:
        shape = (self.expected, self.domains, self.measures.additive_columns)
        out = {piece: np.zeros(shape) for piece in pieces}
        if not (self.expected and self.measures.additive.any()):
            return list(out.values())
        for sets in dict.fromkeys(piece.parameter_sets for piece in pieces):
            own = [piece for piece in pieces if piece.parameter_sets is sets and len(piece.fitted)]
            scaled = [piece.as_estimated() for piece in own]
            wanted = {expectations.COARSE: (own, np.arange(1, self.expected))}
            if expectations.has_closed_form(self.transform, sets):
                for piece, first in zip(own, scaled, strict=True):
                    out[piece][0] = expectations.closed_form(first, self.transform, self.domains)
            else:
                wanted[expectations.FINE] = scaled, np.arange(1)
            for accuracy, (given, which) in wanted.items():
                if own and len(which):
                    found = expectations.tabulated(
                        given, which, self.transform, self.usual_lines, self.domains, accuracy
                    )
                    for piece, sums in zip(own, found, strict=True):
                        out[piece][which] = sums
        for piece in pieces:
            if piece.observed is not None and (known := piece.observed_members):
                welfare = np.ascontiguousarray(piece.observed[: self.expected])
                sums = self.measures.sums(welfare, known.weights(self.domains), known.lines)
                out[piece] += sums[..., : shape[2]]
        return list(out.values())

    def _batches(self, piece: Piece) -> Iterator[tuple[slice, Array, Array]]:
        """Runs of draws that fit in the processor's cache, with transformed and plain welfare."""
        size = max(1, BATCH // len(piece.everyone.weight))
        run = size * max(1, BATCH // (size * len(piece.clusters.number) + 1))
        for start in range(0, len(self.draws), run):
            draws = self.draws[start : start + run]
            effects, streams = piece.effects(draws), piece.streams(draws)
            for first in range(0, len(draws), size):
                part = slice(first, first + size)
                values = piece.simulate(draws.parameter_set[part], effects[part], streams[part])
                welfare = welfare_of(self.transform, values)
                if piece.observed is not None:
                    known = piece.observed[draws.observed[part]]
                    placed = self.transform.apply(known * self.transform.unit)
                    values = np.concatenate([values, placed], axis=1, dtype=np.float32)
                    welfare = np.concatenate([welfare, known], axis=1)
                yield slice(start + first, start + first + len(values)), values, welfare

    def _simulate(self, piece: Piece, expected: Array, shared: Array | None) -> PartialSums:
        measures, members, count = self.measures, piece.everyone, len(self.draws)
        weights, rows = members.weights(self.domains), len(members.weight)
        sums = np.empty((count, self.domains, measures.additive_columns + len(measures.terms)))
        found = PartialSums(1, weights.sum(axis=1, dtype=float), sums, expected)
        if measures.ordered and self.piece_counts[piece.area] == 1:
            found.order = ordering.blank(count, self.domains, measures.probabilities)
        if measures.custom:
            found.households = [(np.empty((count, rows), np.float32), weights)]
        low, density = self.span[0], BINS / (self.span[1] - self.span[0])
        households = (members.weight, members.domain, np.empty(rows, np.uint32))
        own, work = self._histogram(1), np.empty((4, BINS))
        for part, values, welfare in self._batches(piece):
            sums[part] = measures.sums(welfare, weights, members.lines)
            if measures.custom:
                found.households[0][0][part] = welfare
            if found.order is not None and rows > ordering.SORTED_ROWS:
                joined = own[:0] if shared is None else shared[part]
                binned = (values, low, density, welfare, *households)
                ordering.describe_binned(
                    found.order[part], measures.probabilities, own, joined, work, *binned
                )
                continue
            if found.order is not None:
                exact = ordering.describe_households(welfare, weights, measures.probabilities)
                found.order[part] = exact
            if shared is not None:
                add_to_histogram(shared[part], values, low, density, welfare, *households)
        return found


def run_sweep(runtime: Runtime, sweep: Sweep, step: Message) -> Figures:
    """The figures of every place: each array has the places as its first axis."""
    area, starts, sizes = sweep.modelled.cuts()
    target = np.clip(sizes.sum() / FEWEST_TASKS, PIECE_ROWS, TASK_ROWS)
    task = np.unique((np.cumsum(sizes) - sizes) // target, return_inverse=True)[1]
    edges = [
        *starts[np.flatnonzero(np.diff(task, prepend=-1))].tolist(),
        len(sweep.modelled.census),
    ]
    spans = list(pairwise(edges))

    places, shape = len(sweep.places), (sweep.domains, len(sweep.measures.estimands))
    out = Figures(
        np.zeros((places, sweep.domains)),
        np.empty((places, len(sweep.draws), *shape), np.float32),
        np.empty((places, sweep.expected, *shape)),
    )
    size = max(1, WAVE_BYTES // _bytes_per_draw(sweep, area, task, sizes))
    firsts = range(0, max(len(sweep.draws), 1), size)
    for number, first in enumerate(firsts):
        draws = slice(first, first + size)
        wave = replace(sweep, draws=sweep.draws[draws], expected=0 if number else sweep.expected)
        waiting: dict[int, PartialSums] = {}
        runtime.progress(number / len(firsts), step)
        for done, found in enumerate(runtime.map(wave, spans), 1):
            for place, item in found.items():
                if isinstance(item, PartialSums) and place in waiting:
                    item = wave.settle(place, waiting.pop(place) + item)
                if isinstance(item, PartialSums):
                    waiting[place] = item
                    continue
                out.population[place], out.simulated[place, draws] = item.population, item.simulated
                out.expected[place, : wave.expected] = item.expected
            runtime.progress((number + done / len(spans)) / len(firsts), step)
    return out


def _bytes_per_draw(sweep: Sweep, area: Array, task: Array, sizes: Array) -> int:
    """The memory of one draw's histograms and households, where most places are unfinished."""
    households = 4 * int(sizes.sum()) * sweep.measures.custom
    if not sweep.measures.ordered:
        return 1 + households
    first, last = np.full(len(sweep.places) + 1, task[-1] + 1), np.full(len(sweep.places) + 1, -1)
    for places in sweep.places.of_area[area].T:
        np.minimum.at(first, places, task)
        np.maximum.at(last, places, task)
    larger = np.append(sweep.piece_counts > 1, False)
    unfinished = max(np.sum(larger & (first <= at) & (at <= last)) for at in range(task[-1] + 1))
    # A task's own histograms, those it hands back, and those that wait for later tasks.
    return 1 + households + 3 * int(unfinished) * sweep.domains * BINS * 16
