import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

from saecore.unit.fits.gibbs import Sampler, convergence
from saecore.unit.fits.sample import Sample, Variances
from tests.unit import dense
from tests.unit.runs import check, codes, figures, population, run, sample_of, settings_for, wide

CENSUS = population(
    areas=8,
    clusters=10,
    sds=(0, 0.25, 0.5),
    errors=lambda rng, rows: rng.normal(size=len(rows)) * (0.7 + 0.7 * rows["rural"]),
)
SURVEY = sample_of(CENSUS, clusters=8, households=10)
ELL = {
    "methods": ["ell"],
    "survey": {"cluster": "cluster", "weight": "weight"},
    "census": {"cluster": "cluster"},
}


def plain_ell(replications):
    """Each replication's head count by area, one plain step after another."""
    rng = np.random.default_rng(1)
    x, census_x = (np.column_stack([np.ones(len(t)), t[["x", "rural"]]]) for t in (SURVEY, CENSUS))
    y, cluster, weight = (
        np.log(SURVEY["income"].values),
        SURVEY["cluster"].values,
        SURVEY.weight.values,
    )
    eta, uncertainty, _, residuals = dense.ell_decomposition(x, y, cluster, weight)
    alpha, alpha_covariance, variance = dense.alpha_model(x[:, [0, 2]], residuals, weight)
    own = variance(x[:, [0, 2]] @ alpha)
    beta, covariance, *_ = dense.weighted_gls(x, y, cluster, weight, eta, own)
    rates = []
    for _ in range(replications):
        shared = rng.gamma(eta**2 / uncertainty, uncertainty / eta)
        sd = np.sqrt(
            variance(census_x[:, [0, 2]] @ rng.multivariate_normal(alpha, alpha_covariance))
        )
        location = rng.normal(0, np.sqrt(shared), 81)[CENSUS["cluster"]]
        logged = census_x @ rng.multivariate_normal(beta, covariance) + location + rng.normal(0, sd)
        rates.append((logged < np.log(250)).reshape(8, -1).mean(axis=1))
    return beta, np.array(rates)


def test_ell_agrees_with_a_plain_version(tmp_path):
    model = {"alpha": ["rural"], "draws": 2000}
    result = run(settings_for(tmp_path, SURVEY, CENSUS, **ELL, model=model))
    beta, rates = plain_ell(2000)
    assert_allclose(list(result.fits["ell"]["coefficients"].values()), beta, rtol=1e-6)
    assert result.fits["ell"]["effects"] == "cluster"
    assert (
        np.abs((wide(result)["fgt0"] - rates.mean(axis=0)) / rates.std(axis=0)).max()
        < 4 / 1000**0.5
    )
    assert_allclose(wide(result, "se")["fgt0"], rates.std(axis=0), rtol=0.09)
    assert check(result, "alpha").table.set_index("term").loc["rural", "t"] > 3


def test_ell_without_a_location_effect_looks_more_certain(tmp_path):
    found = {}
    for effects in ("area", "cluster", "none"):
        model = {"effects": effects, "draws": 200, "residuals": "empirical"}
        result = run(settings_for(tmp_path, SURVEY, CENSUS, **ELL, model=model))
        found[effects] = wide(result, "se")["fgt0"].mean()
    assert found["none"] < 0.9 * found["cluster"]


def test_ell_trimming_limits_what_is_drawn(tmp_path):
    def ell(**trim):
        model = {"trim": trim, "residuals": "t", "alpha": ["rural*yhat"], "draws": 100}
        custom = {"least": lambda y, w: y.min(), "most": lambda y, w: y.max()}
        result = run(settings_for(tmp_path, SURVEY, CENSUS, **ELL, model=model), custom=custom)
        return wide(result, level="total").iloc[0], wide(result, "se", "total").iloc[0]

    free, free_se = ell()
    assert_allclose(ell(lowest=100, highest=900)[0][["least", "most"]], [100, 900], rtol=1e-6)
    assert ell(to_survey=True)[0]["most"] <= SURVEY["income"].max() * 1.000001 < free["most"]
    tight, tight_se = ell(beta=0.5, alpha=0.5, location=1, household=1)
    assert tight["gini"] < free["gini"] - 0.03
    assert tight_se["mean"] < 0.8 * free_se["mean"]


def test_ell_by_level_follows_a_bent_regression(tmp_path):
    def bent(rng, rows):
        return rng.normal(size=len(rows)) - 0.5 * np.minimum(rows["x"], 0) ** 2

    census = population(areas=40, sds=(0.1, 0, 0.5), errors=bent)
    survey = sample_of(census, clusters=6, households=25)
    model = {"residuals": "empirical-by-level", "draws": 100}
    settings = settings_for(
        tmp_path, survey, census.loc[survey.index], methods=["ell"], model=model
    )
    found = figures(settings).loc[("ell", "total", "total", "", "fgt0"), "estimate"]
    assert found == pytest.approx(np.mean(survey["income"] < 250), abs=0.01)


