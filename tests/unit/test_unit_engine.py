"""The engine against plain simulations, and what its results must not depend on."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

from saecore.indicators import plain
from saecore.runtime.parallel import Pool
from saecore.unit.engine import expectations, sweep
from tests.unit.runs import check, codes, figures, population, run, sample_of, settings_for, wide

CENSUS = population(sds=(0.2, 0.15, 0.5))
SURVEY = sample_of(CENSUS)
DESIGN = {
    "methods": ["census-eb", "molina-rao", "ell", "hb"],
    "survey": {"weight": "weight", "size": "size", "cluster": "cluster", "id": "id"},
    "census": {"size": "size", "cluster": "cluster", "id": "id"},
    "indicators": {"group": "sex"},
    "model": {
        **{"transform": "log-shift", "residuals": "empirical-by-level", "alpha": ["x", "yhat"]},
        **{"bootstrap": 6, "draws": 6, "iterations": 20, "posterior_draws": 6},
    },
}


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    settings = settings_for(tmp_path_factory.mktemp("usual"), SURVEY, CENSUS, **DESIGN)
    return settings, figures(settings)


def test_workers_and_pickling_change_nothing(usual, monkeypatch):
    settings, wanted = usual
    monkeypatch.setattr(sweep, "PIECE_ROWS", 500)
    alone = figures(settings)
    threaded = Pool.map

    def shipped(self, task, items):
        task, items = pickle.loads(pickle.dumps((task, list(items))))
        return (pickle.loads(pickle.dumps(found)) for found in threaded(self, task, items))

    monkeypatch.setattr(Pool, "map", shipped)
    pd.testing.assert_frame_equal(figures(settings, workers=3), alone, check_exact=True)
    assert_allclose(alone, wanted, rtol=1e-5, atol=1e-7)


def test_waves_and_batches_change_nothing(usual, monkeypatch):
    settings, wanted = usual
    monkeypatch.setattr(sweep, "WAVE_BYTES", 1 << 21)
    monkeypatch.setattr(sweep, "BATCH", 700)
    monkeypatch.setattr(expectations, "_TABLE_BYTES", 1)
    assert_allclose(figures(settings), wanted, rtol=1e-5, atol=1e-7)


def test_row_order_id_type_and_weight_scale_change_nothing(usual, tmp_path):
    def changed(frame):
        return frame.sample(frac=1, random_state=2).assign(area=frame["area"].map("{:03}".format))

    survey = changed(SURVEY).assign(weight=SURVEY["weight"] * 1000)
    found = figures(settings_for(tmp_path, survey, changed(CENSUS), **DESIGN))
    assert_allclose(found, usual[1], rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("transform", ["auto", "box-cox", "none"])
def test_zero_and_negative_incomes_give_the_same_rates_in_cents(tmp_path, transform):
    survey = SURVEY.copy()
    survey.iloc[:3, survey.columns.get_loc("income")] = [0, -5, 100]
    changes = {**DESIGN, "model": {**DESIGN["model"], "transform": transform, "residuals": "auto"}}
    found = []
    for factor in (1, 100):
        changes["indicators"] = {"line": 250.0 * factor}
        scaled = survey.assign(income=survey["income"] * factor)
        table = figures(settings_for(tmp_path / str(factor), scaled, CENSUS, **changes))
        table[table.index.get_level_values("indicator") == "mean"] /= factor
        found.append(table)
    assert found[0].notna().all(axis=None)
    assert_allclose(*found, rtol=1e-4, atol=1e-6)


def test_tables_match_closed_forms_within_their_stated_bound(tmp_path, monkeypatch):
    census = CENSUS.assign(line=200 + 37.0 * CENSUS["rural"] + CENSUS["province"])
    indicators = {"names": ["fgt0", "fgt1", "fgt2", "mean"], "line": "line"}
    model = {"bootstrap": 0, "shift": 20.0}
    settings = settings_for(tmp_path, sample_of(census), census, indicators=indicators, model=model)
    exact = wide(run(settings))
    monkeypatch.setattr(expectations, "has_closed_form", lambda *_: False)
    fine = wide(run(settings))
    assert_allclose(fine["fgt0"], exact["fgt0"], 0, 1 / 64**2 / 20)
    assert_allclose(fine, exact, rtol=5e-4)
    monkeypatch.setattr(expectations, "FINE", expectations.COARSE)
    assert_allclose(wide(run(settings)), exact, rtol=5e-3)


@pytest.mark.parametrize("residuals", ["t", "empirical-by-level"])
@pytest.mark.parametrize("transform", ["log-shift", "box-cox"])
def test_tables_match_the_mean_of_many_simulated_censuses(tmp_path, transform, residuals):
    census = population(areas=8, errors=lambda rng, rows: rng.gumbel(size=len(rows)) - 0.6)
    survey = sample_of(census, clusters=6, households=15)
    model = {"transform": transform, "residuals": residuals, "alpha": ["rural"], "draws": 400}
    changes = {"survey": {"cluster": "cluster"}, "model": {**model, "bootstrap": 0}}
    custom = {"own": lambda y, w: w @ np.maximum(1 - y / 250, 0) / w.sum()}
    found = wide(
        run(settings_for(tmp_path, survey, census, **changes), custom=custom), level="total"
    )
    assert_allclose(found["own"], found["fgt1"], rtol=0.025)


def test_larger_places_and_subgroups_come_from_their_households(tmp_path):
    census = population(areas=6, clusters=4, size=100)
    census = pd.concat([census, population(2, 1, 170, 100)], ignore_index=True)
    custom = {"own_gini": plain.gini, "own_median": lambda y, w: plain.quantile(y, w, 0.5)}
    settings = settings_for(
        tmp_path,
        sample_of(census, households=20),
        census,
        census={"size": "size"},
        indicators={"names": ["gini", "median", "fgt0", "poor"], "group": "sex"},
        model={"bootstrap": 4, "draws": 4},
    )
    table = run(settings, custom=custom).estimates
    found = table.pivot(index=["level", "area", "group"], columns="indicator")
    assert len(found) == (6 + 3 + 1) * 3
    for column in ("estimate", "se"):
        assert_allclose(found[column, "gini"], found[column, "own_gini"], atol=1e-4)
    assert_allclose(found["estimate", "median"], found["estimate", "own_median"], rtol=0.006)
    poor, people = found["estimate", "poor"], found["population", "poor"]
    assert_allclose(poor, found["estimate", "fgt0"] * people)
    assert_allclose(poor.groupby("level").sum(), 2 * poor["total", "total", ""])
    assert people["total", "total", "f"] == census.loc[census["sex"] == "f", "size"].sum()


def test_two_fold_prediction_matches_a_dense_conditional_normal(tmp_path):
    both = {"cluster": "cluster"}
    result = run(settings_for(tmp_path, SURVEY, CENSUS, survey=both, census=both))
    fit = result.fits["census-eb"]

    def centre(rows):
        beta = fit["coefficients"]
        return (beta["intercept"] + beta["x"] * rows["x"] + beta["rural"] * rows["rural"]).values

    def with_survey(rows):
        same = {key: rows[key].values[:, None] == SURVEY[key].values for key in ("area", "cluster")}
        return fit["sigma2u"] * same["area"] + fit["sigma2v"] * same["cluster"]

    inverse = np.linalg.inv(with_survey(SURVEY) + fit["sigma2e"] * np.eye(len(SURVEY)))
    gain = with_survey(CENSUS) @ inverse
    mean = centre(CENSUS) + gain @ (np.log(SURVEY["income"].values) - centre(SURVEY))
    total = fit["sigma2u"] + fit["sigma2v"] + fit["sigma2e"]
    sd = np.sqrt(total - np.sum(gain * with_survey(CENSUS), axis=1))
    wanted = pd.Series(ndtr((np.log(250) - mean) / sd)).groupby(CENSUS["area"].astype(str)).mean()
    assert fit["sigma2v"] > 0
    assert_allclose(wide(result)["fgt0"], wanted, atol=1e-6)
    assert check(result, "cluster-qq").chart.diagonal


def test_errors_of_simulated_indicators_match_those_of_exact_ones(tmp_path):
    custom = {"own": lambda y, w: w @ y / w.sum()}
    changes = {"model": {"bootstrap": 300, "draws": 100}, "indicators": {"names": ["mean"]}}
    census = population(areas=12, clusters=3)
    result = run(settings_for(tmp_path, sample_of(census), census, **changes), custom=custom)
    se = wide(result, "se")
    # Each area's ratio has a Monte Carlo error of about 3%.
    assert_allclose(se["own"], se["mean"], rtol=0.12)
    assert (se["own"] / se["mean"]).mean() == pytest.approx(1, abs=0.025)
    assert_allclose(np.sqrt((result.errors**2).mean(axis=1)), result.estimates["se"], rtol=1e-5)


def test_a_table_of_counts_serves_as_the_census(tmp_path):
    census = CENSUS.assign(x=CENSUS["x"].round())
    cells = census.groupby(["area", "province", "x", "rural"]).income.count().reset_index()
    survey, model = sample_of(census), {"bootstrap": 100, "draws": 50}
    whole = run(settings_for(tmp_path / "whole", survey, census, model=model))
    cells["n"] = cells["income"]
    counted = run(settings_for(tmp_path, survey, cells, census={"weight": "n"}, model=model))
    for column in ("estimate", "se", "population"):
        assert_allclose(wide(counted, column), wide(whole, column), rtol=1e-4)


def test_a_fully_surveyed_area_is_known_to_molina_rao(tmp_path):
    inside = CENSUS[CENSUS["area"] == 4]
    survey = pd.concat([SURVEY.drop(columns="weight"), inside])
    both = {"id": "id", "size": "size"}
    result = run(
        settings_for(tmp_path, survey, CENSUS, methods=["molina-rao"], survey=both, census=both)
    )
    y, w = inside["income"].values, inside["size"].values
    known = {"fgt0": np.average(y < 250, weights=w), "gini": plain.gini(y, w)}
    assert_allclose(wide(result).loc["4", list(known)], list(known.values()), rtol=1e-6)
    assert wide(result, "se").loc["4", list(known)].max() < 1e-6
    assert wide(result, "population", "total").iloc[0, 0] == CENSUS["size"].sum()
    assert "census-not-linked" not in codes(result)


def test_regional_models_equal_separate_runs(tmp_path):
    changes = {"census": {"levels": []}, "indicators": {"names": ["fgt0", "mean"]}}
    joint = run(settings_for(tmp_path, SURVEY, CENSUS, **changes, model={"region": "province"}))
    survey, census = (frame[frame["province"] == 2] for frame in (SURVEY, CENSUS))
    alone = run(settings_for(tmp_path / "alone", survey, census, **changes))
    assert_allclose(wide(joint).loc[wide(alone).index], wide(alone), rtol=1e-5)
    assert len(wide(joint)) == 24
    assert set(joint.fits["census-eb"]["regions"]) == {"1", "2", "3"}
    assert "region" in check(joint, "coefficients").headings
