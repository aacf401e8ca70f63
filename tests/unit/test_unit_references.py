import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from saecore.unit.fits.nested import Fitter
from saecore.unit.fits.sample import Sample
from tests.unit.runs import AUSTRIA_LINE, TEXTBOOK, austria, check, run, wide

EMDI_NAMES = {
    "mean": "Mean",
    "fgt0": "Head_Count",
    "fgt1": "Poverty_Gap",
    "gini": "Gini",
    "s80s20": "Quintile_Share",
    "p10": "Quantile_10",
    "p25": "Quantile_25",
    "median": "Median",
    "p75": "Quantile_75",
    "p90": "Quantile_90",
}


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


def expected(shared, case, name):
    table = pd.read_csv(shared / "reference" / case / f"expected_{name}.csv", index_col=0)
    return table.set_axis(table.index.astype(str))


def assert_closed_form(found, wanted):
    found = found.loc[wanted.index]
    assert_allclose(found[["fgt0", "fgt1", "fgt2"]], wanted[["fgt0", "fgt1", "fgt2"]], 0, 1e-5)
    assert_allclose(found["mean"], wanted["mean"], rtol=1e-5)


def assert_simulated(found, wanted, mc_se, own_share, limit=4.5):
    """``own_share`` is our Monte Carlo variance over the reference's."""
    scores = (found.loc[wanted.index] - wanted) / (mc_se * np.sqrt(1 + own_share))
    assert scores.abs().max(skipna=False) < limit


def assert_austrian_fit(result, shared, suffix, tolerance=1e-4):
    fit, wanted = (
        result.fits["census-eb"],
        expected(shared, "austria-eusilc", f"fit_{suffix}").value,
    )
    beta = dict(fit["coefficients"])
    # Our reference category is the first by name, where emdi's is male.
    male = beta.pop("gender=male")
    beta |= {"(Intercept)": beta.pop("intercept") + male, "genderfemale": -male}
    for name, value in beta.items():
        assert value == pytest.approx(wanted[f"beta:{name}"], rel=tolerance), name
    for name in ("sigma2u", "sigma2e"):
        assert fit[name] == pytest.approx(wanted[name], rel=tolerance)
    assert fit["loglik"] == pytest.approx(wanted["reml_loglik"], rel=tolerance)


@pytest.mark.parametrize("suffix", ["log", "log_weighted", "log_weighted2"])
def test_austrian_fit_effects_and_closed_forms(shared, cache, tmp_path, suffix):
    settings = austria(shared, survey={} if suffix == "log" else {"weight": "weight"})
    if suffix == "log_weighted2":
        survey = pd.read_csv(settings["survey"]["file"])
        settings["survey"]["file"] = tmp_path / "survey.parquet"
        survey.assign(weight=survey.weight * survey.eqsize).to_parquet(tmp_path / "survey.parquet")
    result = run(settings, cache)
    assert_austrian_fit(result, shared, suffix)
    effects = check(result, "area-effects").table.set_index("area")
    wanted = expected(shared, "austria-eusilc", f"area_effects_{suffix}")
    assert_allclose(effects["effect"], wanted.loc[effects.index, "u"], 0, 1e-5)
    assert_allclose(effects["gamma"], wanted.loc[effects.index, "gamma"], rtol=1e-4)
    assert (wide(result, "n").loc[wanted.index, "mean"] == wanted["n"]).all()
    assert_closed_form(wide(result), expected(shared, "austria-eusilc", f"closed_form_{suffix}"))


@pytest.mark.parametrize("suffix", ["log", "boxcox", "log_weighted"])
def test_austrian_indicators_match_emdi(shared, cache, suffix):
    settings = austria(
        shared,
        survey={"weight": "weight"} if suffix == "log_weighted" else {},
        model={"transform": "box-cox" if suffix == "boxcox" else "log", "draws": 500},
        indicators={"names": list(EMDI_NAMES)},
    )
    result, wanted = run(settings, cache), expected(shared, "austria-eusilc", f"ebp_{suffix}")
    for ours, theirs in EMDI_NAMES.items():
        simulated = ours not in ("mean", "fgt0", "fgt1")
        assert_simulated(wide(result)[ours], wanted[theirs], wanted[f"{theirs}_mc_se"], simulated)
    if suffix == "boxcox":
        power = expected(shared, "austria-eusilc", "fit_boxcox").value["lambda"]
        assert result.fits["census-eb"]["lambda"] == pytest.approx(power, abs=2e-4)


