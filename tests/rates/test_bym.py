"""Whole runs of ``bym2`` and ``space-time``."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import saecore
from saecore.geography.periods import calendar_steps
from saecore.rates import bym
from saecore.results import ranking
from saemap.maps.contents import Slice
from tests.geography.maps import codes_of, real_files_cache
from tests.rates.runs import check, rows, run
from tests.rates.test_rate_references import COUNTS, MAPS, PER_BASE

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FIGURES = ["estimate", "se", "lower", "upper", "exceedance"]
YEARS = [2010, 2011, 2012, 2014, 2015, 2016]
RISING, HIGH = 45, 12


@pytest.mark.parametrize("case", ["scotland", "scotland-aff", "sids2"])
def test_bym2_agrees_with_a_long_run_of_a_sampler(shared, tmp_path_factory, case):
    name = case.removesuffix("-aff")
    settings = {
        "methods": ["bym2"],
        "counts": COUNTS[name] | {"per": 1},
        "boundaries": {"file": MAPS[name], "area": COUNTS[name]["area"]},
        "model": {"covariates": ["AFF"] * (case != name)},
    }
    analysis = saecore.Analysis.from_dict(settings, folder=shared / "reference" / "rates")
    result = saecore.run(analysis, cache=real_files_cache(tmp_path_factory))
    # Made by tools/bym2_sampler.py.
    sampled = pd.read_csv(Path(__file__).with_name("bym2_sampler.csv"), index_col=["case", "area"])
    ours = rows(result, "bym2", PER_BASE[name])
    theirs = sampled.loc[case].loc[ours.index]
    assert (abs(ours["estimate"] - theirs["mean"]) < 0.1 * theirs["sd"]).all()
    assert_allclose(ours[["se", "lower", "upper"]], theirs[["sd", "lower", "upper"]], rtol=0.05)
    for parameter in ("sigma", "phi"):
        mean, sd = sampled.loc[(case, parameter), ["mean", "sd"]]
        assert result.fits["bym2"]["periods"][""][parameter] == pytest.approx(mean, abs=0.1 * sd)


@pytest.fixture(scope="module")
def panel(tmp_path_factory):
    """A synthetic grid with a falling trend, a gap in the years, and some cells missing."""
    rng = np.random.default_rng(1)
    table = pd.DataFrame([(a, y) for a in range(196) for y in YEARS], columns=["id", "year"])
    area, time = table["id"].to_numpy(), table["year"].to_numpy() - 2013
    people = rng.lognormal(10, 0.8, 196).round()
    people[[RISING, HIGH]] = 200_000
    level = 0.5 * np.sin(area % 14 / 3) + rng.normal(0, 0.25, 196)[area] + 1.2 * (area == HIGH)
    slope = rng.normal(0, 0.03, 196)[area] + 0.2 * (area == RISING) - 0.05
    table = table.assign(x=rng.normal(size=len(area)), people=people[area], state=area // 28)
    table["truth"] = 20 * np.exp(level + slope * time + 0.1 * table["x"])
    table["events"] = rng.poisson(table["truth"] * table["people"] / 1e5)
    table = table.drop([7, 8, 500])
    result = run(
        tmp_path_factory.mktemp("panel"),
        table,
        ["gamma", "space-time"],
        counts={"period": "year", "levels": ["state"]},
        model={"covariates": ["x"]},
        outlines=list(range(196)),
        columns=14,
    )
    return table.astype({"id": str, "year": str}).set_index(["year", "id"]), result


def test_space_time_recovers_the_truth_and_wins(panel):
    table, result = panel
    found = pd.concat({str(y): rows(result, "space-time", period=str(y)) for y in YEARS})
    assert sorted(found.index) == sorted(table.index)
    found = found.loc[table.index]
    assert 0.92 < table["truth"].between(found["lower"], found["upper"]).mean() < 0.98
    fitted = (found["estimate"] * table["people"]).sum() / 1e5
    assert fitted == pytest.approx(table["events"].sum(), rel=0.002)
    [effect] = result.fits["space-time"]["periods"]["2010"]["coefficients"].values()
    assert effect == pytest.approx(0.1, abs=0.03)
    assert result.best_method == "space-time"


def test_the_maps_changes_allow_for_the_link_between_years(panel):
    table, result = panel
    areas = table.loc["2015"].index
    first, last = (
        Slice(result, "rate", "space-time", "area", "", year).estimates(areas)
        for year in ("2014", "2015")
    )
    change = ranking.change(first, last)
    assert change.paired
    assert np.median((change.upper - change.lower) / 3.92 / np.hypot(first.se, last.se)) < 0.7
    truth = table["truth"]["2015"] - table["truth"]["2014"][areas]
    assert truth.between(change.lower, change.upper).mean() > 0.92


def test_a_coarser_level_is_the_sum_of_its_areas(panel):
    table, result = panel
    areas = rows(result, "space-time", period="2016").join(table.loc["2016"])
    means = areas.groupby("state").apply(lambda a: np.average(a["estimate"], weights=a["people"]))
    states = result.estimates.query(
        "method == 'space-time' and level == 'state' and indicator == 'rate' and period == '2016'"
    )
    assert_allclose(states["estimate"], means)
    assert states.index.isin(result.errors.index).all()
    assert (states["se"] < states["estimate"] / np.sqrt(states["n"])).all()


def test_the_lists_find_the_rising_area_the_high_one_and_the_excess(panel):
    table, result = panel
    trend = rows(result, "space-time", "trend", "2016")
    assert trend["lower"].idxmax() == str(RISING)
    assert trend["exceedance"][str(RISING)] > 0.99
    means = (table["truth"] * table["people"]).groupby("year").sum()
    relative = np.log(
        table["truth"].div(means / table["people"].groupby("year").sum(), level="year")
    )
    slopes = np.polyfit(YEARS, relative.unstack()[trend.index], 1)[0]
    assert (
        pd.Series(np.expm1(slopes), trend.index).between(trend["lower"], trend["upper"]).mean()
        > 0.9
    )

    high = rows(result, "space-time", "staying_high", "2016")["estimate"]
    overall = 1e5 * table["events"].groupby("year").sum() / table["people"].groupby("year").sum()
    always = table["truth"].gt(overall, level="year").groupby("id").all()
    assert always[str(HIGH)]
    assert high[str(HIGH)] > 0.8
    assert always[high.index[high > 0.8]].mean() > 0.85
    assert always[high.index[high < 0.2]].mean() < 0.1

    excess = rows(result, "space-time", "excess", "2016")
    last = rows(result, "space-time", period="2016").loc[excess.index]
    assert_allclose(
        excess["estimate"], (last["estimate"] - overall["2016"]) * last["population"] / 1e5
    )
    assert_allclose(excess["exceedance"], last["exceedance"])
    assert set(excess["quality"]) == {""}
    assert excess["cv"].isna().all()

    states = result.estimates.query("method == 'space-time' and level == 'state'")
    summed = excess["estimate"].groupby(table.loc["2016"]["state"]).sum()
    assert_allclose(states.query("indicator == 'excess' and period == '2016'")["estimate"], summed)
    assert {"trend", "staying_high"} < set(states["indicator"])


@pytest.mark.parametrize(
    "events",
    [[[0, 0, 0], [0, 0, 0]], [[4, 9, 2]], [[0, 0, 0], [0, 0, 1]], [[3, 0, 5], [40, 0, 50]]],
)
def test_awkward_panels_give_sensible_results(tmp_path, events):
    size = len(events)
    table = {"id": np.repeat(range(size), 3), "events": np.ravel(events), "people": 1000}
    table["month"] = ["2020-11", "2020-12", "2021-02"] * size
    result = run(
        tmp_path, table, ["space-time"], counts={"period": "month"}, outlines=list(range(size))
    )
    found = result.estimates.query("level == 'area' and indicator == 'rate'")
    assert len(found) == 3 * size
    assert found["estimate"].between(found["lower"], found["upper"]).all()
    assert found["estimate"].sum() / 100 == pytest.approx(np.sum(events), rel=0.15)
    assert ("no-events" in codes_of(result.warnings)) == (not np.any(events))


def test_one_period_is_bym2_and_too_many_are_refused(tmp_path, monkeypatch):
    table = {"id": list("abc"), "events": [1, 9, 30], "people": 1000}
    result = run(tmp_path, table, ["bym2", "space-time"], outlines=list("abc"))
    assert codes_of(result.warnings) == ["space-time-one-period"]
    assert_allclose(rows(result, "space-time")[FIGURES], rows(result, "bym2")[FIGURES])
    monkeypatch.setattr(bym, "_LARGEST_MODEL", 2)
    with pytest.raises(saecore.ModelError, match="Choose fewer"):
        run(tmp_path, table, ["space-time"], outlines=list("abc"))


@pytest.mark.parametrize("links", [{"a": "b", "b": "c", "d": "e"}, {}])
def test_bym2_on_pandas_objects_heeds_no_order(links):
    events = pd.Series([0, 4, 30, 2, 11, 7], list("abcdef"))
    people, x = pd.Series(2000, events.index), pd.DataFrame({"x": range(6)}, events.index)
    plain, turned = (
        saecore.smooth_rates(each, people, method="bym2", neighbours=links, covariates=x)
        for each in (events, events[::-1])
    )
    assert_allclose(turned.table[::-1], plain.table, rtol=1e-8)
    assert ("phi" in plain.fit) == bool(links)
    assert codes_of(plain.warnings) == ["islands"]


@pytest.mark.parametrize(
    ("labels", "steps"),
    [
        (["2008", "2010", "2014"], [0, 1, 3]),
        (["201911", "201912", "202003"], [0, 1, 4]),
        (["nov 2019", "ene 2020", "feb 2020"], [0, 2, 3]),
        (["2019 Q4", "2020 Q1", "2020 Q3"], [0, 1, 3]),
        (["before", "after"], [0, 1]),
    ],
)
def test_gaps_between_periods_are_kept(labels, steps):
    assert calendar_steps(labels).tolist() == steps


def test_an_outbreak_that_smoothing_damps_is_listed_and_not_graded_reliable(tmp_path):
    table = pd.DataFrame([(a, y) for a in range(100) for y in YEARS], columns=["id", "year"])
    events = np.random.default_rng(1).poisson(np.where(table.index == 63, 100, 40))
    table = table.assign(events=events, people=100_000)
    result = run(
        tmp_path,
        table,
        ["space-time"],
        counts={"period": "year"},
        outlines=list(range(100)),
        columns=10,
    )
    listed = check(result, "sudden").table[["area", "period"]].values.tolist()
    assert listed == [["10", "2014"], ["22", "2010"]]  # The second drew 70 events by chance.
    assert codes_of(result.warnings) == ["sudden-changes"]
    doubted = result.estimates.query("quality != 'reliable' and indicator == 'rate'")
    assert sorted(doubted[["area", "period"]].drop_duplicates().values.tolist()) == listed
