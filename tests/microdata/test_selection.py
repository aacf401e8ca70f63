"""Stepwise, lasso and VIF against plain regressions and known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import Lasso

from saecore.analysis.covariates import CovariateOptions
from saecore.messages import InputError
from saecore.unit.fits.sample import Sample
from saecore.unit.selection import search
from saecore.unit.selection.loaders import choose_covariates, suggest
from saecore.unit.selection.whitening import Whitening
from tests.microdata.helpers import context_for, synthetic, warning


def problem(seed=0, rows=300, columns=8):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rows, columns)) + 0.6 * rng.normal(size=(rows, 1))
    return x, 3 + x[:, 0] - 0.5 * x[:, 3] + rng.normal(size=rows), rng


def singles(x):
    return {f"x{column}": [column] for column in range(x.shape[1])}


def select_terms(x, blocks, y, weight, rules):
    regression = search.Regression(x, blocks, y, weight, np.ones(len(y)))
    return search.select(regression, regression, rules, seed=0)


def sandwich_test(x, y, weight, tested):
    design = np.column_stack([np.ones(len(x)), x])
    solver = np.linalg.solve((design.T * weight) @ design, design.T * weight)
    beta, freedom = solver @ y, len(y) - design.shape[1]
    variance = (weight / weight.mean()) @ (y - design @ beta) ** 2 / freedom
    own = np.array(tested) + 1
    wald = beta[own] @ np.linalg.solve(variance * (solver @ solver.T)[np.ix_(own, own)], beta[own])
    return stats.f.sf(wald / len(own), len(own), freedom)


@pytest.mark.parametrize("weighted", [False, True])
def test_p_values_are_those_of_the_plain_regression(weighted):
    x, y, rng = problem(columns=5)
    weight = rng.uniform(1, 9, len(y)) if weighted else np.ones(len(y))
    regression = search.Regression(
        x, {"a": [0, 3], "b": [1, 2], "c": [4]}, y, weight, np.ones(len(y))
    )
    expected = sandwich_test(x, y, weight, [1, 2])
    assert regression.p_values(["a", "b", "c"])["b"] == pytest.approx(expected)
    assert regression.entry_tests(["a", "c"], ["b"])["b"][0] == pytest.approx(expected)


def test_vif_is_the_diagonal_of_the_inverse_correlation():
    x, y, _ = problem()
    one = np.ones(len(y))
    found = search.Regression(x, singles(x), y, one, one).inflation(list(singles(x)))
    np.testing.assert_allclose(list(found.values()), np.linalg.inv(np.corrcoef(x.T)).diagonal())


def test_the_lasso_path_is_that_of_the_rows():
    x, y, _ = problem()
    one = np.ones(len(y))
    regression = search.Regression(x, singles(x), y, one, one)
    plain = Lasso(0.05 / len(y), fit_intercept=False, tol=1e-10)
    plain.fit(regression.data[:, :-1], regression.data[:, -1])
    found = search._lasso_path(regression.gram, np.array([0.05]))[:, 0]
    np.testing.assert_allclose(found, plain.coef_, atol=1e-4)


@pytest.mark.parametrize("method", ["stepwise", "lasso"])
def test_the_true_covariates_are_found_among_copies_and_constants(method):
    x, y, _ = problem(rows=3000)
    x = np.column_stack([x, 100 * x[:, 0] + 7, np.full(len(y), 3.0)])
    rules = CovariateOptions(suggest=method, entry=0.001, stay=0.001)
    names = select_terms(x, singles(x), y, np.ones(len(y)), rules).names
    assert sorted(names[:2]) in (["x0", "x3"], ["x3", "x8"])
    # A lasso tuned for prediction may add a useless covariate, but never a copy or a constant.
    assert not names[2:] if method == "stepwise" else {"x0", "x8", "x9"}.isdisjoint(names[2:])


def test_a_covariate_leaves_when_others_explain_it():
    x, _, rng = problem(rows=2000)
    x = x[:, :2]
    y = x.sum(axis=1) + 0.1 * rng.normal(size=2000)
    x = np.column_stack([x, x.sum(axis=1) + 0.5 * rng.normal(size=2000)])
    found = select_terms(x, singles(x), y, np.ones(2000), CovariateOptions(entry=0.9, stay=0.01))
    assert (found.steps[0].name, sorted(found.names)) == ("x2", ["x0", "x1"])


def test_of_two_near_copies_that_both_matter_vif_keeps_one():
    x, _, rng = problem(rows=5000)
    x = x[:, :2]
    x[:, 1] = x[:, 0] + 0.1 * x[:, 1]
    y = x.sum(axis=1) + 0.1 * rng.normal(size=5000)
    found = select_terms(x, singles(x), y, np.ones(5000), CovariateOptions())
    assert len(found.names) == 1
    assert found.steps[-1].action == "inflated"


def test_whitening_undoes_the_nested_covariance():
    area, cluster = np.array([0, 0, 0, 0, 1, 1, 2]), np.array([0, 0, 0, 1, 2, 2, 3])
    matrix = Whitening(Sample.of(np.ones((7, 1)), area, cluster=cluster), 0.7, 0.3)(np.eye(7))
    covariance = np.eye(7) + 0.7 * (area[:, None] == area) + 0.3 * (cluster[:, None] == cluster)
    np.testing.assert_allclose(matrix @ covariance @ matrix.T, np.eye(7), atol=1e-12)


def test_useless_area_covariates_are_not_chosen(tmp_path):
    survey, census = synthetic(areas=80, sampled=80)
    noise = np.random.default_rng(5).normal(size=(80, 20))
    table = pd.DataFrame(noise).add_prefix("z").assign(district=np.arange(1, 81))
    tables = [{"file": table, "area": "district"}]
    context = context_for(tmp_path, survey, census, tables=tables)
    names = suggest(context, ["school", "roof", *table.columns[:-1]]).selection.names
    assert names[:2] == ("school", "roof")
    assert len(names) <= 2 + 3  # One is expected at the 5% level; ignoring areas gives about ten.


def test_the_shift_that_made_the_data_is_found_in_any_currency(tmp_path):
    survey, census = synthetic(areas=40, sampled=40)
    found = []
    for cents in (1, 100):
        shifted = survey.assign(income=(survey["income"] - 150) * cents)
        context = context_for(tmp_path / str(cents), shifted, census)
        found.append(suggest(context, ["rooms", "school", "zone", "roof"]))
    assert found[0].scale.name == "log-shift"
    assert found[0].scale.transform.shift == pytest.approx(150, rel=0.1)
    assert found[1].scale.transform.shift == pytest.approx(100 * found[0].scale.transform.shift)
    assert found[0].selection.names == found[1].selection.names


def test_the_analysis_file_screens_and_selects_by_region(tmp_path):
    survey, census = synthetic(areas=30, sampled=30)
    survey = survey.assign(
        rooms=np.log(survey["income"]), gaps=survey["school"].where(survey.index % 2 == 0)
    )
    model = {
        "covariates": ["rooms", "school", "roof", "gaps"],
        "comparable_only": True,
        "suggest": "stepwise",
        "region": "province",
        "regions": [{"region": "South", "covariates": ["roof"]}],
    }
    context = context_for(tmp_path, survey, census.assign(gaps=census["school"]), model=model)
    north = choose_covariates(context, "north")
    assert north.names == ("school", "roof")
    assert north.fit["not_comparable"] == ["rooms"]
    assert "“gaps”" in warning(context, "candidates-refused")
    assert choose_covariates(context, "south").names == ("roof",)


def test_an_unknown_region_is_named(tmp_path):
    model = {"region": "province", "regions": [{"region": "west", "covariates": ["roof"]}]}
    with pytest.raises(InputError, match="does not have: “west”"):
        choose_covariates(context_for(tmp_path, *synthetic(), model=model), "north")


@pytest.mark.parametrize("method", ["stepwise", "lasso"])
def test_the_alpha_model_finds_what_drives_the_variance(tmp_path, method):
    survey, census = synthetic(areas=40, sampled=40)
    spread = np.where(survey["zone"] == "urban", 0.8, 0.2)
    noise = spread * np.random.default_rng(3).normal(size=len(survey))
    survey["income"] = np.exp(5 + 0.08 * survey["school"] + 0.3 * (spread > 0.5) + noise)
    model = {"candidates": ["rooms", "school", "zone"], "suggest": method, "suggest_alpha": True}
    choice = choose_covariates(context_for(tmp_path, survey, census, model=model))
    assert choice.names[:2] == ("school", "zone")
    assert choice.alpha[0] == "zone"


def test_the_lasso_keeps_an_area_covariate_that_explains_little_of_households(tmp_path):
    survey, census = synthetic(areas=60, sampled=60)
    height = np.random.default_rng(1).normal(size=60)
    survey["income"] *= np.exp(0.15 * height[survey["district"] - 1])
    tables = [
        {"file": pd.DataFrame({"district": range(1, 61), "height": height}), "area": "district"}
    ]
    context = context_for(tmp_path, survey, census, tables=tables, model={"suggest": "lasso"})
    assert "height" in suggest(context, ["school", "roof", "height"]).selection.names
