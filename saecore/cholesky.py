"""Sparse Cholesky factors of matrices on a map, with their selected inverse.

A matrix is A ⊗ I + diag(D₁, …, Dₙ): A is sparse and symmetric, and each area has a dense block D,
such as one over periods. The factorisation is multifrontal: areas are eliminated in groups
(supernodes), each a dense matrix that BLAS handles. Arrays are indexed by area, place in the block,
and right-hand side.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import splu

from .compiling import kernel

# Nanoseconds that Python spends on a supernode, in a factorisation and its solves.
_OVERHEAD = 30_000


@dataclass(frozen=True, eq=False)
class _Supernode:
    """Columns that are eliminated together. ``rows`` are those columns, then the later ones that
    they touch; ``in_parent`` gives the latter's places among the parent's rows."""

    columns: slice
    width: int
    rows: np.ndarray
    stored: slice
    parent: int
    in_parent: np.ndarray


class Elimination:
    """A fill-reducing order for the links of a map, and what it leaves in each column."""

    def __init__(self, links: sparse.sparray) -> None:
        pattern = sparse.csr_array(abs(links) + abs(links.T) != 0, dtype=float)
        dominant = sparse.diags_array(pattern.sum(axis=1) + 1) - pattern
        # SuperLU is the only door to a minimum degree ordering in SciPy.
        options = {"SymmetricMode": True}
        found = splu(dominant.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
        self.order = np.argsort(found.perm_c)
        upper = sparse.triu(pattern[self.order][:, self.order], 1, format="csr")
        ends, starts = upper.indices.tolist(), upper.indptr.tolist()
        self.below: list[set[int]] = []
        self.children: list[list[int]] = [[] for _ in self.order]
        for column, children in enumerate(self.children):
            below = set(ends[starts[column] : starts[column + 1]])
            below.update(*(self.below[child] for child in children))
            below.discard(column)
            self.below.append(below)
            if below:
                self.children[min(below)].append(column)

    @property
    def entries(self) -> int:
        """The blocks in the factor."""
        return len(self.order) + sum(map(len, self.below))

    def groups(self, block: int, sides: int) -> list[list[int]]:
        """Supernodes, children first. A child joins its parent where that saves time."""

        def cost(own: int, later: int) -> float:
            """Nanoseconds, roughly: overhead, arithmetic, and traffic to memory."""
            k, b = own * block, later * block
            return _OVERHEAD + k * (k + b) ** 2 / 30 + b * b + (4 + sides / 4) * k * (k + b)

        members: dict[int, list[int]] = {}
        loose: list[int] = []
        for column, children in enumerate(self.children):
            own, later = [column], len(self.below[column])
            for child in sorted(children, key=lambda child: -len(self.below[child])):
                size = len(members[child])
                apart = cost(size, len(self.below[child])) + cost(len(own), later)
                if cost(size + len(own), later) <= apart:
                    own = members.pop(child) + own
            # Islands and small components share a supernode, which saves overhead too.
            if not later and cost(len(own) + len(loose), 0) <= cost(len(own), 0) + _OVERHEAD:
                own = (members.pop(loose[-1]) if loose else []) + own
            loose = loose if later else own
            members[column] = own
        return list(members.values())


class Pattern:
    """The layout of the factors of all matrices with these links and blocks of this size.

    It is tuned for solving this many right-hand ``sides`` at once, but serves any number.
    """

    def __init__(self, elimination: Elimination, block: int = 1, sides: int = 1) -> None:
        groups = elimination.groups(block, sides)
        sequence = np.concatenate(groups)
        place = np.argsort(sequence)
        self.block, self.order = block, elimination.order[sequence]
        self.place = np.argsort(self.order)
        sizes = np.array([len(group) for group in groups])
        self._first = np.cumsum(sizes) - sizes
        self.owner = np.repeat(np.arange(len(groups)), sizes)
        fronts = [
            np.concatenate([place[group], np.sort(place[list(elimination.below[group[-1]])])])
            for group in groups
        ]
        heights = np.array([len(front) for front in fronts])
        self._keys = np.repeat(np.arange(len(groups)), heights) * len(place) + np.hstack(fronts)
        self._first_key = np.cumsum(heights) - heights
        self._offsets = np.r_[0, np.cumsum(heights * sizes * block**2)]
        self._widths = sizes * block
        self.size = int(self._offsets[-1])

        def spread(areas: np.ndarray) -> np.ndarray:
            return (areas[:, None] * block + np.arange(block)).ravel()

        self.supernodes = []
        for at, (front, size) in enumerate(zip(fronts, sizes.tolist(), strict=True)):
            parent = int(self.owner[front[size]]) if len(front) > size else -1
            self.supernodes.append(
                _Supernode(
                    slice(int(front[0]) * block, (int(front[0]) + size) * block),
                    size * block,
                    spread(front),
                    slice(*self._offsets[at : at + 2].tolist()),
                    parent,
                    spread(np.searchsorted(fronts[parent], front[size:])),
                )
            )
        corner, stride = self._corners(self.place, self.place)
        steps = np.arange(block)
        self._diagonal = corner[:, None, None] + stride[:, None, None] * steps[:, None] + steps

    def _corners(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where blocks of the lower triangle start in the factor, and the length of their rows."""
        owner = self.owner[columns]
        row = np.searchsorted(self._keys, owner * len(self.place) + rows) - self._first_key[owner]
        stride = self._widths[owner]
        inside = (row * stride + columns - self._first[owner]) * self.block
        return self._offsets[owner] + inside, stride

    def entries(self, matrix: sparse.sparray) -> tuple[np.ndarray, np.ndarray]:
        """A ⊗ I, as places in the factor and their values. A has no link beyond the pattern's."""
        cells = sparse.coo_array(matrix)
        rows, columns = self.place[cells.row], self.place[cells.col]
        lower = (rows >= columns) & (cells.data != 0)
        corner, stride = self._corners(rows[lower], columns[lower])
        places = corner[:, None] + (stride[:, None] + 1) * np.arange(self.block)
        return places, cells.data[lower, None]

    def factorise(
        self, entries: tuple[np.ndarray, np.ndarray], blocks: np.ndarray | None = None
    ) -> Factor:
        """The factor of the matrix with these ``entries``, plus a block for each area."""
        values = np.zeros(self.size)
        values[entries[0]] = entries[1]
        if blocks is not None:
            values[self._diagonal] += blocks
        panels = [values[node.stored].reshape(-1, node.width) for node in self.supernodes]
        waiting: dict[int, list[tuple[np.ndarray, np.ndarray]]] = {}
        for at, (node, panel) in enumerate(zip(self.supernodes, panels, strict=True)):
            update = np.zeros((len(node.in_parent),) * 2)
            for places, from_child in waiting.pop(at, ()):
                _extend_add(panel, update, places, from_child)
            # To LAPACK, which works in place on these transposes, the lower triangle is the upper.
            top, rest = panel[: node.width].T, panel[node.width :].T
            if lapack.dpotrf(top, overwrite_a=1)[1]:
                raise np.linalg.LinAlgError("The matrix is not positive definite.")
            lapack.dtrtri(top, overwrite_c=1)
            if node.parent >= 0:
                blas.dtrmm(1.0, top, rest, trans_a=1, overwrite_b=1)
                blas.dsyrk(-1.0, rest, beta=1.0, c=update.T, trans=1, overwrite_c=1)
                blas.dtrmm(-1.0, top, rest, overwrite_b=1)
                waiting.setdefault(node.parent, []).append((node.in_parent, update))
        pivots = values[np.diagonal(self._diagonal, axis1=1, axis2=2)]
        return Factor(self, panels, -2 * float(np.log(pivots).sum()))