def test_austrian_box_cox_fit_at_the_listed_power(shared, cache, monkeypatch):
    power = expected(shared, "austria-eusilc", "fit_boxcox").value["lambda"]
    monkeypatch.setattr("saecore.unit.fits.transforms.POWERS", (power, power))
    assert_austrian_fit(
        run(austria(shared, model={"transform": "box-cox"}), cache), shared, "boxcox"
    )


def test_austrian_bootstrap_mse(shared, cache):
    mse = wide(run(austria(shared, model={"bootstrap": 1000}), cache), "se") ** 2
    wanted = expected(shared, "austria-eusilc", "mse_log_independent")
    for name in ("fgt0", "fgt1", "mean"):
        assert_simulated(mse[name], wanted[f"mse_{name}"], wanted[f"mse_{name}_mc_se"], 2)
        assert (mse[name] / wanted[f"mse_{name}"]).mean() == pytest.approx(1, abs=0.05)


def test_spanish_original_eb_and_its_mse(shared, cache):
    folder = shared / "reference" / "spain-income"
    covariates = ["age2", "age3", "age4", "age5", "nat1", "educ1", "educ3", "labor1", "labor2"]
    settings = {
        "methods": ["molina-rao"],
        "survey": {"file": folder / "survey.csv.gz", "area": "prov", "welfare": "income"},
        "census": {"file": folder / "census_nonsample.csv.gz", "area": "domain"},
        "indicators": {"names": ["fgt0", "fgt1", "fgt2", "mean"], "line": 6477.484},
        "model": {"covariates": covariates, **TEXTBOOK, "shift": 3500, "bootstrap": 200},
    }
    result = run(settings, cache)
    fit, wanted = result.fits["molina-rao"], expected(shared, "spain-income", "fit").value
    for name in covariates:
        assert fit["coefficients"][name] == pytest.approx(wanted[f"beta:{name}"], abs=1e-5)
        assert fit["standard_errors"][name] == pytest.approx(wanted[f"se:{name}"], rel=1e-4)
    assert_allclose([fit["sigma2u"], fit["sigma2e"]], wanted[["sigma2u", "sigma2e"]], rtol=1e-4)
    exact = expected(shared, "spain-income", "eb_closed_form").filter(regex="^eb_")
    assert_closed_form(wide(result), exact.rename(columns=lambda name: name[3:]))
    wanted = expected(shared, "spain-income", "eb_mse_independent")
    for name in ("fgt0", "fgt1", "mean"):
        mse = wide(result, "se")[name] ** 2
        assert_simulated(mse, wanted[f"mse_{name}"], wanted[f"mse_{name}_mc_se"], 5, limit=4)


@pytest.mark.parametrize("method", ["REML", "ML"])
@pytest.mark.parametrize("response", ["CornHec", "SoyBeansHec"])
def test_corn_and_soybeans(shared, cache, response, method):
    folder = shared / "reference" / "cornsoybean"
    settings = {
        "methods": ["census-eb"],
        "survey": {"file": folder / "segments.csv", "area": "County", "welfare": response},
        "census": {
            "file": folder / "counties.csv",
            "area": "CountyIndex",
            "weight": "PopnSegments",
        },
        "indicators": {"names": ["mean"]},
        "model": {
            "covariates": ["CornPix", "SoyBeansPix"],
            "pairs": {"CornPix": "MeanCornPixPerSeg", "SoyBeansPix": "MeanSoyBeansPixPerSeg"},
            "transform": "none",
            "residuals": "normal",
            "fit": method.lower(),
            "bootstrap": 0,
        },
    }
    result, case = run(settings, cache), "response == @response and method == @method"
    eblup = pd.read_csv(folder / "expected_eblup.csv").query(case).set_index("County")
    found = wide(result)["mean"].loc[eblup.index.astype(str)]
    assert_allclose(found, eblup["eblup_no_fpc"], rtol=1e-4)
    wanted = pd.read_csv(folder / "expected_fit.csv").query(case).set_index("parameter").value
    for name in ("sigma2u", "sigma2e", "loglik"):
        assert result.fits["census-eb"][name] == pytest.approx(wanted[name], rel=1e-3)

    segments = pd.read_csv(folder / "segments.csv")
    x = np.column_stack([np.ones(len(segments)), segments[["CornPix", "SoyBeansPix"]]])
    fit = Fitter(Sample.of(x, segments["County"]), method.lower()).fit(segments[response].values)
    assert_allclose(fit.effects.area_mean, eblup["u"], rtol=1e-3)


