"""The indicators against their definitions, and their linearisations against derivatives."""

import numpy as np
import pandas as pd
import pytest

from saecore.indicators.catalogue import parse
from saecore.indicators.influence import influence
from saecore.indicators.plain import compute

SMOOTH = ["gini", "ge0", "ge1", "ge2", "ge-1", "ge0.5", "atkinson0.5", "atkinson1", "atkinson2"]


@pytest.fixture(scope="module")
def households():
    rng = np.random.default_rng(0)
    weight = rng.integers(1, 6, 60)
    weight[0] += -weight.sum() % 10
    return np.exp(rng.normal(5, 0.8, 60)), weight.astype(float)


def definitions(y):
    """On a list of persons whose number is a multiple of ten."""
    y, mean = np.sort(y), y.mean()
    quantile = lambda p: np.quantile(y, p, method="averaged_inverted_cdf")  # noqa: E731
    gap = np.maximum(150 - y, 0) / 150
    return {
        "fgt0": np.mean(y < 150),
        "fgt1": gap.mean(),
        "fgt2": np.mean(gap**2),
        "poor": np.sum(y < 150),
        "mean": mean,
        "median": np.median(y),
        "p12.5": quantile(0.125),
        "p90p10": quantile(0.9) / quantile(0.1),
        "p95p5": quantile(0.95) / quantile(0.05),
        "s80s20": y[y > quantile(0.8)].mean() / y[y <= quantile(0.2)].mean(),
        "gini": abs(y[:, None] - y).mean() / (2 * mean),
        "ge0": np.log(mean) - np.log(y).mean(),
        "ge1": np.sum(y / y.sum() * np.log(y / mean)),
        "ge2": y.var() / mean**2 / 2,
        "ge-1": (mean * np.mean(1 / y) - 1) / 2,
        "atkinson0.5": 1 - np.sqrt(y).mean() ** 2 / mean,
        "atkinson1": 1 - np.exp(np.log(y).mean()) / mean,
        "atkinson2": 1 - 1 / np.mean(1 / y) / mean,
        **{f"decile{k}": part.mean() for k, part in enumerate(np.split(y, 10), 1)},
    }


def test_weights_count_as_repeated_persons(households):
    y, w = households
    for name, expected in definitions(np.repeat(y, w.astype(int))).items():
        assert compute(parse(name), y, w, 150) == pytest.approx(expected, rel=1e-12), name


def test_the_austrian_census_truth(shared):
    folder = shared / "reference" / "austria-eusilc"
    truth = pd.read_csv(folder / "expected_truth.csv", index_col=0)
    census = pd.read_csv(folder / "census.csv.gz")
    names = ["fgt0", "fgt1", "fgt2", "mean", "gini"]
    for district, y in census.groupby("district")["eqIncome"]:
        found = [compute(parse(name), y, np.ones(len(y)), 10885.33) for name in names]
        np.testing.assert_allclose(found, truth.loc[district, names].astype(float), rtol=1e-9)


def test_zero_and_negative_welfare():
    y, w = np.array([0.0, -5, 100, 50]), np.ones(4)
    assert compute(parse("fgt1"), y, w, 50) == pytest.approx((1 + 1.1) / 4)
    assert compute(parse("ge2"), y, w) == pytest.approx(y.var() / y.mean() ** 2 / 2)
    assert compute(parse("atkinson2"), y, w) == pytest.approx(1 - (200 / 3) / 75)
    assert np.isnan(compute(parse("p90p10"), y, w))
    assert np.isnan(compute(parse("ge0"), y[:2], w[:2]))


@pytest.mark.parametrize("name", [*SMOOTH, "decile1", "decile6", "decile10"])
def test_the_linearised_variable_is_the_derivative_by_the_weight(households, name):
    (y, w), request = households, parse(name)
    w = w + np.linspace(0.01, 0.3, len(w))
    nudges = 1e-5 * np.eye(len(y))
    slopes = [(compute(request, y, w + d) - compute(request, y, w - d)) / 2e-5 for d in nudges]
    found = influence(request, y, w, compute(request, y, w))
    np.testing.assert_allclose(found, slopes, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("name", ["median", "p10", "p90p10", "s80s20"])
def test_errors_of_quantile_indicators_match_repeated_sampling(name):
    rng, request, estimates, errors = np.random.default_rng(1), parse(name), [], []
    for _ in range(400):
        y, w = np.exp(rng.normal(0, 0.6, 600)), rng.uniform(1, 3, 600)
        estimates.append(compute(request, y, w))
        errors.append(np.linalg.norm(w * influence(request, y, w, estimates[-1])))
    assert np.mean(errors) == pytest.approx(np.std(estimates), rel=0.12)
