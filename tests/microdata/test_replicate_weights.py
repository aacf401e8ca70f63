"""Replicate weights, against R's survey 4.1-1 (tools/replicate_fixture.R) and plain formulas."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore import InputError
from saecore.analysis.files import TableFile
from saecore.tables import open_table
from saemap.drafts.guessing import guess_roles
from tests.microdata.helpers import analysis_for, synthetic

FIXTURES = Path(__file__).with_name("fixtures")
R = pd.read_csv(FIXTURES / "api-survey.csv")
TYPES = ["bootstrap", "jackknife", "brr", "fay"]


def schools(kind):
    return pd.read_csv(FIXTURES / f"api-{kind}.csv.gz")


def run(frame, names=("mean", "fgt0", "fgt1", "poor", "gini"), indicators=None, **keys):
    survey = {"table": "t", "area": "stype", "welfare": "api00", "weight": "pw"}
    settings = {
        "methods": ["direct"],
        "survey": {k: v for k, v in (survey | {"replicate_weights": ["rw*"]} | keys).items() if v},
        "indicators": {"names": list(names), "line": 600},
    }
    analysis = saecore.Analysis.from_dict(settings)
    return saecore.run(analysis, tables={"t": frame}, indicators=indicators)


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("centre", ["mean", "estimate"])
def test_errors_equal_r_s(kind, centre):
    named = {"replicate_type": kind, "replicate_centre": centre} if centre == "estimate" else {}
    result = run(schools(kind).sample(frac=1, random_state=0), **named)
    expected = R.query("type == @kind and centre == @centre").set_index(["area", "indicator"])
    found = result.estimates.set_index(["area", "indicator"]).loc[expected.index]
    np.testing.assert_allclose(found[["estimate", "se"]], expected[["estimate", "se"]], rtol=1e-9)
    assert "replicates-of-another-kind" not in codes(result)


@pytest.mark.parametrize("kind", TYPES)
def test_degrees_of_freedom_come_from_the_clusters_that_replicates_reveal(kind):
    (design,) = [check for check in run(schools(kind)).checks if check.key == "design"]
    expected = R.query("type == @kind and area == 'total'")["df"].iloc[0]
    assert design.table.query("area == 'total'")["df"].item() == expected


def test_a_function_of_one_s_own_is_replicated():
    own = {"own": lambda y, w: np.average(y, weights=w)}
    errors = run(schools("brr"), ["mean"], own).estimates.groupby("indicator")["se"].agg(list)
    np.testing.assert_allclose(errors["own"], errors["mean"])


def test_a_jackknifed_median_has_the_error_of_the_clusters():
    frame = schools("jackknife")
    found = run(frame, ["median"]).estimates["se"]
    expected = run(frame, ["median"], replicate_weights=None, cluster="dnum").estimates["se"]
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_a_wrong_type_and_unused_replicates_are_doubted():
    result = run(schools("jackknife"), replicate_type="bootstrap")
    assert "replicates-of-another-kind" in codes(result)
    assert "reliable" not in set(result.estimates["quality"])
    assert "unused-replicates" in codes(run(schools("fay"), replicate_weights=None))


@pytest.mark.parametrize(
    ("code", "edit", "keys"),
    [
        ("replicates-not-weights", lambda f: f.assign(pw=f["pw"] * 30), {}),
        ("missing-replicates", lambda f: f.assign(rw3=f["rw3"].where(f.index != 7)), {}),
        ("replicates-need-weight", lambda f: f, {"weight": None}),
        ("too-few-replicates", lambda f: f, {"replicate_weights": ["rw1", "pw"]}),
    ],
)
def test_unusable_replicates_are_refused(code, edit, keys):
    with pytest.raises(InputError) as raised:
        run(edit(schools("brr")), **keys)
    assert raised.value.code == code


def test_fay_herriot_and_benchmarking_take_the_replicates_variances(tmp_path):
    survey, census = synthetic()
    clusters = survey["ea"].unique()
    kept = survey["ea"].to_numpy()[:, None] != clusters
    weights = kept * survey[["factor"]].to_numpy() * len(clusters) / (len(clusters) - 1)
    replicated = survey.join(pd.DataFrame(weights).add_prefix("rw"))
    model = {"methods": ["fay-herriot"], "model": {"covariates": ["school"]}, "benchmark": {}}
    designs = ({"replicate_weights": ["rw*"]}, {"cluster": "ea"}, {})
    jackknife, linearised, unclustered = (
        saecore.run(analysis_for(tmp_path, replicated, census, survey_keys=keys, **model))
        .estimates.query("level == 'total' and indicator == 'mean'")["se"]
        .item()
        for keys in designs
    )
    assert jackknife == pytest.approx(linearised, rel=0.05)
    assert jackknife != pytest.approx(unclustered, rel=0.05)


def test_a_run_of_numbered_weights_is_guessed(tmp_path):
    frame = schools("bootstrap").rename(columns=lambda c: f"V1028{c[2:]:0>3}" if "rw" in c else c)
    months = {f"income{month}": frame["api00"] * month / 6 for month in range(1, 13)}
    frame.rename(columns={"pw": "V1028"}).assign(**months).to_csv(tmp_path / "s.csv", index=False)
    table = open_table(TableFile(file=tmp_path / "s.csv"), tmp_path / "cache")
    guesses = guess_roles("survey", table, [])
    assert guesses["weight"] == "V1028"
    assert guesses["replicate_weights"] == [f"V1028{number:03}" for number in range(1, 21)]
