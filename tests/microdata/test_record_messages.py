"""What is wrong with a survey, a census or a covariate is named, with a count and examples."""

import numpy as np
import pandas as pd
import pytest

from saecore import microdata as records
from saecore.messages import InputError
from tests.microdata.helpers import context_for, synthetic, warning

MODEL = {"covariates": ["school", "roof"]}


@pytest.fixture
def frames():
    return synthetic()


def loaded(folder, survey, census, **changes):
    context = context_for(folder, survey, census, **{"model": MODEL} | changes)
    for loader in (records.survey, records.census, records.covariates):
        context.load(loader)
    return context


def refused(code, folder, survey, census, **changes):
    with pytest.raises(InputError) as caught:
        loaded(folder, survey, census, **changes)
    assert caught.value.code == code
    return str(caught.value)


def changed(frame, rows, column, value):
    frame = frame.astype({column: object})
    frame.loc[rows, column] = value
    return frame


def census_matrix(context):
    census = context.load(records.census)
    block = census.read(0, len(census))
    return block, context.load(records.covariates).design.matrix(block)


def test_clean_files_give_no_warning(tmp_path, frames):
    assert loaded(tmp_path, *frames).warnings == []


def test_a_survey_area_that_the_census_lacks(tmp_path, frames):
    survey, census = frames
    context = loaded(tmp_path, survey, census[~census["district"].isin([2, 5])])
    text = warning(context, "areas-not-in-census")
    assert "lacks: 2, such as “2”, “5”" in text
    assert f"({survey['district'].isin([2, 5]).sum()})" in text
    assert len(context.load(records.covariates).rows) == len(survey)


def test_a_small_category_that_the_survey_lacks_takes_the_average(tmp_path, frames):
    survey, census = frames
    context = loaded(tmp_path, survey, changed(census, [0, 1, 2], "roof", "tin"))
    assert "“roof” has categories that the survey lacks: 1, such as “tin”" in warning(
        context, "category-not-in-survey"
    )
    x = census_matrix(context)[1]
    shares = [(survey["roof"] == roof).mean() for roof in ("thatch", "tile")]
    np.testing.assert_allclose(x[x[:, 2] % 1 != 0, 2:], [shares] * 3)


def test_a_large_category_spelled_differently_stops_the_run(tmp_path, frames):
    survey, census = frames
    text = refused("category-not-in-survey", tmp_path, survey, census.replace("tile", "tiles"))
    assert "“tiles”" in text and "The survey has “tile”." in text


def test_case_and_accents_do_not_make_a_category(tmp_path, frames):
    survey, census = frames
    clean = loaded(tmp_path / "a", survey, census)
    census = changed(
        census.replace("tile", "TÍLE"),
        census.index[census["roof"] == "thatch"][:4],
        "roof",
        "Thatch",
    )
    context = loaded(tmp_path / "b", survey, census)
    assert "“tile = TÍLE”" in warning(context, "category-spelling")
    assert "“Thatch”" in warning(context, "category-variants")
    np.testing.assert_array_equal(census_matrix(context)[1], census_matrix(clean)[1])


def test_labelled_codes_match_the_other_files_text(tmp_path, frames):
    survey, census = frames
    path = tmp_path / "survey.dta"
    coded = pd.Categorical(survey["roof"], ["tile", "concrete", "thatch"])
    survey.assign(roof=coded).to_stata(path, write_index=False)
    context = loaded(tmp_path, str(path), census)
    assert context.load(records.covariates).names[2:] == ("roof=concrete", "roof=thatch")
    assert census_matrix(context)[1][:, 3].sum() == (census["roof"] == "thatch").sum()
    assert context.warnings == []


def test_missing_covariates_in_the_survey(tmp_path, frames):
    survey, census = frames
    context = loaded(tmp_path, changed(survey, [4, 9], "school", None), census)
    assert "“school” is missing were left out of the model: 2, such as 5, 10" in warning(
        context, "missing-covariate"
    )
    used = context.load(records.survey).row[context.load(records.covariates).rows]
    assert set(survey.index) - set(used) == {4, 9}
    text = refused(
        "missing-covariate", tmp_path, changed(survey, slice(0, 299), "roof", None), census
    )
    assert "survey.csv" in text and "300" in text


def test_missing_covariates_in_the_census_take_their_areas_mean(tmp_path, frames):
    survey, census = frames
    holed = changed(changed(census, [150, 151], "school", None), [150], "roof", None)
    context = loaded(tmp_path, survey, holed)
    texts = [str(each) for each in context.warnings]
    assert any("“school”" in text and ": 2, most of all in the areas “2”" in text for text in texts)
    block, x = census_matrix(context)
    known = census.loc[152:299]
    filled = x[x[:, 1] % 1 != 0, 1]
    np.testing.assert_allclose(filled, [np.average(known["school"], weights=known["persons"])] * 2)
    inside = block.area == 1
    np.testing.assert_allclose(
        np.average(x[inside], axis=0, weights=block.weight[inside]),
        context.load(records.covariates).means[1],
    )
    text = refused(
        "missing-covariate", tmp_path, survey, changed(census, slice(0, 149), "school", None)
    )
    assert "no value at all for some areas of census.csv: 1, such as “1”" in text