@dataclass(frozen=True, eq=False)
class Factor:
    """M = LL'. A supernode's panel holds L₁₁⁻¹ above −L₂₁L₁₁⁻¹, so a solve only multiplies."""

    pattern: Pattern
    panels: list[np.ndarray]
    log_det: float

    def solve(self, right: np.ndarray) -> np.ndarray:
        """M⁻¹ times an array."""
        return self._backward(self.whiten(right)).reshape(right.shape)

    def whiten(self, right: np.ndarray) -> np.ndarray:
        """L⁻¹ times an array, as columns whose inner products are the forms a'M⁻¹b."""
        pattern = self.pattern
        x = np.ascontiguousarray(right[pattern.order], float)
        x = x.reshape(len(right) * pattern.block, -1)
        for node, panel in zip(pattern.supernodes, self.panels, strict=True):
            _scatter(x, node.rows, node.width, np.dot(panel, x[node.columns]))
        return x

    def inverse_columns(self, areas: np.ndarray) -> np.ndarray:
        """Columns of M⁻¹, for blocks of one. Areas close in ``pattern.order`` are the quickest."""
        x = np.zeros((len(self.pattern.place), len(areas)))
        x[self.pattern.place[areas], np.arange(len(areas))] = 1
        reached = set(self.pattern.owner[self.pattern.place[areas]].tolist())
        for at, (node, panel) in enumerate(zip(self.pattern.supernodes, self.panels, strict=True)):
            if at in reached:
                _scatter(x, node.rows, node.width, np.dot(panel, x[node.columns]))
                reached.add(node.parent)
        return self._backward(x)

    def correlate(self, noise: np.ndarray) -> np.ndarray:
        """Draws with covariance M⁻¹, from standard normal ones."""
        rows = len(noise) * self.pattern.block
        return self._backward(noise.reshape(rows, -1).copy()).reshape(noise.shape)

    def _backward(self, x: np.ndarray) -> np.ndarray:
        pattern = self.pattern
        for node, panel in zip(pattern.supernodes[::-1], self.panels[::-1], strict=True):
            np.dot(panel.T, x.take(node.rows, axis=0), out=x[node.columns])
        return x.reshape(len(pattern.place), -1)[pattern.place]

    def inverse_blocks(self) -> np.ndarray:
        """Each area's diagonal block of M⁻¹, by Takahashi's recursion."""
        nodes, block = self.pattern.supernodes, self.pattern.block
        found = np.empty((len(self.pattern.place), block, block))
        last_child = {node.parent: at for at, node in reversed(list(enumerate(nodes)))}
        fronts: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        for at in range(len(nodes) - 1, -1, -1):
            node, panel = nodes[at], self.panels[at]
            later = np.empty((len(node.in_parent),) * 2)
            own = panel.copy()
            if node.parent >= 0:
                _extract(*fronts[node.parent], node.in_parent, later)
                np.dot(later, panel[node.width :], out=own[node.width :])
                if last_child[node.parent] == at:
                    del fronts[node.parent]
            own[: node.width] = np.dot(panel.T, own)
            if at in last_child:
                fronts[at] = own, later
            first, size = node.columns.start // block, node.width // block
            square = own[: node.width].reshape(size, block, size, block)
            found[first : first + size] = np.einsum("iaib->iab", square)
        return found[self.pattern.place]


