"""The defaults on what real incomes have: heaps, a bent regression, and unruly small areas."""

import numpy as np
import pandas as pd
import pytest

from tests.unit.runs import codes, run, settings_for, wide

AUTOMATIC = {"transform": "auto", "residuals": "auto", "covariates": ["x"], "bootstrap": 0}


def households(sizes, seed):
    random = np.random.default_rng(seed)
    area = np.repeat(np.arange(len(sizes)), sizes)
    x = random.normal(0, 0.6, len(sizes))[area] + random.normal(size=len(area))
    return random, pd.DataFrame({"area": area, "province": 1, "x": x, "rural": 0})


def estimated(folder, census, survey, indicators, **model):
    indicators = {"names": ["fgt0"], "line": 250.0} | indicators
    return run(settings_for(folder, survey, census, indicators=indicators, model=AUTOMATIC | model))


def errors(result, census):
    truth = (census["income"] < 250).groupby(census["area"].astype(str)).mean()
    return (wide(result)["fgt0"] - truth).rename(int).sort_index()


@pytest.fixture(scope="module")
def heaped():
    random, census = households([300] * 60, seed=1)
    logged = 5.7 + 0.3 * census["x"] + random.normal(0, 0.5, len(census))
    logged += random.normal(0, 0.1, 60)[census["area"]]
    income = np.exp(logged)
    census["income"] = income.mask(income.between(255, 310), 255.0)
    return census, census.sample(6000, random_state=1)


@pytest.mark.parametrize("line", [255.0, 255.5])
@pytest.mark.parametrize("method", ["census-eb", "ell"])
def test_a_heap_at_the_line_is_not_poor_and_one_just_below_is(tmp_path, heaped, line, method):
    census, survey = heaped
    indicators = {"names": ["fgt0", "fgt1"], "line": line}
    settings = settings_for(tmp_path, survey, census, indicators=indicators, model=AUTOMATIC)
    result = run(settings | {"methods": [method]})
    assert result.fits[method]["heaps"] == [255.0]
    assert (census["income"] == 255).mean() > 0.11
    total = wide(result, level="total").iloc[0]
    assert total["fgt0"] == pytest.approx((census["income"] < line).mean(), abs=0.02)
    assert total["fgt1"] == pytest.approx((1 - census["income"] / line).clip(0).mean(), abs=0.008)


def test_lines_on_either_side_of_a_heap_give_what_each_gives_alone(tmp_path, heaped):
    def sides(table):
        return table.assign(line=np.where(table["area"] % 3, 255.1, 254.9))

    census, survey = map(sides, heaped)
    names = ["fgt0", "fgt1", "mean"]
    both, above, below = (
        wide(estimated(tmp_path, census, survey, {"names": names, "line": line}))
        for line in ("line", 255.1, 254.9)
    )
    alone = above.mask(pd.Series(above.index.astype(int) % 3 == 0, above.index), below, axis=0)
    pd.testing.assert_frame_equal(both, alone, atol=5e-4)


def test_heaps_do_not_depend_on_the_currency(tmp_path, heaped):
    first, second = (
        estimated(
            tmp_path / str(unit),
            *(table.assign(income=table["income"] * unit) for table in heaped),
            {"line": 255 * unit},
        )
        for unit in (1.0, 0.37)
    )
    pd.testing.assert_frame_equal(wide(first), wide(second), atol=1e-4)


def test_a_bent_regression_gets_the_squared_index(tmp_path):
    random, census = households([300] * 80, seed=2)
    logged = 5.7 + 0.5 * census["x"] + 0.12 * census["x"] ** 2
    census["income"] = np.exp(logged + random.normal(0, 0.4, len(census)))
    survey = census.sample(4000, random_state=1)
    bent, straight = (
        estimated(tmp_path, census, survey, {}, residuals="normal", squared_index=wanted)
        for wanted in ("auto", "no")
    )
    assert bent.fits["census-eb"]["squared_index"] == "yes"
    assert errors(bent, census).std() < errors(straight, census).std()


@pytest.mark.parametrize("unevenness", [0, 0.25])
def test_areas_of_uneven_spread_bring_a_warning_about_inequality(tmp_path, unevenness):
    random, census = households([200] * 40, seed=4)
    spread = 0.5 * np.exp(random.normal(0, unevenness, 40))[census["area"]]
    census["income"] = np.exp(5.7 + 0.3 * census["x"] + random.normal(0, spread))
    survey = census.sample(2000, random_state=1)
    for name in ("gini", "fgt0"):
        result = estimated(tmp_path, census, survey, {"names": [name]}, draws=2, area_spread="no")
        assert ("uneven-spread" in codes(result)) == (unevenness > 0 and name == "gini")


def test_small_areas_that_stray_further_get_wider_intervals(tmp_path):
    sizes = np.repeat([60, 4000], [300, 40])
    random, census = households(sizes, seed=3)
    effects = random.normal(0, 0.35 * (sizes / 60) ** -0.4)[census["area"]]
    logged = 5.7 + 0.3 * census["x"] + effects + random.normal(0, 0.5, len(census))
    census["income"] = np.exp(logged)
    survey = census.sample(5000, random_state=1)

    def coverage(result):
        se = wide(result, "se")["fgt0"].rename(int).sort_index()
        inside = errors(result, census).abs() < 1.96 * se
        return inside[sizes == 60].mean()

    by_size, equal = (
        estimated(
            tmp_path, census, survey, {}, bootstrap=100, area_variance=wanted, error_check="no"
        )
        for wanted in ("auto", "equal")
    )
    assert by_size.fits["census-eb"]["size_power"] == pytest.approx(0.8, abs=0.2)
    assert "size_power" not in equal.fits["census-eb"]
    assert coverage(equal) < 0.92 < coverage(by_size) < 0.98
