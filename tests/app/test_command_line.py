import json
import shutil

import pandas as pd
import pytest

import saecore
from saemap.cli import main


@pytest.fixture(scope="module")
def poverty(tmp_path_factory):
    folder = tmp_path_factory.mktemp("poverty")
    assert main(["example", "poverty", "--out", str(folder)]) == 0
    return folder


@pytest.fixture(scope="module")
def estimates(poverty):
    assert main(["run", str(poverty / "analysis.toml"), "--out", str(poverty / "out")]) == 0
    return pd.read_csv(poverty / "out" / "estimates.csv")


def test_the_command_and_python_agree_whatever_the_workers(poverty, estimates):
    again = saecore.run(poverty / "analysis.toml", workers=1).estimates
    numbers = ["estimate", "se", "lower", "upper"]
    pd.testing.assert_frame_equal(estimates[numbers], again[numbers], check_exact=True)
    assert (poverty / "out" / "map.png").read_bytes().startswith(b"\x89PNG")
    summary = json.loads((poverty / "out" / "run.json").read_text(encoding="utf-8"))
    assert set(summary["inputs"]) == {"survey", "census", "boundaries"}


def test_the_example_model_beats_the_survey_and_covers_the_truth(poverty, estimates):
    truth = pd.read_csv(poverty / "truth.csv", dtype={"county": str}).set_index("county")["fgt0"]
    rows = estimates.query("level == 'area' and indicator == 'fgt0'").dropna(subset="estimate")
    direct, model = (rows[rows["method"] == m].set_index("area") for m in ("direct", "census-eb"))
    assert len(model) == 159
    assert 50 < len(direct) < 100
    errors = [(each["estimate"] - truth)[direct.index].abs().mean() for each in (model, direct)]
    assert errors[0] < errors[1] / 1.5
    assert truth.between(model["lower"].sort_index(), model["upper"].sort_index()).mean() > 0.88


def test_examples_are_listed_and_overwrite_nothing(tmp_path, capsys):
    assert main(["example"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == [
        "poverty",
        "homicide",
        "raw-files",
    ]
    (tmp_path / "homicides.csv").write_text("mine", encoding="utf-8")
    assert main(["example", "homicide", "--out", str(tmp_path)]) == 2
    assert (tmp_path / "homicides.csv").read_text(encoding="utf-8") == "mine"


def _edit_survey(change):
    def edit(folder):
        change(pd.read_csv(folder / "survey.csv", dtype=str)).to_csv(
            folder / "survey.csv", index=False
        )

    return edit


def _negative_income_under_log(folder):
    _edit_survey(lambda t: t.assign(income=["-5", *t["income"][1:]]))(folder)
    job = folder / "analysis.toml"
    text = job.read_text(encoding="utf-8").replace("[model]", '[model]\ntransform = "log"')
    job.write_text(text, encoding="utf-8")


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (_edit_survey(lambda t: t.drop(columns="income")), ["survey.csv", "income"]),
        (
            _edit_survey(lambda t: t.assign(income=["much", *t["income"][1:]])),
            ["survey.csv", "income", "much"],
        ),
        (
            _edit_survey(lambda t: t.assign(county=t["county"].str[::-1] + "X")),
            ["survey.csv", "no area in common"],
        ),
        (_negative_income_under_log, ["survey.csv", "income", "shift"]),
        (lambda folder: (folder / "census.csv").write_bytes(bytes(range(256))), ["census.csv"]),
        (lambda folder: (folder / "counties.geojson").unlink(), ["counties.geojson"]),
        (lambda folder: (folder / "analysis.toml").unlink(), ["analysis.toml"]),
    ],
)
def test_bad_input_exits_with_2_and_says_why(poverty, tmp_path, capsys, spoil, words):
    folder = shutil.copytree(poverty, tmp_path / "job", ignore=shutil.ignore_patterns("out"))
    spoil(folder)
    assert main(["run", str(folder / "analysis.toml"), "--out", str(folder / "out")]) == 2
    said = capsys.readouterr().err
    assert [word for word in words if word not in said] == [], said
    assert not (folder / "out" / "estimates.csv").exists()
