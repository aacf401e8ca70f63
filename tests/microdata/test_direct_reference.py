"""Direct estimates against R's survey and laeken packages, and a national survey's own figure."""

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.analysis.document import Analysis


def direct(survey, **indicators):
    settings = {"methods": ["direct"], "survey": survey, "indicators": indicators}
    table = saecore.run(Analysis.from_dict(settings)).estimates
    return table.assign(area=table["area"].replace("total", "ALL")).set_index(["indicator", "area"])


def assert_same_errors(found, expected):
    """Where the formula gives 0 there must be no error at all."""
    informative = expected.to_numpy() > 1e-10
    np.testing.assert_allclose(found[informative], expected[informative], rtol=1e-9, atol=1e-10)
    assert found[~informative].isna().all()


@pytest.mark.parametrize(
    ("case", "file", "area", "welfare", "line"),
    [
        ("spain-income", "survey.csv.gz", "prov", "income", 6477.484),
        ("austria-eusilc", "survey.csv", "district", "eqIncome", 10885.33),
    ],
)
def test_poverty_mean_and_gini(shared, case, file, area, welfare, line):
    folder = shared / "reference" / case
    survey = {"file": folder / file, "area": area, "welfare": welfare, "weight": "weight"}
    found = direct(survey, line=line)
    expected = pd.read_csv(folder / "expected_direct.csv", index_col=0, dtype={0: str})
    for name in ("fgt0", "fgt1", "fgt2", "mean", "gini"):
        rows = found.loc[name].loc[expected.index]
        np.testing.assert_allclose(rows["estimate"], expected[name], rtol=1e-9)
        assert_same_errors(rows["se"], expected[f"se_{name}"])
    none_poor = found.loc["fgt0"].query("estimate == 0")
    assert (none_poor["upper"] > 0.03).all()
    assert (none_poor["quality"] == "unreliable").all()


NHANES = {"file": "nhanes.csv", "weight": "WTMEC2YR", "stratum": "SDMVSTRA"}
DESIGNS = {
    "strat": {"file": "apistrat.csv", "weight": "pw", "stratum": "stype"},
    "strat_fpc": {"file": "apistrat.csv", "weight": "pw", "stratum": "stype", "fpc": "fpc"},
    "clus1": {"file": "apiclus1.csv", "weight": "pw", "cluster": "dnum"},
    "clus1_fpc": {"file": "apiclus1.csv", "weight": "pw", "cluster": "dnum", "fpc": "fpc"},
    "clus2": {"file": "apiclus2.csv", "weight": "pw", "cluster": "dnum"},
    "nhanes": NHANES | {"cluster": "SDMVPSU"},
    "nhanes_lonely_adjust": NHANES | {"cluster": "psu_lonely"},
}


@pytest.mark.parametrize("design", DESIGNS)
def test_strata_clusters_and_lonely_clusters(shared, design):
    folder = shared / "reference" / "api"
    everything = pd.read_csv(folder / "expected.csv", dtype={"domain": str})
    cases = everything[everything["design"] == design]
    assert len(cases)
    some_domain = cases.loc[cases["domain"] != "ALL", "by"].iloc[0]
    cases = cases.assign(by=cases["by"].where(cases["domain"] != "ALL", some_domain))
    for (variable, by), expected in cases.groupby(["variable", "by"]):
        survey = DESIGNS[design] | {"area": by, "welfare": variable}
        found = direct(survey | {"file": folder / survey["file"]}, names=["mean"])
        rows = found.loc["mean"].loc[expected["domain"]]
        np.testing.assert_allclose(rows["estimate"], expected["estimate"], rtol=1e-9, atol=1e-10)
        assert_same_errors(rows["se"], expected["se"])


def test_dominican_poverty_rate(shared):
    survey = {
        "file": shared / "data" / "microdata" / "dominican_households_2021.csv",
        "area": "dam2",
        "welfare": "ingcorte",
        "weight": "_feh",
        "size": "pers",
        "stratum": "_estrato",
        "cluster": "_upm",
        "levels": ["dam_ee"],
    }
    found = direct(survey, line="lp", names=["fgt0", "poor"], lines=[{"name": "x", "line": "li"}])
    total = found.loc["fgt0", "ALL"]
    assert round(100 * total["estimate"], 3) == 22.463
    assert round(total["population"]) == 10_535_361
    assert found.loc["fgt0"].groupby("level").size().to_dict() == {
        "area": 143,
        "dam_ee": 32,
        "total": 1,
    }
    by_level = found.loc["poor_x"].groupby("level")["estimate"].sum()
    np.testing.assert_allclose(by_level, by_level["total"])
    assert by_level["total"] < found.loc[("poor", "ALL"), "estimate"]
