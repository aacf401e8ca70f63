"""Direct estimates on synthetic samples."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import saecore
from saecore import microdata as records
from saecore.direct.domains import estimate_domains
from saecore.direct.estimates import direct_table
from saecore.direct.problem import survey_problem
from saecore.direct.variance import DomainSample
from saecore.indicators.catalogue import parse
from tests.microdata.helpers import analysis_for, context_for, synthetic

DESIGN = {"stratum": "province", "cluster": "ea"}
KEYS = ["level", "area", "period", "group", "indicator"]
FIGURES = ["estimate", "se", "lower", "upper"]


def table(folder, survey, census=None, **changes):
    problem = survey_problem(context_for(folder, survey, census, **changes))
    return direct_table(problem).set_index(KEYS)


def test_a_subgroup_in_a_province_by_the_plain_formula(tmp_path):
    survey, census = synthetic()
    keys = {"survey_keys": DESIGN, "census_keys": {"levels": ["province"]}}
    analysis = analysis_for(tmp_path, survey, census, indicators={"group": "zone"}, **keys)
    found = (
        saecore.run(analysis)
        .estimates.set_index(KEYS)
        .loc["province", "north", "", "rural", "fgt0"]
    )
    inside = (survey["province"] == "north") & (survey["zone"] == "rural")
    w, poor = inside * survey["factor"] * survey["persons"], survey["income"] < 200
    rate = np.average(poor, weights=w)
    totals = (w * (poor - rate) / w.sum()).groupby([survey["province"], survey["ea"]]).sum()
    variance = totals.groupby(level=0).agg(lambda t: len(t) * t.var()).sum()
    df = survey.loc[inside, "ea"].nunique() - 1
    size = rate * (1 - rate) / variance
    size *= (stats.t.ppf(0.975, inside.sum() - 1) / stats.t.ppf(0.975, df)) ** 2
    lower = stats.beta.ppf(0.025, size * rate, size * (1 - rate) + 1)
    upper = stats.beta.ppf(0.975, size * rate + 1, size * (1 - rate))
    np.testing.assert_allclose(found[FIGURES].astype(float), [rate, variance**0.5, lower, upper])
    assert found["n"] == inside.sum()
    assert (
        found["population"]
        == census.query("province == 'north' and zone == 'rural'")["persons"].sum()
    )


def test_order_id_type_currency_and_weight_scale_change_nothing(tmp_path):
    survey = synthetic()[0]
    names = ["fgt0", "fgt2", "gini", "p90p10", "s80s20", "ge1", "atkinson2"]
    first = table(tmp_path / "a", survey, survey_keys=DESIGN, indicators={"names": names})
    other = survey.sample(frac=1, random_state=0).assign(
        income=lambda f: 100 * f["income"],
        factor=lambda f: f["factor"] / 1000,
        ea=lambda f: "EA-" + f["ea"].astype(str),
    )
    second = table(
        tmp_path / "b", other, survey_keys=DESIGN, indicators={"names": names, "line": 2e4}
    )
    pd.testing.assert_frame_equal(first.drop(columns="weight"), second.drop(columns="weight"))


def test_each_period_is_a_survey_of_its_own(tmp_path):
    waves = {"T4 2019": synthetic(1)[0], "T1 2020": synthetic(2, sampled=7)[0]}
    both = pd.concat(frame.assign(wave=name) for name, frame in waves.items())
    relative = {"line": None, "median_share": 0.6}
    found = table(tmp_path, both, survey_keys=DESIGN | {"period": "wave"}, indicators=relative)
    assert list(found.index.unique("period")) == list(waves)
    alone = table(tmp_path / "one", waves["T1 2020"], survey_keys=DESIGN, indicators=relative)
    pd.testing.assert_frame_equal(found.xs("T1 2020", level="period"), alone.xs("", level="period"))


def test_no_precision_from_one_cluster_or_no_variation(tmp_path):
    survey = synthetic()[0]
    survey.loc[survey["district"] == 1, "ea"] = 100
    survey.loc[survey["district"] == 2, "income"] = 333.3
    survey = pd.concat([survey, survey[-1:].assign(district=20, ea=2000)])
    names = ["fgt0", "fgt1", "poor", "mean", "gini", "median"]
    result = saecore.run(
        analysis_for(tmp_path, survey, survey_keys=DESIGN, indicators={"names": names})
    )
    blind = result.estimates[result.estimates["area"].isin(["1", "2", "20"])]
    assert blind["se"].isna().all() and (blind["quality"] == "unreliable").all()
    assert not (blind["upper"] - blind["lower"] < 0.05).any()
    assert blind.query("indicator == 'fgt0'")[["lower", "upper"]].notna().all(axis=None)
    assert any("Areas: 3" in str(each) for each in result.warnings)


def test_with_nobody_poor_a_simple_sample_gets_the_exact_bound(tmp_path):
    survey = synthetic()[0][:20].assign(factor=1, persons=1, income=lambda f: 300 + f["hh"])
    found = table(tmp_path, survey).loc["total", "total", "", "", "fgt0"]
    assert (found["lower"], found["upper"]) == (0, pytest.approx(1 - 0.025 ** (1 / 20)))


def test_a_binary_outcome_is_a_prevalence(tmp_path):
    survey = synthetic()[0]
    rates = table(tmp_path / "a", survey).xs("fgt0", level="indicator")
    flagged = survey.assign(income=1 * (survey["income"] < 200))
    found = table(tmp_path / "b", flagged, indicators={"line": None})
    pd.testing.assert_frame_equal(found.xs("prevalence", level="indicator"), rates)


@pytest.mark.parametrize("design", [DESIGN, {}])
def test_a_users_own_function_gets_errors(tmp_path, design):
    analysis = analysis_for(
        tmp_path, synthetic()[0], survey_keys=design, indicators={"names": ["mean"]}
    )
    result = saecore.run(analysis, indicators={"own": lambda y, w: np.average(y, weights=w)})
    found = result.estimates.set_index(["indicator", "area"])
    np.testing.assert_allclose(found.loc["own"][FIGURES][:-1], found.loc["mean"][FIGURES][:-1])
    # Hundreds of clusters are dealt into groups, which makes the error itself an estimate.
    assert found.loc[("own", "total"), "se"] == pytest.approx(
        found.loc[("mean", "total"), "se"], rel=0.15
    )


def test_intervals_cover_in_repeated_clustered_samples(tmp_path):
    rng = np.random.default_rng(4)
    cluster = np.repeat(np.arange(2000), 8)
    income = np.exp(
        5.6 + 0.3 * rng.normal(size=2000)[cluster] + 0.4 * rng.normal(size=len(cluster))
    )
    frame = pd.DataFrame({"district": 1, "income": income, "factor": 1, "persons": 1 + cluster % 3})
    everyone = context_for(tmp_path, frame).load(records.survey)
    requests = [parse(name) for name in ("fgt0", "fgt1", "mean", "median", "gini")]

    def estimates(sample):
        domains = DomainSample.of(sample, sample.area, 1)
        return [estimate_domains(request, domains) for request in requests]

    truth, covered = [found.estimate[0] for found in estimates(everyone)], []
    for _ in range(300):
        rows = np.flatnonzero(np.isin(cluster[everyone.row], rng.choice(2000, 80, replace=False)))
        drawn = estimates(everyone.take(rows, cluster=cluster[everyone.row[rows]]))
        covered.append([f.lower[0] <= t <= f.upper[0] for f, t in zip(drawn, truth, strict=True)])
    assert (abs(np.mean(covered, axis=0) - 0.95) < 0.04).all()
