from dataclasses import astuple, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from saecore.unit.fits import distributions, transforms
from saecore.unit.fits.alpha import fit_alpha
from saecore.unit.fits.likelihood import maximise
from saecore.unit.fits.moments import decompose
from saecore.unit.fits.nested import Fitter, coefficient_covariance, generalised_least_squares
from saecore.unit.fits.sample import Sample, Variances
from tests.unit import dense


@pytest.fixture
def data():
    return dense.draw_sample(np.random.default_rng(3), sds=(0.9, 0.6, 1.0))


@pytest.mark.parametrize("method", ["reml", "ml"])
def test_two_fold_likelihood_agrees_with_dense_matrices(data, method):
    x, area, cluster, relative, y = data
    sample = replace(Sample.of(x, area, cluster=cluster), variance=relative)
    fit = Fitter(sample, method).fit(y)
    variances, loglik = dense.most_likely(x, y, area, cluster, method == "reml", relative)
    assert_allclose(astuple(fit.variances), variances, atol=1e-4)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)


def test_two_fold_effects_are_the_conditional_normal(data):
    x, area, cluster, relative, y = data
    variances = Variances(0.3, 0.2, 0.8)
    sample = replace(Sample.of(x, area, cluster=cluster), variance=relative)
    fit = generalised_least_squares(sample, y, variances)
    inverse = np.linalg.inv(dense.covariance(area, cluster, astuple(variances), relative))
    information = x.T @ inverse @ x
    assert_allclose(fit.beta, np.linalg.solve(information, x.T @ inverse @ y))
    assert_allclose(coefficient_covariance(sample, variances), np.linalg.inv(information))

    effects, of_area = fit.effects, sample.cluster_area
    with_y = 0.3 * dense.dummies(area).T[of_area] + 0.2 * dense.dummies(cluster).T
    assert_allclose(fit.cluster_effects(sample), with_y @ inverse @ (y - x @ fit.beta))
    same = of_area[:, None] == of_area
    carried = effects.cluster_carry * effects.area_sd[of_area]
    expected = 0.3 * same + 0.2 * np.eye(len(same)) - with_y @ inverse @ with_y.T
    found = np.outer(carried, carried) * same + np.diag(effects.cluster_sd**2)
    assert_allclose(found, expected, atol=1e-12)


def test_area_effects_of_unequal_variance_agree_with_dense_matrices(data):
    x, area, cluster, _, y = data
    relative = np.geomspace(0.3, 3, area.max() + 1)
    sample = replace(Sample.of(x, area, cluster=cluster), area_variance=relative)
    fit = Fitter(sample).fit(y)

    def covariance(variances):
        shared = variances[0] * relative[area] * (area[:, None] == area)
        return shared + dense.covariance(area, cluster, (0, *variances[1:]))

    best = minimize(lambda sds: -dense.loglik(x, y, covariance(sds**2), True), [0.5, 0.5, 1])
    assert_allclose(astuple(fit.variances), best.x**2, atol=1e-4)
    inverse, prior = (
        np.linalg.inv(covariance(astuple(fit.variances))),
        fit.variances.area * relative,
    )
    with_y = prior[:, None] * dense.dummies(area).T
    assert_allclose(fit.effects.area_mean, with_y @ inverse @ (y - x @ fit.beta))
    assert_allclose(fit.effects.area_sd**2, prior - np.diag(with_y @ inverse @ with_y.T))
    assert_allclose(coefficient_covariance(sample, fit.variances), np.linalg.inv(x.T @ inverse @ x))


def test_weighted_gls_follows_its_formulas(data):
    x, area, _, weight, y = data
    relative = np.exp(x[:, 1] / 2)
    sample = replace(Sample.of(x, area, weight=weight), variance=relative)
    variances = Variances(0.3, 0.0, 0.8)
    fit = generalised_least_squares(sample, y, variances)
    beta, covariance, effect, error = dense.weighted_gls(x, y, area, weight, 0.3, 0.8 * relative)
    assert_allclose(fit.beta, beta)
    assert_allclose(coefficient_covariance(sample, variances), covariance)
    assert_allclose(fit.effects.area_mean, effect)
    assert_allclose(fit.effects.area_sd**2, error)


def test_henderson_agrees_with_dense_quadratic_forms(data):
    x, area, cluster, weight, y = data
    one = Fitter(Sample.of(x, area, weight=weight), "henderson").fit(y).variances
    assert_allclose([one.household, one.area], dense.henderson(x, y, weight, area))
    two = Fitter(Sample.of(x, area, cluster=cluster, weight=weight), "henderson").fit(y).variances
    assert_allclose(astuple(two)[::-1], dense.henderson(x, y, weight, cluster, area))


