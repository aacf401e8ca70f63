import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from saecore.indicators.catalogue import parse
from saecore.indicators.kernels.measures import Measures
from saecore.indicators.kernels.order import describe_histogram, describe_households
from saecore.indicators.kernels.sums import add_to_histogram
from saecore.indicators.plain import compute
from saecore.unit.engine.exponential import welfare_of
from saecore.unit.engine.partial_sums import BINS
from saecore.unit.engine.pieces import Members
from saecore.unit.engine.streams import _add_quantiles, add_errors, key_of, keyed_draws, subkeys
from saecore.unit.fits import distributions
from saecore.unit.fits.transforms import Transform

NAMES = [
    *("fgt0", "fgt1", "fgt2", "poor", "mean", "median", "p10", "p99", "p90p10", "p95p5", "s80s20"),
    *("gini", "decile1", "decile4", "decile10", "ge-1", "ge0", "ge0.5", "ge1", "ge2", "ge3"),
    *("atkinson0.5", "atkinson1", "atkinson2"),
]
MEASURES = Measures([parse(name) for name in NAMES], 1.0)


def households(rng, rows, equal=False):
    weight = np.ones(rows) if equal else rng.integers(1, 7, rows)
    lines = rng.choice([0.5, 1.0], (1, rows)).astype(np.float32)
    return Members(weight.astype(np.float32), rng.integers(0, 3, rows).astype(np.uint32), lines)


def found_and_plain(welfare, members, order):
    weights = members.weights(3)
    sums = MEASURES.sums(welfare, weights, members.lines)
    found = MEASURES.values(sums, weights.sum(axis=1), order)
    plain = [
        [
            [
                compute(item, y[w > 0], w[w > 0], members.lines[0, w > 0])
                for item in MEASURES.estimands
            ]
            for w in weights
        ]
        for y in welfare
    ]
    present = weights.any(axis=1)
    return found[:, present], np.array(plain)[:, present]


@pytest.mark.parametrize("rows", [1, 2, 5, 40, 250])
@pytest.mark.parametrize("equal", [True, False])
def test_sorted_kernels_give_every_indicator_exactly(rows, equal):
    rng = np.random.default_rng(rows)
    # Rounding makes ties, zeros and values on the line.
    welfare = (rng.lognormal(size=(3, rows)) - 0.2).round(1).astype(np.float32)
    members = households(rng, rows, equal)
    order = describe_households(welfare, members.weights(3), MEASURES.probabilities)
    assert_allclose(*found_and_plain(welfare, members, order), rtol=2e-5, atol=2e-6)


def test_histograms_give_order_indicators_closely():
    rng = np.random.default_rng(1)
    values = rng.normal(size=(1, 30_000)).astype(np.float32)
    welfare, members, histogram = np.exp(values), households(rng, 30_000), np.zeros((1, 3, BINS, 2))
    scratch = np.empty(30_000, np.uint32)
    add_to_histogram(
        histogram, values, -5.0, BINS / 11, welfare, members.weight, members.domain, scratch
    )
    order = describe_histogram(histogram, MEASURES.probabilities)
    found, plain = found_and_plain(welfare, members, order)
    assert_allclose(found, plain, rtol=0.01)
    assert_allclose(found[..., NAMES.index("gini")], plain[..., NAMES.index("gini")], atol=1e-4)


def errors(distribution, streams, rows):
    out, ones = np.zeros((len(streams), rows), np.float32), np.ones((1, rows), np.float32)
    first, scale = np.zeros(len(streams), np.int64), np.ones(len(streams), np.float32)
    add_errors(out, streams, distribution.quantiles, first, np.zeros(rows, np.uint32), scale, ones)
    return out


