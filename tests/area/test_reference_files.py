"""The reference cases and Ghana's real tables, from an analysis to its estimates."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.area.files import codes, rows, run
from tests.area.simulation import expected


def test_milk(shared, tmp_path):
    folder = shared / "reference/milk"
    result = run(
        tmp_path,
        areas={
            "file": folder / "milk.csv",
            "area": "SmallArea",
            "estimate": "yi",
            "variance": "var",
        },
        model={"covariates": ["MajorArea"], "categorical": ["MajorArea"], "fit": "moments"},
    )
    known = expected(folder / "expected_eblup.csv", method="FH")
    found = rows(result).loc[known["SmallArea"].astype(str)]
    assert_allclose([found["estimate"], found["se"] ** 2], known[["eblup", "mse"]].T, rtol=1e-6)
    assert not result.warnings


def test_grapes(shared, tmp_path):
    folder = shared / "reference/grapes"
    links = {"area": "from", "neighbour": "to", "weight": "weight"}
    result = run(
        tmp_path,
        methods=["spatial-fay-herriot"],
        areas={
            "file": folder / "grapes.csv",
            "area": "id",
            "estimate": "grapehect",
            "variance": "var",
        },
        neighbours={"links": {"file": folder / "proximity_edges.csv", **links}},
        model={"covariates": ["area", "workdays"], "intercept": False},
    )
    known = expected(folder / "expected_eblup.csv", method="REML")
    found = rows(result).loc[known["id"].astype(str)]
    assert_allclose(found["estimate"], known["eblup"], rtol=0, atol=1e-4)
    assert_allclose(found["se"] ** 2, known["mse"], rtol=1e-4)
    (moran,) = (check.table for check in result.checks if check.key == "moran")
    assert moran["p"].item() < 0.01


def test_panel_by_region(shared, tmp_path):
    folder = shared / "reference/spacetime"
    columns = {"estimate": "y", "variance": "var", "period": "period", "region": "region"}
    result = run(
        tmp_path,
        methods=["time-series"],
        areas={"file": folder / "panel3x40.csv", "area": "domain", **columns},
        model={"covariates": ["x1", "x2"]},
    )
    known = pd.read_csv(folder / "expected_panel3x40_eblup.csv", dtype={"period": str})
    both = known.merge(result.estimates, left_on=["domain", "period"], right_on=["area", "period"])
    assert len(both) == 840
    assert_allclose(both["estimate"], both["eblup"], rtol=0, atol=1e-3)
    assert (both["se"] ** 2 > 0.999 * (both["g1"] + both["g2"])).all()


def austria(folder, tmp_path, name, covariates, **model):
    columns = {"area": "Domain", "estimate": name, "variance": f"Var_{name}", "n": "n"}
    return run(
        tmp_path,
        areas={"file": folder / "survey_aggregated.csv", **columns},
        tables=[{"file": folder / "census_aggregated.csv", "area": "Domain"}],
        model={"covariates": covariates, **model},
    )


def test_austria_arcsine(shared, tmp_path):
    folder = shared / "reference/austria-eusilc"
    covariates = ["cash", "age_ben", "rent", "house_allow"]
    result = austria(folder, tmp_path, "MTMED", covariates, transform="arcsine")
    known = pd.read_csv(folder / "expected_fh_arcsin.csv", index_col="Domain")
    found = rows(result).loc[known.index]
    assert_allclose(found["estimate"], known["bc_untruncated"], rtol=1e-6)
    assert found["lower"].ge(0).all() and found["upper"].le(1).all()
    ratio = found["se"] ** 2 / known["emdi_bc_boot_mse"]
    assert ratio.median() == pytest.approx(1, abs=0.25)


def test_austria_mean(shared, tmp_path):
    folder = shared / "reference/austria-eusilc"
    # The survey's table has a column “Cash” too, which must not be taken for the census's “cash”.
    result = austria(folder, tmp_path, "Mean", ["cash", "self_empl"])
    known = pd.read_csv(folder / "expected_fh_mean.csv", index_col="Domain")
    found = rows(result).loc[known.index]
    assert_allclose([found["estimate"], found["se"] ** 2], known[["eblup", "mse"]].T, rtol=1e-6)


@pytest.mark.parametrize("transform", ["none", "arcsine"])
def test_ghana(shared, tmp_path, transform):
    folder = shared / "data/formats"
    columns = {"area": "district", "estimate": "dir_fgt0", "variance": "dir_fgt0_var", "n": "N"}
    result = run(
        tmp_path,
        methods=["direct", "fay-herriot"],
        areas={
            "file": folder / "direct_glss7.dta",
            **columns,
            "population": "pop",
            "levels": ["region"],
        },
        tables=[{"file": folder / "FHcensus_district.dta", "area": ["region", "district"]}],
        model={"covariates": ["noschooling", "aghouse", "pc", "depratio"], "transform": transform},
    )
    direct, found = rows(result, method="direct"), rows(result, method="fay-herriot")
    assert (len(direct), len(found)) == (195, 216)
    assert found[["estimate", "lower", "upper"]].stack().between(0, 1).all()
    # Thirteen districts of one cluster have variances near 1e-35.
    assert direct["se"].isna().sum() == 13
    assert found["se"][direct.index[direct["se"].isna()]].min() > 0.03
    assert "variance-replaced" in codes(result)
    assert len(rows(result, "region")) == 10
    assert rows(result, "region")["population"].sum() == 24_688_870
    total = rows(result, "total").iloc[0]
    assert total["population"] == 24_688_870
    assert total["estimate"] == pytest.approx(0.234, abs=0.03)