@kernel("f8[:, ::1], f8[:, ::1], i8[::1], f8[:, ::1]")
def _extend_add(
    panel: np.ndarray, update: np.ndarray, places: np.ndarray, child: np.ndarray
) -> None:
    """Add a child's lower triangle to its parent's front: the panel, and the update beside it."""
    width, split = panel.shape[1], 0
    for i in range(len(places)):
        row = places[i]
        if row < width:
            split = i + 1
        for j in range(split):
            panel[row, places[j]] += child[i, j]
        for j in range(split, i + 1):
            update[row - width, places[j] - width] += child[i, j]


@kernel("f8[:, ::1], f8[:, ::1], i8[::1], f8[:, ::1]")
def _extract(panel: np.ndarray, later: np.ndarray, places: np.ndarray, out: np.ndarray) -> None:
    """Some rows and columns of a symmetric front."""
    width = panel.shape[1]
    for i in range(len(places)):
        row = places[i]
        for j in range(len(places)):
            column = places[j]
            if column < width:
                out[i, j] = panel[row, column]
            elif row < width:
                out[i, j] = panel[column, row]
            else:
                out[i, j] = later[row - width, column - width]


@kernel("f8[:, ::1], i8[::1], i8, f8[:, ::1]")
def _scatter(x: np.ndarray, rows: np.ndarray, width: int, found: np.ndarray) -> None:
    """Replace a supernode's own rows, and add to the later ones."""
    for i in range(len(rows)):
        row = rows[i]
        if i < width:
            for j in range(x.shape[1]):
                x[row, j] = found[i, j]
        else:
            for j in range(x.shape[1]):
                x[row, j] += found[i, j]
