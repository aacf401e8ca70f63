"""Several files in one panel, their steps, and all that a project does with them."""

import io
import zipfile

import pytest

import saecore
from saemap import tasks
from saemap.drafts import preparing
from saemap.drafts.arriving import load_analysis, preparation, refused_import
from saemap.drafts.building import analysis_of, settings_for
from saemap.drafts.changes import differences
from saemap.drafts.editing import change, remove, undo
from saemap.drafts.files import opened_file
from saemap.drafts.reviewing import findings
from saemap.drafts.running import start_run
from saemap.locales import say
from saemap.pages import data, model, prepare
from saemap.pages.data.matches import show_matches
from saemap.pages.forms import Form
from saemap.pages.model.line_remedies import line_remedies
from saemap.server import create_app
from saemap.workspace import Workspace
from saemap.workspace.project_file import export_project, import_project
from tests.app.test_attaching import finish_imports, upload
from tests.geography.maps import write_geojson

HOMES = "home,district,weight\n" + "".join(f"{n},{n % 3 + 1},{10 + n}\n" for n in range(1, 13))
PERSONS = "home,age\n" + "".join(
    f"{n},{age}\n" for n in range(1, 13) for age in (40, 9, 70)[: n % 3 + 1]
)
INCOMES = "home,income\n" + "".join(f"{n},{100 * n}\n" for n in range(1, 13))
FILES = {"homes.csv": HOMES, "persons.csv": PERSONS, "incomes.csv": INCOMES}


@pytest.fixture
def project(tmp_path):
    with Workspace(tmp_path / "data") as workspace:
        made = workspace.create_project("Trial", "poverty")
        change(made, {"methods": ["direct"], "indicators.line": 300})
        yield made


def add_step(project, step, key="survey"):
    def append(draft):
        draft["prepare"][draft[key]["table"]].setdefault("steps", []).append(step)

    preparing.edit(project, key, append)


def table(project, key="survey"):
    preparation(project, key)
    finish_imports(project)
    return opened_file(project, project.draft, key)


def run(project):
    job = start_run(project)
    tasks.perform(job.kind, project, job.payload, lambda *_: None)
    job.cancel()
    return project.run()


def test_files_dropped_together_are_joined_and_their_columns_guessed(project):
    upload(project, "survey", FILES)
    roles = {"area": "district", "welfare": "income", "weight": "weight", "size": "persons"}
    assert project.draft["survey"] == {"table": "homes", **roles}
    assert table(project).numbers("persons").tolist() == [n % 3 + 1 for n in range(1, 13)]
    assert project.unused_uploads() == []


def test_rows_of_purchases_are_not_taken_for_members(project):
    upload(project, "survey", {"homes.csv": HOMES, "bought.csv": PERSONS.replace("age", "item")})
    assert "size" not in project.draft["survey"]


def test_later_files_are_stacked_joined_or_set_aside_and_can_be_taken_back(project):
    upload(project, "survey", {"homes.csv": HOMES})
    plain = project.draft
    upload(project, "survey+", {"incomes.csv": INCOMES})
    assert project.draft["survey"]["welfare"] == "income"
    undo(project, "survey", project.revisions.standing("survey").id)
    assert project.draft == plain

    upload(project, "survey+", {"north.csv": "home,district,weight\n13,1,5\n"})
    assert table(project).rows == 13
    upload(project, "survey+", {"colours.csv": "shade,hex\nred,f00\nblue,00f\n"})
    assert "no key was found" in say(project.revisions.standing("survey").notes[0])
    with pytest.raises(saecore.InputError, match="count twice"):
        upload(project, "survey+", {"again.csv": HOMES})


def test_one_unreadable_file_refuses_all_and_changes_nothing(project):
    before = project.draft
    with pytest.raises(saecore.InputError, match="empty"):
        upload(project, "survey", {"homes.csv": HOMES, "empty.csv": ""})
    assert project.draft == before


def test_a_replaced_file_keeps_the_steps_and_both_can_be_undone(project):
    upload(project, "survey", FILES)
    add_step(project, {"keep": "district < 3"})
    before = table(project).numbers("income")
    upload(project, "survey+2", {"new.csv": INCOMES.replace("00\n", "000\n")}, "incomes.csv")
    assert table(project).numbers("income").tolist() == (10 * before).tolist()
    assert preparing.last_change(project) is None
    undo(project, "survey", project.revisions.standing("survey").id)
    assert table(project).numbers("income").tolist() == before.tolist()

    whole = project.draft
    remove(project, "survey")
    assert "prepare" not in project.draft
    undo(project, "survey", project.revisions.standing("survey").id)
    assert project.draft == whole
    project.remove_upload("persons.csv")
    assert "persons.csv" in project.uploads()


