"""The sorted census, and one design for it and the survey."""

import pickle

import numpy as np
import pandas as pd
import pytest

from saecore import microdata as records
from saecore.messages import InputError
from saecore.microdata import census_file, column_file
from tests.microdata.helpers import context_for, synthetic, warning

MODEL = {"covariates": ["school", "roof"]}


def everything(context):
    census, design = context.load(records.census), context.load(records.covariates).design
    block = census.read(0, len(census))
    return np.column_stack([block.area, block.weight, design.matrix(block)])


def in_order(matrix):
    return matrix[np.lexsort(matrix.T[::-1])]


def test_blocks_hold_every_household_once(tmp_path, monkeypatch):
    monkeypatch.setattr(column_file, "BUCKET_ROWS", 400)
    survey, frame = synthetic()
    context = context_for(tmp_path, survey, frame.sample(frac=1, random_state=1), model=MODEL)
    census, design = pickle.loads(
        pickle.dumps((context.load(records.census), context.load(records.covariates).design))
    )
    assert design.names == ("intercept", "school", "roof=thatch", "roof=tile")
    assert list(census.areas) == [str(code) for code in range(1, 13)]
    np.testing.assert_array_equal(census.population, frame.groupby("district")["persons"].sum())
    dummies = [frame["roof"] == roof for roof in ("thatch", "tile")]
    plain = [
        frame["district"] - 1,
        frame["persons"],
        np.ones(len(frame)),
        frame["school"],
        *dummies,
    ]
    beta = np.array([[1.0, 2], [0.5, -1], [3, 0], [-2, 4]])
    for rows in (40, 150, 400, 10_000):
        blocks = list(census.blocks(rows))
        assert max(map(len, blocks)) <= rows
        found = np.vstack([np.column_stack([b.area, b.weight, design.matrix(b)]) for b in blocks])
        assert (np.diff(found[:, 0]) >= 0).all()
        np.testing.assert_array_equal(in_order(found), in_order(np.column_stack(plain)))
        np.testing.assert_allclose(
            np.vstack([design.predict(block, beta) for block in blocks]), found[:, 2:] @ beta
        )


def test_spans_split_only_areas_that_are_too_large(tmp_path):
    survey, frame = synthetic(areas=4)
    frame.loc[frame["district"] == 3, "district"] = 2
    census = context_for(tmp_path, survey, frame).load(records.census)
    assert census.spans(200) == [(0, 150), (150, 350), (350, 450), (450, 600)]


def test_row_order_and_code_spelling_leave_no_trace(tmp_path):
    survey, frame = synthetic()
    first = context_for(tmp_path / "a", survey, frame, model=MODEL)
    shuffled = [
        each.sample(frac=1, random_state=3).assign(
            district=lambda f: f["district"].map("{:03}".format)
        )
        for each in (survey, frame)
    ]
    second = context_for(tmp_path / "b", *shuffled, model=MODEL)
    np.testing.assert_array_equal(everything(first), everything(second))
    np.testing.assert_array_equal(*(each.load(records.covariates).x for each in (first, second)))


def test_the_sorted_copy_is_reused(tmp_path, monkeypatch):
    survey, frame = synthetic()
    path = context_for(tmp_path, survey, frame, model=MODEL).load(records.census).file
    monkeypatch.delattr(census_file, "_write_sorted")
    assert context_for(tmp_path, survey[:200], frame, model=MODEL).load(records.census).file == path


def test_narrow_storage_changes_no_value(tmp_path):
    survey, frame = synthetic()
    extremes = {"byte": -127, "short": 128, "long": 2**31, "gap": np.nan, "endless": np.inf}
    for name, extreme in extremes.items():
        survey[name] = survey["school"].round()
        frame[name] = np.append(extreme, frame["school"].round()[1:])
    frame["endless"] = frame["endless"].astype(str).replace("inf", "1e999")
    model = {"covariates": list(extremes)}
    census = context_for(tmp_path, survey, frame, model=model).load(records.census)
    for field, values in census.read(0, len(census)).columns.items():
        np.testing.assert_array_equal(np.sort(values), np.sort(frame[field.column].astype(float)))
    assert {each.stored for each in census.file.columns.values()} == {"i1", "i2", "f4", "f8"}


