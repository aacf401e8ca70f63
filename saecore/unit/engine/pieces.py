"""A piece of the census, some households of one area, and their simulated welfare."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...compiling import kernel
from ..fits.alpha import AlphaModel
from ..fits.sample import Array
from .parameter_sets import Clusters, Draws, ParameterSets
from .streams import add_errors, subkeys


@dataclass(frozen=True, eq=False)
class Members:
    """Households as indicators see them. Their ``domain`` is 1 + their subgroup, or 0 for none."""

    weight: Array
    domain: Array
    lines: Array

    def __add__(self, other: Members) -> Members:
        return Members(
            np.concatenate([self.weight, other.weight]),
            np.concatenate([self.domain, other.domain]),
            np.concatenate([self.lines, other.lines], axis=1),
        )

    def weights(self, domains: int) -> Array:
        """A row of weights for everyone, then one for each subgroup."""
        if domains == 1:
            return self.weight[None]
        weights = self.weight * (self.domain == np.arange(domains)[:, None])
        weights[0] = self.weight
        return weights


@dataclass(frozen=True, eq=False)
class Piece:
    """Households ready to be simulated.

    Attributes
    ----------
    area, sampled
        The area's position in the census, and among those with effects (or ``UNSAMPLED``).
    number
        Which of the area's pieces this is.
    x, fitted
        The standardised design with a row for each column, and x'β of the fit.
    spread
        Each household's error standard deviation, relative to σe.
    cluster
        Each household's position in ``clusters``.
    z, alpha
        The alpha model and its design, for parameter sets with coefficients of their own.
    observed, observed_members
        Survey households that join with their welfare known: a row for each set of values.
    """

    parameter_sets: ParameterSets
    area: int
    sampled: int
    key: Array
    number: int
    x: Array
    fitted: Array
    spread: Array
    cluster: Array
    clusters: Clusters
    members: Members
    z: Array | None = None
    alpha: AlphaModel | None = None
    observed: Array | None = None
    observed_members: Members | None = None

    @cached_property
    def level(self) -> Array:
        """Each household's row in the error distribution's quantiles."""
        return self.parameter_sets.distribution.level(self.fitted).astype(np.uint32)

    @cached_property
    def everyone(self) -> Members:
        """The simulated households, then the observed."""
        return self.members + self.observed_members if self.observed_members else self.members

    def as_estimated(self) -> Piece:
        """The piece with its area's scale under the first parameter set taken into ``spread``."""
        scale = self.parameter_sets.area_scale
        return self if scale is None else replace(self, spread=self.spread * scale[0, self.sampled])

    def effects(self, draws: Draws) -> Array:
        """The random effects by draw and cluster."""
        return self.parameter_sets.effects(draws, self.key, np.array([self.sampled]), self.clusters)

    def centres(self, which: Array, effects: Array) -> Array:
        """x'β plus the cluster's effect, by parameter set in ``which`` and household."""
        out = np.empty((len(which), len(self.fitted)), np.float32)
        _centres(out, self.fitted, self.x, self.parameter_sets.change[which], effects, self.cluster)
        return out

    def streams(self, draws: Draws) -> Array:
        """The keys of household errors."""
        return draws.stream ^ subkeys(~self.key, self.number)

    def simulate(self, which: Array, effects: Array, streams: Array) -> Array:
        """Transformed welfare by draw and household. ``which`` is each draw's parameter set."""
        sets, values = self.parameter_sets, self.centres(which, effects)
        scale, spread = sets.scale[which], self.spread[None]
        if sets.alpha is not None and self.alpha is not None and self.z is not None:
            index = np.einsum("dj,nj->dn", sets.alpha[which], self.z).astype(np.float32)
            scale, spread = np.ones_like(scale), np.sqrt(self.alpha.variance(index))
        if sets.area_scale is not None:
            scale = scale * sets.area_scale[which, self.sampled]
        rows = sets.first_row[which]
        add_errors(values, streams, sets.quantiles, rows, self.level, scale, spread)
        return values


@kernel("f4[:, ::1], f4[::1], f4[:, ::1], f4[:, ::1], f4[:, ::1], u4[::1]")
def _centres(
    out: Array, fitted: Array, x: Array, change: Array, effects: Array, cluster: Array
) -> None:
    for draw in range(len(out)):
        if effects.shape[1] == 1:
            for row in range(len(fitted)):
                out[draw, row] = fitted[row] + effects[draw, 0]
        else:
            for row in range(len(fitted)):
                out[draw, row] = fitted[row] + effects[draw, cluster[row]]
        changed = False
        for column in range(len(x)):
            changed |= change[draw, column] != 0
        if not changed:
            continue
        # Four columns at a time, as each pass loads and stores the whole row.
        whole = len(x) // 4 * 4
        for at in range(0, whole, 4):
            a, b = change[draw, at], change[draw, at + 1]
            c, d = change[draw, at + 2], change[draw, at + 3]
            p, q, r, s = x[at], x[at + 1], x[at + 2], x[at + 3]
            for row in range(len(fitted)):
                out[draw, row] += a * p[row] + b * q[row] + c * r[row] + d * s[row]
        for column in range(whole, len(x)):
            step = change[draw, column]
            for row in range(len(fitted)):
                out[draw, row] += step * x[column, row]
