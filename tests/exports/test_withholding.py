import io
import sqlite3
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from saecore import InputError, Message
from saecore.results.checks import Chart, Check, Layer
from saemap.exports.formats import FORMATS
from saemap.exports.publication import Publication
from saemap.maps.choices import OtherRun
from tests.exports.publishing import export, page_data, publish, with_figures
from tests.maps.synthetic import grid, synthetic_result

SIBLING, SMALL, MINIMUM = "00003", "00004", 50
BASE = synthetic_result(grid(), indicators=("fgt0",), replicates=20, neighbours=True)


def secretive(value, population=20):
    """Results that differ only in what is known of one small area."""
    figures = {"estimate": value, "se": value / 9, "lower": value / 2, "upper": value * 1.1}
    result = with_figures(BASE, SMALL, **figures, n=value * 100, population=population)
    errors = result.errors.copy()
    errors.loc[result.estimates.loc[errors.index, "area"] == SMALL] = np.float32(value)
    points = pd.DataFrame(
        {"area": ["00001", "00002", SMALL], "x": [1, 2, 3], "y": [0.2, 0.3, value]}
    )
    chart = Chart((Layer("points", "x", "y"),), "x", "y")
    summary = pd.DataFrame({"records": [10], "max": [value]})
    checks = (
        Check("by-area", Message("t", "By area"), points, {"area": "Area", "y": "y"}, chart=chart),
        Check("summary", Message("t", "Summary"), summary, {"records": "n", "max": "Maximum"}),
    )
    return replace(result, errors=errors, checks=checks)


def comparable(key, content):
    """A file's content without its time stamps."""
    if key in ("xlsx", "docx", "profiles-zip"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        return [archive.read(name) for name in archive.namelist() if "docProps" not in name]
    if key == "gpkg":
        database = sqlite3.connect(":memory:")
        database.deserialize(content)
        tables = ("area", "province", "estimates")
        rows = [database.execute(f"SELECT * FROM {table}").fetchall() for table in tables]
        database.close()
        return rows
    return content


@pytest.mark.parametrize("key", FORMATS)
def test_no_export_tells_more_of_a_withheld_area_than_its_rank(key):
    one, other = (
        export(key, result, minimum=MINIMUM) for result in (secretive(0.8), secretive(0.9, 33))
    )
    assert comparable(key, one) == comparable(key, other)


@pytest.mark.parametrize("show", ["cv", "exceedance", "targeting", "difference"])
def test_nor_does_any_kind_of_map(show):
    style = {"show": show, "compare": ["direct"] * (show != "targeting"), "minimum": MINIMUM}
    assert export("table", secretive(0.8), **style) == export("table", secretive(0.9), **style)


def test_without_a_minimum_the_figures_do_show():
    for key in ("html", "xlsx", "gpkg"):
        one, other = (comparable(key, export(key, secretive(value))) for value in (0.8, 0.9))
        assert one != other


def test_the_page_marks_the_area_and_keeps_the_true_ranks():
    data = page_data(export("html", secretive(0.9), minimum=MINIMUM))
    view, place = data["views"][0], data["levels"]["area"]["codes"].index(SMALL)
    figures = {name: column[place] for name, column in view["figures"].items()}
    assert view["shades"][int(figures.pop("shade"))][0] == "Withheld"
    assert not any(figures.values())
    ranks = set(filter(None, view["figures"]["rank"]))
    assert len(ranks) == 8 and ranks < set(range(2, 11))
    assert "No data" not in dict(view["shades"])


def test_the_minimum_itself_is_enough_and_an_unknown_population_is_not():
    assert publish(secretive(0.5, MINIMUM), minimum=MINIMUM).withheld.empty
    withheld = publish(secretive(0.5, np.nan), minimum=MINIMUM).withheld
    assert list(withheld["area"]) == [SIBLING, SMALL]


def test_a_small_subgroup_of_a_large_area_is_withheld():
    result = synthetic_result(groups=("", "rural"))
    cell = (result.estimates["area"] == SMALL) & (result.estimates["group"] == "rural")
    result.estimates.loc[cell, "population"] = 10
    kept = publish(result, minimum=MINIMUM).result.estimates
    assert set(kept.loc[cell, "quality"]) == {"withheld"}
    assert kept.loc[cell, "estimate"].isna().all()


def test_error_draws_stay_with_their_rows():
    result = secretive(0.9)
    kept = publish(result, minimum=MINIMUM).result
    before, after = (
        each.errors.join(each.estimates).query("area == '00009'")[[0, "estimate"]].to_numpy()
        for each in (result, kept)
    )
    assert len(before) and np.array_equal(before, after)


def test_a_compared_run_is_withheld_too():
    analysis = publish(minimum=MINIMUM, compare=["census-eb@2"]).analysis
    publication = Publication(secretive(0.9), analysis, {"2": OtherRun("Run 2", BASE)})
    _, other = publication.map.description.panels
    assert other.table["value"].isna().tolist() == list(other.table.index.isin([SIBLING, SMALL]))


def test_two_areas_of_which_one_is_small_still_make_a_page():
    result = with_figures(synthetic_result(grid(1, 2)), "00001", population=20)
    view = page_data(export("html", result, minimum=MINIMUM))["views"][0]
    assert [label for label, _ in view["shades"]] == ["Withheld"]


def test_a_minimum_that_cannot_be_kept_is_an_error():
    unknown = replace(BASE, estimates=BASE.estimates.assign(population=np.nan))
    for result, minimum, code in ((unknown, 1, "no-population"), (BASE, 10**9, "all-withheld")):
        with pytest.raises(InputError) as caught:
            publish(result, minimum=minimum)
        assert caught.value.code == code
