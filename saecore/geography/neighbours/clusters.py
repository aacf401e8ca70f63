"""Local clusters: the local Moran statistic, tested by conditional permutation.

These are esda's ``Moran_Local`` quadrants and null distribution. esda compiles its permutations
anew in every process, which takes far longer than a whole rate map, so they are drawn here.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

# The correction needs p-values as small as 1 / areas, so larger maps get more permutations.
_PERMUTATIONS_PER_AREA, _FEWEST_PERMUTATIONS, _MOST_PERMUTATIONS = 20, 9_999, 99_999
_MOST_DRAWS = 10_000_000
# Up to this many areas, shuffling them all is quicker than sampling.
_FEW_AREAS = 200


@dataclass(frozen=True, eq=False)
class LocalClusters:
    """Whether each area and its neighbours' mean are above the mean, and a two-sided p-value.

    ``p`` is NaN for islands. ``significant`` holds after the false-discovery correction.
    """

    high: np.ndarray
    high_around: np.ndarray
    p: np.ndarray
    significant: np.ndarray


def local_clusters(
    values: np.ndarray, links: sparse.csr_array, seed: int, false_discovery_rate: float = 0.05
) -> LocalClusters:
    """Test each area, given binary ``links``. Row-standardising them would change no result."""
    z = values - values.mean()
    around, degree = links @ z, np.diff(links.indptr)
    p = np.where(degree > 0, 1.0, np.nan)
    testable = (degree > 0) & (degree < len(z) - 1)
    if testable.any():
        draws = _samples(np.random.default_rng(seed), len(z), degree[testable].max() + 1)
        sums = z[draws].cumsum(axis=1)
        for k in np.unique(degree[testable]):
            p[degree == k] = _p_values(
                z, around, degree == k, draws[:, :k], sums[:, k - 1], sums[:, k]
            )
    return LocalClusters(z > 0, around > 0, p, discoveries(p, false_discovery_rate))


def _samples(rng: np.random.Generator, areas: int, width: int) -> np.ndarray:
    """Rows of distinct positions, in random order."""
    wanted = np.clip(_PERMUTATIONS_PER_AREA * areas, _FEWEST_PERMUTATIONS, _MOST_PERMUTATIONS)
    draws = rng.integers(areas, size=(min(wanted, _MOST_DRAWS // width), width))
    repeating = (np.diff(np.sort(draws, axis=1), axis=1) == 0).any(axis=1)
    if areas <= _FEW_AREAS:
        everyone = np.tile(np.arange(areas, dtype=np.int32), (repeating.sum(), 1))
        draws[repeating] = rng.permuted(everyone, axis=1)[:, :width]
    else:
        for row in np.flatnonzero(repeating):
            draws[row] = rng.choice(areas, width, replace=False)
    return draws


def _p_values(
    z: np.ndarray,
    around: np.ndarray,
    tested: np.ndarray,
    draws: np.ndarray,
    sums: np.ndarray,
    sums_with_spare: np.ndarray,
) -> np.ndarray:
    """Two-sided p-values of the areas that have one number of neighbours.

    They share the permutations. Where one holds the area itself, a spare draw replaces it.
    """
    replicate, position = np.nonzero(tested[draws])
    area = draws[replicate, position]
    drawn, replaced = sums[replicate], sums_with_spare[replicate] - z[area]
    tie = 1e-9 * np.abs(z).max()
    tails = []
    for sign in (1, -1):
        limit = sign * around + tie
        change = (sign * replaced <= limit[area]).astype(int) - (sign * drawn <= limit[area])
        at_most = np.searchsorted(np.sort(sign * sums), limit[tested], side="right")
        tails.append(at_most + np.bincount(area, change, len(z))[tested])
    p: np.ndarray = np.minimum(2 * (np.minimum(*tails) + 1) / (len(sums) + 1), 1)
    return p


def discoveries(p: np.ndarray, rate: float) -> np.ndarray:
    """Benjamini and Hochberg's rule, over the p-values that are not NaN."""
    ordered = np.sort(p[~np.isnan(p)])
    passing = ordered[ordered <= rate * np.arange(1, len(ordered) + 1) / len(ordered)]
    return p <= passing.max(initial=0)
