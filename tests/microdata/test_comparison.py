"""The survey against the census."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from saecore import microdata as records
from saecore.unit.selection.comparison import COMPARABLE, CONSTANT, DIFFERS, TOO_RARE
from saecore.unit.selection.loaders import compare, comparison_checks
from tests.microdata.helpers import context_for, synthetic


def test_means_and_intervals_by_region_are_the_plain_ones(tmp_path):
    survey, census = synthetic()
    context = context_for(tmp_path, survey, census, model={"region": "province"})
    found = compare(context, ["school", "roof"], context.load(records.hierarchy).regions)
    means = found.means.set_index(["region", "variable", "category"])
    north, weight = survey["province"] == "north", survey["factor"]
    mean = np.average(survey["school"], weights=weight * north)
    scores = north * weight * (survey["school"] - mean) / weight[north].sum()
    reach = stats.t.ppf(0.975, north.sum() - 1) * np.sqrt(len(survey) * scores.var())
    theirs = census.loc[census["province"] == "north", "school"].mean()
    np.testing.assert_allclose(
        means.loc[("north", "school", ""), ["census", "survey", "lower", "upper"]].astype(float),
        [theirs, mean, mean - reach, mean + reach],
    )
    assert means.loc[("", "roof", "tile"), "census"] == pytest.approx(
        (census["roof"] == "tile").mean()
    )
    curve = found.distributions.query("region == ''").set_index("value")
    assert curve.loc[7, "census"] == pytest.approx((census["school"] <= 7).mean())
    assert curve.loc[7, "survey"] == pytest.approx(
        np.average(survey["school"] <= 7, weights=weight)
    )


def test_each_verdict(tmp_path):
    survey, census = (
        frame.assign(sex=frame["hh"] % 2, boat=1 * (frame["hh"] % 50 == 0), one=1)
        for frame in synthetic()
    )
    survey["sex"] += 1
    survey.loc[survey.index % 3 == 0, "roof"] = "tile"
    context = context_for(tmp_path, survey, census)
    names = ["school", "sex", "boat", "one", "roof"]
    found = compare(context, names)
    assert list(found.verdicts["verdict"]) == [COMPARABLE, DIFFERS, TOO_RARE, CONSTANT, DIFFERS]
    assert list(found.verdicts["p_value"] < 0.01) == [False, True, False, False, True]
    checks = comparison_checks(context, names)
    assert [check.key for check in checks] == ["comparison", "distribution-roof"]


def test_a_true_clustered_sample_passes_about_19_times_in_20(tmp_path):
    rng = np.random.default_rng(2)
    cluster = np.repeat(np.arange(3000), 6)
    level = rng.normal(size=3000)[cluster] + rng.normal(size=len(cluster))
    frame = pd.DataFrame({"district": cluster % 5, "level": level, "persons": 1, "factor": 1})
    frame = frame.assign(income=300 + level, band=np.digitize(level, [-1, 0, 1]), ea=cluster)
    context = context_for(tmp_path, frame, frame, model={"categorical": ["band"]})
    everyone, passed = context.load(records.survey), []
    for _ in range(120):
        rows = np.flatnonzero(np.isin(cluster[everyone.row], rng.choice(3000, 60, replace=False)))
        context.loaded[records.survey] = everyone.take(rows, cluster=cluster[everyone.row[rows]])
        found = compare(context, ["level", "band"], distributions=False)
        passed.append(found.verdicts["verdict"] == COMPARABLE)
    rates = np.mean(passed, axis=0)
    assert (rates > 0.88).all() and (rates < 1).all()


def test_a_variable_that_the_survey_is_stratified_by_does_not_differ_by_a_rounding(tmp_path):
    survey, census = synthetic()
    shares, counts = census["zone"].value_counts(normalize=True), survey["zone"].value_counts()
    survey["factor"] = survey["zone"].map(shares / counts * [1.001, 1]) * len(census)
    context = context_for(tmp_path, survey, census, survey_keys={"stratum": "zone"})
    assert compare(context, ["zone"]).comparable() == ["zone"]
