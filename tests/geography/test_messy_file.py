"""One messy synthetic table of areas must mean the same to every family of methods."""

import numpy as np
import pandas as pd
import pytest

import saecore
from tests.geography.maps import codes_of, message, squares, write_geojson

COUNT = 24
IDS = np.arange(1, COUNT + 1)
PROVINCE = np.where(IDS <= 12, "North", "South")
ROWS = {"file": "rows.csv", "area": "id", "period": "wave"}
RECORDS = {
    "survey": {**ROWS, "file": "survey.csv", "welfare": "income"},
    "indicators": {"names": ["mean"]},
}
FAMILIES = {
    "direct": {"methods": ["direct"], **RECORDS},
    "unit": {
        "methods": ["census-eb"],
        "census": {"file": "census.csv", "area": "id"},
        **RECORDS,
    },
    "area-records": {"methods": ["fay-herriot"], **RECORDS},
    "area-ready": {
        "methods": ["fay-herriot"],
        "areas": {**ROWS, "estimate": "mean", "variance": "variance", "population": "people"},
    },
    "rates": {"methods": ["gamma"], "counts": {**ROWS, "events": "events", "population": "people"}},
}
MODEL = {
    "covariates": ["log_lights", "coast"],
    "derived": [{"name": "log_lights", "kind": "log", "of": ["lights"]}],
    "bootstrap": 0,
    "draws": 2,
}
by_family = pytest.mark.parametrize("family", FAMILIES)


def write_files(folder, messy):
    """The same data either way. In the messy files, only the boundaries place area 23."""
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"id": IDS.repeat(2), "wave": ["Q1", "Q2"] * COUNT, "people": 5000})
    rows["mean"], rows["variance"] = rng.normal(50, 5, len(rows)), 4
    rows["events"] = rng.negative_binomial(5, 0.1, len(rows))
    survey = rows[["id", "wave"]].loc[rows.index.repeat(6)]
    survey["income"] = rng.lognormal(rng.normal(4, 0.3, COUNT).repeat(12), 0.3)
    lights = rng.lognormal(size=COUNT).repeat(2)
    table = pd.DataFrame({"id": IDS, "people": 5000, "province": PROVINCE, "canton": IDS % 2})
    table["coast"] = np.where(IDS % 3, "inland", "shore")
    table.loc[table["id"] == 24, "province"] = None
    outlines = {"id": IDS.tolist(), "province": [*PROVINCE[:-1].tolist(), None]}
    if messy:
        table.loc[[1, 2, 22], "province"] = ["north", " NORTH", None]
        table.loc[0, "coast"] = "Inland"
        outlines["province"][22] = "SOUTH"
        rows.loc[0, "wave"] = "q1"
        survey.loc[0, "wave"] = "q1"
    rows.to_csv(folder / "rows.csv", index=False)
    survey.to_csv(folder / "survey.csv", index=False)
    table.to_csv(folder / "table.csv", index=False)
    pd.DataFrame({"id": IDS.repeat(30)}).to_csv(folder / "census.csv", index=False)
    waves = ["q 1", "q2"] if messy else ["Q1", "Q2"]
    by_wave = pd.DataFrame({"id": rows["id"], "wave": waves * COUNT, "lights": lights})
    by_wave.assign(rain=rng.normal(size=len(rows))).to_csv(folder / "waves.csv", index=False)
    write_geojson(folder / "map.json", squares(COUNT, columns=6), **outlines)


def run(folder, family, levels=("province", "canton"), **model):
    settings = {
        **FAMILIES[family],
        "boundaries": {"file": "map.json", "area": "id"},
        "tables": [
            {"file": "table.csv", "area": "id", "levels": levels, "population": "people"},
            {"file": "waves.csv", "area": "id", "period": "wave"},
        ],
        "model": MODEL | model,
    }
    analysis = saecore.Analysis.from_dict(settings, folder=folder)
    return saecore.run(analysis, cache=folder / "cache", workers=1)


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    found = {name: tmp_path_factory.mktemp(name) for name in ("tidy", "messy")}
    for name, folder in found.items():
        write_files(folder, name == "messy")
    return found


@by_family
def test_a_messy_file_gives_the_tidy_one_s_parents_periods_and_numbers(folders, family):
    # A census has no period, so unit-level models take no covariate that changes over time.
    model = {} if family == "unit" else {"covariates": [*MODEL["covariates"], "rain"]}
    tidy, messy = (run(folders[name], family, **model) for name in ("tidy", "messy"))
    provinces = messy.areas["province"].rename(int).sort_index()
    assert list(provinces) == [*PROVINCE[:-1], ""]
    assert set(messy.estimates["period"]) == ({"Q2"} if family == "unit" else {"Q1", "Q2"})
    assert set(messy.estimates.query("level == 'province'")["area"]) == {"North", "South"}
    pd.testing.assert_frame_equal(messy.estimates, tidy.estimates)

    assert "“province” are left out of that level: 1, such as “24”" in str(
        message(messy.warnings, "no-parent")
    )
    assert "levels-cross" in codes_of(messy.warnings)
    merged = {
        (each.values["file"], each.values["column"]): each.values["examples"]
        for each in messy.warnings
        if each.code == "category-variants"
    }
    expected = {
        ("survey.csv" if "survey" in FAMILIES[family] else "rows.csv", "wave"): ["“q1”"],
        ("table.csv", "province"): ["“NORTH”", "“north”"],
        ("map.json", "province"): ["“SOUTH”"],
    }
    if family != "direct":
        expected["table.csv", "coast"] = ["“Inland”"]
    assert merged == expected
    assert "category-variants" not in codes_of(tidy.warnings)


@by_family
@pytest.mark.parametrize(("level", "code"), [("rain", "not-nested"), ("total", "reserved-level")])
def test_unusable_levels_are_refused_alike(folders, family, level, code):
    with pytest.raises(saecore.InputError) as raised:
        run(folders["messy"], family, levels=[level])
    assert raised.value.code == code


@pytest.mark.parametrize("family", ["area-ready", "rates"])
def test_a_derived_covariate_is_the_column_computed_beforehand(tmp_path, family):
    write_files(tmp_path, messy=True)
    waves = pd.read_csv(tmp_path / "waves.csv")
    waves.assign(logged=np.log(waves["lights"])).to_csv(tmp_path / "waves.csv", index=False)
    derived, given, neither = (
        run(tmp_path, family, covariates=[name]).estimates["estimate"]
        for name in ("log_lights", "logged", "lights")
    )
    np.testing.assert_allclose(derived, given, rtol=1e-6)
    assert not np.allclose(derived, neither, rtol=1e-3)
