"""Expected poverty and mean welfare without simulation: closed forms, or tables over x'β.

Households of one kind (level of x'β, error variance and poverty line) share a table of the
expectation over their own error, and the random effects are integrated out by Gauss–Hermite
quadrature. With a step of h standard deviations and normal errors, a household's probability of
being poor is off by less than h²/20.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr

from ...compiling import kernel, subroutine
from ..fits.distributions import cdf
from ..fits.sample import Array
from ..fits.transforms import Transform
from .parameter_sets import ParameterSets
from .pieces import Piece

# Values per call of a kernel. With fewer, threads spend their time handing over Python's lock.
BATCH = 1 << 18
_TABLE_BYTES = 32 << 20
# Tables reach this many error standard deviations from typical welfare.
_REACH = 150


@dataclass(frozen=True)
class Accuracy:
    """Table nodes per standard deviation, log steps of error SDs and lines, quadrature error."""

    nodes: int
    spread_step: float
    line_step: float
    quadrature: float


FINE = Accuracy(64, 0.02, 0.002, 1e-7)
# For bootstrap replicates, whose own errors are some hundred times the tables'.
COARSE = Accuracy(16, 0.08, 0.04, 3e-3)


def has_closed_form(transform: Transform, parameter_sets: ParameterSets) -> bool:
    """Whether welfare plus the shift is log-normal."""
    unbounded = transform.floor <= -transform.shift and transform.ceiling == np.inf
    smooth = transform.kind == "log" and not transform.heaps
    return smooth and parameter_sets.distribution.name == "normal" and unbounded


def closed_form(piece: Piece, transform: Transform, domains: int) -> Array:
    """The first parameter set's expected sums by domain, from log-normal partial moments."""
    first = np.zeros(1, np.int64)
    effect, shared = piece.parameter_sets.moments(first, piece.sampled, piece.clusters)
    centre = piece.centres(first, effect)[0].astype(float)
    own = piece.parameter_sets.scale[0] * piece.spread
    sd = np.hypot(shared[0, piece.cluster], own).astype(float)
    shift = transform.shift / transform.unit
    mean = np.exp(np.minimum(centre + sd**2 / 2, 30))
    columns = [mean - shift]
    for line in piece.members.lines.astype(float):
        top = np.maximum(line + shift, 1e-300)
        distance = (np.log(top) - centre) / sd
        poor, first = ndtr(distance), mean * ndtr(distance - sd)
        second = mean**2 * np.exp(sd**2) * ndtr(distance - 2 * sd)
        gap = top * poor - first
        columns += [poor, gap / line, (top * (gap - first) + second) / line**2]
    return np.einsum("gn,cn->gc", piece.members.weights(domains), np.array(columns))


def tabulated(
    pieces: Sequence[Piece],
    which: Array,
    transform: Transform,
    lines: Array,
    domains: int,
    accuracy: Accuracy,
) -> list[Array]:
    """Each piece's expected sums by parameter set in ``which``, domain and column.

    The pieces are of one region. ``lines`` holds a usual value of each line, tabulated exactly.
    """
    out = [np.zeros((len(which), domains, 1 + 3 * len(lines))) for _ in pieces]
    usuals: list[Any] = list(lines) or [np.float32(1)]
    for index, usual in enumerate(usuals):
        own = [piece.members.lines[index] if len(lines) else usual for piece in pieces]
        tables = _Tables(pieces, own, usual, which, transform, accuracy)
        for chunk in tables.chunks():
            values = tables.values(which[chunk])
            for number, sums in enumerate(out):
                look_up = partial(tables.look_up, number, which[chunk], values, domains)
                moves, leaps = tables.moves[number], tables.leaps[number]
                found = look_up(moves)
                if leaps.any():
                    found[..., 1] = look_up(moves + leaps)[..., 1]
                if len(lines):
                    sums[chunk, :, 1 + 3 * index : 4 + 3 * index] = found[..., 1:]
                if index == 0:
                    sums[chunk, :, 0] = (look_up(0 * moves) if moves.any() else found)[..., 0]
    return out


