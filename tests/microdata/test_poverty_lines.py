"""Each way to give a line yields the right one for every survey and census household."""

import numpy as np
import pandas as pd
import pytest

from saecore import microdata as records
from saecore.indicators.catalogue import requested
from saecore.messages import InputError
from saecore.review import review
from tests.microdata.helpers import context_for, synthetic, warning

TABLE = pd.DataFrame(
    {
        "province": ["North", "North", "South", "South"],
        "zone": ["urban", "rural"] * 2,
        "total": [240.0, 170, 230, 185],
        "food": [127.0, 99, 120, 119],
    }
)
BY = ["province", "zone"]


def with_lines(frame):
    return frame.merge(TABLE.assign(province=TABLE["province"].str.lower()), how="left")


def assert_lines(context, survey, census, name="", column="total"):
    sample, population = context.load(records.survey), context.load(records.census)
    np.testing.assert_array_equal(sample.lines[name], survey[column].to_numpy()[sample.row])
    block = population.read(0, len(population))
    weighted = np.bincount(
        block.area, block.weight * context.load(records.census_lines)[name](block)
    )
    expected = (census[column] * census["persons"]).groupby(census["district"]).sum()
    np.testing.assert_allclose(weighted, expected)


@pytest.mark.parametrize("given", [(True, True), (True, False), (False, True)])
def test_a_column_in_either_file(tmp_path, given):
    frames = synthetic()
    files = [with_lines(frame) if has else frame for frame, has in zip(frames, given, strict=True)]
    by = [] if all(given) else BY
    context = context_for(tmp_path, *files, indicators={"line": "total", "line_by": by})
    assert_lines(context, *map(with_lines, frames))


def test_a_table_with_total_and_extreme_lines(tmp_path):
    survey, census = synthetic()
    indicators = {
        "names": ["fgt0", "mean", "poor"],
        "line": "total",
        "lines": [{"name": "extreme", "line": "food"}],
        "line_by": BY,
        "line_table": {"file": TABLE},
    }
    # The survey learns its province from the census, whose zone has another name.
    files = survey.drop(columns="province"), census.rename(columns={"zone": "urb"})
    context = context_for(tmp_path, *files, indicators=indicators, model={"pairs": {"zone": "urb"}})
    assert_lines(context, with_lines(survey), with_lines(census))
    assert_lines(context, with_lines(survey), with_lines(census), "extreme", "food")
    names = [request.name for request in context.load(requested)]
    assert names == ["fgt0", "fgt0_extreme", "mean", "poor", "poor_extreme"]


def test_a_line_by_area_is_carried_only_to_sampled_areas(tmp_path):
    def lined(frame):
        return frame.assign(total=150.0 + frame["district"])

    survey, census = synthetic(sampled=12)
    context = context_for(tmp_path, lined(survey), census, indicators={"line": "total"})
    assert_lines(context, lined(survey), lined(census))
    fewer = lined(survey).query("district < 11")
    with pytest.raises(InputError, match="some places: 2, such as “11”, “12”"):
        context_for(tmp_path, fewer, census, indicators={"line": "total"}).load(
            records.census_lines
        )


def test_a_share_of_the_median_among_persons(tmp_path):
    survey, census = synthetic()
    survey["factor"] = survey["factor"].round()
    context = context_for(tmp_path, survey, census, indicators={"line": None, "median_share": 0.6})
    persons = survey["income"].repeat((survey["factor"] * survey["persons"]).astype(int))
    assert context.load(records.survey).lines[""] == pytest.approx(0.6 * persons.median())
    assert context.load(records.census_lines)[""].value == pytest.approx(0.6 * persons.median())


@pytest.mark.parametrize(
    ("code", "indicators"),
    [
        ("line-not-constant", {"line": "total"}),
        ("line-not-constant", {"line": "total", "line_by": ["zone"]}),
        ("rows-without-line", {"line": "total", "line_by": BY, "line_table": {"file": TABLE[:3]}}),
        ("duplicate-lines", {"line": "total", "line_by": ["zone"], "line_table": {"file": TABLE}}),
        ("no-line-by", {"line": "total", "line_table": {"file": TABLE}}),
        ("missing-column", {"line": "nowhere"}),
        ("line-or-share", {"median_share": 0.5}),
        ("bad-line", {"line": 0}),
        ("no-poverty-line", {"line": None}),
        ("repeated-line", {"lines": [{"name": "a", "line": 1}, {"name": "a", "line": 2}]}),
        ("unknown-indicator", {"names": ["fgt00"]}),
        ("not-binary", {"names": ["prevalence"]}),
    ],
)
def test_refusals(tmp_path, code, indicators):
    survey, census = synthetic()
    context = context_for(tmp_path, with_lines(survey), census, indicators=indicators)
    with pytest.raises(InputError) as caught:
        context.load(requested)
        context.load(records.census_lines)
    assert caught.value.code == code


def test_a_line_in_another_unit(tmp_path):
    context = context_for(tmp_path, synthetic()[0], indicators={"line": 2.15})
    review(context)
    assert "(2.15)" in warning(context, "line-outside-welfare")


@pytest.mark.parametrize("indicators", [{"line": "total"}, {"line": None, "median_share": 0.5}])
def test_the_census_takes_the_last_periods_line(tmp_path, indicators):
    survey, census = synthetic()
    waves = pd.concat(
        [survey.assign(year=y, total=z, income=2 * z) for y, z in ((10, 300), (9, 100))]
    )
    context = context_for(
        tmp_path, waves, census, survey_keys={"period": "year"}, indicators=indicators
    )
    assert context.load(records.census_lines)[""].value == 300


def test_a_survey_keeps_its_own_line_beside_a_table(tmp_path):
    survey, census = synthetic()
    survey = survey.assign(total=200.0 + survey["hh"] % 4)
    indicators = {"line": "total", "line_by": BY, "line_table": {"file": TABLE}}
    context = context_for(tmp_path, survey, census, indicators=indicators)
    assert_lines(context, survey, with_lines(census))
    assert "survey.csv keeps" in warning(context, "own-line-kept")
