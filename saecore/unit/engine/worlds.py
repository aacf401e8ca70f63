"""What the engine is told: sets of parameters ("worlds"), and which of them to draw a census from.

A method is a way to fill these in. Census EB has its fit, a refit for each bootstrap replicate and
the world that the replicates come from; ELL and hierarchical Bayes have a world for each draw.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..fits.laws import Law, normal_law
from ..fits.nested import Effects
from ..fits.sample import Array, Variances
from .streams import keyed_draws, subkeys

UNSAMPLED = -1


@dataclass(frozen=True, eq=False)
class World:
    """One region's parameters.

    Without ``effects`` no area or cluster counts as sampled. ``alpha`` replaces the fitted alpha
    model's coefficients; household errors are then scaled by it alone. The standard deviations of
    area effects are for an area whose ``Clusters.area_spread`` is 1.
    """

    beta: Array
    variances: Variances
    law: Law
    effects: Effects | None = None
    alpha: Array | None = None


@dataclass(frozen=True, eq=False)
class Draws:
    """Simulated censuses: each one's world, random stream and row of observed survey welfare."""

    world: Array
    stream: Array
    observed: Array

    @classmethod
    def of(cls, world: Array | int, stream: Array, observed: Array | int = 0) -> Draws:
        """From arrays, or one value for all."""
        zeros = np.zeros(len(stream), np.int64)
        return cls(zeros + world, stream, zeros + observed)

    @classmethod
    def joined(cls, *parts: Draws) -> Draws:
        """One list after another."""
        columns = zip(*((part.world, part.stream, part.observed) for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.world)

    def __getitem__(self, which: slice | Array) -> Draws:
        return Draws(self.world[which], self.stream[which], self.observed[which])


class Worlds:
    """One region's worlds as arrays with a row for each. The last column is for the unsampled.

    ``change`` is each world's β less ``beta``, from which households' x'β and levels are computed.
    Random effects follow ``effect_law``.
    """

    def __init__(self, worlds: Sequence[World], beta: Array, effect_law: Law | None = None) -> None:
        self.change = np.array([world.beta - beta for world in worlds], np.float32)
        self.scale = np.sqrt([world.variances.household for world in worlds]).astype(np.float32)
        area = np.sqrt([world.variances.area for world in worlds])
        cluster = np.sqrt([world.variances.cluster for world in worlds])
        self.area_mean = _stack(worlds, "area_mean", 0 * area)
        self.area_sd = _stack(worlds, "area_sd", area)
        self.cluster_mean = _stack(worlds, "cluster_mean", 0 * area)
        self.cluster_carry = _stack(worlds, "cluster_carry", 0 * area + 1)
        self.cluster_sd = _stack(worlds, "cluster_sd", cluster)
        self.clustered = bool(cluster.any())
        laws = {law: index for index, law in enumerate(dict.fromkeys(w.law for w in worlds))}
        self.law = worlds[0].law
        self.quantiles = np.concatenate([law.quantiles for law in laws])
        self.first_row = np.array([laws[w.law] * len(self.law.quantiles) for w in worlds])
        self.effect_quantiles = (effect_law or normal_law()).quantiles
        self.alpha = None if worlds[0].alpha is None else np.array([w.alpha for w in worlds])

    def effects(self, draws: Draws, area_keys: Array, areas: Array, clusters: Clusters) -> Array:
        """A draw of u + v for each of ``draws`` (rows) and ``clusters`` (columns)."""
        world, sampled = draws.world[:, None], clusters.sampled
        noise = keyed_draws(draws.stream, area_keys, self.effect_quantiles)
        noise *= clusters.area_spread
        area = (self.area_mean[world, areas] + self.area_sd[world, areas] * noise)[:, clusters.area]
        if not clusters.own_effects:
            return np.ascontiguousarray(area)
        keys = subkeys(area_keys[clusters.area], clusters.number)
        noise = keyed_draws(draws.stream, keys, self.effect_quantiles)
        mean = self.cluster_mean[world, sampled] + self.cluster_carry[world, sampled] * area
        return np.ascontiguousarray(mean + self.cluster_sd[world, sampled] * noise)

    def moments(self, worlds: Array, area: int, clusters: Clusters) -> tuple[Array, Array]:
        """The mean and standard deviation of a household's u + v, by world and cluster."""
        world, sampled = worlds[:, None], clusters.sampled
        carry = self.cluster_carry[world, sampled]
        mean = self.cluster_mean[world, sampled] + carry * self.area_mean[world, area]
        shared = self.area_sd[world, area] * clusters.area_spread
        return mean, np.hypot(carry * shared, self.cluster_sd[world, sampled])


@dataclass(frozen=True, eq=False)
class Clusters:
    """Clusters to draw effects for.

    Attributes
    ----------
    area
        Each one's position among the areas given with them.
    number
        What tells it from others in its area, the same in the survey and in the census.
    sampled
        Its position among the fit's clusters, or ``UNSAMPLED``.
    own_effects
        False without cluster effects, where an area is one cluster and gets u alone.
    area_spread
        The relative standard deviation of their areas' effects.
    """

    area: Array
    number: Array
    sampled: Array
    own_effects: bool
    area_spread: Array | float = 1.0


def _stack(worlds: Sequence[World], name: str, unsampled: Array) -> Array:
    known = [None if world.effects is None else getattr(world.effects, name) for world in worlds]
    width = max((len(values) for values in known if values is not None), default=0)
    stacked = np.repeat(unsampled[:, None].astype(np.float32), width + 1, axis=1)
    for row, values in zip(stacked, known, strict=True):
        if values is not None:
            row[:-1] = values
    return stacked
