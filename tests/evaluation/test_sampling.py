import numpy as np
import pandas as pd
import pytest

from saecore import Analysis, InputError
from saecore.evaluation.sampling import inclusion
from saecore.evaluation.trials import Laboratory
from saecore.runtime import Cache
from saecore.runtime.inputs import Inputs

SIZES = [3, 5, 8, 10, 60, 4, 6, 6, 9, 12]


@pytest.fixture
def design(tmp_path):
    cluster = np.repeat(np.arange(len(SIZES)), SIZES)
    table = pd.DataFrame({"psu": cluster, "zone": np.where(cluster < 5, "01", "02"), "area": 1})
    table.assign(y=np.arange(len(table)) + 1).to_csv(tmp_path / "all.csv", index=False)

    def planned(evaluation, **roles):
        settings = {
            "methods": ["direct"],
            "truth": {"file": "all.csv", "area": "area", "welfare": "y", **roles},
            "evaluation": evaluation,
            "indicators": {"names": ["mean"]},
        }
        return Laboratory(
            Analysis.from_dict(settings, folder=tmp_path), Inputs(Cache(tmp_path))
        ).plan

    return planned


@pytest.mark.parametrize("selection", ["equal", "size"])
@pytest.mark.parametrize("roles", [{}, {"stratum": "zone"}, {"stratum": "zone", "cluster": "psu"}])
def test_each_row_is_drawn_as_often_as_its_weight_says(design, selection, roles):
    plan = design({"units": 5, "per_cluster": 4, "selection": selection}, **roles)
    random, repeats = np.random.default_rng(0), 3000
    drawn, weight = np.zeros(sum(SIZES)), np.zeros(sum(SIZES))
    for _ in range(repeats):
        rows, weights = plan.draw(random)
        assert len(set(rows)) == len(rows)
        drawn[rows] += 1
        weight[rows] = weights
    chance = 1 / weight
    assert (abs(drawn / repeats - chance) <= 4.5 * np.sqrt(chance * (1 - chance) / repeats)).all()


def test_strata_take_their_own_sizes(design):
    own = {"units_by_stratum": {"1": 4, "2": 2}, "per_cluster_by_stratum": {"02": 1}}
    plan = design({"per_cluster": 3, **own}, stratum="zone", cluster="psu")
    rows, _ = plan.draw(np.random.default_rng(0))
    assert np.bincount(rows >= sum(SIZES[:5])).tolist() == [12, 2]


def test_an_unknown_stratum_is_named(design):
    with pytest.raises(InputError, match=r"all\.csv.*“rural”.*“01”"):
        design({"units_by_stratum": {"rural": 2}}, stratum="zone")


def test_a_large_cluster_is_certain():
    np.testing.assert_allclose(inclusion(np.array([1, 1, 2, 96]), 2), [0.25, 0.25, 0.5, 1])
