"""Codes matched past letters, by digits or labels; levels; outlines of other levels; merges."""

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore import Analysis, InputError, Result
from saecore.geography.digits import leading_digits, nested_digits
from saecore.geography.spelling import code_key
from saemap.maps.description import describe
from saemap.maps.shapes import shapes
from tests.geography.maps import codes_of, matched, message, write_csv, write_geojson

CODES = [f"{state:02}{town:03}" for state in (1, 2, 11) for town in range(1, 5)]
STATES = [code[:2] for code in CODES]


def run(folder, methods=("crude",), **settings):
    analysis = Analysis.from_dict({"methods": list(methods), **settings}, folder=folder)
    return saecore.run(analysis, cache=folder / "cache")


def counts(folder, code, deaths=None, pop=None, more=None, **columns):
    deaths, pop = deaths or range(1, len(code) + 1), pop or [1000] * len(code)
    write_csv(folder / "counts.csv", code=code, deaths=list(deaths), pop=pop, **columns)
    named = {"area": "code", "events": "deaths", "population": "pop", "per": 1000}
    return {"file": "counts.csv", **named, **(more or {})}


def outlines(folder, codes, **columns):
    write_geojson(folder / "map.geojson", id=codes, **columns)
    return {"file": "map.geojson", "area": "id", **({"name": "name"} if "name" in columns else {})}


def survey(folder, codes, more=None, **columns):
    rows = pd.DataFrame({"code": codes, **columns}).loc[np.repeat(range(len(codes)), 3)]
    rows.assign(income=10.0 * np.arange(1, len(rows) + 1)).to_csv(folder / "s.csv", index=False)
    section = {"file": "s.csv", "area": "code", "welfare": "income", **(more or {})}
    return {"survey": section, "indicators": {"names": ["mean"]}}


def figures(result, level="area", column="estimate"):
    rows = result.estimates
    rows = rows[(rows["level"] == level) & (rows["indicator"] == rows["indicator"].iloc[0])]
    return rows.set_index("area")[column].to_dict()


def test_letters_before_every_code_are_matched_past_with_a_notice(tmp_path):
    result = run(
        tmp_path,
        counts=counts(tmp_path, [101, 102, 1001]),
        boundaries=outlines(tmp_path, ["GT0101", "GT0102", "GT1001"]),
        codes={"levels": [{"name": "department", "digits": 2}]},
    )
    assert figures(result) == pytest.approx({"GT0101": 1, "GT0102": 2, "GT1001": 3})
    assert figures(result, "department") == pytest.approx({"GT01": 1.5, "GT10": 3})
    assert message(result.warnings, "prefix-ignored").values["prefix"] == "GT"


@pytest.mark.parametrize("on_map", [["HN01", "HN02"], ["A1", "B2"]])
def test_letters_that_tell_codes_apart_are_kept(tmp_path, on_map):
    table = counts(tmp_path, ["GT01", "GT02"] if "HN01" in on_map else [1, 2])
    with pytest.raises(InputError, match="no area in common"):
        run(tmp_path, counts=table, boundaries=outlines(tmp_path, on_map))


def test_vowel_signs_are_letters_and_accents_are_not():
    for one, other in [("पटना", "पाटन"), ("ตาก", "ตัก"), ("கரூர்", "கரர"), ("かが", "かか")]:
        assert code_key(one) != code_key(other)
    for one, other in [("São Paulo", "SAO-PAULO"), ("Αθήνα", "ΑΘΗΝΑ"), ("عَدَن", "عدن")]:
        assert code_key(one) == code_key(other)


def test_the_error_names_the_digits_that_match_and_their_parts_add_up(tmp_path):
    table = counts(tmp_path, [1001000, 1001007, 2001000, 11001000])
    boundaries = outlines(tmp_path, CODES)
    with pytest.raises(InputError, match="set “area_digits” to 5 for counts") as raised:
        run(tmp_path, counts=table, boundaries=boundaries)
    assert raised.value.code == "no-common-area"
    result = run(tmp_path, counts=table | {"area_digits": 5}, boundaries=boundaries)
    assert figures(result) == pytest.approx({"01001": 1.5, "02001": 3, "11001": 4})
    assert "equal-parts" in codes_of(result.warnings)
    with pytest.raises(InputError, match="more than one row"):
        run(tmp_path, counts=counts(tmp_path, [1001000, 1001000]) | {"area_digits": 4})