def test_a_covariate_in_one_file_only(tmp_path, frames):
    survey, census = frames
    text = refused("missing-column", tmp_path, survey, census.drop(columns="school"))
    assert "census.csv has no column “school”, which survey.csv has" in text


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("distinct", [16, 200])
def test_a_stray_word_does_not_turn_numbers_into_categories(tmp_path, frames, side, distinct):
    files = [frame.assign(school=frame["hh"] % distinct) for frame in frames]
    files[side] = changed(files[side], [3], "school", "unknown")
    assert "“unknown”" in refused("not-a-number", tmp_path, *files)


@pytest.mark.parametrize(("value", "code"), [(None, "missing-weight"), (0, "zero-weight")])
def test_rows_without_weight_are_left_out_aloud(tmp_path, frames, value, code):
    survey, census = frames
    context = loaded(tmp_path, changed(survey, [0, 6], "factor", value), census)
    text = warning(context, code)
    assert "“factor”" in text and "left out: 2, such as 1, 7" in text
    assert len(context.load(records.survey)) == len(survey) - 2


def test_negative_weights_and_sizes(tmp_path, frames):
    survey, census = frames
    text = refused("negative-weight", tmp_path, changed(survey, [2], "factor", -1), census)
    assert "the weight “factor” cannot be negative. Rows where it is: 1, such as 3" in text
    text = refused("negative-weight", tmp_path, survey, changed(census, [2], "persons", -9))
    assert "census.csv: the household size “persons”" in text
    refused("missing-weight", tmp_path, changed(survey, slice(0, 299), "factor", None), census)


def test_constant_and_collinear_covariates(tmp_path, frames):
    files = [f.assign(one=7.3, months=12 * f["school"] + f["rooms"], flat="a") for f in frames]
    model = {"covariates": ["one", "school", "roof", "rooms", "months", "flat"]}
    context = loaded(tmp_path, *files, model=model)
    assert "2, such as “flat”, “one”" in warning(context, "constant-covariate")
    assert "“months”. They follow from “school”, “rooms”" in warning(context, "collinear-covariate")
    names = ("intercept", "school", "roof=thatch", "roof=tile", "rooms")
    assert context.load(records.covariates).names == names
    assert census_matrix(context)[1].shape[1] == len(names)


def test_a_covariate_that_is_constant_in_the_census(tmp_path, frames):
    survey, census = frames
    context = loaded(tmp_path, survey, census.assign(school=0))
    assert "“school” is always 0" in warning(context, "constant-in-census")


def test_survey_and_census_swapped(tmp_path, frames):
    survey, census = frames
    assert "swapped" in refused("swapped", tmp_path, census, survey)
    context = loaded(tmp_path, census.assign(income=census["hh"], factor=1), survey)
    assert "may be swapped" in warning(context, "swapped")


def test_duplicate_rows_of_an_area_table(tmp_path, frames):
    table = pd.DataFrame({"district": [*range(1, 13), 3], "altitude": range(13)})
    text = refused(
        "duplicate-areas", tmp_path, *frames, tables=[{"file": table, "area": "district"}]
    )
    assert "1, such as “3”" in text


def test_fractional_incomes_stay_fractions(tmp_path, frames):
    survey, census = frames
    survey = survey.assign(income=np.resize([0.2, 0.5, 0.9], len(survey)))
    sample = loaded(tmp_path, survey, census).load(records.survey)
    assert set(sample.welfare) == {0.2, 0.5, 0.9}
    assert not sample.binary


def test_missing_welfare_and_design(tmp_path, frames):
    survey, census = frames
    context = loaded(tmp_path, changed(survey, [1], "income", None), census)
    assert "no “income” were left out: 1" in warning(context, "missing-welfare")
    holed = changed(survey, [7], "ea", None)
    assert "such as 8" in refused(
        "missing-design", tmp_path, holed, census, survey_keys={"cluster": "ea"}
    )


def test_levels_must_hold_whole_areas(tmp_path, frames):
    text = refused("not-nested", tmp_path, *frames, census_keys={"levels": ["zone"]})
    assert "within one “zone”, but some lie in several: 12" in text


def test_codes_that_restart_within_a_level(tmp_path, frames):
    survey, census = frames
    census = census.assign(canton=(census["district"] - 1) // 4)
    context = loaded(tmp_path, survey, census, census_keys={"levels": ["province", "canton"]})
    assert "“province” and “canton” cut across" in warning(context, "levels-cross")


def test_welfare_is_no_covariate(tmp_path, frames):
    survey, census = frames
    refused(
        "welfare-as-covariate",
        tmp_path,
        survey,
        census.assign(income=1),
        model={"covariates": ["income"]},
    )


def test_dropped_rows_leave_the_model_only(tmp_path, frames):
    context = loaded(tmp_path, *frames, model=MODEL | {"drop_rows": [1, 20]})
    sample = context.load(records.survey)
    assert set(sample.row) - set(sample.row[context.load(records.covariates).rows]) == {0, 19}
    refused("no-such-row", tmp_path, *frames, model=MODEL | {"drop_rows": [0]})
