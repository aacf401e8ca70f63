"""Counts the census's poor, and their deprivations, under each draw of the parameters."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numba import njit

from ...microdata import Census
from ..engine.census import PIECE_ROWS
from ..engine.streams import generator
from ..fits.sample import Array
from .model import Parameters, balanced
from .problem import Regressors

# Up to this many modelled deprivations, the estimate sums over all their combinations.
MOST_EXACT = 5
_TASK_ROWS = 1 << 16
_DRAWS_AT_ONCE = 8
_LARGEST_LOGIT = 30.0


@dataclass(frozen=True, eq=False)
class Counts:
    """Persons in part of an area, by subgroup; the first is of those in none.

    ``poor`` is by replicate, after a first row for the estimate. Its last axis has the poor, then
    those of them who have each kept deprivation, then each modelled one.
    """

    area: int
    persons: Array
    complete: Array
    poor: Array


@dataclass(frozen=True, eq=False)
class Counting:
    """A task. ``weights`` are the kept deprivations' and then the modelled ones'."""

    census: Census
    regressors: Regressors
    parameters: Parameters | None
    weights: Array
    threshold: float
    seed: int

    def spans(self) -> list[tuple[int, int]]:
        """The rows of each task."""
        return self.census.spans(_TASK_ROWS)

    def __call__(self, span: tuple[int, int]) -> list[Counts]:
        block = self.census.read(*span, self.regressors.fields)
        kept = self.regressors.kept(block)
        complete = ~np.isnan(kept.sum(axis=1))
        x = self.regressors.of_census(block, kept).astype(np.float32)
        group = np.zeros(len(block), np.int64) if block.group is None else block.group + 1
        households = np.ones(len(block)) if block.count is None else np.rint(block.count).clip(1)
        groups, found = len(self.census.groups) + 1, []
        for area, piece, every in self._pieces(*span):
            rows = every[complete[every]]
            persons, counted = [
                np.bincount(group[at], block.weight[at], groups) for at in (every, rows)
            ]
            members = (
                np.ascontiguousarray(kept[rows]),
                kept[rows] @ self.weights[: kept.shape[1]],
                group[rows].astype(np.int64),
                block.weight[rows] / households[rows],
                households[rows],
            )
            cluster = None if block.cluster is None else block.cluster[rows]
            poor = self._poor(area, piece, x[rows], cluster, members)
            found.append(Counts(area, persons, counted, poor))
        return found

    def _pieces(self, start: int, stop: int) -> Iterator[tuple[int, int, Array]]:
        """Each piece's area, number and rows. Tasks split an area only where pieces start."""
        offsets, first = self.census.offsets, start
        while first < stop:
            area = int(np.searchsorted(offsets, first, side="right")) - 1
            last = min(first + PIECE_ROWS, int(offsets[area + 1]))
            yield area, int(first - offsets[area]) // PIECE_ROWS, np.arange(first, last) - start
            first = last

    def _poor(
        self, area: int, piece: int, x: Array, cluster: Array | None, members: tuple[Array, ...]
    ) -> Array:
        drawn, random = self.parameters, generator(self.seed, self.census.areas[area], piece)
        shape = (len(self.census.groups) + 1, len(self.weights) + 1)
        if drawn is None:
            out, none = np.zeros((1, *shape)), np.empty((1, 0, 0), np.float32)
            _count(out, none, none, self.weights[:0], self.threshold, True, random, *members)
            return out
        count, modelled, width = drawn.beta.shape
        out, kappa = np.zeros((count, *shape)), drawn.kappa[:, area, None]
        beta, factors = drawn.beta.copy(), np.exp(kappa * drawn.earlier, order="C")
        beta[:, :, 0] += drawn.area[:, :, area]
        beta *= kappa
        effects, cluster = self._cluster_effects(area, piece, cluster)
        stops = {*range(0, count, _DRAWS_AT_ONCE), drawn.expected, count}
        for start, stop in zip(sorted(stops), sorted(stops)[1:], strict=False):
            odds = (beta[start:stop].reshape(-1, width) @ x.T).reshape(
                stop - start, modelled, len(x)
            )
            if effects is not None:
                odds += effects[start:stop][:, :, cluster]
            np.exp(np.clip(odds, -_LARGEST_LOGIT, _LARGEST_LOGIT, out=odds), out=odds)
            exact = start < drawn.expected and modelled <= MOST_EXACT
            rule = (self.weights[-modelled:], self.threshold, exact)
            _count(out[start:stop], odds, factors[start:stop], *rule, random, *members)
        return np.concatenate([out[: drawn.expected].mean(0, keepdims=True), out[drawn.expected :]])

    def _cluster_effects(
        self, area: int, piece: int, cluster: Array | None
    ) -> tuple[Array | None, Array | None]:
        """By draw, deprivation and cluster of a piece; and each row's cluster among them."""
        drawn = self.parameters
        if drawn is None or drawn.cluster_sd is None or cluster is None:
            return None, None
        numbers, cluster = np.unique(cluster, return_inverse=True)
        random = generator(self.seed, "clusters", self.census.areas[area], piece)
        shape = (len(drawn.beta), len(numbers), len(drawn.cluster_sd))
        normals = balanced(random.standard_normal(shape, np.float32).T, drawn.expected)
        effects = np.moveaxis(normals, -1, 0) * drawn.cluster_sd[:, None]
        sampled = np.isin(numbers, drawn.clusters)
        effects[:, :, sampled] = drawn.cluster[..., drawn.clusters.searchsorted(numbers[sampled])]
        return np.ascontiguousarray(effects), cluster


