"""Maps of rates: their classes, their subgroups' words, and the questions that follow."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import saecore
from saecore.analysis import MapStyle
from saemap.exports.publication import Publication
from saemap.exports.workbook import workbook
from saemap.maps.breaks import class_breaks
from saemap.maps.description import describe
from saemap.maps.overall import headlines
from saemap.maps.ranked import ranked_table
from tests.rates.runs import run

IDS = [f"a{place:02}" for place in range(16)]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """The first area's rate starts high and doubles each year."""
    keys = {"id": IDS, "year": [2018, 2019, 2020], "sex": ["Men", "Women"]}
    table = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(False)
    risk = np.where(table["id"] == IDS[0], 2.0 ** (table["year"] - 2017), 1)
    people = np.where(table["sex"] == "Men", 48_000, 52_000)
    events = np.random.default_rng(0).poisson(np.where(table["sex"] == "Men", 30, 5) * risk)
    table = table.assign(people=people, events=events).to_dict("list")
    counts = {"period": "year", "group": "sex", "event_name": "Homicides"}
    folder = tmp_path_factory.mktemp("rates")
    run(folder, table, ["space-time"], counts=counts, outlines=IDS, columns=4).save(folder / "out")
    return saecore.Result.load(folder / "out")


def test_automatic_classes_part_a_long_tail_and_leave_even_values_to_quantiles():
    skewed = np.random.default_rng(0).lognormal(2.6, 0.7, 5000)
    assert class_breaks(skewed, "quantile", 5)[-1] <= 25
    assert class_breaks(skewed, "auto", 5)[-1] >= 45
    assert class_breaks(skewed[::-1] * 100, "auto", 5) == pytest.approx(
        np.multiply(class_breaks(skewed, "auto", 5), 100)
    )
    even = np.linspace(10, 50, 200)
    assert class_breaks(even, "auto", 5) == class_breaks(even, "quantile", 5)


def test_a_hot_spot_has_its_own_colour_unless_quantiles_are_chosen(result):
    for style, alone in ((MapStyle(), True), (MapStyle(classify="quantile"), False)):
        shades = describe(result, style).panels[0].table["shade"]
        assert ((shades == shades[IDS[0]]).sum() == 1) == alone


def test_a_subgroups_map_and_workbook_name_its_denominator(result):
    women = describe(result, MapStyle(group="Women"))
    assert women.title == "Homicides per 100,000: Women (own population)"
    assert women.legend.title == "Homicides per 100,000 people in “Women”"
    assert headlines(women)[1].figure == headlines(describe(result))[0].figure
    assert set(ranked_table(women)["denominator"]) == {"subgroup"}
    chances = describe(result, MapStyle(group="Women", show="exceedance")).panels[0].table["value"]
    rows = result.estimates.query(
        "group == 'Women' and indicator == 'rate' and level == 'area' and period == '2020'"
    )
    np.testing.assert_array_equal(chances, rows["exceedance"])
    analysis = saecore.Analysis.from_dict(result.provenance["analysis"])
    book = openpyxl.load_workbook(io.BytesIO(workbook(Publication(result, analysis))))
    cells = {cell for row in book["Estimates"].values for cell in row}
    assert {women.title, "Homicides per 100,000", "Homicides"} <= cells


@pytest.mark.parametrize("group", ["", "Men"])
def test_each_question_is_a_map_and_a_list_with_probabilities(result, group):
    for indicator, chance in (
        ("excess", "probability"),
        ("trend", "probability"),
        ("staying_high", "estimate"),
    ):
        listed = ranked_table(describe(result, MapStyle(indicator=indicator, group=group)))
        assert listed["area"][0] == IDS[0]
        assert listed[chance][0] > 0.99
        assert listed[chance][1:].max() < 0.8
