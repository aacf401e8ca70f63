import itertools

import numpy as np
import pytest
import shapely
from scipy import sparse, stats

from saecore.geography.neighbours.clusters import discoveries, local_clusters
from saecore.geography.neighbours.distances import inverse_distance
from saecore.geography.neighbours.moran import moran


def lattice(side):
    path = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(side, side))
    return sparse.csr_array(sparse.kronsum(path, path))


def test_morans_moments_are_those_of_all_permutations():
    rng = np.random.default_rng(1)
    values, weights = rng.exponential(size=7), rng.random((7, 7)) * (1 - np.eye(7))
    z = np.array(list(itertools.permutations(values - values.mean())))
    every = 7 / weights.sum() * np.sum(z @ weights * z, axis=1) / np.sum(z[0] ** 2)
    found = moran(values, sparse.csr_array(weights))
    assert [found.statistic, found.expected, found.variance] == pytest.approx(
        [every[0], every.mean(), every.var()]
    )


def test_moran_is_undefined_for_equal_values():
    assert np.isnan(moran(np.full(9, 0.1), lattice(3)).p)


def test_local_p_values_are_those_of_all_conditional_draws():
    values, links = np.random.default_rng(2).exponential(size=9), lattice(3)
    exact = []
    for area, row in enumerate(links.toarray()):
        others = np.delete(values, area)
        sums = np.sum(list(itertools.combinations(others, int(row.sum()))), axis=1) - row @ values
        exact.append(min(1, 2 * min(np.mean(sums <= 1e-12), np.mean(sums >= -1e-12))))
    # Four standard errors of a doubled share of 9,999 draws.
    assert local_clusters(values, links, seed=1).p == pytest.approx(exact, abs=0.04)


def test_quadrants_are_esdas():
    from esda import Moran_Local
    from libpysal.weights import lat2W

    values = np.random.default_rng(3).normal(size=100)
    found = local_clusters(values, lattice(10), seed=1)
    quadrants = np.where(
        found.high, np.where(found.high_around, 1, 4), np.where(found.high_around, 2, 3)
    )
    assert (quadrants == Moran_Local(values, lat2W(10, 10), permutations=0).q).all()


def test_a_planted_cluster_is_found_and_noise_is_not():
    noise = np.random.default_rng(4).normal(size=(20, 20))
    assert not local_clusters(noise.ravel(), lattice(20), seed=1).significant.any()
    noise[5:10, 5:10] += 5
    found = local_clusters(noise.ravel(), lattice(20), seed=1)
    hot = (found.significant & found.high & found.high_around).reshape(20, 20)
    assert hot[6:9, 6:9].all()
    assert hot.sum() == hot[4:11, 4:11].sum()


def test_discoveries_follow_benjamini_and_hochberg():
    p = np.random.default_rng(5).beta(0.3, 1, 200)
    expected = stats.false_discovery_control(p) <= 0.05
    assert 0 < expected.sum() < 200
    assert list(discoveries(np.append(p, np.nan), 0.05)) == [*expected, False]


def test_inverse_distances_are_along_the_globe():
    # At 60° north a degree of longitude is half as long as one of latitude.
    shapes = shapely.buffer(shapely.points([[0, 60], [1, 60], [0, 61]]), 0.1)
    windows = sparse.csr_array(np.ones((4, 4)))
    weights = inverse_distance(windows, np.append(shapes, None), planar=False).toarray()
    own = 2 / 3 * 0.1 * np.sqrt(0.5)
    assert weights[0] == pytest.approx([1, own / 0.5, own, 0], rel=0.005)
    assert list(weights[3]) == [0, 0, 0, 1]
