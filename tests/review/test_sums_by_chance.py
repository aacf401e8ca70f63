"""Rows that are sums of others, where areas are merged or lack an outline."""

import pandas as pd

from tests.geography.test_levels import outlines
from tests.review.cases import run

COUNTS = {"table": "counts", "area": "code", "events": "deaths", "population": "people"}


def crude(rows, boundaries=None, **keys):
    settings = {"methods": ["crude"], "counts": COUNTS | keys}
    settings |= {"boundaries": boundaries} if boundaries else {}
    return run(settings, counts=pd.DataFrame(rows, columns=["code", "deaths", "people"]))


def drawn(folder, codes):
    return outlines(folder, codes) | {"file": folder / "map.geojson"}


def codes_of(result):
    return [warning.code for warning in result.warnings]


def test_one_of_three_equal_areas_is_no_total_for_want_of_an_outline(tmp_path):
    result = crude([("1", 50, 1000), ("2", 2, 1000), ("3", 3, 1000)], drawn(tmp_path, [2, 3]))
    assert codes_of(result) == ["no-outline"]


def test_a_total_that_is_left_out_is_not_said_to_keep_its_estimate(tmp_path):
    rows = [("9", 9, 7000), ("1", 2, 1000), ("2", 3, 2000), ("3", 4, 4000)]
    assert codes_of(crude(rows, drawn(tmp_path, [1, 2, 3]))) == ["subtotal-rows"]


def test_a_whole_beside_its_merged_parts():
    parts = [("101", 310, 41_000), ("102", 420, 52_000), ("201", 500, 70_000), ("202", 9, 900)]
    assert codes_of(crude(parts, area_digits=1)) == []
    result = crude([("100", 730, 93_000), *parts], area_digits=1)
    assert set(codes_of(result)) == {"whole-among-parts"}
    grades = result.estimates.query("indicator == 'rate'").set_index("area")["quality"]
    assert grades.to_dict() == {"1": "caution", "2": "reliable", "total": "caution"}