@pytest.mark.parametrize("on_map", [[7, 8, 9], [3, 1, 2]])
def test_value_labels_are_offered_whether_the_codes_miss_or_mislead(tmp_path, on_map):
    names = ["Lima", "Cusco", "Puno"]
    labels = {"code": dict(enumerate(names, 1))}
    pd.DataFrame({"code": [1, 2, 3]}).to_stata(tmp_path / "t.dta", value_labels=labels)
    boundaries = outlines(tmp_path, on_map, name=names) | {"file": tmp_path / "map.geojson"}
    table = {"file": tmp_path / "t.dta", "area": "code"}
    places = matched(tmp_path, boundaries, survey=table)
    [remedy] = places.remedies
    assert (remedy.section, remedy.setting, remedy.value) == ("survey", "area_labels", True)
    assert "“area_labels”" in str([*places.faults, *places.warnings])
    places = matched(tmp_path, boundaries, survey=table | {"area_labels": True})
    assert list(places.codes("survey")) == list(map(str, on_map))
    assert places.remedies == ()


def test_two_codes_with_one_label_stay_two_areas(tmp_path):
    labels = {"code": {1: "San Pedro", 2: "San Pedro", 3: "Cobán"}}
    pd.DataFrame({"code": [1, 2, 3]}).to_stata(tmp_path / "t.dta", value_labels=labels)
    table = {"file": tmp_path / "t.dta", "area": "code", "area_labels": True}
    assert len(matched(tmp_path, survey=table).areas) == 3


def test_first_digits_mind_lost_zeros_and_codes_for_unknown():
    assert leading_digits(["5001", "11001", "9999999", "Lake"], 2) == ["05", "11", "99", ""]
    assert nested_digits([f"{state}{town:03}" for state in range(8, 13) for town in (1, 2, 3)]) == [
        2
    ]
    assert nested_digits([str(number) for number in range(1, 341)]) == []


def test_six_digit_ibge_codes_without_an_outline_keep_their_state(tmp_path):
    result = run(
        tmp_path,
        counts=counts(tmp_path, [350720, 355030, 220672]),
        boundaries=outlines(tmp_path, ["3507209", "3550308"]),
        codes={"levels": [{"name": "state", "digits": 2}]},
    )
    assert figures(result, "state") == pytest.approx({"22": 3, "35": 1.5})


def test_a_level_must_be_shorter_than_the_code(tmp_path):
    with pytest.raises(InputError, match="Give fewer digits"):
        run(
            tmp_path, counts=counts(tmp_path, CODES), codes={"levels": [{"name": "a", "digits": 5}]}
        )


@pytest.mark.parametrize("by", ["digits", "codes", "names"])
def test_a_level_covers_the_areas_that_the_survey_lacks(tmp_path, by):
    sampled = [code for code in CODES if code[-1] in "12"]
    spelt = {"01": "North", "02": "South", "11": "East"} if by == "names" else {}
    state = [spelt.get(code[:2], int(code[:2])) for code in sampled]
    settings = survey(
        tmp_path, sampled, {"levels": [] if by == "digits" else ["state"]}, state=state
    )
    if by == "digits":
        settings["codes"] = {"levels": [{"name": "state", "digits": 2}]}
    result = run(tmp_path, ["direct"], boundaries=outlines(tmp_path, CODES), **settings)
    assert [shape.area for shape in shapes(result, "state")] == [4, 4, 4]
    assert sorted(figures(result, "state").values()) == pytest.approx([35, 95, 155])
    assert "level-holes" not in codes_of(result.warnings)


def test_a_level_is_named_by_its_value_labels(tmp_path):
    table = pd.DataFrame({"code": [1, 2, 3], "d": 1, "pop": 10, "state": [1, 1, 2]})
    table.to_stata(tmp_path / "t.dta", value_labels={"state": {1: "North", 2: "South"}})
    section = {"file": "t.dta", "area": "code", "events": "d", "population": "pop"}
    result = run(tmp_path, counts=section | {"levels": ["state"]})
    assert figures(result, "state", "name") == {"1": "North", "2": "South"}


