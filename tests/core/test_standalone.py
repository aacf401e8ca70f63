import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import saecore
from saecore import InputError


@pytest.fixture
def areas():
    rng = np.random.default_rng(3)
    frame = pd.DataFrame({"x": rng.normal(size=30), "psi": rng.uniform(0.2, 1, 30)})
    frame["y"] = 1 + frame["x"] + rng.normal(0, np.sqrt(1 + frame["psi"]))
    frame["people"] = rng.integers(500, 50_000, 30)
    frame["deaths"] = rng.poisson(frame["people"] * rng.gamma(3, 1e-3 / 3, 30))
    return frame.set_axis([f"a{at:02}" for at in range(30)])


def chain(index):
    return {a: [b for b in index if abs(int(a[1:]) - int(b[1:])) == 1] for a in index}


@pytest.mark.parametrize("method", ["ML", "REML", "ml"])
def test_fay_herriot_maximises_the_likelihood_asked_for(areas, method):
    x, y, psi = np.c_[np.ones(30), areas["x"]], areas["y"].to_numpy(), areas["psi"].to_numpy()

    def fit(variance):
        w = 1 / (variance + psi)
        information = x.T * w @ x
        residuals = y - x @ np.linalg.solve(information, x.T @ (w * y))
        deviance = w @ residuals**2 - np.log(w).sum()
        return deviance + (method == "REML") * np.linalg.slogdet(information)[1], residuals

    best = optimize.minimize_scalar(lambda v: fit(v)[0], bounds=(0, 9), options={"xatol": 1e-9}).x
    found = saecore.fay_herriot(areas["y"], areas["psi"][::-1], areas[["x"]][::-1], method=method)
    assert found.fit["sigma2u"] == pytest.approx(best, rel=1e-5)
    assert found.table.index.equals(areas.index)
    expected = y - psi / (best + psi) * fit(best)[1]
    np.testing.assert_allclose(found.table["estimate"], expected, atol=1e-5)


@pytest.mark.parametrize("spatial", [False, True])
def test_fay_herriot_on_series_equals_a_run(areas, spatial):
    areas.loc["a03", ["y", "psi"]] = np.nan
    areas.loc["a04", "psi"] = 0
    links = chain(areas.index)
    settings = {
        "methods": ["spatial-fay-herriot" if spatial else "fay-herriot"],
        "areas": {"table": "t", "area": "index", "estimate": "y", "variance": "psi"},
        "model": {"covariates": ["x"]},
        "neighbours": {"links": {"table": "links", "area": "index", "neighbour": "to"}},
    }
    tables = {
        "t": areas.reset_index(),
        "links": pd.Series(links, name="to").explode().reset_index(),
    }
    rows = saecore.run(saecore.Analysis.from_dict(settings), tables=tables).estimates
    found = saecore.fay_herriot(
        areas["y"], areas["psi"], areas[["x"]], neighbours=links if spatial else None
    )
    columns = ["estimate", "se", "lower", "upper", "cv"]
    np.testing.assert_allclose(found.table[columns], rows.query("level == 'area'")[columns])


def test_global_eb_is_marshalls_and_ignores_an_area_without_people(areas):
    o, p = areas["deaths"], areas["people"]
    m = o.sum() / p.sum()
    v = (p * (o / p - m) ** 2).sum() / p.sum() - m / p.mean()
    areas.loc["empty"] = 0
    found = saecore.smooth_rates(areas["deaths"], areas["people"][::-1], per=1000)
    expected = 1000 * (m + (o / p - m) * v / (v + m / p))
    np.testing.assert_allclose(found.table["estimate"][:30], expected)
    assert found.table.loc["empty"].isna().all()
    assert "empty" in str(found.warnings[0])


@pytest.mark.parametrize("method", ["crude", "local-eb", "spatial", "gamma", "lognormal"])
def test_rates_do_not_depend_on_order_or_the_type_of_label(areas, method):
    from libpysal.graph import Graph

    links = chain(areas.index)
    one = saecore.smooth_rates(areas["deaths"], areas["people"], method=method, neighbours=links)
    other = areas.reset_index(drop=True).sample(frac=1, random_state=1)
    graph = Graph.from_dicts({int(a[1:]): [int(b[1:]) for b in bs] for a, bs in links.items()})
    two = saecore.smooth_rates(other["deaths"], other["people"], method=method, neighbours=graph)
    assert two.table.index.equals(other.index)
    np.testing.assert_allclose(two.table.sort_index(), one.table, rtol=1e-6, atol=1e-12)


def test_categories_are_covariates(areas):
    kind = pd.DataFrame({"kind": pd.Categorical(["town", "farm"] * 15)}, areas.index)
    found = saecore.smooth_rates(areas["deaths"], areas["people"], method="gamma", covariates=kind)
    assert list(found.fit["coefficients"]) == ["kind=town"]


@pytest.mark.parametrize(
    ("code", "call"),
    [
        ("unknown-choice", lambda a: saecore.fay_herriot(a.y, a.psi, method="MLE")),
        ("not-pandas", lambda a: saecore.fay_herriot(a.y, a.psi.to_numpy())),
        ("lacking-labels", lambda a: saecore.fay_herriot(a.y, a.psi[1:])),
        ("negative-values", lambda a: saecore.fay_herriot(a.y, -a.psi)),
        ("nothing-to-fit", lambda a: saecore.smooth_rates(a.deaths, 0 * a.people)),
        ("repeated-labels", lambda a: saecore.smooth_rates(pd.concat([a.deaths] * 2), a.people)),
        ("values-not-numbers", lambda a: saecore.smooth_rates(a.deaths.astype(str), a.people)),
        ("needs-neighbours", lambda a: saecore.smooth_rates(a.deaths, a.people, method="spatial")),
        ("unknown-labels", lambda a: saecore.smooth_rates(a.deaths, a.people, neighbours={1: [2]})),
        ("argument-not-taken", lambda a: saecore.smooth_rates(a.deaths, a.people, covariates=a)),
    ],
)
def test_bad_arguments_are_refused(areas, code, call):
    with pytest.raises(InputError) as raised:
        call(areas)
    assert raised.value.code == code


def test_outcomes_summarise_themselves_with_names_as_text(areas):
    areas = areas.rename({"a00": "<b>"})
    counts = {"table": "t", "area": "index", "events": "deaths", "population": "people"}
    analysis = saecore.Analysis.from_dict({"methods": ["gamma"], "counts": counts})
    result = saecore.run(analysis, tables={"t": areas.reset_index()})
    fitted = saecore.smooth_rates(areas["deaths"], areas["people"], method="gamma")
    for outcome in (result, fitted):
        assert "gamma" in repr(outcome)
        assert len(repr(outcome).splitlines()) < 40
        assert "<table" in outcome._repr_html_()
        assert "<b>" not in outcome._repr_html_()
