"""What makes a run out of date, and how that is worded."""

import copy

import pytest

from saemap.drafts.changes import PRESENTATION, differences
from saemap.drafts.settings import all_settings, put_at, setting_at
from saemap.locales import speaking

BASE = {
    "methods": ["direct", "census-eb"],
    "survey": {"file": "survey.csv", "area": "county", "welfare": "income"},
    "indicators": {"line": 2750},
    "model": {"covariates": ["a", "b", "c", "d", "e"]},
}


def changed(**values):
    after = copy.deepcopy(BASE)
    for key, value in values.items():
        put_at(after, key.replace("__", "."), value)
    return differences(BASE, after)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"indicators__line": 275.0}, "Poverty line: 2750 → 275"),
        ({"survey__file": "survey (2).csv"}, "Survey: survey.csv → survey (2).csv"),
        ({"census": {"file": "c.csv", "area": "x"}}, "Census: not set → c.csv"),
        ({"tables": [{"file": "t.csv", "area": "x"}]}, "Area tables 1: not set → t.csv"),
        ({"survey": None}, "Survey: survey.csv → not set"),
        ({"benchmark": {}}, "Benchmarking: not set → Yes"),
        ({"seed": 2}, "Random seed: 1 → 2"),
        ({"methods": ["direct"]}, "Methods: Census EB; Direct → Direct"),
        ({"model__covariates": list("abcdf")}, "Covariates: added f · removed e"),
        ({"undeclared": {"key": 1}}, "undeclared: not set → key = 1"),
    ],
)
def test_a_change_is_one_line_with_both_values(values, words):
    assert list(map(str, changed(**values))) == [words]


def test_defaults_styles_and_the_order_of_methods_change_nothing():
    same = {"seed": 1, "quality": {}, "tables": [], "indicators__line": 2750.0, "version": 1}
    looks = {"map": {"title": "Poverty"}, "share": {"minimum_population": 50}}
    assert changed(**same, **looks, methods=["census-eb", "direct"]) == []


def test_every_declared_setting_counts():
    for setting in all_settings():
        if not setting.section and setting.key.split(".")[0] not in ("version", *PRESENTATION):
            one, other = {}, {}
            put_at(one, setting.key, ["one"])
            put_at(other, setting.key, ["other"])
            assert differences(one, other), setting.key


def test_changes_are_in_the_users_language():
    with speaking("es"):
        (change,) = changed(indicators__line=275.5)
    assert (change.key, change.old, change.new) == ("indicators.line", "2750", "275,5")
    assert change.label != setting_at(change.key).info.title
