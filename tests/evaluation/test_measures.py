import numpy as np
import pandas as pd
import pytest
from scipy import stats

from saecore.evaluation import measures
from saecore.messages import Message
from saecore.results.output import Indicator

SAMPLES, AREAS = 30, 20
POVERTY = {"fgt0": Indicator(Message("label", "Label"), "share")}


@pytest.fixture
def draws():
    random = np.random.default_rng(3)
    truth = random.uniform(0.1, 0.6, AREAS)
    estimate = 1.1 * truth + random.normal(0, 0.05, (SAMPLES, AREAS))
    sizes = random.integers(0, 3, estimate.shape) * 20
    estimate[:5, 0] = np.nan
    keys = {"level": "area", "period": "", "group": "", "indicator": "fgt0"}
    targets = pd.DataFrame({"area": list(map(str, range(AREAS))), **keys, "truth": truth})
    return measures.Draws(targets, estimate, estimate - 0.1, estimate + 0.1, sizes)


def test_one_area_by_the_definitions(draws):
    found, truth = measures.by_place(draws).iloc[0], draws.targets["truth"][0]
    values = draws.estimate[5:, 0]
    bias, mse, spread = values.mean() - truth, np.mean((values - truth) ** 2), values.std(ddof=1)
    expected = {
        "samples": 25,
        "relative_bias": bias / truth,
        "relative_mse": mse / truth**2,
        "cv": mse**0.5 / truth,
        "variance": spread**2,
        "bias_ratio": abs(bias) / spread,
        "coverage": np.mean(abs(values - truth) <= 0.1),
        "empirical_coverage": np.mean(abs(values - truth) <= 1.96 * spread),
        "width": 0.2,
        "interval_score": 0.2 + 40 * np.mean(np.maximum(abs(values - truth) - 0.1, 0)),
    }
    assert found[list(expected)].to_dict() == pytest.approx(expected)


def test_subsets_count_each_sample_where_it_belongs(draws):
    summary = measures.summary(draws).set_index("subset")
    errors = draws.estimate - draws.targets["truth"].to_numpy()
    for name, size in {"Unsampled": 0, "11–25": 20, "26–50": 40}.items():
        own = errors[draws.sizes == size]
        assert summary.loc[name, "rmse"] == pytest.approx(np.nanmean(own**2) ** 0.5)
        score = 0.2 + 40 * np.nanmean(np.maximum(abs(own) - 0.1, 0))
        assert summary.loc[name, "interval_score"] == pytest.approx(score)
    assert summary.loc[["Sampled", "Unsampled"], "estimates"].sum() == SAMPLES * AREAS - 5


def test_rankings(draws):
    found, truth = measures.by_sample(draws, POVERTY).iloc[-1], draws.targets["truth"]
    assert found["spearman"] == pytest.approx(stats.spearmanr(draws.estimate[-1], truth)[0])
    poorest = [set(np.argsort(values)[-4:]) for values in (draws.estimate[-1], truth)]
    assert found["worst_fifth_found"] == len(poorest[0] & poorest[1]) / 4


def test_a_method_that_ties_every_area_finds_the_poorest_by_chance(draws):
    draws.estimate[:] = 0.3
    assert measures.by_sample(draws, POVERTY)["worst_fifth_found"].tolist() == pytest.approx(
        [0.2] * SAMPLES
    )


def test_wilcoxon_pairs_by_sample():
    first = np.linspace(0.5, 0.9, 8)
    rows = [
        {"indicator": "fgt0", "method": method, "sample": sample, "spearman": value}
        for method, values in (("a", first), ("b", first * 0.99))
        for sample, value in enumerate(values)
    ]
    test = measures.rank_tests(pd.DataFrame(rows)).iloc[0]
    assert (test["first"], test["second"], test["p"]) == ("a", "b", pytest.approx(2 / 2**8))
