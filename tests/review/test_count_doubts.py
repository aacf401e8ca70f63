"""Totals and impossible figures in tables of counts and of areas."""

import numpy as np
import pandas as pd
import pytest

from tests.review.cases import changed, doubts, run, the_doubt

RNG = np.random.default_rng(0)
TOWNS = pd.DataFrame(
    {
        "region": np.repeat([1, 2, 9, 10, 11], [4, 3, 5, 4, 1]),
        "people": RNG.integers(2_000, 90_000, 17),
        "deaths": RNG.integers(0, 60, 17),
    }
)
TOWNS["town"] = TOWNS.groupby("region").cumcount() + 1
REGIONS = TOWNS.groupby("region", as_index=False).sum().assign(town=0)
NATION = pd.DataFrame([TOWNS.sum()]).assign(region=0, town=0)
ALL = pd.concat([NATION, REGIONS, TOWNS]).sort_values(["region", "town"], ignore_index=True)
LETTERS = "abcdefghijklmnop"
CODINGS = {
    "filled with zeros": lambda region, town: f"{region:02}{town:03}",
    "zeros lost": lambda region, town: str(region * 100 + town),
    "shorter": lambda region, town: str(region * 100 + town if town else region),
    "letters": lambda region, town: "XY" + LETTERS[region] * (region > 0) + str(town or ""),
    "names": lambda region, town: f"{LETTERS[town]}lugar {LETTERS[region]}o",
}


def rates(**more):
    counts = {"table": "counts", "area": "code", "events": "deaths", "population": "people"}
    return {"methods": ["crude", "global-eb"], "counts": counts | more}


def coded(table, coding="filled with zeros"):
    return table.assign(code=list(map(CODINGS[coding], table["region"], table["town"])))


def assert_same(*results):
    figures = ["area", "estimate", "se", "n", "population"]
    tables = (each.estimates[figures].dropna(subset="estimate") for each in results)
    pd.testing.assert_frame_equal(*(table.reset_index(drop=True) for table in tables))


@pytest.mark.parametrize("coding", CODINGS)
def test_subtotals_among_areas_are_left_out(coding):
    rows = ALL[::-1] if coding == "names" else ALL.sample(frac=1, random_state=0)
    result = run(rates(), counts=coded(rows, coding))
    assert_same(result, run(rates(), counts=coded(TOWNS, coding)))
    assert [(w.code, w.values["count"]) for w in result.warnings] == [("subtotal-rows", 6)]


def test_totals_can_be_kept():
    result = run(rates(keep_totals=True), counts=coded(ALL))
    assert result.estimates.query("level == 'total'")["n"].max() == 3 * TOWNS["deaths"].sum()


def test_subtotals_that_do_not_quite_add_up_are_a_doubt():
    table = coded(ALL).assign(deaths=ALL["deaths"] + 2 * (ALL["town"] == 0))
    assert the_doubt("like-subtotals", rates(), counts=table).count == 6


def test_a_chance_sum_is_no_total():
    table = pd.DataFrame({"code": [10, 11, 12, 23, 34], "people": [3000, 1000, 2000, 900, 800]})
    result = run(rates(), counts=table.assign(deaths=[3, 1, 2, 9, 0]))
    assert result.estimates.query("level == 'total'")["n"].max() == 15
    assert not result.doubts


def test_subtotals_among_ready_estimates_are_left_out():
    areas = {"table": "areas", "area": "code", "estimate": "p", "variance": "v"}
    settings = {"methods": ["fay-herriot"], "areas": areas | {"population": "people"}}

    def fitted(table):
        return run(settings, areas=coded(table).assign(p=table["people"] % 89 / 100, v=0.002))

    assert_same(fitted(ALL), fitted(TOWNS))


def by_group(sex, age):
    """Plain cells, and the same with totals under these labels."""
    index = pd.MultiIndex.from_product([["a", "b", "c"], ["1", "2"], ["0-14", "15-64", "65+"]])
    plain = index.to_frame(index=False, name=["code", "sexo", "edad"])
    rng = np.random.default_rng(1)
    table = plain = plain.assign(people=rng.integers(900, 9000, 18), deaths=rng.integers(0, 9, 18))
    for column, other, label in (("sexo", "edad", sex), ("edad", "sexo", age)):
        sums = table.groupby(["code", other], as_index=False)[["people", "deaths"]].sum()
        table = pd.concat([table, sums.assign(**{column: label})], ignore_index=True)
    return plain, table


@pytest.mark.parametrize("labels", [("Ambos sexos", "Todas las edades"), ("0", "999")])
def test_totals_among_groups_are_left_out(labels):
    plain, table = by_group(*labels)
    settings = rates(strata=["sexo", "edad"])
    expected = run(settings, counts=plain)
    result = run(settings, counts=table)
    assert_same(result, expected)
    assert any(f"sexo = {labels[0]}" in str(warning) for warning in result.warnings)
    apart = {"table": "population", "area": "code", "population": "people"}
    settings = changed(settings, {"counts.population": None})
    settings["population"] = apart | {"strata": ["sexo", "edad"]}
    assert_same(run(settings, counts=plain.query("deaths > 0"), population=table), expected)


def test_a_total_that_is_not_the_sum_is_a_doubt():
    table = by_group("Total", "Total")[1].query("edad != 'Total'")
    table = table.assign(deaths=table["deaths"] + (table["sexo"] == "Total"))
    found = the_doubt("like-total-groups", rates(strata=["sexo", "edad"]), counts=table)
    assert found.values == ("sexo = Total",)


def test_more_events_than_people_names_the_area_and_the_group():
    table = by_group("", "")[0]
    table.loc[8, ["people", "deaths"]] = 12, 47
    found = the_doubt("more-events-than-people", rates(strata=["sexo", "edad"]), counts=table)
    assert "“b”, 1 / 65+, the rate rests on 47 events among 12" in str(found.effect)


def test_a_code_among_counts_touches_its_area_and_what_borrows_from_it():
    table = coded(TOWNS).assign(deaths=TOWNS["deaths"].mask(TOWNS.index == 2, 9999))
    found = doubts(rates(), counts=table)[0]
    assert (found.code, found.values, found.serious) == ("missing-code", ("9999",), True)
    assert found.reaches(method="crude", level="area", area="01003")
    assert not found.reaches(method="crude", level="area", area="01002")
    assert found.reaches(method="global-eb", level="area", area="01002")