def test_a_level_without_estimates_is_reported(tmp_path):
    write_csv(tmp_path / "t.csv", code=CODES, y=range(12), v=[1] * 12, pop=[9] * 12)
    section = {"file": "t.csv", "area": "code", "estimate": "y", "variance": "v"}
    codes = {"levels": [{"name": "state", "digits": 2}]}
    result = run(tmp_path, ["direct"], areas=section | {"population": "pop"}, codes=codes)
    assert message(result.warnings, "level-not-estimated").values["level"] == "state"


def test_holes_that_the_codes_cannot_fill_are_reported(tmp_path):
    settings = survey(tmp_path, CODES[:10], {"levels": ["zone"]}, zone=list("ab" * 5))
    result = run(tmp_path, ["direct"], boundaries=outlines(tmp_path, CODES), **settings)
    assert message(result.warnings, "level-holes").values["count"] == 2


@pytest.mark.parametrize("asked", ["column", "digits", "nothing"])
def test_outlines_of_a_coarser_level_map_that_level(tmp_path, asked):
    more = {"levels": ["state"] if asked == "column" else []}
    digits = [{"name": "state", "digits": 2}] if asked == "digits" else []
    result = run(
        tmp_path,
        counts=counts(tmp_path, CODES, more=more, state=[int(code) for code in STATES]),
        boundaries=outlines(tmp_path, ["01", "02", "11"], name=["North", "South", "East"]),
        codes={"levels": digits},
    )
    result.save(tmp_path / "out")
    result = Result.load(tmp_path / "out")
    assert len(figures(result)) == 12
    described = describe(result)
    assert (described.style.level, described.warnings) == ("state", ())
    table = described.panels[0].table.loc[shapes(result, "state").index]
    assert dict(zip(table["name"], table["estimate"], strict=True)) == pytest.approx(
        {"North": 2.5, "South": 6.5, "East": 10.5}
    )


def test_provinces_numbered_as_the_first_areas_are_not_taken_for_them(tmp_path):
    table = counts(tmp_path, range(1, 13), more={"levels": ["p"]}, p=np.repeat([1, 2, 3], 4))
    settings = {"counts": table, "boundaries": outlines(tmp_path, [1, 2, 3])}
    assert run(tmp_path, **settings).outline_level == "p"
    with pytest.raises(InputError, match="those of the level “p”"):
        run(tmp_path, ["local-eb"], **settings)


def test_a_column_that_groups_the_areas_as_the_outlines_do_becomes_their_level(tmp_path):
    table = counts(tmp_path, range(1, 25), p=np.repeat(range(1, 13), 2))
    assert (
        run(tmp_path, counts=table, boundaries=outlines(tmp_path, range(1, 13))).outline_level
        == "p"
    )


def test_finer_outlines_are_dissolved(tmp_path):
    boundaries = outlines(tmp_path, CODES, name=[f"Town {code}" for code in CODES])
    result = run(tmp_path, counts=counts(tmp_path, [1, 2, 11]), boundaries=boundaries)
    assert shapes(result).map(lambda shape: shape.area).to_dict() == {"01": 4, "02": 4, "11": 4}
    assert set(result.areas["name"]) == {""}
    assert len(result.neighbours) == 4
    assert "outlines-dissolved" in codes_of(result.warnings)


def merges(folder, *pairs):
    write_csv(folder / "changes.csv", was=[a for a, _ in pairs], now=[b for _, b in pairs])
    return {"merges": {"file": "changes.csv", "old": "was", "new": "now"}}


