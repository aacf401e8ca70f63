import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from saecore import InputError, ModelError
from saecore.area.fay_herriot import fay_herriot
from saecore.geography.periods import in_time_order, time_steps
from tests.area.files import (
    AREAS,
    area_table,
    codes,
    panel_table,
    rows,
    run,
    run_table,
    share_table,
)

FIGURES = ["estimate", "se", "lower", "upper"]
OVER_TIME = {"areas": {"period": "year"}, "methods": ["time-series"]}


@pytest.mark.parametrize("unit", [1, 1e6])
def test_equal_variances_and_an_exact_line(tmp_path, unit):
    x = np.linspace(0, 1, 200)
    line = pd.DataFrame({"area": range(200), "x1": x, "y": (0.2 + 0.3 * x) * unit})
    line["psi"] = 0.001 * unit**2
    result = run_table(tmp_path, line)
    assert_allclose(rows(result).loc[line["area"].astype(str), "estimate"], line["y"])
    assert (rows(result)["se"] > 0).all()
    assert "adjusted REML" in str(result.warnings[0])

    noisy = line.assign(y=line["y"] + unit * np.random.default_rng(1).normal(0, 0.05, 200))
    residuals = noisy["y"] - np.polyval(np.polyfit(x, noisy["y"], 1), x)
    (model,) = run_table(tmp_path, noisy).fits["fay-herriot"]["models"]
    assert model["sigma2u"] == pytest.approx(np.sum(residuals**2) / 198 - 0.001 * unit**2)


def test_row_order_changes_nothing(tmp_path):
    table = panel_table()
    first, second = (run_table(tmp_path, t, **OVER_TIME) for t in (table, table.sample(frac=1)))
    pd.testing.assert_frame_equal(first.estimates, second.estimates)
    pd.testing.assert_frame_equal(first.errors, second.errors)


@pytest.mark.parametrize("transform", ["none", "arcsine"])
@pytest.mark.parametrize("variances", ["auto", "given", "smoothed", "omit-zero"])
def test_nobody_poor_is_not_certainty(tmp_path, transform, variances):
    table = share_table().set_index("area", drop=False)
    model = {"transform": transform, "variances": variances}
    found = rows(run_table(tmp_path, table, {"n": "n"}, model))
    none_poor = found[table["y"] == 0]
    assert len(none_poor) > 5
    assert (none_poor["se"] > 0.003).all() and (none_poor["upper"] > 0.01).all()
    assert found[["estimate", "lower", "upper"]].stack().between(0, 1).all()
    assert found["estimate"].between(found["lower"], found["upper"]).all()


def test_percentages_become_shares(tmp_path):
    table = share_table()
    percent = table.assign(y=100 * table["y"], psi=1e4 * table["psi"])
    as_shares, found = run_table(tmp_path, table), run_table(tmp_path, percent, {"unit": "percent"})
    assert_allclose(found.estimates[FIGURES], as_shares.estimates[FIGURES], atol=1e-12)


def test_log_scale(tmp_path):
    table = area_table(unsampled=5)
    design = np.column_stack([np.ones(60), table["x1"]])
    plain = fay_herriot(table["y"].to_numpy() / 10, table["psi"].to_numpy() / 100, design)
    amounts = np.exp(table["y"] / 10)
    table = table.assign(y=amounts, psi=amounts**2 * table["psi"] / 100)
    found = rows(run_table(tmp_path, table, model={"transform": "log"}))
    assert_allclose(found["estimate"], np.exp(plain.estimate + plain.g1 / 2))
    assert_allclose(np.log(found["upper"]), plain.estimate + 1.959964 * np.sqrt(plain.mse))


def test_joined_table_brings_areas_levels_and_correlated_errors(tmp_path):
    table = area_table()
    result = run(
        tmp_path,
        {"areas": table[["area", "y", "psi"]][30:], "facts": table.drop(columns=["y", "psi"])},
        areas=AREAS | {"population": "people", "levels": ["province"]},
        tables=[{"file": "facts.csv", "area": "area"}],
        model={"covariates": ["x1", "x2"]},
    )
    found, total = rows(result), rows(result, "total").iloc[0]
    assert found["estimate"].notna().sum() == 60
    assert list(rows(result, "province").index) == ["01", "02", "03"]
    weights = found["population"] / found["population"].sum()
    assert total["estimate"] == pytest.approx(weights @ found["estimate"])
    assert total["se"] > 1.2 * np.sqrt(weights**2 @ found["se"] ** 2)
    assert_allclose(np.sqrt((result.errors**2).mean(axis=1)), result.estimates["se"], rtol=1e-5)


def test_an_area_without_covariates_is_reported(tmp_path):
    table = area_table()
    table.loc[3, "x1"] = np.nan
    result = run_table(tmp_path, table)
    assert rows(result)["estimate"].isna().tolist() == [n == 3 for n in range(60)]
    assert "a003" in str(result.warnings[codes(result).index("areas-without-covariates")])


