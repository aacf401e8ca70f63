"""The rules that settle parents and period labels, on their own."""

import numpy as np
import pandas as pd
import pytest

from saecore import InputError
from saecore.geography.hierarchy import Claims, settle
from saecore.geography.periods import period_key
from saecore.tables.categories import Categories

AREAS = pd.Index(list("abcd"))


def claims(areas, parents, **more):
    categories = Categories.of(parents)
    return Claims("file", np.array(list(areas)), categories.find(parents), categories, **more)


def settled(*sources):
    return list(settle("province", sources, AREAS))


def test_the_first_source_is_believed_and_later_ones_fill_gaps_in_its_spelling():
    first, second = claims("ab", ["01", "02"]), claims("abcd", ["1", "1", "2", "3"])
    assert settled(first, second) == ["01", "02", "02", "3"]


def test_a_source_with_other_codes_fills_nothing():
    assert settled(claims("ab", "12"), claims("abcd", "NSNS")) == ["1", "2", "", ""]
    assert settled(claims("ab", "12"), claims("abcd", "2121")) == ["1", "2", "", ""]


def test_a_source_may_be_kept_from_adding_parents():
    assert settled(claims("ab", "12"), claims("cd", "23", adds_parents=False)) == [*"122", ""]


def test_only_the_first_source_must_be_nested():
    split = claims("ccd", "121")
    assert settled(claims("ab", "12"), split) == ["1", "2", "", "1"]
    with pytest.raises(InputError, match="1, such as “c”") as raised:
        settled(split)
    assert raised.value.code == "not-nested"


def test_no_source_is_read_once_every_area_has_a_parent():
    sources = iter([claims("abcd", "1122"), "unread"])
    settle("province", sources, AREAS)
    assert list(sources) == ["unread"]


def test_spellings_of_periods():
    alike = [
        ["2020", "2020.0", " 2020", "2020,00"],
        ["01", "1"],
        ["2020 Q1", "2020q1", "2020_Q1"],
        ["Março", "MARCO"],
        ["2020.1", "2020,1"],
        ["2020.10"],
        ["1 11"],
        ["11 1"],
    ]
    keys = [set(map(period_key, spellings)) for spellings in alike]
    assert [len(each) for each in keys] == [1] * len(alike)
    assert len(set.union(*keys)) == len(alike)
