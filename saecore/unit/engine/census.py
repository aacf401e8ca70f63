"""Cuts the census into pieces and readies them for simulation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...microdata import Census, CensusBlock, Variable
from ..fits.sample import Array
from ..model import Heteroscedasticity
from ..regions import Predictors
from .parameter_sets import UNSAMPLED, Clusters, ParameterSets
from .pieces import Members, Piece
from .streams import key_of

# Part of the streams' keys: changing it changes the random numbers of larger areas.
PIECE_ROWS = 1 << 14
# Households in a cluster where the census names none: about an enumeration area.
USUAL_CLUSTER = 100


@dataclass(frozen=True, eq=False)
class RegionPlan:
    """What is needed to simulate one region's households."""

    predictors: Predictors
    beta: Array
    heteroscedasticity: Heteroscedasticity | None
    parameter_sets: ParameterSets


@dataclass(frozen=True, eq=False)
class Observed:
    """Survey households that keep their welfare, in census area order.

    ``welfare`` has a row for each set of values. ``linked`` are their census rows, rising.
    """

    area: Array
    members: Members
    welfare: Array
    linked: Array


@dataclass(frozen=True, eq=False)
class ModelledCensus:
    """The census with its models.

    Attributes
    ----------
    region, sampled_area
        By census area: its position in ``plans``, and among the areas of that plan's effects.
    sampled_cluster
        By census cluster: its position among its fit's clusters. The last is for rows with none.
    lines, unit
        The poverty lines in use, and the amount that the engine counts as 1.
    """

    census: Census
    plans: Sequence[RegionPlan]
    region: Array
    sampled_area: Array
    sampled_cluster: Array
    lines: Sequence[Variable]
    unit: float
    observed: Observed | None = None

    def cuts(self) -> tuple[Array, Array, Array]:
        """Each piece's area, first row, and about how many households it simulates."""
        rows = np.diff(self.census.offsets)
        counts = -(-rows // PIECE_ROWS)
        area = np.repeat(np.arange(len(rows)), counts)
        number = np.arange(len(area)) - (np.cumsum(counts) - counts)[area]
        own = np.minimum(rows[area] - number * PIECE_ROWS, PIECE_ROWS)
        copied = np.minimum(own * (self.census.households / rows)[area], PIECE_ROWS)
        return area, self.census.offsets[area] + number * PIECE_ROWS, np.maximum(own, copied)

    def pieces(self, start: int, stop: int) -> Iterator[Piece]:
        """The pieces between two rows at which pieces start."""
        block, first = self.census.read(start, stop), start
        while first < stop:
            area = int(block.area[first - start])
            last = min(first + PIECE_ROWS, int(self.census.offsets[area + 1]))
            rows = _take(block, slice(first - start, last - start))
            if self.observed is not None:
                linked = self.observed.linked
                rows = _without(rows, linked[(first <= linked) & (linked < last)] - first)
            number = int(first - self.census.offsets[area]) // PIECE_ROWS
            yield self._piece(area, number, _copies(rows))
            first = last

    def _piece(self, area: int, number: int, rows: CensusBlock) -> Piece:
        plan = self.plans[self.region[area]]
        x = plan.predictors.matrix(rows)
        fitted, spread, z = np.einsum("nj,j->n", x, plan.beta), np.ones(len(rows)), None
        if plan.heteroscedasticity and (terms := plan.predictors.alpha):
            z = terms.of(terms.design.matrix(rows), fitted)
            spread = np.sqrt(plan.heteroscedasticity.relative(z))
        clusters, cluster = self._clusters(rows, number, plan.parameter_sets.clustered)
        lines = np.empty((len(self.lines), len(rows)), np.float32)
        for values, line in zip(lines, self.lines, strict=True):
            values[:] = line(rows) / self.unit
        piece = Piece(
            plan.parameter_sets,
            area,
            int(self.sampled_area[area]),
            key_of(self.census.areas[area]),
            number,
            np.ascontiguousarray(x.T, np.float32),
            fitted.astype(np.float32),
            spread.astype(np.float32),
            cluster.astype(np.uint32),
            clusters,
            members_of(rows.weight, rows.group, lines),
            z,
            plan.heteroscedasticity.alpha if plan.heteroscedasticity else None,
        )
        if self.observed is None or number:
            return piece
        own, known = slice(*np.searchsorted(self.observed.area, [area, area + 1])), self.observed
        members = known.members
        joined = Members(members.weight[own], members.domain[own], members.lines[:, own].copy())
        return replace(piece, observed=known.welfare[:, own], observed_members=joined)

    def _clusters(self, rows: CensusBlock, piece: int, wanted: bool) -> tuple[Clusters, Array]:
        """A piece's clusters, and each row's position among them."""
        if wanted and rows.cluster is not None:
            numbers, cluster = np.unique(rows.cluster, return_inverse=True)
            return Clusters(0 * numbers, numbers, self.sampled_cluster[numbers], True), cluster
        households = len(rows) if rows.count is None else rows.count.sum()
        count = max(1, min(round(households / USUAL_CLUSTER), len(rows))) if wanted else 1
        numbers = piece * 2 * PIECE_ROWS + np.arange(count)
        # Rows are sorted by their values, so they are assigned to clusters round-robin.
        cluster = np.arange(len(rows)) % count
        return Clusters(0 * numbers, numbers, np.full(count, UNSAMPLED), wanted), cluster


def members_of(weight: Array, group: Array | None, lines: Array) -> Members:
    """Members in the kernels' types, from subgroups numbered from 0, with -1 for none."""
    domain = np.zeros(len(weight)) if group is None else group + 1
    return Members(weight.astype(np.float32), domain.astype(np.uint32), lines.astype(np.float32))


def _take(block: CensusBlock, rows: Array | slice) -> CensusBlock:
    def part(values: Array | None) -> Array | None:
        return None if values is None else values[rows]

    return replace(
        block,
        area=block.area[rows],
        weight=block.weight[rows],
        count=part(block.count),
        cluster=part(block.cluster),
        columns={field: values[rows] for field, values in block.columns.items()},
        group=part(block.group),
    )


def _without(rows: CensusBlock, linked: Array) -> CensusBlock:
    """The rows with one household fewer in each linked one."""
    count = np.ones(len(rows)) if rows.count is None else rows.count
    left = count.astype(float)
    left[linked] -= 1
    fewer = replace(rows, weight=rows.weight * left / count)
    return _take(fewer if rows.count is None else replace(fewer, count=left), left > 0)


def _copies(rows: CensusBlock) -> CensusBlock:
    """A row that stands for many households becomes many, each with an error of its own.

    Beyond ``PIECE_ROWS`` households in all, their errors average out, so each copy stands for
    several.
    """
    if rows.count is None:
        return rows
    each = max(1.0, rows.count.sum() / PIECE_ROWS)
    copies = np.maximum(np.rint(rows.count / each), 1).astype(np.int64)
    shares = replace(rows, weight=rows.weight / copies, count=rows.count / copies)
    return _take(shares, np.repeat(np.arange(len(rows)), copies))
