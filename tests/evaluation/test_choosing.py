"""Which method to publish, against simulated truth."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import populations
from saecore import Analysis, Comparison, Result, evaluate
from saemap.cli import main
from saemap.exports.comparison import comparison_report
from tests.area.files import area_table, population, rows, run_records, run_table, sample_of


def scores(result, indicator):
    (table,) = (check.table for check in result.checks if check.key == "advice")
    return table[table["indicator"] == indicator].set_index("method")


def test_the_scores_estimate_the_true_errors(tmp_path):
    table = area_table(count=4000, unsampled=1000)
    result = run_table(tmp_path, table, methods=["direct", "fay-herriot"])
    found, truth = scores(result, "value"), table.set_index("area")["truth"]
    squares = (rows(result, method="fay-herriot")["estimate"] - truth) ** 2
    unsampled, sampled = squares.groupby(table.set_index("area")["y"].notna()).mean()
    assert found.loc["fay-herriot", "sampled"] == pytest.approx(sampled, rel=0.1)
    assert found.loc["fay-herriot", "unsampled"] == pytest.approx(unsampled, rel=0.15)
    assert found.loc["direct", "sampled"] == pytest.approx(table["psi"][table["y"].notna()].mean())
    assert result.best_method == "fay-herriot"


@pytest.fixture(scope="module")
def census():
    """Areas differ far beyond their covariates, so a good method must use their samples."""
    table = population(count=80, households=150)
    effects = np.random.default_rng(2).lognormal(0, 0.3, 80)
    return table.assign(income=table["income"] * effects[pd.factorize(table["area"])[0]])


def test_a_method_gets_credit_for_using_an_area_s_sample(tmp_path, census):
    methods = ["ell", "regression-synthetic", "census-eb", "post-stratified"]
    wanted, model = {"names": ["poor", "mean"]}, {"bootstrap": 0, "draws": 20}
    sample = sample_of(census)
    result = run_records(tmp_path, census, sample, None, wanted, model, methods=methods)
    assert result.best_method == "census-eb"
    assert [each.code for each in result.advice] == ["choice-clear", "choice-unscored"]
    assert str(result.advice[0]) in repr(result)
    result.save(tmp_path / "saved")
    assert Result.load(tmp_path / "saved").advice == result.advice

    scaled = sample.assign(income=sample["income"] * 1e3, weight=sample["weight"] * 7)[::-1]
    more = {"methods": methods[:3], "benchmark": {}}
    again = run_records(tmp_path, census, scaled, None, wanted | {"line": 3e5}, model, **more)
    for name, unit in (("poor", 1), ("mean", 1e6)):
        found = scores(again, name)["overall"] / unit
        np.testing.assert_allclose(found, scores(result, name)["overall"], rtol=1e-2)


def test_like_methods_cannot_be_told_apart_on_the_command_line(tmp_path, census, capsys):
    settings = {"methods": ["census-eb", "molina-rao"]}
    wanted, model = {"names": ["fgt0"]}, {"bootstrap": 0}
    sample = sample_of(census).iloc[::4]
    result = run_records(tmp_path, census, sample, None, wanted, model, **settings)
    assert [each.code for each in result.advice] == ["choice-tied"]
    (tmp_path / "a.toml").write_text(
        Analysis.from_dict(result.provenance["analysis"]).to_toml(), "utf-8"
    )
    main(["run", str(tmp_path / "a.toml"), "--out", str(tmp_path / "out"), "--formats", "report"])
    assert str(result.advice[0]) in capsys.readouterr().out
    assert "cannot tell these methods apart" in (tmp_path / "out/report.html").read_text("utf-8")


def test_the_laboratory_names_the_winner_on_like_areas_and_passes_warnings_on(tmp_path):
    settings = populations.synthetic("log-normal", tmp_path, areas=80)
    table = pd.read_parquet(tmp_path / "population.parquet").assign(same=1.0)
    table.loc[::5000, "rooms"] = 99
    table.to_parquet(tmp_path / "population.parquet")
    settings["model"] |= {"covariates": ["school", "rooms", "same"], "bootstrap": 0}
    settings["indicators"]["names"] = ["fgt0"]
    settings["methods"] = ["direct", "census-eb", "fay-herriot"]
    analysis = Analysis.from_dict(settings, folder=tmp_path)
    found = evaluate(analysis, samples=3, workers=1, checkpoints=tmp_path / "kept")

    assert found.warnings[0].code == "missing-code"
    said = [str(each) for each in found.warnings]
    assert any(each.startswith("Fay–Herriot, in 3 of 3 samples") for each in said)
    assert any(each.startswith("Census EB, in") and "“rooms”" in each for each in said)

    rmse = found.summary.query("level == 'area'").set_index(["subset", "method"])["rmse"]
    checks = {check.key: check.table for check in found.checks}
    np.testing.assert_allclose(checks["overview:fgt0"]["rmse"], rmse["Sampled"])
    np.testing.assert_allclose(checks["all-areas:fgt0"]["rmse"], rmse["All"].drop("direct"))
    assert found.best_method == rmse["All"].drop("direct").idxmin()
    of_all = found.samples.query("method == 'direct'")["worst_fifth_found"].mean()
    assert checks["overview:fgt0"]["worst_fifth_found"][0] > of_all
    assert len(checks["choice:fgt0"]) == 3
    sentence = str(found.verdicts["fgt0"][0])
    assert repr(found).startswith(sentence)
    assert sentence in comparison_report(found)
    assert found.verdicts["fgt0"][-1].code == "laboratory-doubts"

    resumed = evaluate(analysis, samples=3, workers=1, checkpoints=tmp_path / "kept")
    resumed.save(tmp_path / "saved")
    loaded = Comparison.load(tmp_path / "saved")
    assert (loaded.warnings, loaded.verdicts) == (found.warnings, found.verdicts)