def test_ell_decomposition_and_alpha_model_agree_with_plain_loops(data):
    kept = np.bincount(data[2])[data[2]] > 1
    x, area, cluster, weight, y = (part[kept] for part in data)
    found = decompose(Sample.of(x, area, cluster=cluster, weight=weight, area_effects=False), y)
    eta, uncertainty, household, residuals = dense.ell_decomposition(x, y, cluster, weight)
    assert_allclose(astuple(found.variances), [0, eta, household])
    assert found.location_variance_variance == pytest.approx(uncertainty)
    assert_allclose(found.household_residuals, residuals)

    model = fit_alpha(x, residuals, weight)
    alpha, covariance, variance = dense.alpha_model(x, residuals, weight)
    assert_allclose(model.alpha, alpha)
    assert_allclose(model.covariance, covariance)
    assert_allclose(model.variance(x @ alpha), variance(x @ alpha))


@pytest.mark.parametrize("method", ["reml", "henderson", "moments"])
def test_fits_recover_known_parameters(method):
    two_fold = method != "moments"
    sds = (0.5 * two_fold, 0.4, 1.0)
    x, area, cluster, weight, y = dense.draw_sample(np.random.default_rng(1), 3000, 4, 8, sds)
    sample = Sample.of(x, area, cluster=cluster, weight=weight, area_effects=two_fold)
    fit = Fitter(sample, method).fit(y)
    assert_allclose(np.sqrt(astuple(fit.variances)), sds, atol=0.025)
    assert_allclose(fit.beta, [1, 0.5, -0.3], atol=0.03)


def test_alpha_model_recovers_known_variances():
    rng = np.random.default_rng(1)
    z = np.column_stack([np.ones(40_000), rng.uniform(-1, 1, 40_000)])
    variance = 0.3 * np.exp(0.8 * z[:, 1])
    model = fit_alpha(z, rng.normal(0, np.sqrt(variance)), z[:, 0])
    assert model.alpha[1] == pytest.approx(0.8, abs=0.07)
    assert_allclose(model.variance(z @ model.alpha), variance, rtol=0.15)


def test_alpha_model_takes_zero_residuals_and_repeated_columns(data):
    x, *_, weight, y = data
    z = np.column_stack([x, x[:, 1]])
    model = fit_alpha(z, np.where(np.arange(len(y)) % 5, y, 0), weight)
    assert not model.kept[-1]
    assert np.all(model.variance(np.array([-50.0, 0, 50])) > 0)


def test_no_variance_between_areas_is_estimated_at_zero():
    area, y = np.repeat(np.arange(20), 4), np.tile([-2.0, -1, 1, 2], 20)
    for method in ("reml", "ml", "henderson", "moments"):
        fit = Fitter(Sample.of(np.ones((80, 1)), area), method).fit(y)
        assert fit.variances.area == 0
        assert not fit.effects.area_mean.any()


def test_fitted_shift_and_power_recover_the_truth():
    x, area, _, _, t = dense.draw_sample(np.random.default_rng(2), 1500, sds=(0.2, 0, 0.4))
    sample = Sample.of(x, area)

    def likelihood(response):
        return maximise(sample, response)[1]

    assert transforms.fit_shift(100 * np.exp(t) - 40, likelihood).shift == pytest.approx(
        40, rel=0.1
    )
    found = transforms.fit_power((1 + 0.4 * (t + 4)) ** (1 / 0.4), likelihood)
    assert found.power == pytest.approx(0.4, abs=0.08)


@pytest.mark.parametrize("power", [-0.5, 0.0, 0.6])
def test_transformations_invert_and_know_their_textbook_scale(power):
    welfare = np.array([0.0, 3, 250, 9000])
    transform = transforms.power_transform(welfare, 5.0, power)
    values = transform.apply(welfare)
    assert_allclose(transform.invert(values) * transform.unit, welfare, atol=1e-9)
    offset, factor = transform.textbook_scale
    textbook = ((welfare + 5) ** power - 1) / power if power else np.log(welfare + 5)
    assert_allclose(offset + factor * values, textbook)


def test_degrees_of_freedom_are_recovered():
    residuals = np.random.default_rng(1).standard_t(6, 40_000)
    assert distributions.fit_freedom(residuals, np.ones(40_000)) == pytest.approx(6, abs=0.6)


def test_levels_never_part_equal_predictions():
    fitted = np.repeat([0.0, 1, 2], [700, 20, 280])
    level = np.searchsorted(distributions.level_cuts(fitted), fitted)
    assert level[0] == level[699] < level[-1]
    assert np.bincount(level).min() >= 50
