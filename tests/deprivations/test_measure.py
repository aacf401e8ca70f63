"""The definition of the measure, direct estimates, and what bad input is told."""

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.analysis import Deprivations
from saecore.microdata.deprivations import Measure
from tests.deprivations.flags import CENSUS, CUTOFF, SURVEY, WEIGHTS, by_hand, codes, run, wide


@pytest.mark.parametrize(
    ("weights", "cutoff", "fewest"),
    [
        ([1 / 6] * 6, 1 / 3, 2),
        ([1 / 6] * 6, 0.5, 3),
        ([1 / 6] * 6, 0.167, 1),
        ([1 / 6] * 6, 0.67, 4),
        ([1 / 6] * 6, 0.334, 3),
        ([1 / 6] * 6, 1, 6),
        ([1 / 6] * 6, 1e-12, 1),
        ([0.167] * 6, 0.333, 2),
        ([0.166] * 6, 1 / 3, 2),
        ([0.17] * 6, 0.5, 3),
        ([0.333] * 3, 1 / 3, 1),
        ([0.333, 0.333, 0.334], 1 / 3, 1),
        ([0.1] * 10, 0.3, 3),
        ([0.1] * 10, 0.8, 8),
        ([0.056] * 6 + [0.167] * 4, 0.3333, 6),
        ([0.33, 0.67], 1 / 3, 2),
    ],
)
def test_rounding_does_not_decide_who_is_poor(weights, cutoff, fewest):
    named = {f"d{place}": weight for place, weight in enumerate(weights)}
    measure = Measure.of(Deprivations(weights=named, cutoff=cutoff))
    first_few = np.tri(len(weights) + 1, len(weights), -1)
    assert np.argmax(measure.score(first_few) >= measure.threshold) == fewest
    assert sum(measure.weights) == pytest.approx(1, abs=1e-12)


def test_direct_estimates_equal_pandas_in_every_domain():
    result = run(indicators={"group": "sex"})
    persons = SURVEY["weight"] * SURVEY["size"]
    for level, group in (("area", ""), ("state", "f")):
        rows = SURVEY[SURVEY["sex"] == group] if group else SURVEY
        found = wide(result, level=level, group=group)
        for code, own in rows.groupby(level):
            expected = by_hand(own, persons[own.index])
            np.testing.assert_allclose(found.loc[str(code), expected.index], expected)
    poor = sum(weight * SURVEY[name] for name, weight in WEIGHTS.items()) >= CUTOFF - 1e-9
    assert wide(result, level="total", column="n").loc["total", "mpi_a"] == poor.sum()


def test_errors_of_ratios_match_a_jackknife_by_hand_and_replicate_weights():
    survey = SURVEY.assign(cluster=SURVEY["cluster"] % 40)
    columns = {f"r{k}": survey["weight"] * (survey["cluster"] != k) * 40 / 39 for k in range(40)}
    again = pd.DataFrame([by_hand(survey, own * survey["size"]) for own in columns.values()])
    expected = np.sqrt(39 * again.var(ddof=0))
    replicated = {"replicate_weights": list(columns), "replicate_type": "jackknife"}
    for keys, tolerance in (({}, 0.02), (replicated, 1e-5)):
        result = run(survey=survey.assign(**columns), census=None, of_survey=keys)
        found = wide(result, level="total", column="se").loc["total", expected.index]
        np.testing.assert_allclose(found, expected, rtol=tolerance)


