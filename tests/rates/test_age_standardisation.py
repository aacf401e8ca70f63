"""Direct standardisation, against a plain version."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from saecore import InputError
from saecore.rates.counts.age_bands import is_unknown, read_band, read_bands
from saecore.rates.standardisation import fay_feuer
from tests.geography.maps import write_csv
from tests.rates.runs import rows, run

INF = math.inf
BANDS = ["0 a 14 años", "15 a 29 años", "30 a 59 años", "60 y más"]
# WHO's percentages, added up by hand.
WHO = np.array([26.15, 24.62, 37.31, 11.955])
FIGURES = ["estimate", "se", "lower", "upper"]


def plain(events, people, weights):
    w = [weight / sum(weights) / size for weight, size in zip(weights, people, strict=True)]
    y, v, most = np.dot(w, events), np.dot(np.square(w), events), max(w)
    lower = v / (2 * y) * stats.chi2.ppf(0.025, 2 * y * y / v) if y else 0
    y1, v1 = y + most, v + most**2
    upper = v1 / (2 * y1) * stats.chi2.ppf(0.975, 2 * y1 * y1 / v1)
    return 1e5 * np.array([y, math.sqrt(v), lower, upper])


@pytest.fixture
def table():
    rng = np.random.default_rng(2)
    keys = {"id": [*"abcde"], "sex": ["1", "2"], "age": BANDS}
    table = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(False)
    table["people"] = rng.integers(500, 20000, len(table))
    rates = np.tile([1e-4, 2e-3, 7e-4, 2e-4], 10) * (table["id"] != "e")
    return table.assign(events=rng.poisson(table["people"] * rates))


def standardised(folder, events, people=None, options=None, **counts):
    sections = {"rates": options or {"standard": "who"}}
    if people is not None:
        write_csv(folder / "people.csv", **people.to_dict("list"))
        given = {"file": "people.csv", "area": "id", "population": "people"}
        sections["population"] = given | {"strata": ["sex", "age"]}
        events = events.drop(columns="people")
    counts = {"strata": ["sex", "age"], **counts}
    return run(folder, events.to_dict("list"), counts=counts, **sections)


def by_hand(table, weights):
    sums = table.groupby(["id", "age"])[["events", "people"]].sum()
    return [plain(each["events"], each["people"], weights) for _, each in sums.groupby("id")]


def found(result, group=""):
    return rows(result, indicator="age_standardised_rate").query("group == @group")[FIGURES]


def test_areas_the_total_and_subgroups_equal_the_plain_version(tmp_path, table):
    result = standardised(tmp_path, table.sample(frac=1, random_state=0), group="sex")
    assert_allclose(found(result), by_hand(table, WHO))
    assert_allclose(found(result, "2"), by_hand(table[table["sex"] == "2"], WHO))
    total = result.estimates.query("level == 'total' and indicator == 'age_standardised_rate'")
    assert_allclose(total[FIGURES][:1], by_hand(table.assign(id="all"), WHO))


def test_a_standard_of_ones_own_may_have_other_bands(tmp_path, table):
    ages = ["<10", "10-19", "20-29", "30-59", "60-69", "70+", "Total"]
    write_csv(tmp_path / "census.csv", age=ages, n=[10, 20, 30, 40, 5, 5, 110])
    own = {"standard_population": {"file": "census.csv", "age": "age", "population": "n"}}
    result = standardised(tmp_path, table, options=own)
    assert_allclose(found(result), by_hand(table, [20, 40, 40, 10]))
    assert "census" in str(result.indicators["age_standardised_rate"].label)


def test_events_by_single_year_meet_a_population_in_bands(tmp_path, table):
    events = table.assign(age=table["age"].map(dict(zip(BANDS, [3, 29, 30, 97], strict=True))))
    result = standardised(tmp_path, events, table)
    assert_allclose(found(result), by_hand(table, WHO))


def test_the_starts_of_bands_meet_a_population_by_single_year(tmp_path, table):
    starts = dict(zip(BANDS, [0, 18, 30, 60], strict=True))
    events = table.assign(age=table["age"].map(starts))
    years = {0: range(18), 18: range(18, 30), 30: range(30, 60), 60: range(60, 100)}
    people = events.assign(age=events["age"].map(years))
    people = people.assign(people=people["people"] / people["age"].map(len)).explode("age")
    # Three fifths of WHO's 15–19 are under 18. The population ends at 99.
    weights = WHO + np.array([0.6 * 8.47, -0.6 * 8.47, 0, -0.005])
    assert_allclose(found(standardised(tmp_path, events, people)), by_hand(table, weights))


def test_some_ages_alone_give_a_truncated_rate(tmp_path, table):
    young = table[table["age"].isin(BANDS[1:3])]
    result = standardised(tmp_path, young)
    assert_allclose(found(result), by_hand(young, WHO[1:3]))
    assert "62%" in str(next(each for each in result.warnings if each.code == "ages-truncated"))


def test_events_of_unknown_age_are_shared_out(tmp_path, table):
    unknown = pd.DataFrame({"id": ["a"], "sex": "1", "age": "Idade ignorada", "events": 9})
    result = standardised(tmp_path, pd.concat([table, unknown]), table)
    assert rows(result)["n"]["a"] == table["events"][:8].sum() + 9
    overall = table.groupby(["sex", "age"])[["events", "people"]].transform("sum")
    expected = (table["people"] * overall["events"] / overall["people"]).where(
        table["id"] == "a", 0
    )
    shared = table.assign(events=table["events"] + 9 * expected / expected.sum())
    assert_allclose(found(result), by_hand(shared, WHO))
    assert [each.code for each in result.warnings] == ["unknown-ages"]


@pytest.mark.parametrize(
    ("labels", "code"),
    [
        (["0-4", "05-sep", "oct-14", "15+"], "unreadable-ages"),
        (["0-14", "10-29", "30-59", "60+"], "overlapping-ages"),
        (["1", "2", "3", "4"], "ages-are-codes"),
    ],
)
def test_ages_that_cannot_be_trusted_are_refused(tmp_path, table, labels, code):
    with pytest.raises(InputError) as caught:
        standardised(tmp_path, table.assign(age=labels * 10))
    assert caught.value.code == code


def test_bands_are_read_as_people_write_them():
    written = {
        (15, 20): "15-19;15 – 19;De 15 a 19 años;15 a 19 anos;15 to 19 years;Y15-19;[15,20);15.19",
        (0, 1): "<1;Menor 1 ano;Menores de un año;Under 1 year;0;Menos de 1 ano;Y_LT1;Under.1",
        (0, 5): "00-04;0 a 4;<= 4;Até 4 anos;0 |- 5",
        (80, INF): "80+;80 y más;80 años y más;80 anos e mais;80 ou mais;80 and over;Y_GE80;≥80",
    }
    for band, labels in written.items():
        assert {label: read_band(label) for label in labels.split(";")} == dict.fromkeys(
            labels.split(";"), band
        )
    assert all(map(is_unknown, ["Idade ignorada", "Sin información", "", "999", "NO REPORTA"]))
    for labels in (["0", "5", "10"], ["0-5", "5-10", "10+"], ["0-4", "5-9", "Más de 10"]):
        assert list(read_bands(labels).values()) == [(0, 5), (5, 10), (10, INF)]


def test_the_interval_covers_the_true_rate():
    rng, people, rates = np.random.default_rng(0), np.array([9000, 800, 5000, 300.0]), 1e-3
    events = rng.poisson(people * rates, (4000, 4))
    made = fay_feuer(events, np.tile(people, (4000, 1)), WHO / WHO.sum())
    assert np.mean((made.lower <= rates) & (rates <= made.upper)) > 0.95


def test_pennsylvanias_lung_cancer_equals_the_plain_version(tmp_path, shared):
    table = pd.read_csv(shared / "reference/rates/pennlc_strata.csv", dtype={"age": str})
    table = table.rename(columns={"county": "id", "cases": "events", "population": "people"})
    result = standardised(tmp_path, table, strata=["race", "gender", "age"])
    # In the order of the labels: 40.59, 60.69, 70+ and Under.40.
    assert_allclose(found(result), by_hand(table, [22.55, 6.68, 5.275, 65.53]))
