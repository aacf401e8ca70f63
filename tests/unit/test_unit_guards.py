"""Automatic choices, warnings, checks and bad input."""

import numpy as np
import pandas as pd
import pytest

from saecore.messages import SaemapError
from tests.unit.runs import (
    check,
    codes,
    figures,
    merged,
    population,
    run,
    sample_of,
    settings_for,
    wide,
)

AUTO = {"transform": "auto", "residuals": "auto"}
CENSUS = population()
SURVEY = sample_of(CENSUS)


def realistic(rng, rows):
    errors = 0.7 * rng.standard_t(5, len(rows)) + 0.5 * (1 - rng.exponential(size=len(rows)))
    return np.where(rng.random(len(rows)) < 0.02, -np.inf, errors * np.exp(-0.2 * rows["x"]))


def test_auto_keeps_the_textbook_model_where_it_is_true(tmp_path):
    result = run(settings_for(tmp_path, SURVEY, CENSUS, model=AUTO))
    textbook = run(settings_for(tmp_path, SURVEY, CENSUS))
    fit = result.fits["census-eb"]
    assert (fit["transform"], fit["residuals"], fit["fit"]) == ("log", "normal", "reml")
    assert set(fit["reasons"]) == {"transform", "residuals", "fit", "effects"}
    pd.testing.assert_frame_equal(wide(result), wide(textbook))
    assert codes(result) == {"unused-weight"}


def test_auto_mends_the_bias_of_the_logarithm_on_realistic_incomes(tmp_path):
    census = population(areas=60, errors=realistic)
    survey, truth = sample_of(census, clusters=6, households=20), np.mean(census["income"] < 250)
    settings = settings_for(tmp_path, survey, census, indicators={"names": ["fgt0"]})
    result = run(merged(settings, {"model": {**AUTO, "bootstrap": 50}}))
    plain = run(merged(settings, {"model": {"shift": 1.0, "bootstrap": 0}}))
    assert wide(result, level="total")["fgt0"].item() == pytest.approx(truth, rel=0.06)
    assert wide(plain, level="total")["fgt0"].item() > 1.15 * truth
    assert {"residuals-off-law", "total-outside-survey"} <= codes(plain) - codes(result)
    assert "zero or less" in str(check(result, "choices").notes[0])
    actual = (census["income"] < 250).groupby(census["area"].astype(str)).mean()
    assert (
        actual.between(*(wide(result, side)["fgt0"] for side in ("lower", "upper"))).mean() > 0.88
    )


@pytest.mark.parametrize(
    ("code", "survey", "census", "model"),
    [
        ("census-outside-survey", SURVEY, CENSUS.assign(x=CENSUS["x"] * 3), {}),
        ("total-outside-survey", SURVEY, CENSUS.assign(rural=1, x=CENSUS["x"] - 0.5), {}),
        ("mostly-unsampled", SURVEY[SURVEY["area"] < 12], CENSUS, {}),
        ("only-area-covariates", SURVEY, CENSUS, {"covariates": ["province"]}),
        ("no-covariates", SURVEY, CENSUS, {"covariates": []}),
        ("effects-reduced", SURVEY[SURVEY["area"] == 1], CENSUS, {}),
        ("shift-unused", SURVEY, CENSUS, {"transform": "none", "shift": 5}),
        ("losses-limited", SURVEY.assign(income=np.r_[-1e6, SURVEY["income"][1:]]), CENSUS, AUTO),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_warnings(tmp_path, code, survey, census, model):
    result = run(settings_for(tmp_path, survey, census, model={**model, "bootstrap": 2}))
    assert code in codes(result)
    assert result.estimates["se"].notna().all()


@pytest.mark.parametrize(
    ("code", "survey", "model"),
    [
        ("log-of-non-positive", SURVEY.assign(income=np.r_[0, SURVEY["income"][1:]]), {}),
        ("binary-outcome", SURVEY.assign(income=SURVEY["rural"]), {}),
        ("constant-welfare", SURVEY.assign(income=7.0), {}),
        ("perfect-fit", SURVEY.assign(income=np.exp(SURVEY["x"])), {}),
        ("perfect-fit", SURVEY.assign(income=np.exp(SURVEY["x"])), AUTO),
        ("too-few-records", SURVEY.head(6), {}),
        ("no-cluster-column", SURVEY, {"effects": "cluster"}),
        ("region-without-sample", SURVEY[SURVEY["province"] > 1], {"region": "province"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_errors_name_the_file(tmp_path, code, survey, model):
    with pytest.raises(SaemapError, match=r"survey\.parquet") as raised:
        run(settings_for(tmp_path, survey, CENSUS, model=model))
    assert raised.value.code == code


@pytest.mark.parametrize("households", ["some", "clusters", "areas"])
def test_areas_and_clusters_of_one_household(tmp_path, households):
    census = CENSUS[(CENSUS["area"] > 2) | ~CENSUS["area"].duplicated()]
    survey = sample_of(census)
    alone = {"some": survey["cluster"] % 2 == 0, "clusters": True, "areas": True}[households]
    survey = survey[~(alone & survey["area" if households == "areas" else "cluster"].duplicated())]
    both = {"cluster": "cluster", "id": "id"}
    model = {**AUTO, "alpha": ["x"], "iterations": 20, "bootstrap": 5}
    methods = ["census-eb", "molina-rao", "ell", "hb"]
    settings = settings_for(
        tmp_path, survey, census, methods=methods, survey=both, census=both, model=model
    )
    table = (run(settings).estimates if households == "some" else figures(settings)).reset_index()
    assert table[["estimate", "se", "lower", "upper"]].notna().all(axis=None)
    assert table["estimate"].between(table["lower"], table["upper"]).all()
    shares = table[table["indicator"] != "mean"]
    assert shares["lower"].min() >= 0
    assert shares["upper"].max() <= 1


def test_outliers_are_shown_and_dropped_only_on_request(tmp_path):
    survey = SURVEY.reset_index(drop=True)
    survey.loc[9, "income"] *= 1000
    kept = run(settings_for(tmp_path, survey, CENSUS))
    assert check(kept, "outliers").records
    assert check(kept, "outliers").table["row"].iloc[0] == 10
    dropped = run(settings_for(tmp_path, survey, CENSUS, model={"drop_rows": [10]}))
    assert dropped.fits["census-eb"]["records"] == kept.fits["census-eb"]["records"] - 1


def test_validation_sets_the_model_beside_the_direct_intervals(tmp_path):
    result = run(settings_for(tmp_path, SURVEY, CENSUS, methods=["direct", "census-eb"]))
    rows = check(result, "validation:fgt0").table.query("level == 'province'").set_index("area")
    for column, source, method in (
        ("estimate", "estimate", "census-eb"),
        ("direct", "estimate", "direct"),
        ("upper", "upper", "direct"),
    ):
        wanted = wide(result, source, "province", method=method)["fgt0"]
        assert rows[column].to_dict() == pytest.approx(wanted.to_dict())


def test_only_the_last_period_is_mapped(tmp_path):
    both = pd.concat(
        [SURVEY.assign(year=2020, income=1.0 + SURVEY["size"]), SURVEY.assign(year=2021)]
    )
    result = run(settings_for(tmp_path, both, CENSUS, survey={"period": "year"}))
    assert "last-period-only" in codes(result)
    assert set(result.estimates["period"]) == {"2021"}
    pd.testing.assert_frame_equal(wide(result), wide(run(settings_for(tmp_path, SURVEY, CENSUS))))