def test_real_files_equal_pandas(shared):
    mexico = pd.read_parquet(shared / "data/mexico/enigh_2016_households.parquet")
    mexico["low_income"] = mexico["income"] < np.where(mexico["rural"], 1715.57, 2660.40)
    rights = [name for name in mexico if name.startswith("dep_")]
    both = {"weights": {"low_income": 0.5, **dict.fromkeys(rights, 1 / 12)}, "cutoff": 7 / 12}
    result = run(survey=mexico, census=None, deprivations=both, of_survey={"area": "region"})
    found = wide(result, level="total").loc["total"]
    assert found["mpi_h"] == pytest.approx(0.525494, abs=5e-7)
    expected = by_hand(mexico, mexico["weight"] * mexico["size"], **both)
    np.testing.assert_allclose(found[expected.index], expected)

    colombia = pd.read_csv(shared / "data/microdata/colombia_persons.csv.gz", nrows=60_000)
    eighths = {"weights": {n: 0.125 for n in colombia if n.startswith("ipm_")}, "cutoff": 0.375}
    roles = {"area": "depto", "weight": "fep", "size": None, "cluster": None}
    found = wide(run(survey=colombia, census=None, deprivations=eighths, of_survey=roles))
    for code, own in colombia.groupby("depto"):
        expected = by_hand(own, own["fep"], **eighths)
        np.testing.assert_allclose(found.loc[str(code), expected.index], expected)


def test_welfare_is_read_only_if_an_indicator_needs_it():
    survey = SURVEY.assign(income=SURVEY["income"].where(SURVEY["food"] == 0))
    income, everyone = {"welfare": "income"}, wide(run())
    pd.testing.assert_frame_equal(wide(run(survey=survey, of_survey=income)), everyone)
    assert {"fgt0", "gini", "mpi"} < set(run(of_survey=income, indicators={"line": 120}).indicators)
    named = run(of_survey=income, indicators={"names": ["mean", "mpi_h"]})
    assert list(named.indicators) == ["mean", "mpi_h"]


def test_rows_without_a_flag_are_left_out_and_told():
    survey = SURVEY.assign(food=SURVEY["food"].mask(np.arange(len(SURVEY)) < 30))
    result = run(survey=survey)
    assert "missing-deprivation" in codes(result)
    expected = by_hand(survey[30:], (survey["weight"] * survey["size"])[30:])
    np.testing.assert_allclose(wide(result, level="total").loc["total", expected.index], expected)


def test_a_score_just_under_the_cutoff_is_told():
    assert "score-near-cutoff" in codes(run(deprivations={"cutoff": 0.502}))


def _weights(**changes):
    return {"deprivations": {"weights": {**WEIGHTS, **changes}}}


@pytest.mark.parametrize(
    ("code", "words", "changes"),
    [
        ("weights-not-one", "add up to 0.9,", _weights(work=0.1)),
        ("weights-not-one", "add up to 1.01,", _weights(work=0.21)),
        ("deprivation-weight", "“x”", _weights(x=0)),
        ("no-deprivations", "0 and 1", {"deprivations": {"weights": {}}}),
        ("invalid-setting", "cutoff", {"deprivations": {"cutoff": 33}}),
        ("unknown-deprivation", "“fod”", {"deprivations": {"modelled": ["fod"]}}),
        ("deprivation-not-binary", "“2”", {"survey": SURVEY.assign(food=SURVEY["food"] + 1)}),
        ("deprivation-not-binary", "“f”", {"survey": SURVEY.assign(food=SURVEY["sex"])}),
        ("missing-deprivation", "“food”", {"survey": SURVEY.replace({"food": {0: np.nan}})}),
        ("missing-column", "food", {"survey": SURVEY.drop(columns="food")}),
        ("indicator-needs-welfare", "gini", {"indicators": {"names": ["gini", "mpi"]}}),
        ("missing-key", "survey.welfare", {"deprivations": None}),
        ("deprivations-need-census-eb", "Census EB", {"methods": ["ell"]}),
        (
            "deprivation-not-binary",
            "“0.5”",
            {"methods": ["census-eb"], "census": CENSUS.assign(water=CENSUS["water"] / 2)},
        ),
        (
            "missing-deprivation",
            "“modelled”",
            {"methods": ["census-eb"], "census": CENSUS.replace({"water": {0: np.nan}})},
        ),
    ],
)
def test_bad_input_is_explained(code, words, changes):
    with pytest.raises(saecore.InputError) as raised:
        run(**changes)
    assert raised.value.code == code
    assert words in str(raised.value)
