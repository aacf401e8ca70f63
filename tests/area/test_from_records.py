"""Area-level methods and the comparators, from a survey with a census or a table of areas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from saecore import InputError
from saecore.area.fay_herriot import fay_herriot
from saecore.area.variances import Sampled, relative_variances
from tests.area.files import codes, population, rows, run, run_records, sample_of

COMPARATORS = ["post-stratified", "ratio-synthetic", "regression-synthetic"]


@pytest.fixture(scope="module")
def census():
    return population()


@pytest.fixture(scope="module")
def sample(census):
    return sample_of(census)


@pytest.fixture(scope="module")
def result(tmp_path_factory, census, sample):
    methods = ["direct", "fay-herriot", *COMPARATORS]
    folder = tmp_path_factory.mktemp("records")
    return run_records(folder, census, sample, indicators={"group": "sex"}, methods=methods)


def area_means(census):
    return census.assign(tin=census["roof"] == "tin").groupby("area")[["school", "tin"]].mean()


def weighted_mean(records):
    return np.average(records["income"], weights=records["weight"])


def test_given_variances_make_it_the_textbook_model(tmp_path, census, sample):
    model = {"variances": "given", "fit": "reml"}
    found = run_records(tmp_path, census, sample, model=model, methods=["direct", "fay-herriot"])
    means = area_means(census)
    for name in ("mean", "gini"):
        direct = rows(found, method="direct", indicator=name).reindex(means.index)
        design = np.column_stack([np.ones(len(means)), means])
        plain = fay_herriot(direct["estimate"].to_numpy(), direct["se"].to_numpy() ** 2, design)
        ours = rows(found, method="fay-herriot", indicator=name)
        assert_allclose([ours["estimate"], ours["se"] ** 2], [plain.estimate, plain.mse])


@pytest.mark.parametrize("group", ["", "women"])
def test_beats_the_direct_estimate(result, census, group):
    people = census[census["sex"] == group] if group else census
    truth = (people["income"] < 300).groupby(people["area"]).mean()
    direct, found = (
        rows(result, method=method, indicator="fgt0", group=group)
        for method in ("direct", "fay-herriot")
    )
    misses = [((table["estimate"] - truth)[direct.index] ** 2).mean() for table in (found, direct)]
    assert misses[0] < misses[1]
    assert truth.between(found["lower"], found["upper"]).mean() > 0.85
    assert found["n"].eq(0).sum() == 6
    assert_allclose(found["population"], people.groupby("area").size())


@pytest.mark.parametrize("method", ["fay-herriot", *COMPARATORS])
def test_counts_follow_rates(result, method):
    table = result.estimates[result.estimates["method"] == method]
    rates, counts = (table[table["indicator"] == name] for name in ("fgt0", "poor"))
    assert_allclose(counts["estimate"], rates["estimate"] * rates["population"])
    assert set(rates["level"]) == {"area", "province", "total"}
    assert rates[["estimate", "lower", "upper"]].stack().between(0, 1).all()
    if method != "post-stratified":
        assert set(table.loc[table["indicator"] == "gini", "level"]) == {"area"}


def test_post_stratified(result, census, sample):
    for level, key in (("area", "area"), ("province", "province")):
        cells = sample.groupby([key, "roof"]).apply(weighted_mean)
        persons = census.groupby([key, "roof"]).size()[cells.index]
        known = (cells * persons).groupby(key).sum() / persons.groupby(key).sum()
        found = rows(result, level, method="post-stratified", indicator="mean", group="")
        assert_allclose(found["estimate"], known)


def test_ratio_synthetic(result, census, sample):
    weight = sample["weight"]
    ratio = weight @ sample["income"] / (weight @ sample["school"])
    found = rows(result, method="ratio-synthetic", indicator="mean", group="")
    assert_allclose(found["estimate"], ratio * area_means(census)["school"])


def test_regression_synthetic(result, census, sample):
    x = np.column_stack([np.ones(len(sample)), sample["school"], sample["roof"] == "tin"])
    root = np.sqrt(sample["weight"].to_numpy())
    beta = np.linalg.lstsq(x * root[:, None], sample["income"] * root)[0]
    found = rows(result, method="regression-synthetic", indicator="mean", group="")
    assert_allclose(found["estimate"], beta[0] + area_means(census) @ beta[1:])
    # The error includes the bias, which dwarfs the variance.
    missed = found["estimate"] - census.groupby("area")["income"].mean()
    assert np.sqrt(np.mean(missed**2) / np.mean(found["se"] ** 2)) == pytest.approx(1, abs=0.3)


def test_currency_and_weight_scale_change_nothing(tmp_path, result, census, sample):
    scaled = sample.assign(income=sample["income"] * 1e6, weight=sample["weight"] * 7)
    indicators = {"line": 300e6, "group": "sex"}
    methods = ["fay-herriot", *COMPARATORS]
    found = run_records(tmp_path, census, scaled[::-1], indicators=indicators, methods=methods)
    before = result.estimates[result.estimates["method"] != "direct"]
    unit = np.where(before[["indicator"]] == "mean", 1e6, 1)
    columns = ["estimate", "se"]
    assert_allclose(found.estimates[columns] / unit, before[columns], rtol=1e-6, atol=1e-9)


def test_a_table_of_areas_serves_as_the_census(tmp_path, result, census, sample):
    table = area_means(census).assign(people=200).reset_index()
    settings = {
        "survey": {"file": "survey.csv", "area": "area", "welfare": "income", "weight": "weight"},
        "indicators": {"names": ["poor"], "line": 300},
        "model": {"covariates": ["school", "tin"]},
        "methods": ["fay-herriot", "ratio-synthetic", "regression-synthetic"],
    }
    frames, joined = {"survey": sample, "facts": table}, {"file": "facts.csv", "area": "area"}
    found = run(tmp_path, frames, tables=[joined | {"population": "people"}], **settings)
    known = rows(result, method="fay-herriot", indicator="poor", group="")
    assert_allclose(rows(found, method="fay-herriot")["estimate"], known["estimate"])
    assert rows(found)["estimate"].notna().sum() == 120
    with pytest.raises(InputError, match="needs each area's population"):
        run(tmp_path, tables=[joined], **settings)


def test_henderson_from_records(tmp_path, census):
    waves = pd.concat(sample_of(census, wave).assign(wave=wave) for wave in (1, 2, 3))
    found = run_records(
        tmp_path,
        census,
        waves,
        {"period": "wave"},
        {"names": ["mean"]},
        {"fit": "henderson", "covariates": ["school"]},
        methods=["time-series"],
    )
    first = waves[waves["wave"] == 1]
    w, y = first["weight"].to_numpy(), first["income"].to_numpy()
    x = np.column_stack([np.ones(len(y)), area_means(census)["school"][first["area"]]])
    z = pd.get_dummies(first["area"]).to_numpy(float)
    sizes, inverse = w @ z, np.linalg.inv(x.T * w @ x)
    within = w @ (y - z @ (w * y @ z / sizes)) ** 2 / (w.sum() - np.sum(w**2 @ z / sizes))
    squares = w @ (y - x @ inverse @ (x.T @ (w * y))) ** 2
    totals = z.T * w @ x
    between = squares - (w.sum() - np.trace(inverse @ (x.T * w**2 @ x))) * within
    between /= w.sum() - np.trace(inverse @ totals.T @ totals)
    (model,) = found.fits["time-series"]["models"]
    assert model["sigma2u"][0] == pytest.approx(between)
    assert model["rho"] > 0.5


def test_a_variance_of_zero_brings_adjusted_reml(tmp_path, census, sample):
    alike = sample.assign(income=sample.groupby("area").cumcount() % 2 * 100.0 + 250)
    found = run_records(tmp_path, census, alike, indicators={"names": ["mean"]})
    assert "zero-area-variance-adjusted" in codes(found)
    assert found.fits["fay-herriot"]["models"][0]["sigma2u"] > 0


def test_the_variance_function_recovers_its_law():
    rng = np.random.default_rng(1)
    n = rng.integers(5, 300, (2000, 1)).astype(float)
    law = 3 * n**-0.8
    noisy = np.where(n > 8, law * rng.chisquare(n - 1) / (n - 1), np.nan)
    found = relative_variances(Sampled(np.ones_like(n), noisy, n, n - 1), "any", "smoothed")
    assert_allclose(found, law, rtol=0.04)
