"""Doubts about surveys and censuses, on synthetic data."""

import numpy as np
import pyreadstat
import pytest

import saecore
from saecore.review.tally import Tally, likely_codes
from tests.review.cases import changed, country, doubts, poverty, remedied, run, the_doubt, total

SURVEY, CENSUS = country()
PERSONS = CENSUS.loc[CENSUS.index.repeat(CENSUS["miembros"])].reset_index(drop=True)


def planted(table, column, value, every=40):
    return table.assign(**{column: table[column].mask(table.index % every == 3, value)})


@pytest.mark.parametrize(("seed", "unit"), [(1, 0.004), (2, 1), (3, 5000)])
def test_sound_data_raise_no_doubt_in_any_currency(seed, unit):
    survey, census = country(seed, unit)
    assert doubts(poverty(unit, "census-eb"), survey=survey, census=census) == ()


@pytest.mark.parametrize(
    ("file", "column", "code", "unit"),
    [
        ("survey", "ingreso", 999999, 1),
        ("survey", "ingreso", 999999, 5000),  # Among the true incomes.
        ("survey", "ingreso", -9, 1),
        ("survey", "miembros", 99, 1),
        ("survey", "miembros", -1, 1),
        ("survey", "fexp", 99999, 1),
        ("survey", "edad", 99, 1),
        ("census", "escolaridad", 98, 1),
        ("census", "mujer", 9, 1),
    ],
)
def test_a_code_for_no_answer_is_named(file, column, code, unit):
    tables = dict(zip(("survey", "census"), country(4, unit), strict=True))
    tables[file] = planted(tables[file], column, code)
    found = the_doubt("missing-code", poverty(unit, "census-eb"), **tables)
    assert (found.file, found.column, found.values) == (file, column, (str(code),))
    assert found.count == (tables[file][column] == code).sum()


@pytest.mark.parametrize(
    ("counts", "skewed", "codes"),
    [
        ({0: 50, 1: 50, 8: 1, 9: 2}, False, [8, 9]),
        ({**dict.fromkeys(range(25), 9), 88: 1, 99: 3}, False, [88, 99]),
        ({-999: 4, -20.5: 1, 3: 5, 70: 5}, False, [-999]),
        ({1.5: 9, 800: 9, 99999.99: 1}, True, [99999.99]),
        (dict.fromkeys(range(15, 100), 5), False, []),
        ({**dict.fromkeys(range(60, 97), 1), 97: 9, 98: 30, 99: 70}, False, []),
        ({-1: 30, 0: 40, 1: 30}, False, []),
        ({-9: 1, -4.2: 1, 3: 50}, False, []),
        (dict.fromkeys(range(1, 10), 5), False, []),
        ({0: 40, 3: 9, 41: 1, 99: 1}, True, []),
    ],
)
def test_codes_are_told_from_true_values(counts, skewed, codes):
    tally = Tally(np.array(list(counts), float), np.array(list(counts.values()), float))
    assert tally.values[likely_codes(tally, skewed=skewed, heaps=True)].tolist() == codes


def test_a_label_marks_any_value_as_a_code(tmp_path):
    labels = {"ingreso": {0.0: "Sem rendimento", 1.0: "Não sabe"}}
    survey = planted(planted(SURVEY, "ingreso", 0, 70), "ingreso", 1)
    pyreadstat.write_sav(survey, tmp_path / "s.sav", variable_value_labels=labels)
    settings = poverty(survey__table=None, survey__file=str(tmp_path / "s.sav"))
    assert "“1: Não sabe”" in str(the_doubt("missing-code", settings).message)


def test_codes_are_missing_in_their_own_column_however_written(tmp_path):
    rows = ["a;y;n", "1;999.999,00;1", "1;10,5;999999", "1;NR;1", "2;30,5;1"]
    (tmp_path / "s.csv").write_text("\n".join(rows))
    survey = {"file": str(tmp_path / "s.csv"), "area": "a", "welfare": "y", "weight": "n"}
    settings = {"methods": ["direct"], "survey": survey, "indicators": {"names": ["mean"]}}
    result = run(changed(settings, {"survey.missing_codes": {"Y": [999999, "NR"]}}))
    assert total(result, "mean") == pytest.approx((10.5 * 999999 + 30.5) / 1e6)
    with pytest.raises(saecore.InputError, match="no column “z”"):
        run(changed(settings, {"survey.missing_codes": {"y": "NR", "z": 9}}))


def test_an_income_of_a_billion():
    survey = SURVEY.assign(ingreso=SURVEY["ingreso"].mask(SURVEY.index == 7, 1234567890.5))
    found = the_doubt("extreme-welfare", poverty(), survey=survey)
    assert "such as 8" in str(found.message)
    assert found.reaches(indicator="mean")
    assert not found.reaches(indicator="fgt0", method="direct")


def test_grades_wait_for_a_decision_that_covers_only_these_data(tmp_path):
    def reliable(result):
        return set(result.estimates.query("quality == 'reliable'")["indicator"])

    cap, settings = round(SURVEY["ingreso"].quantile(0.97)), poverty()
    survey = SURVEY.assign(ingreso=SURVEY["ingreso"].clip(0, cap))
    result = run(settings, survey=survey)
    (found,) = result.doubts
    assert (found.code, found.values, result.warnings[0]) == (
        "top-coded",
        (str(cap),),
        found.message,
    )
    assert reliable(result) == {"fgt0"}
    assert "open-doubt" in set(result.estimates["reason"])
    assert remedied(settings, found)["indicators"]["names"] == ["fgt0"]
    result.save(tmp_path)
    assert saecore.Result.load(tmp_path).doubts == result.doubts

    accepted = changed(settings, {"review.accepted": [found.key]})
    result = run(accepted, survey=survey)
    assert reliable(result) == {"fgt0", "mean"}
    assert result.doubts[0].accepted
    assert found.message not in result.warnings
    survey.loc[9, "ingreso"] -= 1
    assert doubts(accepted, survey=survey)[0].holds_back


