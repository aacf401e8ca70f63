"""Whole runs against spdep, DCluster, SpatialEpi and esda, at their stated tolerances."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import saecore
from saecore.geography.neighbours.loader import neighbours
from saecore.rates.marshall import global_eb
from saecore.runtime.context import Context
from tests.geography.maps import real_files_cache
from tests.rates.runs import check, rows

COUNTS = {
    "sids2": {"file": "sids2.csv", "area": "FIPS", "events": "SID74", "population": "BIR74"},
    "stl": {"file": "stl.csv", "area": "FIPS", "events": "HC8488", "population": "PO8488"},
    "scotland": {
        "file": "scotland.csv",
        "area": "county.names",
        "events": "cases",
        "expected": "expected",
    },
    "pennlc": {
        "file": "pennlc_strata.csv",
        "area": "county",
        "events": "cases",
        "population": "population",
        "strata": ["race", "gender", "age"],
    },
}
MAPS = {"sids2": "sids2_shapefile.zip", "stl": "stl_shapefile.zip", "scotland": "scotland.gpkg"}
# The indicator that is in events per unit of the reference's base.
PER_BASE = {"sids2": "rate", "stl": "rate", "scotland": "risk", "pennlc": "risk"}


@pytest.fixture
def context(shared, tmp_path_factory):
    def context(case, *methods, **sections):
        settings = {"methods": methods, "counts": COUNTS[case] | {"per": 1}, **sections}
        if "neighbours" in sections:
            settings["boundaries"] = {"file": MAPS[case], "area": COUNTS[case]["area"]}
        analysis = saecore.Analysis.from_dict(settings, folder=shared / "reference" / "rates")
        return Context(analysis, real_files_cache(tmp_path_factory))

    return context


@pytest.fixture
def run(context):
    def run(*arguments, **sections):
        prepared = context(*arguments, **sections)
        return saecore.run(prepared.analysis, cache=prepared.cache)

    return run


@pytest.fixture
def expected(shared):
    def expected(name):
        path = shared / "reference" / "rates" / f"expected_{name}.csv"
        return pd.read_csv(path, dtype={"id": str, "from": str, "to": str})

    return expected


def assert_agree(result, method, indicator, reference, column, tolerance):
    found = rows(result, method, indicator)["estimate"]
    assert len(found) == len(reference)
    assert_allclose(found[reference["id"]], reference[column].fillna(0), rtol=tolerance)


@pytest.mark.parametrize("case", COUNTS)
def test_global_estimators(run, expected, case):
    result, reference = (
        run(case, "crude", "global-eb", "gamma", "lognormal"),
        expected(f"{case}_global"),
    )
    assert_agree(result, "crude", PER_BASE[case], reference, "raw", 1e-10)
    assert_agree(result, "crude", "risk", reference, "smr", 1e-10)
    assert_agree(result, "global-eb", PER_BASE[case], reference, "marshall", 1e-10)
    assert_agree(result, "gamma", "risk", reference, "gamma_rr", 1e-6)
    assert_agree(result, "lognormal", "risk", reference, "lognormal_rr", 1e-6)

    prior = expected(f"{case}_parameters").set_index("parameter")["value"]
    gamma, lognormal = (result.fits[method]["periods"][""] for method in ("gamma", "lognormal"))
    assert_allclose(
        [
            gamma["shape"],
            gamma["shape"] / gamma["mean"],
            np.log(lognormal["median"]),
            lognormal["log_variance"],
        ],
        prior[["gamma_nu", "gamma_alpha", "lognormal_phi", "lognormal_sigma2"]],
        rtol=1e-6,
    )


@pytest.mark.parametrize("case", COUNTS)
def test_gamma_by_likelihood(run, expected, case):
    result = run(case, "gamma", rates={"prior": "likelihood"})
    assert_agree(result, "gamma", "risk", expected(f"{case}_global"), "nb_rr", 1e-4)


@pytest.mark.parametrize(
    ("case", "covariate", "tables"),
    [
        ("scotland", "AFF", []),
        ("pennlc", "smoking", [{"file": "pennlc_smoking.csv", "area": "county"}]),
    ],
)
def test_gamma_with_a_covariate(run, expected, case, covariate, tables):
    result = run(case, "gamma", model={"covariates": [covariate]}, tables=tables)
    assert_agree(result, "gamma", "risk", expected(f"{case}_global"), "nbcov_rr", 1e-4)
    fit, prior = (
        result.fits["gamma"]["periods"][""],
        expected(f"{case}_parameters").set_index("parameter")["value"],
    )
    assert_allclose(
        [fit["intercept"], check(result, "coefficients").table["estimate"][0], fit["shape"]],
        prior[["nbcov_intercept", "nbcov_slope", "nbcov_shape"]],
        rtol=1e-4,
    )


def test_strata_give_the_expected_counts(run, expected):
    result, reference = run("pennlc", "crude"), expected("pennlc_counts").set_index("county")
    risk, rate = (rows(result, "crude", name).loc[reference.index] for name in ("risk", "rate"))
    assert_allclose(risk["n"] / risk["estimate"], reference["expected"], rtol=1e-10)
    assert_allclose(rate["estimate"], reference["cases"] / reference["population"], rtol=1e-10)


@pytest.mark.parametrize("case", MAPS)
@pytest.mark.parametrize("rule", ["queen", "rook"])
@pytest.mark.parametrize(("order", "suffix"), [(1, "1"), (2, "12")])
def test_local_estimators_and_moran(run, expected, case, rule, order, suffix):
    settings = {"rule": rule, "order": order}
    result = run(case, "spatial", "local-eb", neighbours=settings)
    chosen = f"weights == '{rule}{suffix}'"
    reference = expected(f"{case}_local").query(chosen)
    assert_agree(result, "spatial", PER_BASE[case], reference, "spatial_rate", 1e-10)
    assert_agree(result, "local-eb", PER_BASE[case], reference, "local_eb_geoda", 1e-10)
    if case != "scotland":
        esda = expected(f"{case}_esda").query(chosen)
        assert_agree(result, "local-eb", "rate", esda, "spatial_empirical_bayes", 1e-10)

    moran = expected(f"{case}_moran").query(chosen).set_index("style")
    moran["z"] = (moran["moran_i"] - moran["expectation"]) / np.sqrt(moran["var_randomisation"])
    table = check(result, "moran").table
    unweighted = check(run(case, "crude", neighbours=settings | {"weights": "binary"}), "moran")
    assert_allclose(
        [[*each["moran"], each["z"][0]] for each in (table, unweighted.table)],
        moran.loc[["W", "B"], ["moran_i", "ebi", "z"]],
        rtol=1e-10,
    )


@pytest.mark.parametrize("case", MAPS)
@pytest.mark.parametrize("rule", ["queen", "rook"])
@pytest.mark.parametrize("order", [1, 2])
def test_neighbour_lists(context, expected, case, rule, order):
    settings = {"rule": rule, "order": order, "lower_orders": False}
    links = neighbours(context(case, "crude", neighbours=settings)).graph.links
    reference = expected(f"{case}_neighbours").query(f"weights == '{rule}{order}'")[["from", "to"]]
    assert sorted(links.to_numpy().tolist()) == sorted(reference.to_numpy().tolist())


def test_underdispersed_counts_follow_spdep(expected):
    table = expected("underdispersed")
    fit = global_eb(table["events"].to_numpy(float), table["base"].to_numpy(float))
    assert_allclose(fit.estimate, table["marshall"], rtol=1e-10)
