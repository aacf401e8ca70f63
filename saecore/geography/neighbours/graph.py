"""Neighbours as a sparse matrix that carries its areas' codes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ...messages import InputError

MOST_LINKS = 20_000_000


@dataclass(frozen=True, eq=False)
class Graph:
    """Row i of ``matrix`` holds the weights of the neighbours of ``areas[i]``, never itself."""

    areas: pd.Index
    matrix: sparse.csr_array

    @classmethod
    def from_links(
        cls,
        areas: pd.Index,
        starts: np.ndarray,
        ends: np.ndarray,
        weights: np.ndarray | None = None,
    ) -> Graph:
        """From positions in ``areas``. A link given twice counts once."""
        starts, ends = np.asarray(starts, dtype=np.int64), np.asarray(ends, dtype=np.int64)
        weights = np.ones(len(starts)) if weights is None else weights
        _, first = np.unique(starts * len(areas) + ends, return_index=True)
        kept = first[(starts[first] != ends[first]) & (weights[first] != 0)]
        shape = (len(areas), len(areas))
        return cls(areas, sparse.csr_array((weights[kept], (starts[kept], ends[kept])), shape))

    @classmethod
    def from_pairs(cls, areas: pd.Index, pairs: np.ndarray) -> Graph:
        """From rows of two positions in ``areas``, each linked both ways."""
        return cls.from_links(areas, *np.vstack([pairs, pairs[:, ::-1]]).T)

    @property
    def counts(self) -> np.ndarray:
        """Each area's number of neighbours."""
        return np.diff(self.matrix.indptr)

    @property
    def islands(self) -> pd.Index:
        """The areas with no neighbour."""
        return self.areas[self.counts == 0]

    @property
    def links(self) -> pd.DataFrame:
        """The ``area`` and ``neighbour`` of each link."""
        starts, ends = self.matrix.nonzero()
        return pd.DataFrame({"area": self.areas[starts], "neighbour": self.areas[ends]})

    def binary(self) -> sparse.csr_array:
        """The matrix with 1 for each neighbour."""
        return (self.matrix != 0).astype(float)

    def standardised(self) -> sparse.csr_array:
        """The matrix with rows that add up to 1, or to 0 for islands."""
        totals = self.matrix.sum(axis=1)
        return sparse.csr_array(sparse.diags_array(1 / np.where(totals, totals, 1)) @ self.matrix)

    def windows(self) -> sparse.csr_array:
        """The binary matrix with each area in its own neighbourhood."""
        return sparse.csr_array(self.binary() + sparse.eye_array(len(self.areas)))

    def subset(self, areas: pd.Index) -> Graph:
        """The links among some areas, in their order. An unknown area is an island."""
        place = areas.get_indexer(self.areas)
        links = self.matrix.tocoo()
        starts, ends = place[links.row], place[links.col]
        kept = (starts >= 0) & (ends >= 0)
        return Graph.from_links(areas, starts[kept], ends[kept], links.data[kept])

    def of_order(self, order: int, *, lower_orders: bool = True) -> Graph:
        """The areas whose shortest path has ``order`` steps, or at most that many."""
        if order == 1:
            return self
        step = self.binary()
        reached, ring = self.windows(), step
        for _ in range(order - 1):
            if not ring.nnz:
                break
            beyond = ((ring @ step) != 0).astype(float)
            ring = sparse.csr_array(beyond - beyond.multiply(reached))
            reached = reached + ring
            if reached.nnz > MOST_LINKS:
                raise InputError(
                    "too-many-neighbours",
                    "Neighbours of order {order} make more than {most:,} pairs. Lower the order.",
                    order=order,
                    most=MOST_LINKS,
                )
        return Graph.from_links(self.areas, *(reached if lower_orders else ring).nonzero())