def chains(sampler):
    tasks = [(np.random.default_rng(seed), np.arange(0)) for seed in range(4)]
    return np.array([sampler(task).parameters for task in tasks])


def test_two_fold_posterior_agrees_with_dense_quadrature():
    x, area, cluster, _, y = dense.draw_sample(np.random.default_rng(4), 8, 3, 4, (0.9, 0.8, 0.6))
    draws = chains(Sampler(Sample.of(x, area, cluster=cluster), y, Variances(1, 1, 1), 600))
    axes = np.linspace(-9, 3.5, 20), np.linspace(-9, 2, 20), np.linspace(-2.2, 0.2, 10)
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    density = [dense.loglik(x, y, dense.covariance(area, cluster, v), True) for v in np.exp(grid)]
    density = np.array(density) - 0.001 * (grid + np.exp(-grid)).sum(axis=1)
    wanted = np.average(grid, axis=0, weights=np.exp(density - density.max()))
    logged = np.log(draws[..., -3:])
    mc_se = logged.std(axis=(0, 1)) / np.sqrt(convergence(logged)[1])
    assert np.all(np.abs(logged.mean(axis=(0, 1)) - wanted) < 4 * mc_se)


def test_probit_posterior_agrees_with_quadrature():
    rng = np.random.default_rng(2)
    area = np.repeat(np.arange(25), 12)
    y = (rng.normal(size=300) + rng.normal(0, 0.8, 25)[area] > 0.4).astype(float)
    sample = Sample.of(np.ones((300, 1)), area)
    draws = chains(Sampler(sample, y, Variances(0.1, 0, 1), 600, probit=True))
    found = np.stack([draws[..., 0], np.log(draws[..., 1])], axis=2)

    grid = np.stack(np.meshgrid(np.linspace(-2, 1, 50), np.linspace(-7, 2, 50)), -1).reshape(-1, 2)
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    chance = ndtr(grid[:, :1] + np.exp(grid[:, 1:] / 2) * nodes)
    density = np.exp(-((grid[:, 0] / 2.5) ** 2) / 2 - 0.001 * (grid[:, 1] + np.exp(-grid[:, 1])))
    for ones in np.bincount(area, y):
        density *= chance**ones * (1 - chance) ** (12 - ones) @ weights
    mc_se = found.std(axis=(0, 1)) / np.sqrt(convergence(found)[1])
    assert np.all(np.abs(found.mean(axis=(0, 1)) - np.average(grid, 0, density)) < 4 * mc_se)


def test_a_binary_outcome_is_mapped_and_its_parameters_recovered(tmp_path):
    census = population(areas=80, sds=(0.2, 0, 0.5))
    census["income"] = (census["income"] < 250).astype(int)
    survey = sample_of(census, clusters=5)
    settings = settings_for(tmp_path, survey, census, methods=["hb"], model={"iterations": 300})
    result = run({**settings, "indicators": {}})
    fit = result.fits["hb"]
    truth = np.array([np.log(250) - 6, -0.4, 0.3]) / 0.5
    distance = (list(fit["coefficients"].values()) - truth) / list(fit["standard_errors"].values())
    assert np.abs(distance).max() < 3
    assert fit["sigma2u"] == pytest.approx(0.16, abs=0.1)
    actual = census.groupby(census["area"].astype(str))["income"].mean()
    lower, upper = (wide(result, side)["prevalence"] for side in ("lower", "upper"))
    assert actual.between(lower, upper).mean() > 0.88
    assert {"convergence", "trace", "posterior-total"} <= {item.key for item in result.checks}


def test_convergence_figures_know_good_chains_from_bad():
    rng = np.random.default_rng(1)
    draws = rng.normal(size=(4, 4000, 3))
    for step in range(1, 4000):
        draws[:, step, 1] += 0.8 * draws[:, step - 1, 1]
    draws[0, :, 2] += 2
    r_hat, ess = convergence(draws)
    assert_allclose(ess[:2], [16_000, 16_000 / 9], rtol=0.15)
    assert r_hat[:2].max() < 1.01 < 1.2 < r_hat[2]


def test_short_chains_are_warned_of(tmp_path):
    settings = settings_for(tmp_path, SURVEY, CENSUS, methods=["hb"], model={"iterations": 20})
    assert "not-converged" in codes(run(settings))
