"""What the forms of steps write, and that a step opened for editing is written back as it was."""

import pytest

from saecore import InputError
from saemap.drafts import preparing
from saemap.pages.prepare.asking import form_at
from saemap.pages.prepare.place import located
from saemap.pages.prepare.sheet import Sheet
from saemap.workspace import Workspace
from tests.app.test_attaching import upload
from tests.app.test_prepared_tables import add_step, table

PERSONS = """home,district,weight,relation,age,income,pop2010,pop2011
1,5001,10,2,30,100,1,2
1,5001,10,1,35,260,1,2
1,5001,10,3,4,0,1,2
2,11001,20,1,70,50,3,4
"""


@pytest.fixture
def project(tmp_path):
    with Workspace(tmp_path) as workspace:
        made = workspace.create_project("Trial", "poverty")
        upload(made, "survey", {"persons.csv": PERSONS})
        yield made


class Answering(Sheet):
    """Answers by label, in the order in which the questions come."""

    def _asked(self, name, label, default, *rest):
        given = self.answers.get(label, [])
        return super()._asked(name, label, given.pop(0) if given else default, *rest)


def apply(project, form, answers=None):
    draft, place = located(project, {"key": "survey", "form": form})
    before = preparing.look(project, draft, place.table, max(place.step - (form == "edit"), 0))
    sheet = Answering(project, draft, place, before, answers or {})
    make = form_at(draft, place)[0](sheet)
    assert sheet.lacking == []
    preparing.edit(project, "survey", make())


def test_a_step_that_is_opened_and_applied_stays_as_it_was(project):
    upload(project, "survey+", {"zones.csv": "district,zone\n5001,a\n11001,b\n"})
    steps = [
        {"keep": "age > 1 or district = 2"},
        {"compute": {"a": "age / 2", "b": "a + 1"}},
        {"recode": ["relation"], "missing_codes": [9], "values": {"1": "head"}, "otherwise": "01"},
        {"recode": ["age"], "into": "band", "bands": [0, 14.5], "band_names": ["0-14", 2]},
        {"rename": {"a": "half"}},
        {"join": "zones", "on": {"home": "district"}, "bring": ["zone"]},
        {"to_rows": {"people": "pop*"}, "into": "year"},
        {"drop": ["b"]},
        {"select": ["home", "year", "pe*"]},
        {"summarise": {"n": "count()", "all": "sum(people)"}, "by": ["year"]},
        {"stack": ["zones"]},
    ]
    for step in steps:
        add_step(project, step)
        before = project.draft
        apply(project, "edit")
        assert project.draft == before


@pytest.mark.parametrize(
    ("form", "answers", "expected"),
    [
        (
            "keep",
            {"Where": ["district"], "Test": ["begins"], "First characters": [["05"]]},
            [30, 35, 4],
        ),
        ("keep", {"Where": ["age"], "Test": ["ranges"], "Ranges": [["0-4", "35 – 69"]]}, [35, 4]),
        ("keep", {"Where": ["relation"], "Test": ["not-in"], "Values": [["1", "3"]]}, [30]),
        (
            "compute",
            {"It holds": ["start"], "Column": ["district"], "How many": ["2"]},
            [5, 5, 5, 11],
        ),
        (
            "compute",
            {"It holds": ["arithmetic"], "First value": ["income"], "Second value": ["0,5"]},
            [200, 520, 0, 100],
        ),
        ("compute", {"It holds": ["total"], "Columns": [["age", "home"]]}, [31, 36, 5, 72]),
        (
            "summarise",
            {
                "Group by": [["home"]],
                "Summary": ["share"],
                "Where": ["age"],
                "Test": ["below"],
                "Value": ["15"],
            },
            [1 / 3, 0],
        ),
    ],
)
def test_menus_write_the_formula(project, form, answers, expected):
    apply(project, form, answers | {"Name of the column": ["age"]})
    assert table(project).numbers("age").tolist() == pytest.approx(expected)


def test_persons_become_households_in_survey_and_census_alike(project):
    census = "home,district,relation,age\n7,5001,2,3\n7,5001,1,50\n8,11001,1,20\n"
    upload(project, "census", {"census.csv": census})
    answers = {
        "Values": [["1"]],
        "Summary": ["share"],
        "Name of the column": ["young"],
        "Where": ["age"],
        "Test": ["in", "below"],
        "Value": ["15"],
        "Census": ["same"],
    }
    apply(project, "persons", answers)
    survey, homes = table(project), table(project, "census")
    assert [survey.numbers(name).tolist() for name in ("income", "persons", "head_age")] == [
        [360, 50],
        [3, 1],
        [35, 70],
    ]
    assert [homes.numbers(name).tolist() for name in ("young", "head_age")] == [[0.5, 0], [50, 20]]
    draft = project.draft
    assert (draft["survey"]["welfare_per"], draft["census"]["size"]) == ("household", "persons")
    assert {"young", "head_age"} <= set(draft["model"]["covariates"])
    assert "age" not in draft["model"]["covariates"]


def test_the_source_form_drops_a_stacked_file_and_says_how_to_read(project):
    upload(project, "survey+", {"more.csv": PERSONS.replace("5001", "5002")})
    marks = {"Files": [["more.csv"]], "Marks for missing values": [["0"]]}
    apply(project, "edit", marks)
    survey = project.draft["survey"]
    assert (survey["file"], survey["missing"]) == ("more.csv", ["0"])
    assert "prepare" not in project.draft


def test_rows_that_share_no_id_are_not_made_households_of_one(project):
    with pytest.raises(InputError, match="one member"):
        apply(project, "persons", {"Household id": [["age"]], "Values": [["1"]]})