def test_normal_draws_have_the_right_body_and_tails():
    draws = errors(
        distributions.normal_distribution(), subkeys(key_of("tails"), np.arange(200)), 100_000
    ).ravel()
    assert stats.kstest(draws[:200_000], "norm").pvalue > 0.001
    assert draws.var(dtype=float) == pytest.approx(1, abs=0.0015)
    for limit in (2, 3, 4, 4.7):
        expected = len(draws) * stats.norm.sf(limit)
        for count in (np.sum(draws > limit), np.sum(draws < -limit)):
            assert abs(count - expected) < 4 * np.sqrt(expected)


def test_streams_are_independent():
    streams = subkeys(key_of(1, "bootstrap"), np.arange(60))
    keys = np.concatenate([key_of(area) for area in range(5000)])
    for draws in (
        errors(distributions.normal_distribution(), streams, 5000),
        keyed_draws(streams, keys),
    ):
        lagged = np.concatenate([draws[:, 1:], draws[:, :-1]])
        for values in (lagged, np.abs(lagged)):
            scores = np.corrcoef(values)[np.triu_indices(120, 1)] * np.sqrt(5000)
            assert np.abs(scores).max() < 5
            assert scores.std() == pytest.approx(1, abs=0.05)


def test_t_empirical_and_truncated_distributions_are_drawn_as_they_are():
    stream = key_of("laws")
    draws = errors(distributions.student_distribution(5.0), stream, 50_000)[0]
    assert stats.kstest(draws, stats.t(5, scale=np.sqrt(3 / 5)).cdf).pvalue > 0.001

    seen, weight = np.random.default_rng(1).exponential(size=3000), np.arange(3000) % 3 + 1
    draws = errors(distributions.empirical_distribution(seen, weight), stream, 50_000)[0]
    assert stats.ks_2samp(draws, np.repeat(seen, weight)).statistic < 0.01

    draws = errors(
        distributions.truncated(distributions.normal_distribution(), -1, 2), stream, 50_000
    )[0]
    assert stats.kstest(draws, stats.truncnorm(-1, 2).cdf).pvalue > 0.001


def test_the_vectorised_exponential_is_as_close_as_single_precision_allows():
    values = np.linspace(-80, 27, 200_001, dtype=np.float32)[None]
    assert_allclose(welfare_of(Transform("log"), values), np.exp(values.astype(float)), rtol=1.2e-7)
    bounded = Transform("log", unit=2.0, shift=3.0, floor=-1.0, ceiling=50.0)
    ends = np.array([[-np.inf, -200, -1, 0.5, 3, 4, 200, np.inf, np.nan]], np.float32)
    assert_allclose(welfare_of(bounded, ends), bounded.invert(ends), rtol=1e-6)


def test_extreme_bits_reach_six_standard_deviations_in_either_tail():
    tails = np.unique(np.geomspace(1, 2**31 - 1, 4000).astype(np.uint32) | 1)
    bits = np.concatenate([tails, tails | 1 << 31])
    out, ones = np.zeros(len(bits), np.float32), np.ones(len(bits), np.float32)
    table = distributions.normal_distribution().quantiles.ravel()
    _add_quantiles(out, bits, table, 0 * bits, ones, np.float32(1), ones.copy())
    lower = stats.norm.ppf(tails / 2**32)
    assert lower.min() < -6.2
    assert_allclose(out, np.concatenate([lower, -lower]), atol=1e-4)


def test_neighbouring_streams_areas_and_households_are_jointly_uniform():
    replicates = subkeys(key_of(1, "bootstrap"), np.arange(40))
    first, second = (
        errors(distributions.normal_distribution(), replicates ^ subkeys(~key_of(area), 0), 10_000)
        for area in (1, 2)
    )
    pairs = [(first, second), (first[::2], first[1::2]), (first[:, ::2], first[:, 1::2])]
    edges = stats.norm.ppf([1e-12, 0.01, *np.arange(1, 10) / 10, 0.99, 1 - 1e-12])
    for one, other in pairs:
        counts = np.histogram2d(one.ravel(), other.ravel(), edges)[0]
        assert stats.chi2_contingency(counts).pvalue > 0.001
