"""Brazil's homicides, against the shared README and the tables of Carvalho et al. (2011)."""

import pandas as pd
import pytest

import saecore
from tests.geography.maps import message, real_files_cache
from tests.rates.runs import check, rows

METHODS = ["crude", "global-eb", "spatial", "local-eb", "gamma"]
JOINED = {
    "file": "homicides_2008.csv",
    "area": "code",
    "events": "homicides",
    "population": "population",
}
ATLAS = {
    "file": "atlas_violencia_homicidios.csv",
    "area": "cod",
    "events": "valor",
    "period": "periodo",
}
POPULATION = {"file": "population_08_18.csv", "area": "MUNCOD", "population": "POP_08"}
RATES = {
    "3507209": [0, 23.636, 10.555, 10.555, 15.908],
    "4300661": [79.239, 33.438, 9.045, 15.750, 25.012],
    "1200401": [25.879, 25.886, 22.561, 22.561, 25.634],
    "3205309": [58.524, 57.738, 80.679, 59.760, 57.394],
    "2704302": [100.958, 100.324, 93.950, 100.649, 100.155],
    "3550308": [16.260, 16.267, 19.123, 16.274, 16.261],
}


@pytest.fixture(scope="module")
def run(shared, tmp_path_factory):
    def run(methods, counts, mapped=True, **sections):
        if mapped:
            sections["boundaries"] = {"file": "municipios.geojson", "area": "id", "name": "name"}
        settings = {"methods": methods, "counts": counts, **sections}
        analysis = saecore.Analysis.from_dict(settings, folder=shared / "data" / "brazil")
        return saecore.run(analysis, cache=real_files_cache(tmp_path_factory))

    return run


@pytest.fixture(scope="module")
def brazil(run):
    return run(METHODS, JOINED)


@pytest.fixture
def paper(shared):
    return pd.read_csv(shared / "data/brazil/ipea_td1662_tables.csv", dtype={"code": str})


def test_the_listed_municipalities(brazil):
    for area, expected in RATES.items():
        found = [rows(brazil, method).loc[area, "estimate"] for method in METHODS]
        assert found == pytest.approx(expected, abs=0.0005)


def test_the_summary_table_and_advice(brazil):
    table = check(brazil, "summary").table
    assert list(table["mean"]) == pytest.approx([15.30, 20.99, 18.44, 17.98, 17.39], abs=0.005)
    assert list(table["max"]) == pytest.approx([211.06, 125.50, 109.57, 146.84, 120.72], abs=0.005)
    assert brazil.estimates.query("level == 'total'")["estimate"].iloc[0] == pytest.approx(
        26.129, abs=0.0005
    )
    assert list(check(brazil, "advice").table["method"][-2:]) == ["spatial", "crude"]
    assert list(check(brazil, "islands").table["name"]) == ["Fernando de Noronha", "Ilhabela"]
    assert brazil.neighbours["area"].value_counts()[["3507209", "5300108"]].tolist() == [4, 10]


def test_the_papers_twenty_smallest_with_ipeageos_rule(run, paper):
    result = run(["local-eb"], JOINED, rates={"zero_variance": "crude"})
    printed = paper.query("table == 2").nsmallest(20, "population").set_index("code")["local_eb"]
    listed = check(result, "smallest").table.set_index("area")["local-eb"]
    assert listed.to_dict() == pytest.approx(printed.to_dict(), abs=0.05)
    assert check(result, "summary").table["mean"][0] == pytest.approx(16.64, abs=0.005)


def test_windows_with_no_variance_by_shared_vertices(run):
    fit = run(["local-eb"], JOINED, neighbours={"snap": 0}).fits["local-eb"]["periods"][""]
    assert (fit["windows_with_zero_variance"], fit["windows_with_no_events"]) == (2826, 52)


def test_the_raw_files_give_the_joined_files_counts(run, brazil):
    settings = {"population": POPULATION, "rates": {"periods": [2008]}}
    zeros = rows(run(["crude"], ATLAS | {"absent_is_zero": True}, **settings), period="2008")
    pd.testing.assert_series_equal(zeros["estimate"].drop("2206720"), rows(brazil)["estimate"])

    gaps = run(["crude"], ATLAS, **settings)
    assert len(rows(gaps, period="2008").index.intersection(gaps.boundaries.index)) == 5479
    assert message(gaps.warnings, "areas-without-counts").values["count"] == 85


def test_a_long_file_of_events_with_a_wide_file_of_populations(run):
    wide = POPULATION | {"population": ["POP_17", "POP_08"]}
    result = run(["crude"], ATLAS, mapped=False, population=wide)
    assert list(result.estimates["period"].unique()) == ["2008", "2017"]
    assert rows(result, period="2008").loc["3550308", ["n", "population"]].tolist() == [
        1787,
        10_990_249,
    ]
    assert len(message(result.warnings, "periods-left-out").values["periods"]) == 11


def test_tabnets_unknown_municipalities_are_left_out_with_their_deaths(run):
    tabnet = {
        "file": "tabnet_suicide_2008.csv",
        "area": "Município",
        "events": "Total",
        "absent_is_zero": True,
    }
    result = run(["crude"], tabnet, population=POPULATION)
    lost = message(result.warnings, "missing-population").values
    assert (lost["count"], lost["events"]) == (10, 21)
    found = rows(result)
    assert (len(found), found["n"].sum(), found.loc["5300108", "n"]) == (5565, 9328 - 21, 117)