class _Tables:
    """The tables of one poverty line, laid end to end, for the kinds found in some pieces."""

    def __init__(
        self,
        pieces: Sequence[Piece],
        lines: Sequence[Array],
        usual: float,
        which: Array,
        transform: Transform,
        accuracy: Accuracy,
    ) -> None:
        self.pieces, self.transform, self.accuracy = pieces, transform, accuracy
        self.sets, self.count = pieces[0].parameter_sets, len(which)
        lengths = [len(piece.fitted) for piece in pieces]
        line = np.concatenate([np.broadcast_to(z, n) for z, n in zip(lines, lengths, strict=True)])
        spread = np.concatenate([piece.spread for piece in pieces])
        kinds = np.rint(np.log(line / usual) / accuracy.line_step).astype(np.int64) << 24
        kinds += (np.rint(np.log(spread) / accuracy.spread_step).astype(np.int64) + 2**15) << 8
        kinds += np.concatenate([piece.level for piece in pieces])
        found = np.unique(kinds)
        kind = np.searchsorted(found, kinds)
        self.level = found & 0xFF
        self.spread = np.exp(((found >> 8 & 0xFFFF) - 2**15) * accuracy.spread_step)
        self.line = usual * np.exp((found >> 24) * accuracy.line_step)
        # Where a household's line differs from its table's, x'β is shifted by the difference
        # (``moves``), so FGT0 stays exact. For FGT0, ``leaps`` adds any heap between the lines.
        amounts = np.array([self.line[kind], line]) * transform.unit
        smooth = transform.smooth(amounts).clip(-1e6, None)
        opened = transform.apply(amounts).clip(-1e6, None) - smooth
        moves, leaps = smooth[0] - smooth[1], np.round(opened[0] - opened[1], 9)
        self.kinds = np.split(kind.astype(np.uint32), np.cumsum(lengths)[:-1])
        self.moves = np.split(moves, np.cumsum(lengths)[:-1])
        self.leaps = np.split(leaps, np.cumsum(lengths)[:-1])

        self.step = float(self.sets.scale[0]) * self.spread / accuracy.nodes
        low, high = np.full(len(found), np.inf), np.full(len(found), -np.inf)
        change = np.abs(self.sets.change[which]).max(axis=0)
        self.nodes = [self._nodes(piece) for piece in pieces]
        for number, (piece, own) in enumerate(zip(pieces, self.kinds, strict=True)):
            mean, sd = self.sets.moments(which, piece.sampled, piece.clusters)
            margin = change @ np.abs(piece.x) + np.abs(self.moves[number])
            margin += np.abs(self.leaps[number])
            margin += (np.abs(mean) + sd * self.nodes[number][0][-1]).max(initial=0)
            np.minimum.at(low, own, piece.fitted - margin)
            np.maximum.at(high, own, piece.fitted + margin)
        reach = _REACH * accuracy.nodes / np.minimum(self.spread, 1)
        self.first = np.floor((low / self.step).clip(-reach, reach)).astype(np.int64) - 1
        self.length = np.ceil((high / self.step).clip(-reach, reach)).astype(np.int64) + 2
        self.length -= self.first
        self.start = np.cumsum(self.length) - self.length

    def _nodes(self, piece: Piece) -> tuple[Array, Array]:
        shared = self.sets.moments(np.zeros(1, np.int64), piece.sampled, piece.clusters)[1]
        ratio = (shared.max(initial=0) / self.sets.scale[0] / piece.spread.min(initial=1)) ** 2
        # Each further node cuts the error by this factor.
        gain = min(max(float(ratio / (2 + ratio)), 1e-3), 0.99)
        return _hermite(min(max(math.ceil(math.log(self.accuracy.quadrature, gain)), 2), 40))

    def chunks(self) -> list[slice]:
        """Runs of parameter sets whose tables fit in memory together."""
        size = max(1, _TABLE_BYTES // (32 * int(self.length.sum()) + 1))
        return [slice(start, start + size) for start in range(0, self.count, size)]

    def values(self, which: Array) -> Array:
        """E of welfare and of FGT0 to FGT2, by parameter set and node."""
        tables = np.empty((len(which), self.length.sum(), 4))
        distributions: dict[int, tuple[int, Array]] = {}
        for kind, level in enumerate(self.level):
            if level not in distributions:
                distributions[level] = self._masses(which, level)
            reach, masses = distributions[level]
            first, length, step = self.first[kind], self.length[kind], self.step[kind]
            grid = np.arange(first - reach, first + length + reach) * step
            outcomes = self._outcomes(grid, step, self.line[kind])
            table = tables[:, self.start[kind] : self.start[kind] + length]
            for column, outcome in enumerate(outcomes):
                if len(which) == 1:
                    table[0, :, column] = np.correlate(outcome, masses[0])
                else:
                    table[..., column] = masses @ sliding_window_view(outcome, length).copy()
        return tables

    def _masses(self, which: Array, level: int) -> tuple[int, Array]:
        """The number of nodes on either side of 0, and each set's error probabilities on them."""
        quantiles = self.sets.quantiles[self.sets.first_row[which] + level]
        nodes = self.sets.scale[which] / np.float64(self.sets.scale[0]) * self.accuracy.nodes
        reach = int((np.abs(quantiles).max(axis=1) * nodes).max()) + 1
        edges = np.arange(-reach, reach + 2) - 0.5
        below = [cdf(row, edges / n) for row, n in zip(quantiles, nodes, strict=True)]
        return reach, np.diff(below, axis=1)

    def _outcomes(self, grid: Array, step: float, line: float) -> tuple[Array, ...]:
        transform = self.transform
        welfare = transform.invert(grid)
        gap = np.maximum(1 - welfare / line, 0)
        amount = line * transform.unit
        poor = ((transform.apply(np.array(amount)) - grid) / step + 0.5).clip(0, 1)
        if not transform.floor < amount <= transform.ceiling:
            poor[:] = amount > transform.ceiling
        return welfare, poor, gap, gap**2

    def look_up(
        self, number: int, which: Array, values: Array, domains: int, moves: Array
    ) -> Array:
        """One piece's sums by parameter set, domain and column of the tables."""
        piece, kind = self.pieces[number], self.kinds[number]
        mean, sd = self.sets.moments(which, piece.sampled, piece.clusters)
        density, start = 1 / self.step[kind], self.start[kind]
        offset = start - self.first[kind] + moves * density
        rows = np.array(
            [density, offset, start, start + self.length[kind] - 1.5, piece.members.weight]
        )
        out, nodes = np.zeros((len(which), domains, 4)), self.nodes[number]
        size = max(1, BATCH // max(len(kind), 1))
        flat = values.reshape(len(values), -1)
        households = (rows, piece.cluster, piece.members.domain)
        scratch = (np.empty((2, len(kind))), np.empty(len(kind), np.uint32))
        for first in range(0, len(which), size):
            part = slice(first, first + size)
            centres = piece.centres(which[part], mean[part])
            _interpolate(out[part], flat[part], centres, sd[part], *nodes, *households, *scratch)
        out[:, 0] = out.sum(axis=1)
        return out


@cache
def _hermite(count: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


# Free to reorder the sums, the compiler would gather from the tables, which is half as slow again.
@kernel(
    "f8[:, :, ::1], f8[:, ::1], f4[:, ::1], f4[:, ::1], f8[::1], f8[::1], f8[:, ::1], u4[::1], "
    "u4[::1], f8[:, ::1], u4[::1]",
    fastmath={"contract"},
)
def _interpolate(
    out: Array,
    tables: Array,
    centres: Array,
    sd: Array,
    nodes: Array,
    node_weights: Array,
    rows: Array,
    cluster: Array,
    domain: Array,
    work: Array,
    lefts: Array,
) -> None:
    """``rows`` has each household's scale, offset, first and last place in the tables, and weight.

    Places are found in a pass of their own, which uses vector instructions.
    """
    density, offset, low, high, weight = rows[0], rows[1], rows[2], rows[3], rows[4]
    count, width, afters = len(weight), work[0], work[1]
    for at_set in range(len(out)):
        table, centre = tables[at_set], centres[at_set]
        for row in range(count):
            width[row] = sd[at_set, cluster[row]]
        for node in range(len(nodes)):
            at, share = nodes[node], node_weights[node]
            for row in range(count):
                place = (centre[row] + width[row] * at) * density[row] + offset[row]
                first, last = low[row], high[row]
                place = place if place > first else first
                place = place if place < last else last
                left = np.floor(place)
                lefts[row], afters[row] = np.int32(left), (place - left) * weight[row]
            if out.shape[1] > 1:
                for row in range(count):
                    found = _between(table, lefts[row], weight[row] - afters[row], afters[row])
                    for column in range(4):
                        out[at_set, domain[row], column] += share * found[column]
                continue
            mean = poor = gap = square = 0.0
            for row in range(count):
                found = _between(table, lefts[row], weight[row] - afters[row], afters[row])
                mean, poor = mean + found[0], poor + found[1]
                gap, square = gap + found[2], square + found[3]
            for column in range(4):
                out[at_set, 0, column] += share * (mean, poor, gap, square)[column]


@subroutine
def _between(
    table: Array, left: np.uint32, before: float, after: float
) -> tuple[float, float, float, float]:
    """The four columns between two nodes of a flat table. Unsigned places need no checks."""
    at, step = np.uint64(left) * np.uint64(4), np.uint64
    return (
        before * table[at + step(0)] + after * table[at + step(4)],
        before * table[at + step(1)] + after * table[at + step(5)],
        before * table[at + step(2)] + after * table[at + step(6)],
        before * table[at + step(3)] + after * table[at + step(7)],
    )