@pytest.mark.parametrize("size", ["miembros", None])
def test_household_totals_are_divided_by_the_remedy(size):
    survey = SURVEY.assign(ingreso=SURVEY["ingreso"] * SURVEY["miembros"])
    settings = poverty(survey__size=size)
    found = the_doubt("household-totals", settings, survey=survey)
    right = np.average(SURVEY["ingreso"] < 330, weights=SURVEY["fexp"] * SURVEY["miembros"])
    assert total(run(remedied(settings, found), survey=survey), "fgt0") == pytest.approx(right)
    assert f"{right:.1%}" in str(found.effect)


@pytest.mark.parametrize("factor", [12, 1 / 12])
def test_a_line_for_another_period_is_rescaled(factor):
    survey = SURVEY.assign(lp=330 * factor)
    (found,) = doubts(poverty(indicators__line=330 * factor), survey=survey)
    assert found.serious
    assert found.remedies[0].changes == {"indicators.line": 330}
    assert not found.reaches(indicator="mean")
    (found,) = doubts(poverty(indicators__line="lp"), survey=survey)
    assert found.remedies[0].changes == {"survey.welfare_factor": pytest.approx(factor)}


@pytest.mark.parametrize("name", ["Factor de expansión", "PESO_DOM", "hhweight", "V1028"])
def test_a_weight_that_was_not_chosen(name):
    survey = SURVEY.rename(columns={"fexp": name})
    assert the_doubt("unused-weight", poverty(survey__weight=None), survey=survey).column == name


def test_the_weight_of_a_child_is_no_survey_weight():
    survey = SURVEY.rename(columns={"fexp": "peso", "edad": "talla"})
    assert doubts(poverty(survey__weight=None), survey=survey) == ()


def test_cluster_numbers_that_restart_give_the_right_errors_once_remedied():
    survey = SURVEY.assign(upm=SURVEY["upm"] % 100)
    found = the_doubt("merged-clusters", poverty(), survey=survey)
    mended, right = run(remedied(poverty(), found), survey=survey), run(poverty(), survey=SURVEY)
    np.testing.assert_allclose(mended.estimates["se"], right.estimates["se"])


@pytest.mark.parametrize("rows", [PERSONS, PERSONS.sample(frac=0.97, random_state=0)])
def test_a_census_of_persons_with_a_size(rows):
    found = the_doubt("persons-with-size", poverty(method="census-eb"), survey=SURVEY, census=rows)
    assert f"in place of {len(rows):,}" in str(found.effect)


def test_a_survey_of_heads_against_a_census_of_persons():
    women = np.random.default_rng(0).random(len(PERSONS)) < 0.5
    census = PERSONS.assign(mujer=women.astype(int))
    settings = poverty(method="census-eb", census__size=None)
    found = the_doubt("covariates-differ", settings, survey=SURVEY, census=census)
    assert found.column == "mujer"
    assert "heads of household" in str(found.advice)


def test_a_census_of_households_without_its_size():
    settings = poverty(method="census-eb", census__size=None)
    found = the_doubt("size-in-one-file", settings, survey=SURVEY, census=CENSUS)
    assert found.remedies[0].changes == {"census.size": "miembros"}


def test_codes_used_as_an_amount():
    settings = poverty(method="census-eb", model__covariates=["escolaridad", "miembros", "v12"])
    assert the_doubt("codes-as-numbers", settings, survey=SURVEY, census=CENSUS).column == "v12"


def test_every_run_sets_the_census_beside_the_survey():
    result = run(poverty(method="fay-herriot"), survey=SURVEY, census=CENSUS)
    table = next(check.table for check in result.checks if check.key == "census-and-survey")
    persons = SURVEY["fexp"] * SURVEY["miembros"]
    assert table.loc[0, ["survey", "census"]].tolist() == [round(persons.sum()), len(PERSONS)]
    ages = table.set_index("variable").loc["edad", ["survey", "census"]].tolist()
    expected = [np.average(SURVEY["edad"], weights=persons), PERSONS["edad"].mean()]
    assert ages == pytest.approx(expected, abs=0.005)


def test_validation_says_when_it_counts_fewer_areas():
    census = CENSUS[CENSUS["comuna"] < 113].assign(escolaridad=lambda rows: rows["escolaridad"] + 4)
    result = run(poverty(method="census-eb", model__bootstrap=0), survey=SURVEY, census=census)
    codes = [each.code for each in result.warnings]
    assert codes[:2] == ["covariates-differ", "total-outside-survey"]
    assert "only the 12 of its 16 areas" in str(result.warnings[1])


def test_an_error_names_the_doubt_that_may_have_caused_it():
    with pytest.raises(saecore.InputError, match="“-9” looks like a code") as caught:
        run(poverty(), survey=planted(SURVEY, "miembros", -9))
    assert caught.value.code == "negative-weight"
