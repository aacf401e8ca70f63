import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from saecore.area.fay_herriot import fay_herriot
from saecore.area.scales import from_scale, to_scale
from saecore.area.stepwise import stepwise
from saecore.messages import ModelError
from saecore.results.estimates import SHARE
from tests.area.simulation import areas, covered, dense_blup, expected

METHODS = ["reml", "ml", "moments", "adjusted-reml", "anova"]


@pytest.mark.parametrize(("method", "name"), [("reml", "REML"), ("ml", "ML"), ("moments", "FH")])
def test_milk(shared, method, name):
    folder = shared / "reference/milk"
    milk = pd.read_csv(folder / "milk.csv")
    design = np.column_stack([np.ones(43), *(milk["MajorArea"] == k for k in (2, 3, 4))])
    found = fay_herriot(milk["yi"].to_numpy(), milk["var"].to_numpy(), design, method)
    fit = expected(folder / "expected_fit.csv", method=name)
    rows = expected(folder / "expected_eblup.csv", method=name)
    assert_allclose(found.estimate, rows["eblup"], rtol=1e-6)
    assert_allclose(found.mse, rows["mse"], rtol=1e-6)
    ours = [*found.variances, *found.coefficients, *found.standard_errors]
    assert_allclose([*ours, *found.likelihood.values()], fit, rtol=1e-6)


@pytest.mark.parametrize("method", ["ML", "henderson", ""])
def test_an_unknown_fitting_method_is_not_taken_for_reml(method):
    y, psi, design, _ = areas(np.random.default_rng(1), 20)
    with pytest.raises(ValueError, match="unknown fitting method"):
        fay_herriot(y, psi, design, method)


def test_estimates_and_sums_agree_with_dense_formulas():
    y, psi, design, _ = areas(np.random.default_rng(1), 40, unsampled=6)
    found = fay_herriot(y, psi, design)
    variance = found.variances[0]
    blup, covariance, best = dense_blup(y, psi, design, variance * np.eye(40))
    assert_allclose(found.estimate, blup)
    assert_allclose(found.g1 + found.g2, np.diag(covariance))
    assert_allclose(found.mse[:6], np.diag(covariance)[:6])
    for factor in (0.999, 1.001):
        assert dense_blup(y, psi, design, factor * variance * np.eye(40))[2] < best
    total = covariance.sum() + np.sum(found.mse - np.diag(covariance))
    assert_allclose(found.variance_of(sparse.csr_array(np.ones((1, 40)))), total)
    draws = found.draw_errors(np.random.default_rng(2), 20_000)
    assert_allclose(draws.sum(axis=0).var(), total, rtol=0.04)


@pytest.mark.parametrize("method", METHODS)
def test_recovers_the_variance_and_covers(method):
    rng = np.random.default_rng(3)
    variances, hits = [], []
    for _ in range(100):
        y, psi, design, truth = areas(rng, 200, unsampled=30)
        found = fay_herriot(y, psi, design, method)
        variances.append(found.variances[0])
        hits.append(covered(found, truth))
    assert np.mean(variances) == pytest.approx(1, abs=0.1)
    assert np.mean(hits) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("method", METHODS)
def test_units_change_nothing(method):
    y, psi, design, _ = areas(np.random.default_rng(4), unsampled=3)
    base = fay_herriot(y, psi, design, method)
    for unit in (1e-6, 1e6):
        scaled = fay_herriot(y * unit, psi * unit**2, design * [1, 1e7, 1e-5], method)
        assert_allclose(scaled.estimate / unit, base.estimate, rtol=1e-9)
        assert_allclose(scaled.mse / unit**2, base.mse, rtol=1e-8)


def test_adjusted_reml_maximises_its_likelihood_and_is_never_zero():
    _, psi, design, _ = areas(np.random.default_rng(5), 20)
    y = design @ [1, 2, 3]
    assert fay_herriot(y, psi, design).variances[0] == 0
    found = fay_herriot(y, psi, design, "adjusted-reml")
    tried = found.variances[0] * np.array([0.999, 1, 1.001])
    values = [dense_blup(y, psi, design, a * np.eye(20))[2] + np.log(a) for a in tried]
    assert np.argmax(values) == 1
    assert (found.mse > 0).all()


def test_a_redundant_column_is_left_out():
    y, psi, design, _ = areas(np.random.default_rng(6))
    found = fay_herriot(y, psi, np.column_stack([design[:, :2], 3 - design[:, 1], design[:, 2]]))
    assert np.isnan(found.coefficients).tolist() == [False, False, True, False]
    assert_allclose(found.estimate, fay_herriot(y, psi, design).estimate)


@pytest.mark.parametrize("count", [2, 3])
def test_more_coefficients_than_areas(count):
    y, psi, design, _ = areas(np.random.default_rng(7), count)
    with pytest.raises(ModelError, match="too many coefficients"):
        fay_herriot(y, psi, design)


@pytest.mark.parametrize("scale", ["log", "arcsine"])
def test_inverses_match_simulation(scale):
    mean, variance = to_scale(scale, np.array([0.02, 0.3, 0.6])), np.full(3, 0.02)
    draws = mean + np.sqrt(0.02) * np.random.default_rng(8).standard_normal((400_000, 1))
    back = np.exp(draws) if scale == "log" else np.sin(draws) ** 2
    found = from_scale(scale, mean, variance, variance, mean, SHARE)
    assert_allclose(found.estimate, back.mean(axis=0), rtol=5e-3)
    assert_allclose(found.se, back.std(axis=0), rtol=1e-2)


def test_an_angle_far_below_zero_is_not_turned_into_a_high_rate():
    angles, direct = np.array([-0.6, -0.6, 0.5]), np.array([np.nan, 0.1, 0.5])
    found = from_scale("arcsine", angles, np.full(3, 1e-3), np.full(3, 1e-3), direct, SHARE)
    assert (found.estimate[:2] < 0.02).all()
    assert (found.upper > found.estimate).all()


def test_stepwise_finds_what_a_full_search_finds():
    rng = np.random.default_rng(9)
    y, psi, design, _ = areas(rng, 120)
    design = np.column_stack([design, rng.normal(size=(120, 4))])
    terms = np.array([-1, 0, 1, 2, 3, 4, 4])
    for criterion in ("aic", "bic"):
        subsets = [np.isin(terms, [-1, *(k for k in range(5) if n >> k & 1)]) for n in range(32)]
        scores = [fay_herriot(y, psi, design[:, s], "ml").likelihood[criterion] for s in subsets]
        kept, steps = stepwise([(y, psi, design)], terms, criterion)
        assert kept.tolist() == subsets[np.argmin(scores)].tolist()
        assert steps[-1].criterion == pytest.approx(min(scores))


def test_stepwise_takes_more_candidates_than_areas():
    rng = np.random.default_rng(10)
    y, psi, design, _ = areas(rng, 30, variance=0.2)
    design = np.column_stack([design, rng.normal(size=(30, 40))])
    kept, _ = stepwise([(y, psi, design)], np.arange(43) - 1, "bic")
    assert kept[:3].all()
    assert kept.sum() < 15
