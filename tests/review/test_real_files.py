"""The examples and sound real files raise no serious doubt, and the failing cases are mended."""

import tomllib

import pandas as pd
import pytest

import saecore
from saecore.examples import EXAMPLES, write_example
from saecore.review import review
from saecore.runner import open_context
from tests.review.cases import remedied, total

MEXICO = {"file": "mexico/enigh_2016_households.parquet", "area": "area", "size": "size"}
MEXICO |= {"weight": "weight"}
DOMINICAN = {"file": "microdata/dominican_households_2021.csv", "area": "dam2", "size": "pers"}
DOMINICAN |= {"weight": "_feh"}
DESIGN = {"welfare": "ingcorte", "stratum": "_estrato", "cluster": "_upm"}
SOUND = {
    "mexico": {
        "methods": ["census-eb"],
        "survey": MEXICO | {"welfare": "income", "stratum": "stratum", "cluster": "cluster"},
        "census": MEXICO,
        "indicators": {"line": 2660.4},
        "model": {"covariates": ["rural", "head_age", "rooms", "size", "child_share", "car"]},
    },
    "dominican": {
        "methods": ["census-eb"],
        "survey": DOMINICAN | DESIGN,
        "census": DOMINICAN,
        "indicators": {"line": "lp", "lines": [{"name": "extreme", "line": "li"}]},
        "model": {"covariates": ["sexoj", "edadj", "anoest", "ndormh_ee", "nbi_agua_ee"]},
    },
    "dominican cells": {
        "methods": ["fay-herriot"],
        "survey": DOMINICAN | DESIGN,
        "census": {"file": "microdata/dominican_census_cells.csv", "area": "dam2", "weight": "n"},
        "indicators": {"line": "lp"},
        "model": {"covariates": ["area", "anoest"], "categorical": ["anoest"]},
    },
    "colombia": {
        "methods": ["direct"],
        "survey": {"file": "microdata/colombia_persons.csv.gz", "area": "mpio"}
        | {"welfare": "ingreso", "weight": "fep"},
        "indicators": {"line": "lp"},
    },
    "brazil": {
        "methods": ["global-eb"],
        "counts": {"file": "brazil/homicides_2008.csv", "area": "code", "events": "homicides"}
        | {"population": "population"},
    },
    "austria": {
        "methods": ["census-eb"],
        "survey": {"file": "../reference/austria-eusilc/survey.csv", "area": "district"}
        | {"welfare": "eqIncome"},
        "census": {"file": "../reference/austria-eusilc/census.csv.gz", "area": "district"},
        "indicators": {"line": 10885.33},
        "model": {"covariates": ["gender", "eqsize", "cash", "self_empl", "rent", "tax_adj"]},
    },
    "spain": {
        "methods": ["census-eb"],
        "survey": {"file": "../reference/spain-income/survey.csv.gz", "area": "prov"}
        | {"welfare": "income", "weight": "weight"},
        "census": {"file": "../reference/spain-income/census_nonsample.csv.gz", "area": "domain"},
        "indicators": {"line": 6477.484},
        "model": {
            "covariates": [
                "age2",
                "age3",
                "age4",
                "age5",
                "nat1",
                "educ1",
                "educ3",
                "labor1",
                "labor2",
            ]
        },
    },
    "ghana": {
        "methods": ["fay-herriot"],
        "areas": {"file": "formats/direct_glss7.dta", "area": "district", "estimate": "dir_fgt0"}
        | {"variance": "dir_fgt0_var"},
    },
}


def serious(analysis):
    with open_context(analysis, workers=1) as context:
        found = [str(each.message) for each in review(context).doubts if each.serious]
        assert not {"subtotal-rows", "total-groups"} & {each.code for each in context.warnings}
        return found


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_raise_no_serious_doubt(name, tmp_path):
    assert serious(saecore.Analysis.from_toml(write_example(name, tmp_path))) == []


@pytest.mark.parametrize("name", SOUND)
def test_sound_files_raise_no_serious_doubt(name, shared):
    assert serious(saecore.Analysis.from_dict(SOUND[name], folder=shared / "data")) == []


def test_tenure_codes_are_no_amount(shared):
    settings = SOUND["dominican"] | {"model": {"covariates": ["tenen_ee"]}}
    found = serious(saecore.Analysis.from_dict(settings, folder=shared / "data"))
    assert found
    assert all("tenen_ee" in text for text in found)


def case(shared, name, change=lambda settings: settings):
    folder = shared / "cases" / name
    settings = change(tomllib.loads((folder / "analysis.toml").read_text("utf-8")))
    return saecore.run(saecore.Analysis.from_dict(settings, folder=folder), workers=1)


def test_the_income_that_was_not_reported(shared):
    before = case(shared, "missing-code-income")
    assert "9999999: Not reported" in str(before.warnings[0])
    assert "reliable" not in set(before.estimates["quality"])
    after = case(shared, "missing-code-income", lambda given: remedied(given, before.doubts[0]))
    assert [total(after, "fgt0"), total(after, "mean")] == pytest.approx([0.4, 90])


def test_the_country_and_its_regions_among_the_districts(shared):
    found = case(shared, "subtotal-rows").estimates.query("indicator == 'rate'")
    assert found.query("level == 'total'")[["n", "population"]].iloc[0].tolist() == [132, 130_000]
    smoothed = found.query("method == 'global-eb'").set_index("area")["estimate"]
    assert smoothed[["010103", "020101"]].tolist() == pytest.approx([24.96, 182.73], abs=0.005)


def test_totals_of_sex_and_age(shared):
    def plain(settings):
        return settings | {"counts": settings["counts"] | {"file": "plain.csv"}}

    results = case(shared, "totals-among-groups"), case(shared, "totals-among-groups", plain)
    pd.testing.assert_frame_equal(*(result.estimates for result in results))


def test_the_impossible_age_group(shared):
    warning = case(shared, "more-events-than-people").warnings[0]
    assert warning.code == "more-events-than-people"
    assert "333 events among 111" in str(warning)
