import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from saecore.area.spatial import spatial_fay_herriot
from tests.area.simulation import covered, dense_blup, expected, grid, spatial_areas


@pytest.mark.parametrize("method", ["reml", "ml"])
def test_grapes(shared, method):
    folder = shared / "reference/grapes"
    grapes, edges = pd.read_csv(folder / "grapes.csv"), pd.read_csv(folder / "proximity_edges.csv")
    links = sparse.coo_array((edges["weight"], (edges["from"] - 1, edges["to"] - 1)))
    y, psi = grapes["grapehect"].to_numpy(), grapes["var"].to_numpy()
    found = spatial_fay_herriot(y, psi, grapes[["area", "workdays"]].to_numpy(), links, method)
    ours = [*found.variances, found.rho, *found.coefficients, *found.standard_errors]
    fit = expected(folder / "expected_fit.csv", method=method.upper())
    assert_allclose([*ours, *found.likelihood.values()], fit, rtol=1e-5)
    rows = expected(folder / "expected_eblup.csv", method=method.upper())
    assert_allclose(found.estimate, rows["eblup"], rtol=0, atol=1e-4)
    assert_allclose(found.mse, rows["mse"], rtol=1e-4)


def test_unsampled_areas_and_an_island_agree_with_dense_formulas():
    y, psi, design, _ = spatial_areas(np.random.default_rng(1), 8, unsampled=12)
    links = grid(8).toarray()
    links[5], links[:, 5] = 0, 0
    found = spatial_fay_herriot(y, psi, design, sparse.csr_array(links))

    def dense(variance, rho):
        a = np.eye(64) - rho * links / np.maximum(links.sum(axis=1, keepdims=True), 1)
        return dense_blup(y, psi, design, variance * np.linalg.inv(a.T @ a))

    variance, rho = found.variances[0], found.rho
    blup, covariance, best = dense(variance, rho)
    assert_allclose(found.estimate, blup)
    assert_allclose(found.g1 + found.g2, np.diag(covariance))
    for step in (0.999, 1.001):
        assert max(dense(variance * step, rho)[2], dense(variance, rho * step)[2]) < best
    total = found.variance_of(sparse.csr_array(np.ones((1, 64))))[0]
    assert covariance.sum() <= total <= 1.2 * covariance.sum()
    draws = found.draw_errors(np.random.default_rng(2), 20_000)
    assert_allclose(draws.var(axis=1), found.mse, rtol=0.05)
    assert draws.sum(axis=0).var() == pytest.approx(total, rel=0.04)


def test_intervals_cover():
    rng = np.random.default_rng(3)
    hits = []
    for _ in range(25):
        y, psi, design, truth = spatial_areas(rng, 12, unsampled=20)
        hits.append(covered(spatial_fay_herriot(y, psi, design, grid(12)), truth))
    assert np.mean(hits) == pytest.approx(0.95, abs=0.02)


def test_units_change_nothing():
    y, psi, design, _ = spatial_areas(np.random.default_rng(4))
    base = spatial_fay_herriot(y, psi, design, grid(10))
    scaled = spatial_fay_herriot(y * 1e6, psi * 1e12, design, grid(10))
    assert_allclose(scaled.estimate / 1e6, base.estimate, rtol=1e-6)
    assert_allclose(scaled.mse / 1e12, base.mse, rtol=1e-5)


def test_estimates_on_the_regression_line():
    _, psi, design, _ = spatial_areas(np.random.default_rng(5))
    y = design @ [1, 2, 3]
    found = spatial_fay_herriot(y, psi, design, grid(10))
    assert found.variances[0] == 0
    assert_allclose(found.estimate, y)
    assert (found.mse > 0).all()
    assert spatial_fay_herriot(y, psi, design, grid(10), "adjusted-reml").variances[0] > 0
