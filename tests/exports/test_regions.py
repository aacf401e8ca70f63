"""One region, the atlas, and a priority list with its budget."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from saecore import Message
from saecore.analysis import MapStyle
from saecore.results import Check
from saemap.maps.budget import apportion
from saemap.maps.description import describe
from saemap.maps.listing import listing
from saemap.maps.overall import headlines
from tests.exports.publishing import export, publish, with_figures
from tests.maps.synthetic import grid, synthetic_result

SHAPES = grid(4, 5)
SHAPES["province"] = SHAPES["province"].str.replace("P", "0")
SHAPES["region"] = np.where(SHAPES["province"] < "03", "01", "Coast")
RESULT = synthetic_result(SHAPES, indicators=("fgt0",), neighbours=True)
ROWS = RESULT.estimates.query("level == 'area' and method == 'census-eb'").set_index("area")
POOR = ROWS["estimate"] * ROWS["population"]


def drawn(result=RESULT, **style):
    return describe(result, MapStyle(**style))


@pytest.mark.parametrize(
    ("within", "level", "code"),
    [
        (2, "province", "02"),
        ("coast", "region", "Coast"),
        ("01", "region", "01"),
        ("province:01", "province", "01"),
    ],
)
def test_a_region_has_its_own_areas_and_ranks(within, level, code):
    about = drawn(within=within)
    table, inside = about.panels[0].table, ROWS["estimate"][SHAPES[level] == code]
    assert table["rank"].to_dict() == inside.rank(ascending=False).to_dict()
    assert table["national_rank"].tolist() == list(
        ROWS["estimate"].rank(ascending=False)[inside.index]
    )
    assert about.legend.breaks == drawn().legend.breaks
    own = drawn(within=within, within_classes="own").legend.breaks
    assert own != about.legend.breaks and inside.min() < own[0] <= own[-1] <= inside.max()
    rates = [
        POOR[areas].sum() / ROWS["population"][areas].sum() for areas in (inside.index, ROWS.index)
    ]
    assert [each.figure for each in headlines(about)] == [f"{rate:.1%}" for rate in rates]

    read = pd.read_csv(io.BytesIO(export("csv", RESULT, within=within)), dtype=str)
    assert set(read.query("level == 'area'")["area"]) == set(inside.index)
    assert set(read.query("level == @level")["area"]) == {code}


@pytest.mark.parametrize("key", ["html", "report", "gal", "gpkg"])
def test_no_other_regions_area_leaves(key):
    content = export(key, RESULT, within="03")
    assert b"00011" not in content if key == "report" else b"00011" in content
    assert b"Area 16" not in content and b"00016" not in content


def test_an_unknown_region_is_told():
    (warning,) = drawn(within="99").warnings
    assert "within = “99”" in str(warning) and "Coast" in str(warning)


def test_the_atlas_has_the_whole_map_and_a_page_for_each_region():
    for style, pages in (({}, 3), ({"within": "02", "show": "targeting", "budget": 9}, 5)):
        assert len(re.findall(rb"/Type /Page\b", export("atlas", RESULT, **style))) == pages


def test_shares_add_up_exactly_and_are_within_a_unit_of_the_proportion():
    random = np.random.default_rng(1)
    for budget in (1, 100, 10**15):
        needs = random.lognormal(size=37)
        amounts = apportion(budget, needs)
        assert sum(map(int, amounts)) == budget
        assert np.abs(amounts - budget * (needs / needs.sum())).max() < 1.1
    assert apportion(100, np.ones(3)).tolist() == [34, 33, 33]
    assert np.isnan(apportion(100, np.zeros(3))).all()


def test_a_budget_follows_the_poor_or_the_gap():
    table = RESULT.estimates
    gaps = table.assign(indicator="fgt1", estimate=table["estimate"] ** 2)
    result = replace(
        RESULT,
        estimates=pd.concat([table, gaps], ignore_index=True),
        indicators=dict.fromkeys(("fgt0", "fgt1"), RESULT.indicators["fgt0"]),
    )
    style, top = {"show": "targeting", "target": 4, "budget": 10**6}, ROWS["estimate"].nlargest(4)
    for by, need in (("number", POOR[top.index]), ("gap", (POOR * top).dropna())):
        shares = drawn(result, **style, budget_by=by).panels[0].table["budget"].dropna()
        assert shares.sum() == 10**6 and (shares - 1e6 * need / need.sum()).abs().max() < 1
    assert "budget_by" in str(drawn(**style, budget_by="gap").warnings[0])


def test_withholding_leaves_the_list_and_its_share_of_the_poor_as_they_are():
    second = ROWS["estimate"].nlargest(2).index[1]
    result = with_figures(RESULT, second, population=40)
    style = {"show": "targeting", "target": 4, "budget": 1000}
    whole, public = drawn(result, **style), publish(result, minimum=50, **style).map.description
    true, shown = listing(whole).rows, listing(public).rows
    assert shown[["number", "name"]].equals(true[["number", "name"]])
    assert shown.at[second, "Estimate"] == "Withheld"
    assert public.notes[0] == whole.notes[0] and "of all the poor" in whole.notes[0]
    assert "Budget" in true and "Budget" not in shown


def test_a_withheld_figure_moves_no_class_limit():
    def legend(value):
        result = with_figures(RESULT, "00007", population=40, estimate=value)
        style = {"within": "02", "within_classes": "own", "classify": "equal"}
        return publish(result, minimum=50, **style).map.description.legend

    assert legend(0.01) == legend(0.9)


def test_the_map_opens_on_the_best_method():
    advice = Check("advice", Message("t", "Advice"), pd.DataFrame({"method": ["direct"]}), {})
    assert drawn(replace(RESULT, checks=(advice,))).style.method == "direct"
