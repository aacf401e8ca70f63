import numpy as np
import pandas as pd
import pytest
from scipy import stats

from saecore.results import ranking
from saecore.results.estimates import Z95, Estimates


def normal(values, se, errors=None):
    values = np.asarray(values, float)
    se = np.broadcast_to(np.asarray(se, float), values.shape)
    return Estimates.normal(values, se, errors)


def simulations(count=60, areas=50, shrunk=True):
    """True values, each with noisy estimates: the best predictor, or the unbiased one."""
    random = np.random.default_rng(5)
    noise = random.uniform(0.2, 1.2, areas)
    weight = 1 / (1 + noise**2) if shrunk else 1
    for _ in range(count):
        truth = random.standard_normal(areas)
        observed = truth + noise * random.standard_normal(areas)
        estimates = normal(weight * observed, np.sqrt(weight) * noise)
        yield truth, estimates if shrunk else ranking.with_normal_posterior(estimates)


@pytest.mark.parametrize("shrunk", [True, False])
def test_rank_intervals_cover_true_ranks(shrunk):
    covered, widths = [], []
    for truth, estimates in simulations(shrunk=shrunk):
        best, worst = ranking.rank_intervals(estimates)
        true_rank = stats.rankdata(-truth)
        covered += list((best <= true_rank) & (true_rank <= worst))
        widths += list(worst - best)
    assert 0.935 < np.mean(covered) < 0.975
    assert np.mean(widths) < 35


@pytest.mark.parametrize(
    ("kind", "shrunk"), [("exceedance", True), ("priority", True), ("priority", False)]
)
def test_probabilities_come_true_as_often_as_they_say(kind, shrunk):
    said, happened = [], []
    for truth, estimates in simulations(count=150, shrunk=shrunk):
        if kind == "exceedance":
            said += list(ranking.exceedance(estimates, 0.4))
            happened += list(truth > 0.4)
        else:
            said += list(ranking.priority_list(estimates, 10).probability)
            happened += list(stats.rankdata(-truth) <= 10)
    table = pd.DataFrame({"said": said, "happened": happened})
    bins = table.groupby(np.digitize(said, [0.05, 0.2, 0.5, 0.8]))
    gaps = (bins["said"].mean() - bins["happened"].mean()).abs()
    assert (gaps < 3 * bins["happened"].sem()).all()


def test_crude_rates_of_small_areas_are_not_ranked_by_their_luck():
    random = np.random.default_rng(4)
    population = random.lognormal(9.3, 1.1, 1500)
    truth = random.gamma(2, 10e-5, 1500)
    events = random.poisson(truth * population).astype(float)
    upper = stats.gamma.ppf(0.975, events + 1)
    lower = np.nan_to_num(stats.gamma.ppf(0.025, events))
    rows = pd.DataFrame({"estimate": events, "se": events**0.5, "lower": lower, "upper": upper})
    estimates = ranking.estimates_in(rows.div(population / 1e5, axis=0))
    estimates = ranking.with_gamma_posterior(estimates, events, population)
    true_rank = stats.rankdata(-truth)
    best, worst = ranking.rank_intervals(estimates)
    assert np.mean((best <= true_rank) & (true_rank <= worst)) > 0.935
    found = ranking.priority_list(estimates, 150)
    belonging = np.mean(true_rank[found.listed] <= 150)
    assert found.probability[found.listed].mean() == pytest.approx(belonging, abs=0.08)


def test_exceedance_is_the_normal_tail():
    found = ranking.exceedance(normal([1, 2, 3], [1, 0.5, 2]), 2.5)
    assert found == pytest.approx(stats.norm.sf(2.5, [1, 2, 3], [1, 0.5, 2]))


def test_exceedance_agrees_with_a_skewed_interval_and_doubts_a_zero():
    rows = pd.DataFrame({"estimate": [10, 0], "se": [5, 0], "lower": [4, 0], "upper": [25, 25]})
    estimates = ranking.estimates_in(rows)
    assert ranking.exceedance(estimates, 25) == pytest.approx([0.025, 0.025])
    assert ranking.exceedance(estimates, 4)[0] == pytest.approx(0.975)
    assert ranking.exceedance(estimates.times(-1), -4)[0] == pytest.approx(0.025)


def test_replicates_are_estimate_minus_truth():
    overestimates = np.tile(np.linspace(0.5, 1.5, 100), (1, 1))
    assert ranking.exceedance(normal([5], 1, overestimates), 4.25)[0] == 0.25


def test_an_error_that_all_areas_share_leaves_ranks_certain():
    shared = np.tile(np.random.default_rng(0).normal(0, 10, 200), (4, 1))
    best, worst = ranking.rank_intervals(normal([1, 4, 2, 3], 10, shared))
    assert best.tolist() == worst.tolist() == [4, 1, 3, 2]
    assert ranking.rank_intervals(normal([1, 4, 2, 3], 10))[1].tolist() == [4, 4, 4, 4]


def test_replicates_are_found_by_row_and_their_padding_dropped():
    rows = pd.DataFrame({"estimate": [1, np.nan, 2], "se": 1, "lower": np.nan, "upper": np.nan})
    rows.index = [7, -1, 3]
    errors = pd.DataFrame(np.repeat([[3.0], [7.0], [9.0]], 40, axis=1), index=[3, 7, 9])
    errors.iloc[:2, 30:] = np.nan
    found = ranking.estimates_in(rows, errors).errors
    assert found.shape == (3, 30)
    assert found[[0, 2], 0].tolist() == [7, 3]
    assert ranking.estimates_in(rows, errors.drop(3)).errors is None


def test_row_order_and_unit_change_nothing():
    _, estimates = next(simulations())
    order = np.random.default_rng(1).permutation(50)
    other = normal(estimates.estimate[order], estimates.se[order]).times(1024.0)
    assert np.array_equal(
        np.array(ranking.rank_intervals(estimates))[:, order], ranking.rank_intervals(other)
    )
    assert np.array_equal(
        ranking.priority_list(estimates, 7).probability[order],
        ranking.priority_list(other, 7).probability,
    )


def test_missing_estimates_and_errors_give_no_probability():
    estimates = normal([3, np.nan, 1, 2], [0.1, 0.1, np.nan, 0.1])
    found = ranking.priority_list(estimates, 2)
    assert found.listed.tolist() == [True, False, False, True]
    assert found.probability == pytest.approx([1, np.nan, np.nan, 1], nan_ok=True)
    assert ranking.rank_intervals(estimates)[0] == pytest.approx(
        [1, np.nan, np.nan, 2], nan_ok=True
    )
    assert np.isnan(ranking.rank_intervals(normal([1, 2], np.nan))).all()


def test_a_tie_for_the_last_place_lists_both():
    assert ranking.priority_list(normal([5, 3, 3, 1], 1), 2).listed.tolist() == [1, 1, 1, 0]


def test_change_between_independent_estimates():
    found = ranking.change(normal([10, 10], 3), normal([19, 21], 4))
    assert found.upper - found.values == pytest.approx([5 * Z95] * 2)
    assert found.within_error.tolist() == [True, False]


def test_change_heeds_errors_that_persist_over_time():
    random = np.random.default_rng(2)

    def errors(*shape):
        lasting = random.standard_normal(shape)
        return [lasting + 0.3 * random.standard_normal(shape) for _ in range(2)]

    periods = [normal(*pair) for pair in zip(errors(4000), (1, 1), errors(4000, 200), strict=True)]
    assert np.mean(~ranking.change(*periods).within_error) == pytest.approx(0.05, abs=0.012)
