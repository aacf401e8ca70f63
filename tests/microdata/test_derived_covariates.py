"""Derived, paired and joined covariates equal columns made beforehand."""

import numpy as np
import pandas as pd
import pytest

from saecore import microdata as records
from saecore.messages import InputError
from tests.microdata.helpers import context_for, synthetic

TABLE = pd.DataFrame({"code": [f"{n:02}" for n in range(1, 13)], "altitude": np.arange(1, 13) ** 2})
TABLES = [{"file": TABLE, "area": "code"}]


def census_mean(frame, census, values, by):
    sums = (values * census["persons"]).groupby(census[by]).sum()
    return frame[by].map(sums / census["persons"].groupby(census[by]).sum())


RECIPES = {
    "log": ({"of": ["rooms"]}, lambda f, c: np.log(f["rooms"])),
    "log1p": ({"of": ["altitude"]}, lambda f, c: np.log1p(f["district"] ** 2)),
    "square": ({"of": ["school"]}, lambda f, c: f["school"] ** 2),
    "product": ({"of": ["school", "altitude"]}, lambda f, c: f["school"] * f["district"] ** 2),
    "dummy": ({"of": ["roof"], "category": "Tile"}, lambda f, c: 1 * (f["roof"] == "tile")),
    "groups": (
        {"of": ["roof"], "groups": {"tile": "hard", "concrete": "hard"}},
        lambda f, c: f["roof"].where(f["roof"] == "thatch", "hard"),
    ),
    "bands": (
        {"of": ["school"], "breaks": [6, 12]},
        lambda f, c: pd.cut(f["school"], [-1, 5, 11, 99], labels=list("abc")),
    ),
    "area-mean": (
        {"of": ["roof"], "category": "tile"},
        lambda f, c: census_mean(f, c, c["roof"] == "tile", "district"),
    ),
    "cluster-mean": ({"of": ["school"]}, lambda f, c: census_mean(f, c, c["school"], "ea")),
}


def both_designs(context):
    """The survey's matrix in the file's order, and the census's moments by area."""
    found, census = context.load(records.covariates), context.load(records.census)
    block = census.read(0, len(census))
    x = found.design.matrix(block)
    moments = pd.DataFrame(np.hstack([x, x**2]) * block.weight[:, None]).groupby(block.area).sum()
    return found.x[np.argsort(context.load(records.survey).row)], moments


@pytest.mark.parametrize("kind", RECIPES)
def test_each_kind(tmp_path, kind):
    recipe, by_hand = RECIPES[kind]
    survey, census = synthetic()
    keys = {"survey_keys": {"cluster": "ea"}, "census_keys": {"cluster": "ea"}, "tables": TABLES}
    model = {"covariates": ["made"], "derived": [{"name": "made", "kind": kind, **recipe}]}
    paired = {"pairs": {"school": "years", "roof": "techo"}}
    renamed = census.rename(columns=paired["pairs"])
    derived = context_for(tmp_path / "a", survey, renamed, model=model | paired, **keys)
    ready = [frame.assign(made=by_hand(frame, census)) for frame in (survey, census)]
    expected = context_for(tmp_path / "b", *ready, model={"covariates": ["made"]}, **keys)
    for found, wanted in zip(both_designs(derived), both_designs(expected), strict=True):
        np.testing.assert_allclose(found, wanted)


def test_one_file_is_recoded_to_match_the_other(tmp_path):
    survey, census = synthetic()
    banded = [
        frame.assign(school=np.digitize(frame["school"], [6, 12]) + 1) for frame in (survey, census)
    ]
    recipe = {
        "name": "school",
        "kind": "bands",
        "of": ["school"],
        "breaks": [6, 12],
        "only": "survey",
    }
    model = {"covariates": ["school"], "derived": [recipe]}
    found = context_for(tmp_path / "a", survey, banded[1], model=model)
    model = {"covariates": ["school"], "categorical": ["school"]}
    expected = context_for(tmp_path / "b", *banded, model=model)
    assert found.load(records.covariates).names == ("intercept", "school=6 – <12", "school=≥12")
    for ours, wanted in zip(both_designs(found), both_designs(expected), strict=True):
        np.testing.assert_allclose(ours, wanted)
    assert found.warnings == []


@pytest.mark.parametrize(
    ("code", "recipe"),
    [
        ("cannot-compute", {"kind": "log", "of": ["school"]}),
        ("not-a-number", {"kind": "square", "of": ["roof"]}),
        ("bad-derived", {"kind": "product", "of": ["school"]}),
        ("bad-derived", {"kind": "bands", "of": ["school"], "breaks": [5, 2]}),
        ("unknown-category", {"kind": "dummy", "of": ["roof"], "category": "tin"}),
        ("unknown-category", {"kind": "groups", "of": ["roof"], "groups": {"tiles": "hard"}}),
        ("no-shared-clusters", {"kind": "cluster-mean", "of": ["school"]}),
        ("missing-column", {"kind": "log", "of": ["made"]}),
    ],
)
def test_refusals(tmp_path, code, recipe):
    model = {"covariates": ["made"], "derived": [{"name": "made", **recipe}]}
    with pytest.raises(InputError) as caught:
        context_for(tmp_path, *synthetic(), model=model).load(records.covariates)
    assert caught.value.code == code


def test_area_covariates_are_census_means_and_table_columns(tmp_path):
    survey, census = synthetic()
    model = {"covariates": ["rooms", "roof", "altitude"]}
    tables = [{"file": TABLE[:-1], "area": "code"}]
    context = context_for(
        tmp_path,
        survey.drop(columns="rooms"),
        census,
        model=model,
        tables=tables,
        indicators={"group": "zone"},
    )
    for group, people in (("", census), ("rural", census[census["zone"] == "rural"])):
        found = records.area_covariates(context, ["12", "3"], group=group)
        assert found.terms["roof"] == ("roof=thatch", "roof=tile")
        third = people[people["district"] == 3]
        columns = [third["rooms"], third["roof"] == "thatch", third["roof"] == "tile"]
        means = np.average(columns, axis=1, weights=third["persons"])
        np.testing.assert_allclose(found.x.loc["3"], [*means, 9])
        assert np.isnan(found.x.loc["12", "altitude"])


def test_a_table_by_period_with_no_census(tmp_path):
    table = pd.DataFrame(
        {
            "district": [1, 1, 2, 2],
            "year": [2020, 2021] * 2,
            "jobs": [1, 2, 3, 4],
            "km": [5, 5, 6, 6],
        }
    )
    table = table.assign(people=[10, 10, 30, 30], state=list("aabb"))
    tables = [
        {
            "file": table,
            "area": "district",
            "period": "year",
            "population": "people",
            "levels": ["state"],
        }
    ]
    model = {
        "covariates": ["sq", "km"],
        "derived": [{"name": "sq", "kind": "square", "of": ["jobs"]}],
    }
    context = context_for(tmp_path, synthetic(sampled=2)[0], tables=tables, model=model)
    found = records.area_covariates(context, ["2", "1", "1"], ["2021", "2020", "2022"])
    np.testing.assert_array_equal(found.x, [[16, 6], [1, 5], [np.nan, 5]])
    places = context.load(records.hierarchy)
    assert (list(places.population), list(places.parents["state"])) == ([10, 30], ["a", "b"])
    with pytest.raises(InputError, match="“jobs” must have one value for each area"):
        records.area_covariates(context, ["1"])
