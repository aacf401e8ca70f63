"""The engine's input: sets of model parameters, and the set that each simulated census uses.

Census EB has a set for its fit, one for each bootstrap refit, and one for each bootstrap
population. ELL and hierarchical Bayes have a set for each draw.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..fits.distributions import ErrorDistribution, normal_distribution
from ..fits.nested import Effects
from ..fits.sample import Array, Variances
from .streams import keyed_draws, subkeys

UNSAMPLED = -1


@dataclass(frozen=True, eq=False)
class ParameterSet:
    """One region's parameters.

    Without ``effects`` no area or cluster counts as sampled. ``alpha`` replaces the fitted alpha
    model's coefficients; household errors are then scaled by it alone. ``area_scale`` multiplies
    the errors of each area that ``effects`` has.
    """

    beta: Array
    variances: Variances
    distribution: ErrorDistribution
    effects: Effects | None = None
    alpha: Array | None = None
    area_scale: Array | None = None


@dataclass(frozen=True, eq=False)
class Draws:
    """Simulated censuses: each one's parameter set, random stream and row of observed welfare."""

    parameter_set: Array
    stream: Array
    observed: Array

    @classmethod
    def of(cls, parameter_set: Array | int, stream: Array, observed: Array | int = 0) -> Draws:
        """From arrays, or one value for all."""
        zeros = np.zeros(len(stream), np.int64)
        return cls(zeros + parameter_set, stream, zeros + observed)

    @classmethod
    def joined(cls, *parts: Draws) -> Draws:
        """One list after another."""
        columns = zip(*((p.parameter_set, p.stream, p.observed) for p in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.parameter_set)

    def __getitem__(self, which: slice | Array) -> Draws:
        return Draws(self.parameter_set[which], self.stream[which], self.observed[which])


class ParameterSets:
    """One region's sets as arrays with a row for each. The last column is for the unsampled.

    ``change`` is each set's β less ``beta``, from which households' x'β and levels are computed.
    Random effects follow ``effect_distribution``.
    """

    def __init__(
        self,
        sets: Sequence[ParameterSet],
        beta: Array,
        effect_distribution: ErrorDistribution | None = None,
    ) -> None:
        self.change = np.array([each.beta - beta for each in sets], np.float32)
        self.scale = np.sqrt([each.variances.household for each in sets]).astype(np.float32)
        area = np.sqrt([each.variances.area for each in sets])
        cluster = np.sqrt([each.variances.cluster for each in sets])
        self.area_mean = _stack(sets, "area_mean", 0 * area)
        self.area_sd = _stack(sets, "area_sd", area)
        self.cluster_mean = _stack(sets, "cluster_mean", 0 * area)
        self.cluster_carry = _stack(sets, "cluster_carry", 0 * area + 1)
        self.cluster_sd = _stack(sets, "cluster_sd", cluster)
        self.area_scale: Array | None = None
        if any(each.area_scale is not None for each in sets):
            self.area_scale = _stacked([each.area_scale for each in sets], np.ones(len(sets)))
        self.clustered = bool(cluster.any())
        self.distribution = sets[0].distribution
        distinct = dict.fromkeys(each.distribution for each in sets)
        rows = {each: at * len(self.distribution.quantiles) for at, each in enumerate(distinct)}
        self.quantiles = np.concatenate([each.quantiles for each in distinct])
        self.first_row = np.array([rows[each.distribution] for each in sets])
        self.effect_quantiles = (effect_distribution or normal_distribution()).quantiles
        self.alpha = None if sets[0].alpha is None else np.array([each.alpha for each in sets])

    def effects(self, draws: Draws, area_keys: Array, areas: Array, clusters: Clusters) -> Array:
        """A draw of u + v for each of ``draws`` (rows) and ``clusters`` (columns)."""
        row, sampled = draws.parameter_set[:, None], clusters.sampled
        noise = keyed_draws(draws.stream, area_keys, self.effect_quantiles)
        area = (self.area_mean[row, areas] + self.area_sd[row, areas] * noise)[:, clusters.area]
        if not clusters.own_effects:
            return np.ascontiguousarray(area)
        keys = subkeys(area_keys[clusters.area], clusters.number)
        noise = keyed_draws(draws.stream, keys, self.effect_quantiles)
        mean = self.cluster_mean[row, sampled] + self.cluster_carry[row, sampled] * area
        return np.ascontiguousarray(mean + self.cluster_sd[row, sampled] * noise)

    def moments(self, which: Array, area: int, clusters: Clusters) -> tuple[Array, Array]:
        """The mean and standard deviation of a household's u + v, by set and cluster."""
        row, sampled = which[:, None], clusters.sampled
        carry = self.cluster_carry[row, sampled]
        mean = self.cluster_mean[row, sampled] + carry * self.area_mean[row, area]
        return mean, np.hypot(carry * self.area_sd[row, area], self.cluster_sd[row, sampled])


@dataclass(frozen=True, eq=False)
class Clusters:
    """Clusters to draw effects for.

    Attributes
    ----------
    area
        Each one's position among the areas given with them.
    number
        Its identifier within its area, the same in the survey and in the census.
    sampled
        Its position among the fit's clusters, or ``UNSAMPLED``.
    own_effects
        False without cluster effects, where an area is one cluster and gets u alone.
    """

    area: Array
    number: Array
    sampled: Array
    own_effects: bool


def _stack(sets: Sequence[ParameterSet], name: str, unsampled: Array) -> Array:
    known = [None if each.effects is None else getattr(each.effects, name) for each in sets]
    return _stacked(known, unsampled)


def _stacked(known: Sequence[Array | None], unsampled: Array) -> Array:
    width = max((len(values) for values in known if values is not None), default=0)
    stacked = np.repeat(unsampled[:, None].astype(np.float32), width + 1, axis=1)
    for row, values in zip(stacked, known, strict=True):
        if values is not None:
            row[:-1] = values
    return stacked
