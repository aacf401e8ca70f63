"""The default model for survey records, against simulated truth and slow plain versions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

from saecore.analysis.model import Model
from saecore.area.averaged import averaged_fay_herriot
from saecore.area.fay_herriot import fay_herriot
from saecore.area.fitting import fit_target
from saecore.area.methods import plain
from saecore.area.problem import Design, Problem, Target
from saecore.direct.ready_table import Cells
from saecore.messages import phrase
from saecore.results.output import Indicator
from saecore.runtime.runtime import Runtime
from tests.area import simulation
from tests.area.files import codes, population, rows, run_records, sample_of


def test_averaging_equals_plain_integration():
    y, psi, x, _ = simulation.areas(np.random.default_rng(3), 25, unsampled=3)
    seen = ~np.isnan(y)

    def moments(variance):
        weight = np.where(seen, 1 / (variance + psi), 0)
        covariance = np.linalg.inv(x.T * weight @ x)
        synthetic = x @ covariance @ (x.T * weight @ np.nan_to_num(y))
        residual, gamma = np.nan_to_num(y - synthetic), variance * weight
        density = np.sqrt(weight[seen].prod() * np.linalg.det(covariance))
        density *= np.exp(-weight @ residual**2 / 2)
        mean = synthetic + gamma * residual
        spread = variance * (1 - gamma) + (1 - gamma) ** 2 * np.diag(x @ covariance @ x.T)
        return density * np.array([np.ones(len(y)), mean, spread + mean**2])

    total, first, second = integrate.quad_vec(moments, 0, np.inf, epsabs=0)[0]
    found = averaged_fay_herriot(y, psi, x)
    assert_allclose(found.estimate, first / total, atol=2e-3)
    assert_allclose(found.mse, second / total - (first / total) ** 2, rtol=5e-3)


def small_areas(seed):
    """Areas of 60 households with no effect of their own, so all their variation is chance."""
    rng = np.random.default_rng(seed)
    area = np.repeat(np.arange(400), 60)
    level = rng.uniform(4, 12, 400)[area]
    census = pd.DataFrame(
        {
            "area": [f"a{number:03}" for number in area],
            "province": area % 4,
            "school": level,
            "income": np.exp(5 + 0.15 * level + rng.normal(0, 0.8, len(area))),
        }
    )
    return census, sample_of(census, seed, unsampled=150)


def test_intervals_hold_for_an_area_s_actual_households(tmp_path):
    census, sample = small_areas(1)
    model, wanted = {"covariates": ["school"]}, {"names": ["fgt0", "fgt1", "mean", "gini"]}
    found, textbook = (
        run_records(tmp_path, census, sample, indicators=wanted, model=model | more)
        for more in ({}, {"transform": "none"})
    )
    by_area = census.groupby("area")["income"]
    truth = {
        "fgt0": by_area.agg(lambda y: np.mean(y < 300)),
        "fgt1": by_area.agg(lambda y: np.mean(np.maximum(1 - y / 300, 0))),
        "mean": by_area.mean(),
        "gini": by_area.agg(lambda y: np.abs(np.subtract.outer(*[y.values] * 2)).mean() / 2)
        / by_area.mean(),
    }

    def score(table, true):
        missed = (table["lower"] - true).clip(lower=0) + (true - table["upper"]).clip(lower=0)
        return (table["upper"] - table["lower"] + 40 * missed).mean()

    for name, true in truth.items():
        ours = rows(found, indicator=name)
        covered = true.between(ours["lower"], ours["upper"]).groupby(ours["n"] > 0).mean()
        assert covered.min() > 0.9, name
        assert score(ours, true) < score(rows(textbook, indicator=name), true), name
    assert rows(found, indicator="gini")["estimate"].mean() == pytest.approx(
        truth["gini"].mean(), rel=0.03
    )
    assert "reliable" not in set(rows(found, indicator="gini").query("n < 20")["quality"])


def test_one_cluster_in_each_area_is_estimated_but_never_reliable(tmp_path):
    census = population()
    sample = sample_of(census).assign(psu=lambda table: table["area"])
    found = run_records(tmp_path, census, sample, {"cluster": "psu"}, {"names": ["mean"]})
    assert "one-cluster-each" in codes(found)
    assert set(rows(found)["reason"]) == {"one-cluster-each"}
    truth = census.groupby("area")["income"].mean()
    assert truth.between(rows(found)["lower"], rows(found)["upper"]).mean() > 0.85


def test_the_estimate_without_an_area_s_sample_equals_a_refit():
    y, psi, x, _ = simulation.areas(np.random.default_rng(5), 30)
    design = Design(x[:, None], ("one", "x1", "x2"), np.array([-1, 0, 1]), ("x1", "x2"))
    cells = Cells(y[:, None], psi[:, None], *np.full((2, 30, 1), np.nan))
    target = Target.of_table(Indicator(phrase("Value"), "value"), "", cells, design)
    areas, model = pd.Index(range(30)), Model(covariates=("x1", "x2"))
    problem = Problem(areas, ("",), np.full(30, ""), pd.DataFrame(), (target,), {}, model)
    fitted = fit_target(problem, problem.targets[0], plain(problem, Runtime()), Runtime())
    left_out, leverage = fitted.left_out()
    weight = 1 / (fay_herriot(y, psi, x).variances[0] + psi)
    for area in range(len(y)):
        root = np.sqrt(np.where(np.arange(len(y)) == area, 0, weight))
        beta = np.linalg.lstsq(x * root[:, None], y * root)[0]
        assert left_out[area] == pytest.approx(x[area] @ beta)
    assert_allclose(fitted.estimates.estimate, left_out + leverage * (y - left_out))