def test_hierarchical_bayes_matches_jags(shared, cache):
    scaled = ["cash", "self_empl", "age_ben", "unempl_ben"]
    model = {"covariates": ["gender", *scaled], "posterior_draws": 1000}
    result = run(
        austria(shared, methods=["hb"], model=model, indicators={"line": AUSTRIA_LINE}), cache
    )
    found = check(result, "convergence").table.set_index("parameter")
    assert found["r_hat"].max() < 1.01
    assert found["ess"].min() > 1000
    wanted = expected(shared, "hierarchical-bayes", "parameters")
    pairs = {name: (f"beta:{name}_10k", 1e4) for name in scaled}
    pairs |= {"gender=male": ("beta:female", -1), "σ²u": ("sigma2u", 1), "σ²e": ("sigma2e", 1)}
    for ours, (theirs, factor) in pairs.items():
        mean, sd = found.loc[ours, "mean"] * factor, found.loc[ours, "sd"] * abs(factor)
        mc_se = sd / np.sqrt(found.loc[ours, "ess"])
        assert abs(mean - wanted.loc[theirs, "mean_quadrature"]) < 4.5 * mc_se
        assert sd == pytest.approx(wanted.loc[theirs, "sd_quadrature"], rel=0.1)

    effects = check(result, "area-effects").table.set_index("area")
    wanted = expected(shared, "hierarchical-bayes", "area_effects")
    assert_simulated(effects["effect"], wanted["mean_quadrature"], wanted["sd"] / np.sqrt(1000), 0)
    assert_allclose(effects["sd"].loc[wanted.index], wanted["sd_quadrature"], rtol=0.1)
    wanted = expected(shared, "hierarchical-bayes", "poverty")
    for name in ("fgt0", "fgt1"):
        mc_se = np.hypot(wanted[f"{name}_mc_se"], wide(result, "se")[name] / np.sqrt(1000))
        assert_simulated(wide(result)[name], wanted[name], mc_se, 0)


def test_dominican_survey_runs_through_every_method(shared, cache):
    file = shared / "data" / "microdata" / "dominican_households_2021.csv"
    both = {"file": file, "area": "dam2", "size": "pers", "cluster": "_upm"}
    covariates = ["area_ee", "pers", "edadj", "nbi_saneamiento_ee", "nbi_piso_ee", "condact3"]
    settings = {
        "methods": ["direct", "census-eb", "molina-rao", "ell", "hb"],
        "survey": {**both, "welfare": "ingcorte", "weight": "_feh", "stratum": "_estrato"},
        "census": {**both, "weight": "_feh", "levels": ["dam_ee"]},
        "indicators": {
            "names": ["fgt0"],
            "line": "lp",
            "lines": [{"name": "extreme", "line": "li"}],
        },
        "model": {
            "covariates": [*covariates, "tic_acc_compu_ee", "tic_acc_internet_ee"],
            "categorical": ["condact3"],
            **{"bootstrap": 0, "draws": 20, "iterations": 100, "posterior_draws": 20},
        },
    }
    totals = (
        run(settings, cache).estimates.query("level == 'total'").set_index(["indicator", "method"])
    )
    poor = totals.loc["fgt0", "estimate"]
    assert poor["direct"] == pytest.approx(0.22463, abs=5e-6)
    assert_allclose(poor, poor["direct"], rtol=0.1)
    assert (totals.loc["fgt0_extreme", "estimate"] < poor / 2).all()
