import pytest

from saemap.drafts.attaching import attach_file
from saemap.workspace import Workspace


@pytest.fixture
def guessed(tmp_path, shared):
    """The draft after the files are added in order."""
    with Workspace(tmp_path) as workspace:
        project = workspace.create_project("Trial", "poverty")

        def attach(**files):
            for key, path in files.items():
                given = {"file": project.add_file(shared / path)}
                attach_file(project, key, given, lambda *_: None)
            return project.draft

        yield attach


def test_a_real_survey(guessed):
    draft = guessed(survey="data/microdata/dominican_households_2021.csv")
    del draft["survey"]["file"]
    assert draft["survey"] == {
        "area": "dam2",
        "welfare": "ingcorte",
        "weight": "_feh",
        "size": "pers",
        "stratum": "_estrato",
        "cluster": "_upm",
    }
    assert draft["indicators"]["line"] == "lp"


def test_covariates_leave_out_welfare_and_geography(guessed):
    folder = "reference/austria-eusilc"
    draft = guessed(survey=f"{folder}/survey.csv", census=f"{folder}/census.csv.gz")
    covariates = set(draft["model"]["covariates"])
    assert len(covariates) == 14
    assert covariates.isdisjoint({"eqIncome", "district", "state", "weight"})


@pytest.mark.parametrize("order", [1, -1])
def test_the_code_system_that_matches_best_is_taken(guessed, order):
    files = [
        ("counts", "data/peru/ubigeo_distrito.csv"),
        ("boundaries", "data/peru/peru_distrital_simple.geojson"),
    ]
    draft = guessed(**dict(files[::order]))
    assert (draft["counts"]["area"], draft["boundaries"]["area"]) == ("inei", "IDDIST")
    assert draft["boundaries"]["name"] == "NOMBDIST"


def test_a_code_split_over_two_columns(guessed):
    draft = guessed(
        **{
            "areas": "data/formats/direct_glss7.dta",
            "tables.0": "data/formats/FHcensus_district.dta",
        }
    )
    assert (draft["areas"]["area"], draft["areas"]["variance"]) == ("district", "dir_fgt0_var")
    assert draft["tables"][0]["area"] == ["region", "district"]