def test_a_table_of_counts_is_the_census_it_counts(tmp_path):
    survey, frame = synthetic()
    cells = frame.groupby(["district", "persons", "school", "roof"]).size().reset_index(name="n")
    full = context_for(tmp_path / "a", survey, frame, model=MODEL)
    counted = context_for(tmp_path / "b", survey, cells, model=MODEL, census_keys={"weight": "n"})
    for name in ("population", "households"):
        np.testing.assert_array_equal(
            *(getattr(each.load(records.census), name) for each in (full, counted))
        )
    np.testing.assert_allclose(*(each.load(records.covariates).means for each in (full, counted)))
    assert sum(block.count.sum() for block in counted.load(records.census).blocks()) == len(frame)


def test_survey_records_find_their_census_row_and_cluster(tmp_path):
    survey, frame = synthetic()
    survey = survey.assign(hh=survey["hh"].map("{:07}".format), ea=survey["ea"].map("{:06}".format))
    survey.loc[0, ["hh", "ea"]] = "9999999", "999"
    keys = {"id": "hh", "cluster": "ea"}
    context = context_for(tmp_path, survey, frame, model=MODEL, survey_keys=keys, census_keys=keys)
    sample, census = context.load(records.survey), context.load(records.census)
    rows, clusters, found = census.link(sample), census.locate_clusters(sample), sample.row != 0
    assert (rows[~found], clusters[~found]) == (-1, -1)
    block = census.read(0, len(census))
    covariates = context.load(records.covariates)
    np.testing.assert_array_equal(covariates.design.matrix(block)[rows[found]], covariates.x[found])
    np.testing.assert_array_equal(block.cluster[rows[found]], clusters[found])
    assert (np.diff(block.cluster) >= 0).all()
    assert len(census.clusters) == frame["ea"].nunique()


def test_repeated_ids_are_not_linked(tmp_path):
    survey, frame = synthetic()
    frame.loc[frame["district"] == 1, "hh"] = survey.loc[0, "hh"]
    keys = {"id": "hh"}
    context = context_for(tmp_path, survey, frame, survey_keys=keys, census_keys=keys)
    with pytest.raises(InputError, match=r"census\.csv: household ids repeat"):
        context.load(records.census).link(context.load(records.survey))


def test_census_rows_are_left_out_on_request(tmp_path):
    survey, frame = synthetic()
    rules = [{"column": "persons", "above": 5}, {"column": "roof", "values": ["Tile"]}]
    rules.append({"column": "district", "below": 2})
    context = context_for(tmp_path, survey, frame, census_keys={"exclude": rules})
    kept = frame.query("persons <= 5 and roof != 'tile' and district >= 2")
    census = context.load(records.census)
    assert dict(zip(census.areas.astype(int), census.population, strict=True)) == dict(
        kept.groupby("district")["persons"].sum()
    )
    assert f"{len(frame) - len(kept):,}" in warning(context, "rows-excluded")
    assert "“1”" in warning(context, "empty-areas")


def test_a_code_split_over_columns(tmp_path):
    survey, frame = synthetic()
    frame = frame.assign(top=frame["district"] // 10 + 1, sub=frame["district"] % 10)
    survey = survey.assign(district=survey["district"] + 10)
    context = context_for(tmp_path, survey, frame, census_keys={"area": ["top", "sub"]})
    census = context.load(records.census)
    assert (census.locate(context.load(records.survey)) >= 0).all()
    np.testing.assert_array_equal(census.population, frame.groupby("district")["persons"].sum())


def test_a_new_sample_has_its_own_design(tmp_path):
    survey, frame = synthetic()
    context = context_for(tmp_path, survey, frame, model=MODEL)
    rows = np.arange(0, 400, 10)
    strata = pd.Series(["a", "b"]).repeat(20).to_numpy()
    whole = context.load(records.survey)
    sample = whole.take(rows, weight=np.full(40, 7), stratum=strata, cluster=np.arange(40) % 4)
    assert list(sample.stratum_clusters) == [4, 4]
    np.testing.assert_array_equal(sample.persons, 7 * survey["persons"].to_numpy()[sample.row])
    context.loaded[records.survey] = sample
    x = context.load(records.covariates).x
    np.testing.assert_array_equal(x[:, 1], survey["school"].to_numpy()[sample.row])