def test_steps_are_undone_one_by_one_back_to_the_plain_file(project):
    upload(project, "survey", {"homes.csv": HOMES})
    change(project, {"model.drop_rows": [2]})
    drafts = []
    for step in ({"keep": "home > 1"}, {"compute": {"a.b": "home"}}, {"drop": "home"}):
        drafts.append(project.draft)
        add_step(project, step)
    assert "drop_rows" not in project.draft["model"]
    for earlier in reversed(drafts):
        preparing.undo(project, preparing.last_change(project).id)
        assert project.draft == earlier
    assert preparing.last_change(project) is None


def test_a_steps_new_columns_are_guessed_but_a_cleared_choice_stays_cleared(project):
    upload(project, "survey", FILES)
    change(project, {"survey.weight": None})
    add_step(project, {"compute": {"stratum": "district"}})
    table(project)
    survey = project.draft["survey"]
    assert (survey["stratum"], survey.get("weight")) == ("stratum", None)


def test_a_change_of_steps_is_worded_as_one_change(project):
    upload(project, "survey", {"homes.csv": HOMES})
    before = project.draft
    add_step(project, {"keep": "home > 1"})
    assert [str(each) for each in differences(before, project.draft)] == [
        "Survey · Steps: added Keep rows (home > 1)"
    ]
    before = project.draft
    upload(project, "survey+0", {"later.csv": HOMES + "13,1,1\n"}, "homes.csv")
    assert list(map(str, differences(before, project.draft))) == ["Survey: homes.csv → later.csv"]


def test_a_prepared_survey_is_reviewed_run_downloaded_loaded_and_exported(project, tmp_path):
    upload(project, "survey", FILES)
    upload(project, "census", {"census.csv": HOMES.replace("weight", "rooms")})
    change(project, {"survey.welfare_per": "household"})
    assert findings(project).doubts is not None
    assert set(analysis_of(project, settings_for("compare", project.draft)).prepare) == {
        "homes", "persons", "incomes"
    }  # fmt: skip
    done = run(project)
    expected = done.result().estimates["estimate"].tolist()

    client = create_app(project.workspace).test_client()
    archive = client.get(f"/projects/{project.id}/runs/{done.id}/download/analysis.zip")
    zipfile.ZipFile(io.BytesIO(archive.data)).extractall(tmp_path / "again")
    again = saecore.run(tmp_path / "again/analysis.toml")
    assert again.estimates["estimate"].tolist() == pytest.approx(expected, nan_ok=True)

    other = project.workspace.create_project("Other", "poverty")
    for path in (tmp_path / "again").glob("*.csv"):
        other.add_file(path)
    load_analysis(other, tmp_path / "again/analysis.toml", "analysis.toml")
    copy = project.workspace.copy_project(project, "Copy")
    for each in (other, copy):
        assert table(each).rows == 12
        assert differences(done.settings, each.draft) == []

    (tmp_path / "out.saemap").write_bytes(b"".join(export_project(project, records=False)))
    bare = import_project(project.workspace, tmp_path / "out.saemap", "out.saemap", project.user)
    with client.application.test_request_context():
        assert "did not come with the project" in str(data.layout(bare, {}))
        assert "First add your files" not in str(model.layout(bare, {}))
        assert "homes.csv" in str(prepare.layout(bare, {"key": "survey"}))
    assert refused_import(bare, "survey") is None


def test_a_line_that_the_census_lacks_offers_the_column_that_settles_it(project):
    rows = "".join(f"{n % 2},{n % 3},{n % 5},{n},{100 + n % 3}\n" for n in range(30))
    upload(project, "survey", {"survey.csv": "district,zone,rooms,income,lp\n" + rows})
    upload(project, "census", {"census.csv": "district,zone,rooms\n0,1,1\n1,2,2\n"})
    change(project, {"methods": ["census-eb"], "indicators.line": "lp"})
    offered = str(line_remedies(Form(project)))
    assert "“zone”" in offered
    assert "“rooms”" not in offered


def test_data_of_one_region_offer_to_map_only_that(project, tmp_path):
    upload(project, "survey", {"homes.csv": HOMES})
    states = ["North"] * 3 + ["South"] * 4
    outlines = write_geojson(tmp_path / "map.geojson", district=[*"1234567"], state=states)
    upload(project, "boundaries", [outlines])
    with create_app(project.workspace).test_request_context():
        assert "where “state” is “North”" in str(show_matches(project, None))


def test_a_census_of_counts_is_offered_its_weight(project, shared):
    folder = shared / "data/microdata"
    upload(project, "survey", [folder / "dominican_households_2021.csv"])
    upload(project, "census", [folder / "dominican_census_cells.csv"])
    change(project, {"methods": ["fay-herriot"]})
    remedies = [each.changes for doubt in findings(project).doubts for each in doubt.remedies]
    assert {"census.weight": "n"} in remedies
