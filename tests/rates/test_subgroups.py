"""Rates by subgroup, interpolated populations, the event's name and the study's extent."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import saecore
from saecore import InputError
from tests.geography.maps import write_csv
from tests.rates.runs import RATE_METHODS, WITH_BYM2, estimates, run

IDS = [f"a{place:02}" for place in range(12)]
FIGURES = ["estimate", "se", "lower", "upper", "n", "population", "exceedance"]


@pytest.fixture
def sexes():
    rng = np.random.default_rng(3)
    table = pd.MultiIndex.from_product([IDS, ["Men", "Women"]], names=["id", "sex"]).to_frame(False)
    table["people"] = rng.integers(2000, 40000, len(table))
    risk = np.repeat(rng.lognormal(0, 0.6, len(IDS)), 2) * np.tile([9e-4, 1e-4], len(IDS))
    return table.assign(events=rng.poisson(risk * table["people"]))


def columns(table):
    return {name: list(values) for name, values in table.items()}


def of(result, group, indicator="rate"):
    chosen = "group == @group and indicator == @indicator"
    return result.estimates.query(chosen).set_index(["method", "level", "area", "period"])


def rates(result, group):
    return of(result, group).loc["crude", "area"]["estimate"].to_numpy()


def codes(result):
    return [warning.code for warning in result.warnings]


def with_population(folder, events, people, counts=None, **section):
    write_csv(folder / "people.csv", **columns(people))
    section = {"file": "people.csv", "area": "id", "population": "people", **section}
    return run(folder, columns(events), counts=counts, population=section)


def test_every_method_gives_a_subgroup_what_its_own_file_would(tmp_path, sexes):
    def fitted(table, **counts):
        return run(tmp_path, columns(table), WITH_BYM2, counts=counts, outlines=IDS, columns=4)

    result = fitted(sexes.sample(frac=1, random_state=1), group="sex")
    women = fitted(sexes[sexes["sex"] == "Women"])
    everyone = fitted(sexes.groupby("id", as_index=False)[["events", "people"]].sum())
    for group, alone in (("Women", women), ("", everyone)):
        for indicator in ("rate", "risk"):
            pd.testing.assert_frame_equal(
                of(result, group, indicator)[[*FIGURES, "quality"]],
                of(alone, "", indicator)[[*FIGURES, "quality"]],
            )
    drawn = [
        each.errors.loc[each.estimates.query(f"method == 'bym2' and group == '{group}'").index[0]]
        for each, group in ((result, "Women"), (women, ""))
    ]
    assert_allclose(*drawn)
    assert result.best_method == everyone.best_method
    assert set(of(result, "Women")["denominator"]) == {"subgroup"}


def test_titles_name_the_event_and_the_denominator_and_are_saved(tmp_path, sexes):
    named = {"group": "sex", "event_name": "Homicides {x}"}
    for asked, words, caption in (
        ("auto", "own population", "people in “Women”"),
        ("common", "everyone's population", "of the whole population"),
    ):
        result = run(tmp_path, columns(sexes), counts=named | {"denominator": asked})
        result.save(tmp_path / "out")
        about = saecore.Result.load(tmp_path / "out").indicators["rate"]
        assert str(about.label) == "Homicides {x} per 100,000"
        assert str(about.of_group("Women").label) == f"{about.label}: Women ({words})"
        assert str(about.of_group("Women").caption) == f"{about.label} {caption}"
    women = sexes[sexes["sex"] == "Women"].set_index("id")["events"]
    assert_allclose(rates(result, "Women"), 1e5 * women / sexes.groupby("id")["people"].sum())


def test_a_repeated_population_is_everyones_and_an_absent_row_is_zero(tmp_path):
    table = {"id": [*"aabbc"], "arm": [*"fkfkk"], "events": [3, 1, 4, 2, 5]}
    people = [1000, 1000, 2000, 2000, 500]
    result = run(tmp_path, table | {"people": people}, counts={"group": "arm"})
    assert rates(result, "").tolist() == [400, 300, 1000]
    assert rates(result, "f").tolist() == [300, 200, 0]
    assert codes(result) == ["common-population"]
    result = run(
        tmp_path, table | {"people": people}, counts={"group": "arm", "denominator": "own"}
    )
    assert rates(result, "").tolist() == [200, 150, 1000]
    assert {"subgroup-rows-missing", "subgroup-gaps"} <= set(codes(result))


def test_events_of_unknown_sex_count_for_everyone_alone(tmp_path, sexes):
    unknown = pd.DataFrame({"id": IDS[:2], "sex": ["No reporta", ""], "events": [2, 1]})
    events = pd.concat([sexes.drop(columns="people"), unknown])
    people = sexes.assign(sex=sexes["sex"].str.upper())
    result = with_population(tmp_path, events, people, {"group": "sex"}, group="sex")
    assert set(result.estimates["group"]) == {"", "Men", "Women"}
    totals = events.groupby("id")["events"].sum() / sexes.groupby("id")["people"].sum()
    assert_allclose(rates(result, ""), 1e5 * totals)
    assert set(codes(result)) == {"events-without-subgroup", "subgroups-without-population"}
    for faulty in (people[people["sex"] == "MEN"], people.assign(sex=people["sex"].str[0])):
        with pytest.raises(InputError, match="subgroups with no population in people"):
            with_population(tmp_path, events, faulty, {"group": "sex"}, group="sex")


def test_beside_a_total_subgroups_may_overlap(tmp_path):
    events = pd.DataFrame({"id": "a", "g": ["Total", "Women", "Firearm"], "events": [10, 2, 7]})
    people = pd.DataFrame({"id": "a", "g": ["Women", "TOTAL"], "people": [400, 1000]})
    result = with_population(tmp_path, events, people, {"group": "g", "per": 100}, group="g")
    found = result.estimates.query("level == 'area' and indicator == 'rate'")
    assert found["group"].tolist() == ["", "Firearm", "Women"]
    assert_allclose(found["estimate"], [1, 0.7, 0.5])
    assert found["denominator"].tolist() == ["everyone", "everyone", "subgroup"]


def test_a_total_under_a_code_is_not_counted_twice(tmp_path, sexes):
    total = sexes.groupby("id", as_index=False)[["events", "people"]].sum()
    result = run(
        tmp_path, columns(pd.concat([sexes, total.assign(sex="9")])), counts={"group": "sex"}
    )
    assert of(result, "").loc["crude", "total"]["n"].item() == sexes["events"].sum()
    assert codes(result) == ["subgroup-is-total"]


def test_two_columns_make_young_men_and_may_share_a_population(tmp_path, sexes):
    events = pd.concat([sexes.assign(arm="Gun"), sexes.assign(arm="Knife", events=1)])
    counts = {"group": ["sex", "arm"]}
    result = with_population(tmp_path, events.drop(columns="people"), sexes, counts, group="sex")
    assert_allclose(rates(result, "Women / Knife"), 1e5 / sexes["people"][1::2])


def test_subgroups_are_standardised_without_the_totals_of_strata(tmp_path, sexes):
    ages = pd.concat([sexes.assign(age="young"), sexes.assign(age="old", events=1)])
    total = ages.groupby(["id", "sex"], as_index=False)[["events", "people"]].sum()
    both = pd.concat([ages, total.assign(age="Total")])
    result = run(tmp_path, columns(both), counts={"group": "sex", "strata": ["sex", "age"]})
    alone = run(tmp_path, columns(ages[ages["sex"] == "Men"]), counts={"strata": ["age"]})
    for indicator in ("rate", "standardised_rate", "risk"):
        assert_allclose(of(result, "Men", indicator)[FIGURES], of(alone, "", indicator)[FIGURES])


def test_populations_are_interpolated_between_censuses_only_on_request(tmp_path):
    events = pd.DataFrame({"id": [*"ab"] * 4, "year": np.repeat([2010, 2013, 2020, 2021], 2)})
    events["events"] = 13
    people = pd.DataFrame({"id": [*"ab"], "p2010": [1000, 500], "p2020": [2000, None]})
    given = {"counts": {"period": "year", "per": 100}, "population": ["p2020", "p2010"]}
    assert set(with_population(tmp_path, events, people, **given).estimates["period"]) == {
        *("2010", "2020")
    }
    result = with_population(tmp_path, events, people, **given, interpolate=True)
    assert estimates(result, period="2013") == {"a": pytest.approx(1)}
    assert estimates(result, period="2010") == pytest.approx({"a": 1.3, "b": 2.6})
    assert {"population-interpolated", "periods-left-out", "missing-population"} <= {*codes(result)}
    with pytest.raises(InputError, match="two years or more"):
        with_population(
            tmp_path, events, people, {"period": "year"}, population="p2010", interpolate=True
        )


def test_the_study_can_be_the_mapped_part(tmp_path, sexes):
    men = sexes[sexes["sex"] == "Men"]
    whole = run(tmp_path, columns(men), RATE_METHODS, outlines=IDS[:5])
    (doubt,) = whole.doubts
    assert "covers 5 of the 12 areas" in str(doubt.finding)
    assert doubt.remedies[0].changes == {"counts.mapped_only": True}
    part = run(tmp_path, columns(men), RATE_METHODS, outlines=IDS[:5], counts={"mapped_only": True})
    alone = run(tmp_path, columns(men[:5]), RATE_METHODS, outlines=IDS[:5])
    pd.testing.assert_frame_equal(part.estimates, alone.estimates)
    assert not part.doubts
    assert set(codes(part)) - set(codes(alone)) == {"outside-the-study"}
    assert not run(tmp_path, columns(men), outlines=IDS[:11]).doubts
