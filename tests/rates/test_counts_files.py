import pytest

from saecore import InputError
from tests.geography.maps import codes_of, message, write_csv
from tests.rates.runs import estimates, rows, run

LONG = {"id": list("abab"), "year": [2009, 2009, 2008, 2008], "events": [3, 8, 1, 4]}
PEOPLE = [300, 200, 50, 400]
WIDE = {
    "id": list("ab"),
    "ev2009": [3, 8],
    "ev2008": [1, 4],
    "POP_08": [50, 400],
    "POP_09": [300, 200],
}
BY_YEAR = {"2008": {"a": 2, "b": 1}, "2009": {"a": 1, "b": 4}}


def population(folder, table, **settings):
    write_csv(folder / "people.csv", **table)
    return {"file": "people.csv", "area": "id", "population": "people"} | settings


@pytest.mark.parametrize("events", ["long", "wide"])
@pytest.mark.parametrize("people", ["same file", "long", "wide"])
def test_every_layout_gives_the_same_rates(tmp_path, events, people):
    table, counts = {
        "long": (LONG, {"period": "year"}),
        "wide": (WIDE, {"events": ["ev2009", "ev2008"]}),
    }[events]
    columns, sections = {"population": ["POP_08", "POP_09"]}, {}
    if people == "long":
        sections["population"] = population(tmp_path, LONG | {"people": PEOPLE}, period="year")
    elif people == "wide":
        sections["population"] = population(tmp_path, WIDE, **columns)
    elif events == "long":
        table = table | {"people": PEOPLE}
    else:
        counts = counts | columns
    result = run(tmp_path, table, counts=counts | {"per": 100}, **sections)
    assert list(result.estimates["period"].unique()) == ["2008", "2009"]
    for year, expected in BY_YEAR.items():
        assert estimates(result, period=year) == pytest.approx(expected)
    assert result.warnings == ()


def test_pooled_years_are_events_over_person_years(tmp_path):
    table = LONG | {"people": PEOPLE, "events": [3, None, 1, 4]}
    result = run(tmp_path, table, counts={"period": "year", "per": 1}, rates={"pool": True})
    assert estimates(result, period="2008–2009") == pytest.approx({"a": 4 / 350, "b": 4 / 400})
    assert list(rows(result, period="2008–2009")["population"]) == [175, 400]
    assert codes_of(result.warnings) == ["missing-events"]


def test_one_population_for_several_years_is_said(tmp_path):
    people = population(tmp_path, WIDE, population="POP_08")
    result = run(tmp_path, LONG, counts={"period": "year", "per": 100}, population=people)
    assert estimates(result, period="2009") == pytest.approx({"a": 6, "b": 2})
    assert codes_of(result.warnings) == ["one-population"]
    result = run(
        tmp_path, LONG, counts={"period": "year"}, population=people, rates={"periods": 2009}
    )
    assert codes_of(result.warnings) == ["population-of-another-year"]


def test_undated_events_take_the_population_of_the_chosen_year(tmp_path):
    table = {"id": list("ab"), "events": [3, 8]}
    people = population(tmp_path, WIDE, population=["POP_08", "POP_09"])
    result = run(tmp_path, table, counts={"per": 100}, population=people, rates={"periods": [2009]})
    assert estimates(result) == pytest.approx(BY_YEAR["2009"])
    with pytest.raises(InputError, match="Choose the year"):
        run(tmp_path, table, population=people)


@pytest.mark.parametrize(
    ("absent_is_zero", "expected", "warnings"),
    [
        (False, {"a": 5, "b": 0}, ["areas-without-counts", "missing-events"]),
        (True, {"a": 5, "b": 0, "d": 0}, ["missing-events"]),
    ],
)
def test_an_absent_area_is_no_data_unless_the_user_says_otherwise(
    tmp_path, absent_is_zero, expected, warnings
):
    result = run(
        tmp_path,
        {"id": list("abc"), "events": ["5", "-", "..."]},
        counts={"per": 10, "absent_is_zero": absent_is_zero},
        population=population(tmp_path, {"id": list("abcd"), "people": 10}),
    )
    assert estimates(result) == expected
    assert [code for code in codes_of(result.warnings) if code != "missing-markers"] == warnings


def test_areas_without_people_or_a_code_are_left_out_with_their_events(tmp_path):
    table = {"id": [1, 2, None, 3, 4], "events": [1, 2, 3, 4, 0], "people": [9, 0, 9, None, 0]}
    result = run(tmp_path, table)
    assert list(estimates(result)) == ["1"]
    for code, events in {
        "zero-population": 2,
        "events-without-area": 3,
        "missing-population": 4,
    }.items():
        assert message(result.warnings, code).values["events"] == events
    assert message(result.warnings, "zero-population").values["examples"] == ["“2”", "“4”"]


def test_rates_or_swapped_columns_given_as_counts_are_doubted(tmp_path):
    result = run(tmp_path, {"id": [1, 2], "events": [2.5, 900], "people": [10, 3]})
    assert codes_of(result.warnings) == ["more-events-than-people", "fractional-events"]


@pytest.mark.parametrize(
    ("change", "settings", "text"),
    [
        ({"id": ["01", "1"]}, {}, "more than one row: 1 .“01”"),
        ({"events": [1, -9]}, {}, "negative “events”: 1 .“b”"),
        ({"people": [-1, 5]}, {}, "negative “people”: 1 .“a”"),
        ({"events": [1, "many"]}, {}, "many"),
        ({"people": [0, 0]}, {}, "No area has both"),
        ({}, {"counts": {"population": None}}, "needs a population"),
        ({}, {"rates": {"periods": [2008]}}, "has no year column"),
        ({"year": [2008, None]}, {"counts": {"period": "year"}}, "nothing in “year”: 1"),
        (
            {"year": 2008},
            {"counts": {"period": "year"}, "rates": {"periods": [1999]}},
            "no year “1999”",
        ),
    ],
)
def test_unusable_counts_are_refused(tmp_path, change, settings, text):
    with pytest.raises(InputError, match=text) as raised:
        run(tmp_path, {"id": list("ab"), "events": [1, 2], "people": [9, 9]} | change, **settings)
    assert "counts.csv" in str(raised.value)


def test_strata_in_two_files_standardise_away_an_older_population(tmp_path):
    ages = {"id": list("aabbc"), "age": ["Old", "Young", "Old", "Young", "Young"]}
    people = population(tmp_path, ages | {"people": [300, 100, 100, 300, 100]}, strata=["age"])
    table = {
        "id": list("aabbc"),
        "age": ["old", "young", "old", "young", "young"],
        "events": [30, 1, 10, 3, 1],
    }
    result = run(tmp_path, table, counts={"strata": ["age"], "per": 100}, population=people)
    assert estimates(result) == pytest.approx({"a": 7.75, "b": 3.25, "c": 1})
    assert estimates(result, "crude", "risk") == pytest.approx(dict.fromkeys("abc", 1))
    assert estimates(result, "crude", "standardised_rate") == pytest.approx(dict.fromkeys("abc", 5))

    table["age"][0] = "unknown"
    with pytest.raises(InputError, match="“unknown”"):
        run(tmp_path, table, counts={"strata": ["age"]}, population=people)


def test_expected_counts_alone_give_only_risks(tmp_path):
    result = run(
        tmp_path, {"id": list("ab"), "events": [3, 8], "e": [1.5, 2]}, counts={"expected": "e"}
    )
    assert list(result.indicators) == ["risk"]
    assert estimates(result, "crude", "risk") == {"a": 2, "b": 4}
