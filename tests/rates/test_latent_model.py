"""The sparse algebra of the space-time model, against the same model in dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse

from saecore.rates.latent import model as models
from saecore.rates.latent.field import Field
from saecore.rates.latent.laplace import Cells, Point
from tests.area.simulation import grid

PARTS, TIMES = [grid(4), grid(2), sparse.csr_array((1, 1))], np.array([0, 1, 3, 4])


def point_at(theta):
    rng = np.random.default_rng(1)
    expected = rng.lognormal(1, 1, (21, 4))
    expected[16:20, 2] = expected[3, 0] = 0
    field = Field(sparse.block_diag(PARTS, format="csr"))
    model = models.Model(field, TIMES, rng.normal(size=(21, 4, 1)))
    events = rng.poisson(expected * rng.gamma(4, 0.25, (21, 1)))
    return Point(model, Cells(events, expected), theta, 0 * expected)


def dense_covariance(point):
    sigma, phi, tau, psi, rho_shared, rho_own, trend = point.model.natural(point.theta)
    fields = [np.linalg.pinv(np.diag(a.sum(axis=1)) - a.toarray(), 1e-9) for a in PARTS[:2]]
    field = linalg.block_diag(*(f / np.exp(np.log(np.diag(f)).mean()) for f in fields), 1)
    lags, centre = np.abs(TIMES[:, None] - TIMES), np.eye(4) - 1 / 4
    walk = centre @ np.minimum(TIMES[:, None], TIMES) @ centre
    x = point.model.design[:, :, -1].ravel()
    return (
        np.kron(field, sigma**2 * phi + tau**2 * psi * rho_shared**lags)
        + np.kron(np.eye(21), sigma**2 * (1 - phi) + tau**2 * (1 - psi) * rho_own**lags)
        + np.kron(np.ones((21, 21)), 100 + trend**2 * walk)
        + 25 * np.outer(x, x)
    )


def test_laplaces_approximation_is_the_dense_one():
    gaps = []
    for theta in np.random.default_rng(2).normal(-0.5, 0.7, (2, 7)):
        point = point_at(theta)
        prior, eta = dense_covariance(point), point.mode.eta.ravel()
        events, fitted = point.cells.events.ravel(), point.cells.expected.ravel() * np.exp(eta)
        assert_allclose(np.linalg.solve(prior, eta), events - fitted, atol=1e-3)
        posterior = np.linalg.inv(np.linalg.inv(prior) + np.diag(fitted))
        assert_allclose(point.moments.variance.ravel(), np.diag(posterior), rtol=1e-4)
        density = events @ eta - fitted.sum() - eta @ np.linalg.solve(prior, eta) / 2
        density -= np.linalg.slogdet(np.eye(84) + prior * fitted)[1] / 2
        gaps.append(point.log_density - point.model.log_hyperprior(theta).sum() - density)
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-3)

    draws = point.gaussian.draw(10_000, np.random.default_rng(3)).reshape(84, -1)
    whitened = np.linalg.solve(np.linalg.cholesky(posterior), draws)
    assert_allclose(np.cov(whitened), np.eye(84), atol=0.06)


@pytest.mark.parametrize("largest", [10**6, 1])
def test_the_gradient_is_exact_with_and_without_knots(monkeypatch, largest):
    monkeypatch.setattr(models, "_LARGEST_FACTOR", largest)
    point = point_at(np.linspace(-1, 0.5, 7))
    assert len(point.model.knots) == (2 if largest == 1 else 4)
    steps = 0.01 * np.eye(7)
    numeric = [(point.moved(h).log_density - point.moved(-h).log_density) / 0.02 for h in steps]
    assert_allclose(point.slope()[0], numeric, atol=0.01)