@njit(cache=True, nogil=True, error_model="numpy")
def _count(
    out: Array,
    odds: Array,
    factors: Array,
    weights: Array,
    threshold: float,
    exact: bool,
    random: np.random.Generator,
    kept: Array,
    kept_score: Array,
    group: Array,
    size: Array,
    households: Array,
) -> None:
    """Split each row's households by one deprivation after another: as expected, or by chance.

    ``odds[draw, j, row]`` is multiplied by ``factors[draw, j, i]`` for each earlier i they have,
    and by one of the last three, for their standing against the cutoff.
    """
    modelled, known = len(weights), kept.shape[1]
    # The branches still to follow: the next deprivation, those had as bits, households and score.
    turns, patterns = np.empty(modelled + 1, np.int64), np.empty(modelled + 1, np.int64)
    amounts, scores = np.empty(modelled + 1), np.empty(modelled + 1)
    for draw in range(len(out)):
        for row in range(len(group)):
            own, poor, waiting = group[row], 0.0, 0
            turn, pattern, amount, score = 0, 0, households[row], kept_score[row]
            while True:
                while turn < modelled:
                    ratio = np.float64(odds[draw, turn, row])
                    standing = np.int64(score + weights[turn] >= threshold) + (score >= threshold)
                    ratio *= factors[draw, turn, modelled + standing]
                    for earlier in range(turn):
                        ratio *= factors[draw, turn, earlier] if pattern >> earlier & 1 else 1.0
                    if amount == 1 and not exact:
                        has = int(random.random() * (1 + ratio) < ratio)
                        pattern, score = pattern | has << turn, score + has * weights[turn]
                    else:
                        chance = ratio / (1 + ratio)
                        have = amount * chance if exact else random.binomial(int(amount), chance)
                        if have > 0:
                            turns[waiting], patterns[waiting] = turn + 1, pattern | 1 << turn
                            amounts[waiting], scores[waiting] = have, score + weights[turn]
                            waiting += 1
                        amount -= have
                        if amount <= 0:
                            break
                    turn += 1
                persons = amount * size[row] * (score >= threshold)
                poor += persons
                for each in range(modelled):
                    out[draw, own, 1 + known + each] += persons * (pattern >> each & 1)
                if not waiting:
                    break
                waiting -= 1
                turn, pattern = turns[waiting], patterns[waiting]
                amount, score = amounts[waiting], scores[waiting]
            out[draw, own, 0] += poor
            for each in range(known):
                out[draw, own, 1 + each] += poor * kept[row, each]
