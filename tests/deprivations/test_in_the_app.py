"""A draft's deprivations, and what the map makes of their results."""

import pytest

from saemap.drafts import deprivations
from saemap.drafts.editing import store
from saemap.maps.contents import Slice
from saemap.maps.deprivations import contributions
from saemap.maps.targeting import counted
from tests.deprivations.flags import SURVEY, by_hand, run


def test_the_section_follows_the_indicators():
    draft = {"survey": {"welfare": "income"}, "model": {"covariates": ["a", "x"]}}
    store(draft, "indicators.names", ["fgt0", "mpi"])
    deprivations.choose(draft, ["a", "b"])
    deprivations.hide(draft, ["a"])
    assert draft["deprivations"] == {"weights": {"a": 0.5, "b": 0.5}, "modelled": ["a"]}
    assert draft["model"]["covariates"] == ["x"]
    deprivations.choose(draft, ["b"])
    assert draft["deprivations"] == {"weights": {"b": 1}}
    deprivations.switch(draft, on=False)
    assert "deprivations" not in draft
    assert draft["indicators"]["names"] == ["fgt0"]


def test_an_areas_deprivations_are_ranked_and_its_poor_are_counted_by_h():
    part = Slice(run(), "mpi_a", "direct", "area", "", "")
    own = SURVEY[SURVEY["area"] == 3]
    expected = by_hand(own, own["weight"] * own["size"])[3:].sort_values(ascending=False)
    assert list(contributions(part, "3")["estimate"]) == pytest.approx(list(expected))
    assert contributions(part, "40").empty
    assert counted(part).indicator == "mpi_h"