@pytest.mark.parametrize("order", [1, -1])
def test_splits_and_chains_of_renamings_merge_counts_and_outlines(tmp_path, order):
    # 10 was split into 11 and 12; 20 became 21 and then 22.
    pairs = [(10, 11), (10, 12), (20, 21), (21, 22)][::order]
    table = counts(
        tmp_path,
        [10, 12, 20, 30, 11, 12, 22, 30],
        deaths=[6, None, 2, 3, 1, 7, 4, 5],
        pop=[2000, None, 1000, 1000, 1000, 3000, 1000, 1000],
        more={"period": "year"},
        year=[2000] * 4 + [2010] * 4,
    )
    boundaries = outlines(tmp_path, ["011", "012", "022", "030"], name=list("ABCD"))
    result = run(tmp_path, counts=table, boundaries=boundaries, codes=merges(tmp_path, *pairs))
    rates = result.estimates.query("level == 'area' and indicator == 'rate'")
    assert list(rates["area"]) == ["011", "022", "030"] * 2
    assert list(rates["estimate"]) == pytest.approx([3, 2, 3, 2, 4, 5])
    assert list(result.areas["name"]) == ["A + B", "C", "D"]
    assert [shape.area for shape in shapes(result)] == [2, 1, 1]
    assert {"areas-merged", "merged-blanks"} <= set(codes_of(result.warnings))
    assert {"joined-features", "no-outline"}.isdisjoint(codes_of(result.warnings))
    assert "codes.merges" in result.provenance["inputs"]


def test_merged_records_give_what_recoded_ones_do(tmp_path):
    codes = merges(tmp_path, (1, 2), (5, None))
    merged = run(tmp_path, ["direct"], codes=codes, **survey(tmp_path, [1, 2, 3]))
    recoded = run(tmp_path, ["direct"], **survey(tmp_path, [2, 2, 3]))
    pd.testing.assert_frame_equal(merged.estimates, recoded.estimates)
    assert "unpaired-codes" in codes_of(merged.warnings)


def test_a_census_model_takes_digits_merges_and_a_benchmark_as_it_takes_columns(tmp_path):
    rng = np.random.default_rng(2)
    homes = pd.DataFrame({"town": np.repeat(CODES, 30), "x": rng.normal(size=360)})
    homes["income"] = np.exp(3 + homes["x"] / 2 + rng.normal(size=360) / 3)
    homes["village"] = (homes["town"] + rng.choice(["001", "002"], 360)).astype(int)
    homes["town"] = homes["town"].replace("01001", "01002")
    homes["state"] = homes["town"].str[:2]
    homes.to_csv(tmp_path / "census.csv", index=False)
    homes[:330:3].to_csv(tmp_path / "survey.csv", index=False)

    def estimates(key, levels=(), **more):
        return run(
            tmp_path,
            ["census-eb"],
            survey={"file": "survey.csv", "welfare": "income", **key},
            census={"file": "census.csv", "levels": levels, **key},
            indicators={"names": ["mean"]},
            model={"covariates": ["x"], "transform": "log", "bootstrap": 0},
            benchmark={"level": "state"},
            **more,
        ).estimates

    codes = merges(tmp_path, (1001, 1002)) | {"levels": [{"name": "state", "digits": 2}]}
    pd.testing.assert_frame_equal(
        estimates({"area": "village", "area_digits": 5}, codes=codes),
        estimates({"area": "town"}, ["state"]),
    )


def test_merged_estimates_and_covariates_are_weighted_by_population(tmp_path):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"code": range(1, 21), "x": rng.random(20), "v": 0.5, "pop": 100})
    table = table.assign(y=10 + 3 * table["x"] + rng.normal(size=20))
    table.loc[1, "pop"] = 300
    section = {"file": "t.csv", "area": "code", "estimate": "y", "variance": "v"}
    settings = {"areas": section | {"population": "pop"}, "model": {"covariates": ["x"]}}
    table.to_csv(tmp_path / "t.csv", index=False)
    merged = run(tmp_path, ["fay-herriot"], codes=merges(tmp_path, (1, 2)), **settings)
    with pytest.raises(InputError, match="needs the population"):
        run(tmp_path, ["direct"], codes=merges(tmp_path, (1, 2)), areas=section)

    table.loc[1, ["x", "y"]] = np.array([0.25, 0.75]) @ table.loc[:1, ["x", "y"]].to_numpy()
    table.loc[1, ["v", "pop"]] = [0.5 * (0.25**2 + 0.75**2), 400]
    table[1:].to_csv(tmp_path / "t.csv", index=False)
    pd.testing.assert_frame_equal(
        merged.estimates, run(tmp_path, ["fay-herriot"], **settings).estimates
    )
