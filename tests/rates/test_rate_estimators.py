"""The array-level estimators, against plain versions and simulated truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse, stats

from saecore import ModelError
from saecore.rates.clayton_kaldor import gamma_by_iteration, lognormal
from saecore.rates.distributions import PoissonRate
from saecore.rates.marshall import global_eb, local_eb, spatial_rate
from saecore.rates.negative_binomial import gamma_by_likelihood


def simulate(seed, areas=60, shape=4):
    rng = np.random.default_rng(seed)
    people = rng.lognormal(9.5, 1.1, areas)
    truth = rng.gamma(shape, 3e-4 / shape, areas)
    return rng.poisson(truth * people).astype(float), people, truth


def band(areas, reach=3):
    offsets = range(-reach, reach + 1)
    return sparse.diags_array([1.0] * len(offsets), offsets=offsets, shape=(areas, areas)).tocsr()


def interval(rates):
    found = rates.estimates()
    return found.lower, found.upper


def test_the_crude_interval_is_the_exact_one():
    counts = np.array([0.0, 1, 17])
    lower, upper = interval(PoissonRate(counts, np.full(3, 10.0)))
    assert lower[0] == 0
    assert_allclose(stats.poisson.sf(counts[1:] - 1, 10 * lower[1:]), 0.025)
    assert_allclose(stats.poisson.cdf(counts, 10 * upper), 0.025)


@pytest.mark.parametrize("keep_crude", [False, True])
def test_local_eb_is_marshalls_formula_in_each_window(keep_crude):
    events, people, _ = simulate(1)
    expected = []
    for area, window in enumerate(band(60).toarray() > 0):
        o, p, crude = events[window], people[window], events[area] / people[area]
        mean = o.sum() / p.sum()
        variance = np.average((o / p - mean) ** 2, weights=p) - mean / p.mean()
        if variance > 0:
            expected.append(mean + (crude - mean) * variance / (variance + mean / people[area]))
        else:
            expected.append(crude if keep_crude else mean)
    fit = local_eb(events, people, band(60), keep_crude=keep_crude)
    assert 0 < np.sum(fit.variance == 0) < 60
    assert_allclose(fit.rates.estimates().estimate, expected)


def test_one_window_for_all_is_global_eb():
    events, people, _ = simulate(2)
    assert_allclose(
        local_eb(events, people, band(60, 59)).rates.estimates().estimate,
        global_eb(events, people).rates.estimates().estimate,
    )


def test_a_weighted_spatial_rate_is_a_ratio_of_weighted_sums():
    weights = sparse.csr_array([[1, 0.5], [0.25, 1]])
    rates = spatial_rate(np.array([4.0, 8]), np.array([100.0, 200]), band(2, 1), weights)
    assert_allclose(rates.estimates().estimate, [8 / 200, 9 / 225])
    assert_allclose(rates.estimates().se, [np.sqrt(4 + 8 / 4) / 200, np.sqrt(4 / 16 + 8) / 225])


def test_the_spatial_rates_interval_is_for_the_area_and_not_its_window():
    events, people, truth = simulate(8, 4000)
    lower, upper = interval(spatial_rate(events, people, band(4000)))
    assert 0.90 < np.mean((lower <= truth) & (truth <= upper)) < 0.99


@pytest.mark.parametrize("seed", range(4))
def test_clayton_and_kaldors_iterations_end_at_the_same_estimates(seed):
    events, people, _ = simulate(seed)
    t, alpha = events / people, 0
    b = np.log((events + 0.5) / people)
    phi, s2, c = b.mean(), b.var(), events + 0.5
    for _ in range(2000):
        alpha = t.mean() * 59 / np.sum((1 + alpha / people) * (t - t.mean()) ** 2)
        t = (events + alpha * t.mean()) / (people + alpha)
        b = (phi + c * s2 * np.log(c / people) - s2 / 2) / (1 + c * s2)
        phi, s2 = b.mean(), np.mean(s2 / (1 + c * s2) + (b - b.mean()) ** 2)
    assert_allclose(gamma_by_iteration(events, people).rates.estimates().estimate, t, rtol=1e-8)
    assert_allclose(lognormal(events, people).rates.estimates().estimate, np.exp(b), rtol=1e-8)


def test_gamma_intervals_and_exceedance_are_the_posteriors():
    events, people, _ = simulate(5)
    fit = gamma_by_iteration(events, people)
    posterior = stats.gamma(
        events + 1 / fit.dispersion, scale=1 / (people + 1 / (fit.dispersion * fit.centre))
    )
    assert_allclose(interval(fit.rates), posterior.interval(0.95))
    assert_allclose(fit.rates.estimates().se, posterior.std())
    assert_allclose(fit.rates.exceedance(np.full(60, 4e-4)), posterior.sf(4e-4))


def test_the_likelihood_fit_is_its_maximum_in_any_units():
    _, people, truth = simulate(6, 200)
    rng = np.random.default_rng(6)
    x = rng.normal(size=200)
    events = rng.poisson(truth * people * np.exp(0.5 * x)).astype(float)

    def deviance(guess):
        mean, shape = people * np.exp(guess[0] + guess[1] * x), np.exp(guess[2])
        return -stats.nbinom.logpmf(events, shape, shape / (shape + mean)).sum()

    best = optimize.minimize(deviance, [-8, 0, 1], method="Nelder-Mead", tol=1e-8).x
    fit = gamma_by_likelihood(events, people, x[:, None])
    assert_allclose([*fit.coefficients, -np.log(fit.dispersion)], best, rtol=1e-5)
    rescaled = gamma_by_likelihood(events, people, 1e7 * x[:, None] + 1e9)
    assert_allclose(rescaled.rates.estimates().estimate, fit.rates.estimates().estimate, rtol=1e-8)
    assert rescaled.errors[1] == pytest.approx(fit.errors[1] / 1e7)


def test_a_category_without_events_is_explained():
    events, people, _ = simulate(7)
    with pytest.raises(ModelError, match="category with no events"):
        gamma_by_likelihood(events, people, (events == 0)[:, None].astype(float))


@pytest.mark.parametrize(
    "estimator",
    [global_eb, gamma_by_iteration, lambda events, people: local_eb(events, people, band(4000))],
)
def test_smoothing_beats_the_crude_rate_and_its_intervals_cover(estimator):
    events, people, truth = simulate(8, 4000)
    rates = estimator(events, people).rates
    assert np.mean((rates.estimates().estimate - truth) ** 2) < 0.6 * np.mean(
        (events / people - truth) ** 2
    )
    lower, upper = interval(rates)
    assert 0.90 < np.mean((lower <= truth) & (truth <= upper)) < 0.97


@pytest.mark.parametrize(
    "estimator",
    [
        global_eb,
        gamma_by_iteration,
        lognormal,
        lambda events, people: gamma_by_likelihood(events, people, np.empty((60, 0))),
        lambda events, people: local_eb(events, people, band(60)),
        lambda events, people: spatial_rate(events, people, band(60)),
    ],
)
@pytest.mark.parametrize("population", [0, np.nan])
def test_an_area_without_people_is_refused_and_flattens_nothing(estimator, population):
    events, people, _ = simulate(9)
    events[3], people[3] = 0, population
    with pytest.raises(ValueError, match="positive base"):
        estimator(events, people)
