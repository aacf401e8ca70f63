"""Multidimensional poverty by area-level models, and in the census."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.special import expit

import saecore
from saecore.unit.deprivations import counting, method
from saecore.unit.deprivations.logistic import Logistic, Nesting
from tests.deprivations.flags import (
    CENSUS,
    CUTOFF,
    POPULATION,
    SURVEY,
    WEIGHTS,
    by_hand,
    codes,
    run,
    wide,
)

EB = ["census-eb"]


@pytest.fixture(scope="module")
def plain():
    return run(EB)


def assert_coherent(result, name):
    rows = result.estimates.query("method == @name")
    assert (rows["lower"] <= rows["estimate"] + 1e-12).all()
    assert (rows["estimate"] <= rows["upper"] + 1e-12).all()
    for group in rows["group"].unique():
        for level in ("area", "state", "total"):
            found = wide(result, name, level, group)
            np.testing.assert_allclose(found["mpi"], found["mpi_h"] * found["mpi_a"])
            np.testing.assert_allclose(found.filter(like="contribution").sum(axis=1), 1)
            assert found["mpi_a"].between(CUTOFF - 1e-6, 1).all()
        persons = wide(result, name, group=group, column="population")["mpi"]
        added = np.average(wide(result, name, group=group)["mpi"], weights=persons)
        assert added == pytest.approx(found["mpi"].item())


@pytest.mark.parametrize(
    ("methods", "group", "benchmark"),
    [
        (["fay-herriot", *EB], "sex", None),
        (["regression-synthetic", *EB], None, {"level": "state"}),
    ],
)
def test_every_method_gives_figures_that_fit_together(methods, group, benchmark):
    result = run(["direct", *methods], indicators={"group": group}, benchmark=benchmark)
    if "fay-herriot" in methods:
        assert result.best_method == "census-eb"
    for name in methods:
        assert_coherent(result, name)
        assert (wide(result, name, column="se") > 0).sum().eq(40).all()
        if benchmark:
            direct, found = (wide(result, each, "state") for each in ("direct", name))
            np.testing.assert_allclose(found[["mpi_h", "mpi"]], direct[["mpi_h", "mpi"]], rtol=1e-3)


def test_a_ratio_that_too_few_areas_show_is_not_modelled():
    rare = SURVEY.assign(work=SURVEY["work"] * (SURVEY["area"] < 3))
    result = run(["fay-herriot"], survey=rare)
    assert "ratio-not-modelled" in codes(result)
    assert_coherent(result, "fay-herriot")
    single = run(["fay-herriot"], deprivations={"weights": {"food": 1}})
    np.testing.assert_allclose(wide(single, "fay-herriot")["mpi_a"], 1)
    assert "ratio-not-modelled" not in codes(single)


def test_a_census_with_every_deprivation_is_counted_exactly():
    census = POPULATION.assign(food=POPULATION["food"].mask(POPULATION.index % 150 < 10))
    result = run(EB, census=census)
    assert "missing-deprivation" in codes(result)
    found = wide(result, "census-eb")
    for code, own in census.dropna().groupby("area"):
        expected = by_hand(own, own["size"])
        np.testing.assert_allclose(found.loc[str(code), expected.index], expected)
    assert (result.estimates["se"] == 0).all()
    assert (result.estimates["quality"] == "").all()


def test_order_ids_workers_and_the_scale_of_weights_change_nothing(plain):
    survey = SURVEY.sample(frac=1, random_state=2).assign(weight=lambda rows: rows["weight"] * 7)
    census = POPULATION.sample(frac=1, random_state=3).astype({"area": str})
    hidden = {"weights": dict(reversed(WEIGHTS.items())), "modelled": ["work", "food"]}
    again = run(EB, survey, census, workers=2, deprivations=hidden)
    for column in ("estimate", "se"):
        found, expected = (wide(each, "census-eb", column=column) for each in (again, plain))
        pd.testing.assert_frame_equal(found, expected, rtol=1e-3)


def test_simulation_agrees_with_the_exact_expectation(plain, monkeypatch):
    for module in (counting, method):
        monkeypatch.setattr(module, "MOST_EXACT", 0)
    gaps = (wide(run(EB), "census-eb") - wide(plain, "census-eb")).abs()
    assert (gaps < 0.3 * wide(plain, "census-eb", column="se")).all(axis=None)


def test_the_kernel_sums_over_every_combination():
    rng = np.random.default_rng(1)
    odds, factors = (rng.lognormal(size=(1, 3, n)).astype(np.float32) for n in (1, 6))
    weights, expected = np.array([0.1, 0.3, 0.4]), np.zeros(5)
    for had in map(np.array, itertools.product([0, 1], repeat=3)):
        ratio = odds[0, :, 0] * np.prod(factors[0, :, :3] ** (np.tri(3, k=-1) * had), axis=1)
        score = 0.2 + np.tri(3, k=-1) @ (weights * had)
        ratio *= factors[0, range(3), 3 + (score + weights >= 0.55) + (score >= 0.55)]
        chance = np.prod(ratio**had / (1 + ratio))
        expected += 2e6 * chance * (0.2 + weights @ had >= 0.55) * np.r_[1, 1, had]
    row = np.ones((1, 1)), np.array([0.2]), np.zeros(1, np.int64), np.array([2.0]), np.array([1e6])
    for exact, tolerance in ((True, 1e-6), (False, 0.01)):
        out = np.zeros((1, 1, 5))
        counting._count(out, odds, factors, weights, 0.55, exact, rng, *row)
        np.testing.assert_allclose(out[0, 0], expected, rtol=tolerance)


def test_a_table_of_counts_gives_what_its_persons_give():
    persons = CENSUS.assign(x=CENSUS["x"].round())
    cells = persons.value_counts(["area", "state", "x", "water", "school"]).reset_index()
    listed = run(EB, census=persons, of_census={"size": None}, model={"bootstrap": 200})
    counted = run(
        EB, census=cells, of_census={"size": None, "weight": "count"}, model={"bootstrap": 200}
    )
    pd.testing.assert_frame_equal(wide(counted, "census-eb"), wide(listed, "census-eb"), rtol=1e-4)
    ratio = wide(counted, "census-eb", column="se") / wide(listed, "census-eb", column="se")
    np.testing.assert_allclose(ratio.mean(), 1, atol=0.05)


def test_one_outcome_is_the_simplest_case():
    one = run(EB, deprivations={"weights": {"food": 1}})
    outcome = run(EB, deprivations=None, of_survey={"welfare": "food"})
    found = wide(one, "census-eb")
    np.testing.assert_allclose(found["mpi_h"], wide(outcome, "census-eb")["prevalence"])
    np.testing.assert_allclose(found["mpi_a"], 1)


def test_a_deprivation_that_nobody_has_is_predicted_for_hardly_anybody():
    found = wide(run(EB, SURVEY.assign(work=0)), "census-eb")
    assert found["mpi_contribution_work"].max() < 0.01


def test_welfare_and_deprivations_are_estimated_side_by_side(plain):
    monetary = {"of_survey": {"welfare": "income"}, "indicators": {"line": 120, "names": ["fgt0"]}}
    both, alone = run([*EB, "ell"], **monetary), run(EB, deprivations=None, **monetary)
    found = wide(both, "census-eb")
    np.testing.assert_allclose(found["fgt0"], wide(alone, "census-eb")["fgt0"])
    np.testing.assert_allclose(found["mpi"], wide(plain, "census-eb")["mpi"], rtol=1e-3)
    assert "deprivations-left-out" in codes(both)
    assert list(wide(both, "ell")) == ["fgt0"]
    keys = [(check.method, check.key) for check in both.checks]
    assert len(keys) == len(set(keys))


def test_the_nested_fit_equals_dense_algebra():
    rng = np.random.default_rng(1)
    cluster, area = rng.integers(0, 12, 200), np.arange(12) // 3
    x = np.column_stack([np.ones(200), rng.normal(size=200)])
    y = (rng.random(200) < expit(x[:, 1] + rng.normal(size=12)[cluster])).astype(float)
    found = Logistic(x, y, Nesting([cluster, area], [12, 5])).mode(np.array([0.7, 0.4]))
    z = np.column_stack([x, np.eye(12)[cluster], np.eye(5)[area[cluster]]])
    prior = np.r_[5, 2.5, [0.7] * 12, [0.4] * 5] ** -2.0

    def loss(b):
        return np.logaddexp(0, z @ b).sum() - y @ z @ b + prior @ b**2 / 2

    mode = optimize.minimize(loss, np.zeros(19), tol=1e-9).x
    np.testing.assert_allclose(np.concatenate([found.beta, *found.effects]), mode, atol=1e-3)
    hessian = z.T * (expit(z @ mode) * expit(-z @ mode)) @ z + np.diag(prior)
    evidence = -loss(mode) - (np.linalg.slogdet(hessian)[1] - np.log(prior[2:]).sum()) / 2
    assert found.log_evidence == pytest.approx(evidence, abs=1e-3)
    covariance = np.linalg.inv(hessian)
    np.testing.assert_allclose(found.variances(x), np.diag(z @ covariance @ z.T), rtol=1e-3)
    unit = np.eye(19)
    beta, effects = found.draws(unit[:2], [unit[2:14], unit[14:]])
    moves = np.vstack([beta, *effects]) - np.concatenate([found.beta, *found.effects])[:, None]
    np.testing.assert_allclose(moves @ moves.T, covariance, atol=1e-4)


def test_the_laboratory_finds_the_census_model_best():
    settings = {
        "methods": ["direct", "fay-herriot", *EB],
        "truth": {"table": "all", "area": "area", "size": "size", "cluster": "cluster"},
        "evaluation": {"samples": 5, "units": 120, "per_cluster": 10},
        "deprivations": {"weights": WEIGHTS, "cutoff": CUTOFF, "modelled": ["food", "work"]},
        "model": {"covariates": ["x"], "bootstrap": 100},
    }
    analysis = saecore.Analysis.from_dict(settings)
    summary = saecore.evaluate(analysis, tables={"all": POPULATION}, workers=1).summary
    for name in ("mpi_h", "mpi_a", "mpi"):
        own = summary[(summary["indicator"] == name) & (summary["subset"] == "All")]
        areas, total = (
            own[own["level"] == level].set_index("method") for level in ("area", "total")
        )
        assert abs(total.loc["census-eb", "relative_bias"]) < 0.03
        assert areas.loc["census-eb", "coverage"] >= 0.9
        assert areas["rmse"].idxmin() == "census-eb"
