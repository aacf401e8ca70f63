import numpy as np
import pandas as pd
import psutil
import pytest

from benchmarks import defaults, populations
from saecore import Analysis, Comparison, InputError, ModelError, evaluate, run
from saecore.runtime import parallel


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("population")


@pytest.fixture(scope="module")
def settings(folder):
    given = populations.synthetic("log-normal", folder, areas=40)
    given["indicators"]["names"] = ["fgt0", "mean"]
    given["model"]["bootstrap"] = 0
    return given | {"methods": ["direct", "census-eb"]}


def compared(settings, folder, **options):
    return evaluate(Analysis.from_dict(settings, folder=folder), **options)


def test_the_truth_is_the_population_and_the_survey_is_unbiased_for_it(settings, folder):
    places = compared(settings | {"methods": ["direct"]}, folder, samples=60).places
    table = pd.read_parquet(folder / "population.parquet")
    poor = (table["income"] < 250) * table["persons"]
    rows = places[places["indicator"] == "fgt0"].set_index(["level", "area"]).sort_index()
    for level in ("area", "region"):
        truth = poor.groupby(table[level]).sum() / table.groupby(level)["persons"].sum()
        np.testing.assert_allclose(rows.loc[level].loc[truth.index.astype(str), "truth"], truth)
    total = rows.loc["total", "total"]
    assert abs(total["bias"]) < 4 * np.sqrt(total["variance"] / 60)
    assert total["coverage"] > 0.85


def test_a_stopped_comparison_resumes_to_the_same_figures(settings, folder, tmp_path):
    class Stop(Exception):
        pass

    def stop_halfway(done, step):
        if done >= 0.5:
            raise Stop

    with pytest.raises(Stop):
        compared(settings, folder, samples=6, checkpoints=tmp_path, progress=stop_halfway)
    kept = sorted(tmp_path.rglob("*.npz"))
    assert len(kept) == 3
    kept[0].write_bytes(kept[0].read_bytes()[:100])
    seen = []
    resumed = compared(
        settings, folder, samples=6, checkpoints=tmp_path, progress=lambda d, _: seen.append(d)
    )
    assert seen[1] == 2 / 6
    whole = compared(settings, folder, samples=6, workers=1)
    pd.testing.assert_frame_equal(resumed.places, whole.places, check_exact=True)

    other = compared(settings | {"seed": 2}, folder, samples=6, checkpoints=tmp_path)
    assert not other.places["mean"].equals(whole.places["mean"])
    whole.save(tmp_path / "saved")
    pd.testing.assert_frame_equal(Comparison.load(tmp_path / "saved").summary, whole.summary)


def test_processes_give_the_numbers_of_one_thread(settings, folder, monkeypatch):
    monkeypatch.setattr(parallel, "WORTH_PROCESSES_SECONDS", 0)
    children = []
    spread = compared(
        settings,
        folder,
        samples=5,
        workers=2,
        progress=lambda *_: children.append(set(psutil.Process().children())),
    )
    assert len(max(children, key=len) - children[0]) >= 2
    alone = compared(settings, folder, samples=5, workers=1)
    pd.testing.assert_frame_equal(spread.places, alone.places, check_exact=True)


def test_row_order_changes_nothing(settings, folder, tmp_path):
    shuffled = pd.read_parquet(folder / "population.parquet").sample(frac=1, random_state=0)
    shuffled.to_parquet(tmp_path / "population.parquet", index=False)
    first, second = (compared(settings, each, samples=2).places for each in (folder, tmp_path))
    pd.testing.assert_frame_equal(first, second)


def test_a_panel_lets_the_time_series_variants_compete(tmp_path):
    random = np.random.default_rng(4)
    cells = pd.MultiIndex.from_product([range(40), range(2018, 2023), range(60)])
    table = cells.to_frame(index=False, name=["area", "year", "row"])
    table["x"] = random.normal(size=40)[table["area"]]
    table["y"] = 20 + table["x"] + random.normal(size=40)[table["area"]]
    table["y"] += random.normal(0, 4, len(table))
    table.to_parquet(tmp_path / "panel.parquet")
    alone = {"name": "alone", "method": "time-series", "over_time": "independent"}
    settings = {
        "methods": ["direct", "time-series"],
        "truth": {"file": "panel.parquet", "area": "area", "welfare": "y", "period": "year"},
        "evaluation": {"units": 400, "variants": [alone]},
        "indicators": {"names": ["mean"]},
        "model": {"covariates": ["x"]},
    }
    comparison = compared(settings, tmp_path, samples=5)
    rmse = comparison.summary.query("level == 'area' and subset == 'All'").set_index("method")[
        "rmse"
    ]
    assert rmse["time-series"] < rmse["alone"] < rmse["direct"]
    assert comparison.places.query("level == 'total'")["n"].eq(400).all()
    with pytest.raises(InputError, match="census-eb"):
        compared(settings | {"methods": ["census-eb"]}, tmp_path)


def test_faults_are_named(settings, folder):
    with pytest.raises(InputError, match="saemap evaluate"):
        run(Analysis.from_dict(settings, folder=folder))
    with pytest.raises(InputError, match=r"\[truth\]"):
        compared({"methods": ["direct"]}, folder)
    with pytest.raises(ModelError, match=r"time-series.*every sample.*period"):
        compared(settings | {"methods": ["time-series"]}, folder, samples=2)


def test_the_defaults_hold_where_the_plain_logarithm_fails(tmp_path):
    given = populations.synthetic("uneven spread", tmp_path)
    table = defaults.compare(given, tmp_path, samples=12, bootstrap=40, indicators=["fgt0"])
    ours, plain = table.loc["census-eb", "fgt0"], table.loc["textbook", "fgt0"]
    assert abs(ours["bias"]) < 0.03 < 0.15 < plain["bias"]
    assert ours["rmse"] < 0.75 * plain["rmse"]
    assert 0.92 <= ours["coverage"] <= 0.97


def test_the_defaults_cost_little_where_incomes_are_log_normal(tmp_path):
    given = populations.synthetic("log-normal", tmp_path)
    rmse = defaults.compare(given, tmp_path, samples=12, bootstrap=0, indicators=["fgt0"])["rmse"]
    assert rmse["census-eb", "fgt0"] < 1.03 * rmse["textbook", "fgt0"]
