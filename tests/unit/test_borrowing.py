"""Shared effects, areas' spreads, the check of the errors and skewed intervals."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

from saecore.analysis.document import Analysis
from saecore.geography.neighbours.graph import Graph
from saecore.runner import open_context
from saecore.unit.fits.shared import AUTOCORRELATION, SharedModel, Sharing
from saecore.unit.left_out import predict_left_out
from saecore.unit.problem import unit_problem
from saecore.unit.summary import Summary
from tests.unit.runs import check, codes, figures, merged, run, settings_for, wide

AUTOMATIC = {"transform": "auto", "residuals": "auto", "covariates": ["x"], "bootstrap": 40}
PLAIN = dict.fromkeys(["shared_effects", "area_spread", "error_check", "skewed_intervals"], "no")
AREAS, ROWS = 120, 150
# Three binomial standard deviations below 95% of the areas.
COVERED = 0.89
AREA = np.repeat(np.arange(AREAS), ROWS)


def country(effects=0.0, spreads=1.0, seed=1):
    """A census, and a survey of every other area."""
    random = np.random.default_rng(seed)
    census = pd.DataFrame({"area": AREA + 1, "province": AREA // 10 + 1})
    census["x"] = random.normal(size=len(AREA))
    logged = 5.8 + 0.3 * census["x"] + (effects + random.normal(0, 0.07, AREAS))[AREA]
    errors = 0.5 * np.broadcast_to(spreads, AREAS)[AREA] * random.normal(size=len(AREA))
    census["income"] = np.exp(logged + errors)
    return census[AREA % 2 == 0].groupby("area").head(50), census


def estimated(folder, survey, census, **model):
    return run(settings_for(folder, survey, census, model=AUTOMATIC | {"draws": 10} | model))


def scores(result, census, indicator):
    """The RMSE and the coverage over the areas."""
    incomes = np.sort(census["income"].to_numpy().reshape(AREAS, ROWS))
    gini = incomes @ (2 * np.arange(ROWS) + 1 - ROWS) / ROWS / incomes.sum(axis=1)
    truth = {"fgt0": (incomes < 250).mean(axis=1), "gini": gini}[indicator]
    estimate, lower, upper = (
        wide(result, column)[indicator].rename(int).sort_index().to_numpy()
        for column in ("estimate", "lower", "upper")
    )
    return np.mean((estimate - truth) ** 2) ** 0.5, np.mean((lower <= truth) & (truth <= upper))


def test_the_sparse_model_is_kriging_with_dense_matrices():
    random, count, sampled = np.random.default_rng(1), 30, 18
    pairs = np.column_stack([np.arange(27), np.arange(1, 28)])
    weights = Graph.from_pairs(
        pd.RangeIndex(count), random.permutation(count)[pairs]
    ).standardised()
    groups = {"state": np.arange(count) % 4, "district": np.arange(count) % 8}
    sharing, variances = Sharing(count, groups, weights), np.array([0.3, 0.5, 0.2])
    noise, relative, values = *random.uniform(0.5, 2, (2, count)), random.normal(size=sampled)
    model = SharedModel(sharing, noise[:sampled], variances, 0.4, relative)

    root = np.linalg.inv((sparse.eye_array(count) - AUTOCORRELATION * weights).toarray())
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    parts = [root @ root.T, *(each[:, None] == each for each in groups.values())]
    shared = np.tensordot(variances, parts, 1)
    prior = shared + np.diag(0.4 * relative) + 1e6

    def kriged(seen):
        observed = (prior + np.diag(noise))[np.ix_(seen, seen)]
        gain = np.linalg.solve(observed, prior[seen]).T
        loglik = stats.multivariate_normal(cov=observed).logpdf(values[seen])
        return gain @ values[seen], np.diag(prior - gain @ prior[seen]), loglik

    seen = np.arange(sampled)
    np.testing.assert_allclose(model.predict(values), kriged(seen)[:2], atol=1e-5)
    constant = (sampled * np.log(2 * np.pi) + np.log(1e6)) / 2
    assert model.loglik(values) - constant == pytest.approx(kriged(seen)[2], abs=1e-4)
    for area in (0, 11):
        without = np.array(kriged(np.delete(seen, area))[:2])[:, area]
        found = np.array(model.predict_left_out(values))[:, area]
        np.testing.assert_allclose(found, without, atol=1e-5)
    drawn = sharing.draw(variances, np.eye(sharing.loadings.shape[1]))
    np.testing.assert_allclose(drawn @ drawn.T, shared, atol=1e-10)


@pytest.fixture(scope="module")
def regional():
    random = np.random.default_rng(2)
    effects, spreads = np.repeat(random.normal(0, [[0.25], [0.2]], (2, 12)), 10, axis=1)
    return country(effects, np.exp(spreads + random.normal(0, 0.1, AREAS)))


@pytest.mark.parametrize("method", ["census-eb", "molina-rao"])
def test_provinces_lend_their_effect_and_spread(tmp_path, regional, method):
    survey, census = regional
    settings = settings_for(tmp_path, survey, census, model=AUTOMATIC, methods=[method])
    if method == "molina-rao":
        survey = survey.assign(id=survey.index)
        linked = {"survey": {"id": "id"}, "census": {"id": "id"}}
        settings_for(tmp_path, survey, census.assign(id=census.index))
        settings = merged(settings, linked)
    result, plain = run(settings), run(merged(settings, {"model": PLAIN}))
    for indicator in ("fgt0", "gini"):
        rmse, coverage = scores(result, census, indicator)
        assert rmse < 0.9 * scores(plain, census, indicator)[0]
        assert coverage > COVERED
    assert scores(plain, census, "gini")[1] < 0.7
    assert result.fits[method]["spread_variances"]["shared"]["province"] > 0.01
    assert "uneven-spread" in codes(plain) - codes(result)
    assert "reliable" not in set(plain.estimates.query("indicator == 'gini'")["quality"])


def test_neighbours_lend_their_effect_and_a_faulty_file_only_warns(tmp_path):
    survey, census = country(0.35 * np.sin(np.arange(AREAS) / 2))
    settings = settings_for(tmp_path, survey, census, model=AUTOMATIC | {"bootstrap": 0})
    lines = [str(AREAS)]
    for area in range(1, AREAS + 1):
        lines += [f"{area} 2", f"{area % AREAS + 1} {(area - 2) % AREAS + 1}"]
    (tmp_path / "ring.gal").write_text("\n".join(lines))
    (tmp_path / "faulty.gal").write_text("not a list of neighbours")
    ring, faulty = (
        run(settings | {"neighbours": {"gal": {"file": tmp_path / f"{name}.gal"}}})
        for name in ("ring", "faulty")
    )
    assert scores(ring, census, "fgt0")[0] < 0.8 * scores(faulty, census, "fgt0")[0]
    assert "neighbours-unused" in codes(faulty) - codes(ring)


def test_the_check_finds_the_variance_that_the_model_lacks(tmp_path, regional):
    survey, census = regional
    result = estimated(tmp_path, survey, census, area_spread="no")
    found = check(result, "error-check").table.set_index("indicator")
    assert found.loc["gini", "excess"] > stats.norm.isf(0.001)
    assert found.loc["gini", "factor"] > found.loc["mean", "factor"]
    assert scores(result, census, "gini")[1] > COVERED


def test_a_true_log_normal_model_is_left_as_it_is(tmp_path):
    result, plain = (estimated(tmp_path, *country(), **model) for model in ({}, PLAIN))
    pd.testing.assert_frame_equal(wide(result), wide(plain))
    widths = [(wide(each, "upper") - wide(each, "lower")).mean() for each in (result, plain)]
    assert (widths[0] / widths[1]).between(0.95, 1.05).all()


def test_skewed_intervals_are_those_of_skewed_errors():
    random = np.random.default_rng(1)
    laws = [stats.lognorm(0.5), stats.norm(), stats.beta(8, 2)]
    truths = np.array([law.rvs(20_000, random) for law in laws])[:, :, None, None]
    means = truths.mean(axis=1)
    found = Summary.from_errors(np.ones((3, 1)), means, means[:, None] - truths).skewed().estimates
    for law, lower, upper in zip(laws, found.lower.ravel(), found.upper.ravel(), strict=True):
        assert [lower, upper] == pytest.approx(law.interval(0.95), abs=0.12 * law.std())


def test_an_area_left_out_is_predicted_as_if_it_had_no_sample(tmp_path, regional):
    survey, census = regional
    settings = settings_for(tmp_path, survey, census, model=AUTOMATIC | {"bootstrap": 0})
    with open_context(Analysis.from_dict(settings), workers=1, cache=tmp_path / "cache") as context:
        found = predict_left_out(context.load(unit_problem), context.runtime)
    found = found.pivot(index="area", columns="indicator", values="estimate").rename(int)
    assert sorted(found.index) == sorted(set(survey["area"]))
    with_all = wide(run(settings)).rename(int).loc[found.index]
    area = (with_all - found)["gini"].abs().idxmax()
    rest = survey[survey["area"] != area]
    without = wide(estimated(tmp_path, rest, census, bootstrap=0, draws=20)).rename(int).loc[area]
    assert found.loc[area].to_dict() == pytest.approx(without.to_dict(), rel=0.04)
    gaps = [abs(each.loc[area, "gini"] - without["gini"]) for each in (found, with_all)]
    assert gaps[0] < gaps[1] / 3


def test_order_codes_currency_weights_and_workers_play_no_part(tmp_path, regional):
    survey, census = regional
    survey = survey.assign(weight=1.0 + survey.index % 3)
    given = {"model": AUTOMATIC, "survey": {"weight": "weight"}}
    first = figures(settings_for(tmp_path / "a", survey, census, **given))
    survey, census = (
        table.sample(frac=1, random_state=1).assign(
            area=table["area"].astype(str).str.zfill(4), income=table["income"] * 8
        )
        for table in (survey.assign(weight=survey["weight"] * 7), census)
    )
    settings = settings_for(tmp_path / "b", survey, census, indicators={"line": 2000.0}, **given)
    second = figures(settings, workers=2)
    second.loc[second.index.get_level_values("indicator") == "mean"] /= 8
    pd.testing.assert_frame_equal(first, second, rtol=1e-3, atol=1e-5)


def test_heavy_tails_in_two_regions_with_subgroups_and_an_area_not_in_the_census(tmp_path):
    survey, census = country()
    tails = np.exp(0.4 * np.random.default_rng(1).standard_t(4, len(survey)))
    survey, census = (
        table.assign(half=table["province"] % 2, sex=np.where(table.index % 2, "f", "m"))
        for table in (survey.assign(income=survey["income"] * tails), census[census["area"] > 1])
    )
    given = {
        "model": AUTOMATIC | {"covariates": [], "region": "half", "bootstrap": 20, "draws": 4},
        "indicators": {"names": ["poor", "median", "gini"], "group": "sex"},
    }
    settings = settings_for(tmp_path, survey, census, **given)
    result = run(settings, custom={"total": lambda welfare, weight: welfare @ weight})
    table, fit = result.estimates, result.fits["census-eb"]
    assert table["estimate"].between(table["lower"], table["upper"], "neither").all()
    assert all("spread_variances" in region for region in fit["regions"].values())
    assert len(fit["error_check"]) == 4
    assert all(each["factor"] < 1.5 for each in fit["error_check"].values())
    reasons = table.query("indicator == 'gini'").groupby("level")["reason"].agg(set)
    assert "inequality-of-large-areas" in reasons["total"] - reasons["area"]


@pytest.mark.parametrize("informative", [False, True])
def test_hierarchical_bayes_warns_where_the_weights_matter(tmp_path, informative):
    census = country()[1]
    chance = np.where(census["income"] < 300 if informative else census["x"] < 0, 0.2, 0.07)
    survey = census.assign(weight=1 / chance)[np.random.default_rng(1).random(len(census)) < chance]
    model = {"covariates": ["x"], "iterations": 100, "posterior_draws": 20}
    given = {"methods": ["hb"], "model": model, "survey": {"weight": "weight"}}
    result = run(settings_for(tmp_path, survey, census, **given))
    assert ("weights-matter" in codes(result)) == informative
    assert ("reliable" in set(result.estimates["quality"])) != informative