def test_subgroups_get_their_own_models(tmp_path):
    parts = {"": area_table(1), "men": area_table(2), "women": area_table(3)}
    table = pd.concat(part.assign(sex=sex) for sex, part in parts.items())
    result = run_table(tmp_path, table, {"group": "sex", "population": "people"})
    for sex, part in parts.items():
        alone = run_table(tmp_path, part, {"population": "people"})
        ours = result.estimates[result.estimates["group"] == sex]
        assert_allclose(ours[FIGURES], alone.estimates[FIGURES])


def test_four_variants(tmp_path):
    table = panel_table()
    by_zone = {"period": "year", "region": "zone"}
    both = ["fay-herriot", "time-series"]
    apart = run_table(tmp_path, table, by_zone, {"over_time": "independent"}, methods=both)
    estimates = apart.estimates.groupby("method")["estimate"]
    assert_allclose(estimates.get_group(both[0]), estimates.get_group(both[1]), rtol=1e-5)
    assert len(apart.fits["fay-herriot"]["models"]) == 8
    regional = rows(run_table(tmp_path, table, by_zone, methods=["time-series"]))
    north = rows(run_table(tmp_path, table[table["zone"] == "north"], **OVER_TIME))
    assert_allclose(regional[FIGURES][: len(north)], north[FIGURES])


def test_a_period_with_no_sample(tmp_path):
    table = panel_table()
    table.loc[table["year"] == 2020, "y"] = np.nan
    result = run_table(tmp_path, table, **OVER_TIME)
    assert rows(result, period="2020")["estimate"].isna().all()
    assert "period-without-sample" in codes(result)
    model = {"over_time": "ar1", "coefficients": "common"}
    assert rows(run_table(tmp_path, table, model=model, **OVER_TIME))["estimate"].notna().all()


def test_checks(tmp_path):
    table = share_table()
    model = {"covariates": ["x1", "x2"], "stepwise": "bic"}
    result = run_table(tmp_path, table, {"n": "n"}, model)
    checks = {check.key: check.table for check in result.checks}
    assert {"model", "residuals", "qq", "shrinkage", "direct-against-model", "cv"} < set(checks)
    assert checks["coefficients"]["term"].tolist() == ["intercept", "x1"]
    assert checks["shrinkage"]["own_weight"].corr(checks["shrinkage"]["n"]) > 0

    table = area_table()
    result = run_table(tmp_path, table)
    found = rows(result).reset_index(drop=True)
    statistic = np.sum((table["y"] - found["estimate"]) ** 2 / (table["psi"] + found["se"] ** 2))
    (brown,) = (check.table for check in result.checks if check.key == "brown")
    assert brown["statistic"].item() == pytest.approx(statistic)


def test_a_small_region_is_named(tmp_path):
    table = area_table().assign(zone=["islands"] * 2 + ["mainland"] * 58)
    with pytest.raises(ModelError, match=r"islands.*too many coefficients.*fewer covariates"):
        run_table(tmp_path, table, {"region": "zone"})


@pytest.mark.parametrize(
    ("change", "settings", "code"),
    [
        ({"psi": -1.0}, {}, "negative-value"),
        ({"psi": 0.0}, {}, "no-variances"),
        ({"area": "same"}, {}, "duplicate-areas"),
        ({}, {"areas": {"unit": "share"}}, "not-a-share"),
        ({}, {"areas": {"levels": ["province"]}}, "levels-need-population"),
        ({}, {"model": {"transform": "arcsine"}}, "unusable-transform"),
        ({"y": -1.0}, {"model": {"transform": "log"}}, "unusable-transform"),
        ({}, {"model": {"variances": "smoothed"}}, "smoothing-needs-n"),
        ({}, {"model": {"covariates": [], "intercept": False}}, "empty-model"),
        ({}, {"methods": ["time-series"]}, "no-period"),
    ],
)
def test_bad_input(tmp_path, change, settings, code):
    with pytest.raises((InputError, ModelError)) as caught:
        run_table(tmp_path, area_table().assign(**change), **settings)
    assert caught.value.code == code


@pytest.mark.parametrize(
    ("periods", "steps"),
    [
        (("2006", "2010", "2012"), [0, 2, 3]),
        (("9", "10", "11"), [0, 1, 2]),
        (("201911", "201912", "202001"), [0, 1, 2]),
        (("T3 2019", "T4 2019", "T1 2020"), [0, 1, 2]),
        (("2008/Fev", "2008/Abr", "2009/Jan"), [0, 1, 2]),
        (("III-2019", "IV-2019", "I-2020"), [0, 1, 2]),
        (("30/01/2020", "01/02/2020", "15/01/2021"), [0, 1, 2]),
    ],
)
def test_periods(periods, steps):
    assert in_time_order(periods[::-1]) == periods
    assert time_steps(periods).tolist() == steps
