"""Files that arrive in a draft which already has some."""

import pytest

from saemap import tasks
from saemap.drafts.arriving import receive
from saemap.drafts.editing import change, remove, undo
from saemap.drafts.settings import value_at
from saemap.locales import say
from saemap.pages.forms import Form, field
from saemap.workspace import Workspace
from tests.server.support import add_run

SURVEY = "district,income,weight,size,stratum,psu\n1,5,2,3,1,1\n2,6,2,4,1,2\n"
DOMINICAN = "data/microdata/dominican_households_2021.csv"


@pytest.fixture
def project(tmp_path):
    with Workspace(tmp_path) as workspace:
        yield workspace.create_project("Trial", "poverty")


def finish_imports(project):
    """Do the queued imports here and now, oldest first."""
    for job in reversed(project.active_jobs()):
        if job.is_import:
            tasks.perform(job.kind, project, job.payload, lambda *_: None)
            job.cancel()


def send(project, key, files, replaces=None):
    """`files` are paths, or contents by name."""
    if not isinstance(files, dict):
        files = {path.name: path.read_bytes() for path in files}
    with project.workspace.scratch() as folder:
        for name, content in files.items():
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        replaces = value_at(project.draft, f"{key}.file") if replaces is None else replaces
        return receive(project, key, replaces or "", [(folder / name, name) for name in files])


def upload(project, key, files, replaces=None):
    send(project, key, files, replaces)
    finish_imports(project)


def notes(project, key):
    return " ".join(map(say, project.revisions.standing(key).notes))


@pytest.mark.parametrize("order", [1, -1])
def test_provinces_get_the_surveys_province(project, shared, order):
    parts = list((shared / "data/microdata/dom_provinces").iterdir())
    for key, files in [("survey", [shared / DOMINICAN]), ("boundaries", parts)][::order]:
        upload(project, key, files)
    survey = project.draft["survey"]
    assert (survey["area"], survey["cluster"]) == ("dam_ee", "_upm")
    assert project.draft["boundaries"]["area"] == "dam"
    if order == 1:
        assert "from dam2 to dam_ee" in notes(project, "boundaries")


@pytest.mark.parametrize("order", [1, -1])
def test_guatemalas_rows_are_municipalities(project, shared, order):
    files = {"areas": "direct.dta", "tables.0": "FHcensus_mun.dta", "boundaries": "gtm_adm2.zip"}
    for key in list(files)[::order]:
        upload(project, key, [shared / "data/guatemala" / files[key]])
    areas = [value_at(project.draft, f"{key}.area") for key in files]
    assert areas == ["mun", "mun", "ADM2_PCODE"]


def test_the_right_file_after_a_wrong_one_is_guessed_as_if_it_came_first(project):
    upload(project, "survey", {"wrong.csv": "stratum,code,nombre\n1,7,a\n2,8,b\n"})
    upload(project, "survey", {"right.csv": SURVEY})
    replaced = project.draft["survey"] | {"file": ""}
    remove(project, "survey")
    upload(project, "survey", {"right.csv": SURVEY})
    assert replaced == project.draft["survey"] | {"file": ""}
    assert {"weight", "size", "stratum", "cluster"} <= set(replaced)


def test_replacing_keeps_choices_marks_what_is_gone_and_can_be_undone(project):
    upload(project, "survey", {"old.csv": SURVEY})
    change(project, {"survey.size": None, "model.drop_rows": [2]})
    before = project.draft
    upload(project, "survey", {"new.csv": SURVEY.replace("weight", "w").replace("psu", "upm")})
    survey = project.draft["survey"]
    assert (survey["weight"], survey["cluster"], survey.get("size")) == ("weight", "upm", None)
    assert "No such column: weight" in field(Form(project), "survey.weight").error
    assert value_at(project.draft, "model.drop_rows") is None
    assert "from psu to upm" in notes(project, "survey") and "outliers" in notes(project, "survey")
    undo(project, "survey", project.revisions.newest)
    assert project.draft == before
    assert project.uploads() == ["new.csv", "old.csv"]


def test_two_tables_sent_to_the_same_empty_place_are_both_kept(project):
    for name in ("a.csv", "b.csv"):
        send(project, "tables.0", {name: "code,x\n1,2\n2,3\n"}, replaces="")
    finish_imports(project)
    send(project, "tables.1", {"c.csv": "code,y\n1,2\n2,3\n"})
    remove(project, "tables.0")
    finish_imports(project)
    assert [table["file"] for table in project.draft["tables"]] == ["c.csv"]
    assert project.uploads() == ["a.csv", "b.csv", "c.csv"]


def test_later_parts_join_a_shapefile_but_never_change_one_that_a_run_used(project):
    def parts(*names):
        return sorted(send(project, "boundaries", dict.fromkeys(names, "x")))

    assert parts("d.dbf") == ["d.dbf"]
    assert parts("D.SHP", "d.shx") == ["d.dbf", "d.shp", "d.shx"]
    add_run(project, settings={"boundaries": {"file": "d.shp"}})
    assert parts("d.prj") == ["d (2).dbf", "d (2).prj", "d (2).shp", "d (2).shx"]
    assert "d.prj" not in project.uploads()
    assert parts("d.shp") == ["d (3).shp"]
    assert parts("other.dbf") == ["other.dbf"]


def test_the_main_covariates_reach_every_regions_model(project):
    regions = [{"region": "n", "covariates": ["a", "b"]}, {"region": "s", "covariates": ["c"]}]
    change(project, {"model.covariates": ["a", "b", "c"], "model.regions": regions})
    change(project, {"model.covariates": ["b", "c", "d"]})
    assert [each["covariates"] for each in project.draft["model"]["regions"]] == [
        ["b", "d"],
        ["c", "d"],
    ]
