"""Complementary suppression: withholds more cells, until none can be found by subtraction.

A cell is an area in one period and subgroup. Some cells are the totals of others: a coarser area of
its areas, everyone of the subgroups, and all periods together of each.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import lsqr

from saecore import Result
from saecore.results import AREA_LEVEL, TOTAL_LEVEL

from ..maps.contents import coarser_levels, register

Mask = NDArray[np.bool_]
# For each cell, the position of the cell that it is a part of, or -1.
Totals = NDArray[np.intp]

CELL = ["level", "area", "period", "group"]
# After so many attempts with the smallest parts, the totals themselves are withheld.
_PATIENCE = 4


@dataclass(frozen=True, eq=False)
class Figures:
    """Which cells have a figure of one indicator by one method, and which of those are not zero."""

    present: Mask
    nonzero: Mask


def sums_among(cells: pd.DataFrame, result: Result) -> list[Totals]:
    """The ways in which these cells add up, those with the fewest parts first."""
    index = pd.MultiIndex.from_frame(cells[CELL])
    wholes = [
        cells.assign(**{key: cells[key].map(lambda part: "" if part else None)}) for key in CELL[2:]
    ]
    wholes += _coarser_cells(cells, result)
    sums = [index.get_indexer(pd.MultiIndex.from_frame(whole[CELL])) for whole in wholes]
    return [totals for totals in sums if (totals >= 0).any()]


def _coarser_cells(cells: pd.DataFrame, result: Result) -> Iterator[pd.DataFrame]:
    areas, levels = register(result, AREA_LEVEL), coarser_levels(result, AREA_LEVEL)

    def parents(level: str, coarser: str) -> pd.Series:
        own = cells["area"].where(cells["level"] == level)
        if coarser == TOTAL_LEVEL:
            return own.where(own.isna(), TOTAL_LEVEL)
        return own.map(register(result, level)[coarser]).astype("str")

    for coarser in (*levels, TOTAL_LEVEL):
        for level in (*reversed(levels), AREA_LEVEL):
            if coarser in (*coarser_levels(result, level), TOTAL_LEVEL):
                # An area with no parent at this level is a part by itself.
                loose = areas.index[areas[level] == ""] if level != AREA_LEVEL else []
                alone = parents(AREA_LEVEL, coarser).where(cells["area"].isin(loose))
                yield cells.assign(level=coarser, area=parents(level, coarser).fillna(alone))


def protected(
    hidden: Mask, sums: Sequence[Totals], each: Sequence[Figures], size: np.ndarray
) -> Mask:
    """``hidden`` and the cells that must join it, chosen among those of least ``size``."""
    hidden = hidden.copy()
    systems = [([_among(totals, one.present) for totals in sums], one) for one in each]
    attempts = 0
    while True:
        before = hidden.sum()
        for own, figures in systems:
            for totals in own:
                _cover(hidden, totals, _gives_away(hidden, totals, figures), figures, size)
        if hidden.sum() > before:
            continue
        # No single sum gives a cell away, but several together may.
        attempts += 1
        for own, figures in systems:
            exposed = _determined(hidden & figures.present, own)
            for totals in own:
                touched = _count(exposed, totals) > 0
                hidden |= touched & (attempts > _PATIENCE)
                _cover(hidden, totals, touched, figures, size)
        if hidden.sum() == before:
            return hidden


def _among(totals: Totals, present: Mask) -> Totals:
    return np.where(present & (totals >= 0) & present[totals], totals, -1)


def _count(cells: Mask, totals: Totals) -> NDArray[np.intp]:
    """At each total's position, how many terms of its sum are among ``cells``, itself included."""
    parts = totals >= 0
    is_total = np.bincount(totals[parts], minlength=len(totals)) > 0
    return np.bincount(totals[parts & cells], minlength=len(totals)) + (cells & is_total)


def _gives_away(hidden: Mask, totals: Totals, figures: Figures) -> Mask:
    """The sums with one withheld term, or whose withheld terms are all zero."""
    count = _count(hidden, totals)
    return (count == 1) | ((count > 0) & (_count(hidden & figures.nonzero, totals) == 0) & ~hidden)


def _cover(hidden: Mask, totals: Totals, needy: Mask, figures: Figures, size: np.ndarray) -> None:
    """Withhold one more term of each needy sum: its least part that is not zero, or its total.

    The parts of a withheld total of zero are all zero, and any will do.
    """
    useful = figures.nonzero | ~figures.nonzero[totals] & hidden[totals]
    parts = np.flatnonzero((totals >= 0) & needy[totals] & ~hidden & useful)
    parts = parts[np.argsort(size[parts], kind="stable")]
    covered, first = np.unique(totals[parts], return_index=True)
    hidden[parts[first]] = True
    hidden[np.setdiff1d(np.flatnonzero(needy), covered)] = True


def _determined(unknown: Mask, sums: Sequence[Totals]) -> Mask:
    """The unknown cells that all the sums together fix.

    A random vector is projected on the equations' null space: it is zero at just those cells.
    """
    exposed, count = np.zeros_like(unknown), len(unknown)
    if not sums or not unknown.any():
        return exposed
    blocks = []
    for totals in sums:
        parts = np.flatnonzero(totals >= 0)
        wholes = np.unique(totals[parts])
        signs = np.r_[np.ones(len(parts)), -np.ones(len(wholes))]
        places = np.r_[totals[parts], wholes], np.r_[parts, wholes]
        blocks.append(sparse.csr_array((signs, places), (count, count))[wholes])
    equations = sparse.vstack(blocks, "csc")[:, np.flatnonzero(unknown)].tocsr()
    # Rows of equal length make the solver converge in few steps.
    equations = sparse.diags_array(np.diff(equations.indptr).clip(1) ** -0.5) @ equations
    probe = np.random.default_rng(0).standard_normal(unknown.sum())
    fixed = lsqr(equations, equations @ probe, atol=1e-14, btol=1e-14, iter_lim=10_000)[0]
    exposed[unknown] = np.abs(probe - fixed) < 1e-8
    return exposed
