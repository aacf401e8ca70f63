import pickle

import pytest

from saecore import Analysis, InputError, Message, run

SURVEY = {"file": "survey.csv", "area": "district", "welfare": "income"}


def refusal(settings):
    with pytest.raises(InputError) as caught:
        run(Analysis.from_dict(settings, source="job.toml"))
    return caught.value


@pytest.mark.parametrize(
    ("settings", "code", "words"),
    [
        ({"model": {"covariats": []}}, "unknown-key", ["job.toml", "covariats", "“covariates”"]),
        ({"survye": {}}, "unknown-key", ["“survey”"]),
        ({"survey": {"file": "a", "area": "b", "welfar": "c"}}, "unknown-key", ["“welfare”"]),
        ({"tables": [{"file": "a", "area": "b", "nme": "c"}]}, "unknown-key", ["tables.1.nme"]),
        ({"survey": {"file": "a", "area": "b"}}, "missing-key", ["survey.welfare"]),
        ({"model": {"transform": "ln"}}, "invalid-setting", ["model.transform", '"log"']),
        ({"model": {"bootstrap": -1}}, "invalid-setting", ["model.bootstrap", "≥ 0"]),
        ({"model": {"covariates": "age"}}, "invalid-setting", ["square brackets"]),
        ({"indicators": {"line": float("nan")}}, "invalid-setting", ["indicators.line"]),
        ({"version": 2}, "newer-format", ["Upgrade"]),
        ({"methods": ["census_eb"]}, "unknown-method", ["“census-eb”"]),
        ({"methods": ["census-eb"]}, "method-needs-input", ["[census]"]),
    ],
)
def test_a_bad_setting_is_named_with_its_remedy(settings, code, words):
    error = refusal({"methods": ["direct"], "survey": SURVEY} | settings)
    assert error.code == code
    assert [word for word in words if word not in str(error)] == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_from_windows_editors_open(tmp_path, encoding):
    text = "methods = ['direct']\r\n[survey]\r\nfile = 'año\\s.csv'\r\narea = 'á'\r\nwelfare = 'y'"
    (tmp_path / "job.toml").write_bytes(text.encode(encoding))
    survey = Analysis.from_toml(tmp_path / "job.toml").survey
    assert (survey.file, survey.area) == (tmp_path / "año" / "s.csv", "á")


def test_toml_round_trip(tmp_path):
    settings = {
        "methods": ["direct"],
        "survey": SURVEY | {"file": "data/survey.csv", "area": ['a "b"', "c\\d"]},
        "indicators": {"line": 0.1 + 0.2, "lines": [{"name": "extreme", "line": "li"}]},
        "benchmark": {},
    }
    analysis = Analysis.from_dict(settings, folder=tmp_path)
    (tmp_path / "job.toml").write_text(analysis.to_toml(folder=tmp_path), encoding="utf-8")
    assert Analysis.from_toml(tmp_path / "job.toml").model_dump() == analysis.model_dump()


def test_broken_toml_names_the_line(tmp_path):
    (tmp_path / "job.toml").write_text("methods = ['direct']\nseed = 1,5\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"job\.toml.*line 2"):
        Analysis.from_toml(tmp_path / "job.toml")


def test_messages_survive_storage_and_keep_braces_as_text():
    inner = Message("inner", "{share:.1%}", share=0.25)
    error = InputError("outer", "{name}: {parts}", name="{0.__class__}", parts=[inner, 3])
    assert str(error) == "{0.__class__}: 25.0%, 3"
    assert Message.from_dict(error.message.to_dict()) == error.message
    assert pickle.loads(pickle.dumps(error)).message == error.message
