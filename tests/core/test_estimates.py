import numpy as np
import pytest
from scipy import stats

from saecore.results.estimates import SHARE, Z95, Estimates
from saecore.results.output import Output


def test_an_impossible_estimate_moves_to_the_bound_with_its_interval():
    assert pytest.approx(stats.norm.ppf(0.975), rel=1e-15) == Z95
    found = Estimates.normal(np.array([-0.3, 0.05, 1.2]), np.full(3, 0.1 / Z95))
    kept = found.within(SHARE)
    np.testing.assert_allclose(
        [kept.estimate, kept.lower, kept.upper], [[0, 0.05, 1], [0, 0, 0.9], [0.1, 0.15, 1]]
    )
    assert found.within(SHARE.widened_to(found.estimate)).estimate.tolist() == [-0.3, 0.05, 1.2]


def test_draws_stay_with_their_rows():
    plain = Estimates.normal(np.ones(2), np.ones(2))
    drawn = Estimates.normal(np.array([np.nan, 5]), np.ones(2), np.array([[1.0, 2], [3, 4]]))
    labels = {"area": ["a", "b"], "indicator": "mean"}
    output = Output.of([(labels, plain), (labels | {"group": "f"}, drawn.times(-2))], {})
    assert output.estimates["group"].tolist() == ["", "", "f", "f"]
    assert output.errors.to_dict("index") == {3: {0: -6, 1: -8}}
    assert output.estimates.loc[3, "lower"] == pytest.approx(-10 - 2 * Z95)
