import tomllib

import pandas as pd
import pytest

import saecore
from saecore import Analysis, InputError
from saecore.prepare.work import Work
from saemap.cli import main

RECIPES = """
[prepare.events]
files = ["in/2019.csv", "in/2020.csv"]
missing = ["-9"]
steps = [
  { compute = { file = "year(day)", zero = "file - file" } },
  { summarise = { victims = "sum(n)" }, by = ["mun"] },
  { join = "people", on = { mun = "code" } },
]

[prepare.unused]
file = "absent.csv"
"""
REST = """
methods = ["crude"]
counts = { table = "events", area = "mun", events = "victims", population = "pop" }
"""
PEOPLE = {"people": pd.DataFrame({"code": [1, 2], "pop": [1000, 4000]})}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/2019.csv").write_text("mun,day,n\n01,2019-05-01,2\n02,2019-06-01,1\n")
    (tmp_path / "in/2020.csv").write_text("mun,day,n\n1,2020-05-01,1\n1,2020-05-02,-9\n3,,1\n")
    (tmp_path / "a.toml").write_text(REST + RECIPES)
    return tmp_path


def test_a_run_takes_a_recipe_and_tells_of_it(folder, monkeypatch):
    result = saecore.run(folder / "a.toml", tables=PEOPLE, cache=folder / "cache")
    rates = result.estimates.query("level == 'area' and indicator == 'rate'").dropna(
        subset="estimate"
    )
    assert rates["estimate"].tolist() == pytest.approx([300, 25])
    assert {"unmatched-rows", "skipped-missing"} <= {each.code for each in result.warnings}
    assert {key: each["file"] for key, each in result.provenance["inputs"].items()} == {
        "counts": "events",
        "prepare.events.files.0": "2019.csv",
        "prepare.events.files.1": "2020.csv",
        "prepare.events.steps.2.people": "people",
    }
    result.save(folder / "saved")
    checks = {check.key: check for check in saecore.Result.load(folder / "saved").checks}
    assert checks["prepared-tables"].table["rows_out"].tolist() == [5, 5, 3, 3]
    assert checks["prepared-examples"].records

    with monkeypatch.context() as patch:
        patch.setattr(Work, "query", None)
        again = saecore.run(folder / "a.toml", tables=PEOPLE, cache=folder / "cache")
    assert again.warnings == result.warnings
    (folder / "in/2019.csv").write_text("mun,day,n\n01,2019-05-01,9\n02,2019-06-01,1\n")
    changed = saecore.run(folder / "a.toml", tables=PEOPLE, cache=folder / "cache")
    assert changed.estimates["estimate"].max() == pytest.approx(1000)
    assert changed.provenance["inputs"]["counts"] != result.provenance["inputs"]["counts"]


def test_recipes_round_trip(folder):
    analysis = Analysis.from_toml(folder / "a.toml")
    written = tomllib.loads(analysis.to_toml(folder=folder))
    assert written["prepare"] == tomllib.loads(RECIPES)["prepare"]
    assert list(written["prepare"]["events"]["steps"][0]["compute"]) == ["file", "zero"]
    assert Analysis.from_dict(written, folder=folder) == analysis
    assert Analysis.model_validate_json(analysis.model_dump_json(exclude_unset=True)) == analysis


@pytest.mark.parametrize(
    ("recipe", "shown"),
    [
        ({"table": "t"}, "“t” ← “t”"),
        ({"file": "f", "steps": [{"join": "t", "on": "k"}]}, "cannot be made from itself"),
        ({"file": "f", "table": "o"}, "at “prepare.t”: Give exactly one of"),
        ({"files": ["f", "f"]}, "listed twice"),
        ({"file": "f", "steps": [{"summarize": {}}]}, "“prepare.t.steps.1.summarize”.*“summarise”"),
        ({"file": "f", "steps": [{"keep": "a", "compute": {"a": "1"}}]}, "exactly one of “join”"),
        ({"file": "f", "steps": [{"keep": "a", "by": "a"}]}, "“by” cannot go with “keep”"),
        ({"file": "f", "steps": [{"join": "o"}]}, "Give “on”"),
        ({"file": "f", "steps": [{"recode": "a", "bands": [2, 1]}]}, "must rise"),
        ({"file": "f", "steps": [{"compute": {"a": 1}}]}, "text in quotes"),
        ({"file": "f", "steps": [{"keep": "a"}] * 101}, "100 steps"),
    ],
)
def test_a_bad_recipe_is_refused(recipe, shown):
    with pytest.raises(InputError, match=shown):
        Analysis.from_dict({"methods": ["crude"], "prepare": {"t": recipe}})


def test_names_that_lead_nowhere_or_to_two_tables(folder):
    with pytest.raises(InputError, match=r"no table “people”.*“peoples”"):
        saecore.run(folder / "a.toml", tables={"peoples": PEOPLE["people"]})
    with pytest.raises(InputError, match="both a recipe and a DataFrame"):
        saecore.run(folder / "a.toml", tables={"events": PEOPLE["people"]})


def test_the_command_needs_only_recipes(folder, capsys):
    (folder / "people.csv").write_text("code,pop,note\n1,1000,=1+1\n2,4000,ok\n")
    (folder / "b.toml").write_text(RECIPES + '[prepare.people]\nfile = "people.csv"\n')

    def prepare(name, out):
        return main(["prepare", str(folder / "b.toml"), name, "--out", str(folder / out)])

    assert prepare("events", "out.csv") == prepare("events", "out.parquet") == 0
    printed = capsys.readouterr().out
    assert "2. Summarise: victims (rows in: 5, out: 3)" in printed
    assert "missing: 1 of 3. For example: “3”." in printed
    written = "mun,victims,pop,note\n01,3,1000,'=1+1\n02,1,4000,ok\n3,1,,\n"
    assert (folder / "out.csv").read_text() == written
    assert pd.read_parquet(folder / "out.parquet")["victims"].tolist() == [3, 1, 1]
    assert prepare("events", "in/../in/2019.csv") == prepare("event", "x.csv") == 2
    assert prepare("events", "x.xlsx") == 2
    assert "is an input" in capsys.readouterr().err
    assert (folder / "in/2019.csv").read_text().startswith("mun,day")
