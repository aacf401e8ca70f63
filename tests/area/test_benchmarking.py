import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from saecore import InputError
from saecore.area.fay_herriot import fay_herriot
from saecore.benchmarking.adjusting import adjust, adjusted_errors
from saecore.results.draws import root_mean_square
from saecore.results.estimates import SHARE, UNBOUNDED
from tests.area import simulation
from tests.area.files import (
    area_table,
    codes,
    population,
    rows,
    run,
    run_records,
    run_table,
    sample_of,
    share_table,
)

LEVELS = {"population": "people", "levels": ["province"]}
OFFICIAL = {"file": "official.csv", "code": "code", "estimate": "figure"}


def added_up(result, **where):
    areas = rows(result, **where)
    parent = result.areas["province"][areas.index]
    totals = (areas["estimate"] * areas["population"]).groupby(parent).sum()
    return totals / areas["population"].groupby(parent).sum()


@pytest.mark.parametrize("how", ["ratio", "difference"])
def test_shares_meet_the_target_within_their_bounds(how):
    members = sparse.csr_array(np.kron(np.eye(3), np.ones(3)))
    estimate = np.array([0.02, 0.3, 0.95] * 3)
    targets = np.array([0.7, 0.1, np.nan])
    found = adjust(estimate, members, members / 3, targets, how, SHARE)
    assert_allclose((members / 3 @ found.estimate)[:2], targets[:2])
    assert found.estimate.min() >= 0 and found.estimate.max() == 1
    assert_allclose(found.estimate[6:], estimate[6:])
    assert found.reached.tolist() == [True, True, False]


@pytest.mark.parametrize("target", ["direct", "exact", "noisy"])
def test_errors_are_those_seen_in_simulation(target):
    rng = np.random.default_rng(1)
    members = sparse.csr_array(np.kron(np.eye(15), np.ones(4)))
    weights, missed, claimed = members / 4, [], []
    for _ in range(80):
        y, psi, design, truth = simulation.areas(rng, 60)
        model = fay_herriot(y, psi, design)
        if target == "direct":
            figures, se = weights @ y, np.sqrt(weights.power(2) @ psi)
        else:
            se = np.full(15, float(target == "noisy"))
            figures = weights @ truth + se * rng.normal(size=15)
        found = adjust(model.estimate, members, weights, figures, "ratio", UNBOUNDED)
        errors = adjusted_errors(model.draw_errors(rng, 200), found, weights, se, rng)
        missed.append(found.estimate - truth)
        claimed.append(root_mean_square(errors))
    assert np.mean(np.square(claimed)) == pytest.approx(np.mean(np.square(missed)), rel=0.08)
    assert np.mean(np.abs(missed) < 1.96 * np.array(claimed)) == pytest.approx(0.95, abs=0.015)


def test_every_method_meets_the_survey(tmp_path):
    census = population()
    methods = ["census-eb", "fay-herriot", "regression-synthetic"]
    result = run_records(
        tmp_path,
        census,
        sample_of(census),
        indicators={"group": "sex"},
        model={"bootstrap": 20, "draws": 2},
        methods=["direct", *methods],
        benchmark={"level": "province"},
    )
    for method in methods:
        for name, group in (("fgt0", ""), ("mean", ""), ("fgt0", "women")):
            which = {"indicator": name, "group": group}
            direct = rows(result, "province", method="direct", **which)
            assert_allclose(added_up(result, method=method, **which), direct["estimate"])
            found = rows(result, "province", method=method, **which)
            assert_allclose(found[["estimate", "se"]], direct[["estimate", "se"]])
        rates, counts = (rows(result, method=method, indicator=name) for name in ("fgt0", "poor"))
        assert_allclose(counts["estimate"], rates["estimate"] * rates["population"])
    assert "not-additive" in codes(result)


def test_official_figures(tmp_path):
    table = share_table()
    official = pd.DataFrame({"code": [1, 2], "figure": [0.2, 0.1], "error": [0.05, 0.001]})
    official.to_csv(tmp_path / "official.csv", index=False)
    benchmark = {"level": "Province", "figures": [OFFICIAL | {"se": "error"}]}
    before = run_table(tmp_path, table, LEVELS)
    after = run_table(tmp_path, table, LEVELS, benchmark=benchmark)
    assert_allclose(added_up(after), [0.2, 0.1, added_up(before)["03"]])
    assert_allclose(rows(after, "province")["se"][:2], official["error"])
    growth = (rows(after)["se"] / rows(before)["se"]).groupby(after.areas["province"]).mean()
    assert growth["01"] > 1.1 and growth["02"] < 1 and growth["03"] == 1
    assert "not-benchmarked" in codes(after)
    total = rows(after, "total")["estimate"].item()
    assert total == pytest.approx(np.average(rows(after)["estimate"], weights=table["people"]))


def test_a_table_meets_its_own_direct_estimates(tmp_path):
    table = area_table(unsampled=9)
    before = rows(run_table(tmp_path, table, LEVELS))
    after = rows(run_table(tmp_path, table, LEVELS, benchmark={"adjust": "difference"}))
    weights = table["people"][9:]
    assert np.average(after["estimate"][9:], weights=weights) == pytest.approx(
        np.average(table["y"][9:], weights=weights)
    )
    assert np.ptp(after["estimate"] - before["estimate"]) < 1e-12


def test_rates_meet_an_official_total(tmp_path):
    table = area_table().assign(events=np.random.default_rng(1).poisson(np.linspace(1, 20, 60)))
    counts = {"file": "counts.csv", "area": "area", "events": "events", "population": "people"}
    for benchmark, known in (
        ({"total": 250.0}, 250),
        ({}, 1e5 * table["events"].sum() / table["people"].sum()),
    ):
        result = run(
            tmp_path, {"counts": table}, methods=["global-eb"], counts=counts, benchmark=benchmark
        )
        found = rows(result, indicator="rate")
        assert np.average(found["estimate"], weights=found["population"]) == pytest.approx(known)


@pytest.mark.parametrize(
    ("areas", "benchmark", "code"),
    [
        ({}, {}, "nothing-to-benchmark"),
        (LEVELS, {"level": "state"}, "unknown-benchmark-level"),
        (LEVELS, {"total": 24.2}, "figure-not-a-share"),
        (LEVELS, {"level": "province", "total": 0.2}, "total-needs-total"),
        (LEVELS, {"level": "province", "figures": [OFFICIAL]}, "figure-for-unknown"),
        (LEVELS, {"figures": [OFFICIAL]}, "repeated-figure"),
    ],
)
def test_bad_benchmarks(tmp_path, areas, benchmark, code):
    pd.DataFrame({"code": [1, 9], "figure": 0.2}).to_csv(tmp_path / "official.csv", index=False)
    with pytest.raises(InputError) as caught:
        run_table(tmp_path, share_table(), areas, benchmark=benchmark)
    assert caught.value.code == code
