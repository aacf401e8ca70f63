"""The screen's jobs and menu, without a browser."""

import pytest

from saecore import InputError
from saecore.building import Order
from saemap.drafts.building import findings_of, settings_for
from saemap.drafts.building_jobs import perform
from saemap.drafts.files import read_file
from saemap.drafts.recipes import recipes_for
from saemap.workspace import Workspace
from tests.microdata import helpers


@pytest.fixture
def project(tmp_path):
    draft = helpers.settings_for(tmp_path, *helpers.synthetic(areas=20, sampled=20))
    with Workspace(tmp_path / "data") as workspace:
        made = workspace.create_project("Building", "poverty")
        for key in ("survey", "census"):
            draft[key]["file"] = made.add_file(tmp_path / f"{key}.csv")
            read_file(made, key, draft[key])
        with made.edit_draft() as stored:
            stored.update(draft, model={"region": "province", "covariates": ["rooms"]})
        yield made


def do(project, step, **payload):
    settings = settings_for(step, project.draft)
    perform(project, {"step": step, "settings": settings, **payload}, lambda *progress: None)
    return findings_of(project, step)


def test_each_region_gets_its_own_suggestion_and_fit(project):
    found = do(project, "suggest", names=["zone", "school", "roof"], method="stepwise")
    regions = project.draft["model"]["regions"]
    assert [(each["region"], each["covariates"][:2]) for each in regions] == [
        ("north", ["school", "roof"]),
        ("south", ["school", "roof"]),
    ]
    assert found.details["before"]["model.covariates"] == ["rooms"]
    assert not found.stale
    (coefficients,) = [each for each in do(project, "fit").checks if each.key == "coefficients"]
    assert set(coefficients.table["region"]) == {"north", "south"}
    with project.edit_draft() as draft:
        draft["model"]["entry"] = 0.2
    assert findings_of(project, "suggest").stale


def test_the_menu_names_its_variables_and_reads_either_decimal_mark(project):
    shares = recipes_for(project, Order("area-mean", ["roof", "school"]))
    assert [each["name"] for each in shares] == [
        "roof_thatch_area",
        "roof_tile_area",
        "school_area",
    ]
    (bands,) = recipes_for(project, Order("bands", ["school"], breaks=[12, 2.5, 6.5]))
    assert bands["breaks"] == [2.5, 6.5, 12]
    with pytest.raises(InputError, match="already a variable “Rooms”"):
        recipes_for(project, Order("square", ["school"], name="Rooms"))
