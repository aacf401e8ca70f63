import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from saecore import Analysis, InputError
from saecore.analysis.presentation import MapStyle
from saemap.maps import palettes
from saemap.maps.choices import OtherRun
from saemap.maps.description import THEMES, describe
from saemap.maps.ranked import ranked_table
from saemap.maps.shapes import shapes
from tests.maps.synthetic import grid, synthetic_result

RESULT = synthetic_result(grid(8, 5), periods=("2010", "2015", "2020"), groups=("", "Women"))


def drawn(result=RESULT, **style):
    return describe(result, MapStyle(**style))


def rows(result=RESULT, **keys):
    keys = {"indicator": "fgt0", "method": "census-eb", "period": "2020", "group": ""} | keys
    table = result.estimates
    for key, value in ({"level": "area"} | keys).items():
        table = table[table[key] == value]
    return table.set_index("area")


def changed(result=RESULT, **columns):
    return replace(result, estimates=result.estimates.assign(**columns))


def test_the_default_is_the_models_latest_estimate():
    about = drawn()
    assert (about.title, about.subtitle) == ("Poverty rate", "2020 · Census EB")
    assert about.source == "Source: estimated from a survey and figures by area"
    assert about.panels[0].table["value"].to_dict() == rows()["estimate"].to_dict()


def test_every_choice_reaches_its_own_rows():
    keys = {"indicator": "mean", "method": "direct", "level": "province", "group": "Women"}
    table = drawn(**keys, period=2015).panels[0].table
    assert table["estimate"].to_dict() == rows(**keys, period="2015")["estimate"].to_dict()
    assert table["rank"].idxmin() == table["estimate"].idxmin()


def test_each_colour_is_that_of_the_class_that_holds_the_value():
    about = drawn(method="direct")
    limits = [-np.inf, *about.legend.breaks, np.inf]
    for area in about.panels[0].table.itertuples():
        if np.isnan(area.value):
            assert area.colour == about.legend.no_data.colour == palettes.NO_DATA
        else:
            assert limits[area.shade] <= area.value < limits[area.shade + 1]
            assert area.colour == about.legend.shades[area.shade].colour
        assert area.hatched == (area.quality == "unreliable")


@pytest.mark.parametrize("show", THEMES)
def test_row_order_changes_nothing(show):
    shuffled = replace(RESULT, estimates=RESULT.estimates.sample(frac=1, random_state=1))
    one, other = (drawn(each, show=show, compare=["direct"]) for each in (RESULT, shuffled))
    assert (one.legend, one.subtitle) == (other.legend, other.subtitle)
    assert one.panels[0].table.equals(other.panels[0].table)


def test_classes_hold_over_periods_and_across_panels():
    assert drawn(period="2010").legend.breaks == drawn(period="2020").legend.breaks
    about = drawn(compare=["direct"])
    assert [panel.title for panel in about.panels] == ["Census EB", "Direct"]
    assert about.legend.breaks == drawn(method="direct", compare=["census-eb"]).legend.breaks


def test_difference_from_another_run():
    runs = {"7": OtherRun("Run 7", changed(estimate=RESULT.estimates["estimate"] - 0.01))}
    about = describe(RESULT, MapStyle(show="difference", compare=["census-eb@7"]), runs)
    assert about.panels[0].title == "Census EB minus Census EB · Run 7"
    assert about.panels[0].table["value"].to_numpy() == pytest.approx(0.01)


def test_a_choice_that_cannot_be_had_is_named_and_replaced():
    about = drawn(indicator="gini", show="difference")
    assert (about.style.indicator, about.style.show) == ("fgt0", "estimate")
    assert "indicator = “gini”" in str(about.warnings[0])
    assert "fgt0, mean" in str(about.warnings[0])


def test_cv_classes_are_the_offices_bands():
    bands = {"analysis": {"quality": {"reliable_cv": 0.12, "caution_cv": 0.25}}}
    about = drawn(replace(RESULT, provenance=bands), show="cv")
    assert about.legend.breaks[-2:] == (0.12, 0.25)
    assert about.panels[0].table["value"].to_dict() == rows()["cv"].to_dict()


def test_exceedance_is_of_the_overall_figure_unless_told():
    overall = rows(level="total")["estimate"].item()
    for given, threshold in ((None, overall), (0.3, 0.3)):
        found = drawn(show="exceedance", threshold=given).panels[0].table["value"]
        expected = stats.norm.sf(threshold, rows()["estimate"], rows()["se"])
        assert found.to_numpy() == pytest.approx(expected, abs=1e-4)


def test_a_models_own_exceedance_is_used_only_for_its_own_threshold():
    fits = {"census-eb": {"thresholds": {"fgt0": {"2020": 0.3}}}}
    result = replace(changed(exceedance=0.123), fits=fits)
    for threshold, own in ((0.3, True), (0.4, False)):
        table = drawn(result, show="exceedance", threshold=threshold).panels[0].table
        assert (table["value"] == 0.123).all() == own


def test_change_is_later_minus_earlier_and_hatched_within_its_error():
    early, late = rows(period="2010"), rows()
    change = late["estimate"] - early["estimate"]
    for style in ({}, {"period": "2010", "since": "2020"}):
        about = drawn(show="change", **style)
        table = about.panels[0].table
        assert about.subtitle.startswith("Change from 2010 to 2020")
        assert table["value"].to_dict() == change.to_dict()
        within = change.abs() < 1.96 * np.hypot(early["se"], late["se"])
        assert table["hatched"].tolist() == within.tolist()
        assert 0 < within.sum() < len(within)


@pytest.mark.parametrize(
    ("style", "order"),
    [
        ({}, rows()["estimate"]),
        ({"target_by": "number"}, rows()["estimate"] * rows()["population"]),
        ({"indicator": "mean"}, -rows(indicator="mean")["estimate"]),
        ({"indicator": "mean", "worse": "high"}, rows(indicator="mean")["estimate"]),
    ],
)
def test_the_priority_list_and_its_share_of_the_poor(style, order):
    about = drawn(show="targeting", target=6, **style)
    table, poor = about.panels[0].table, rows()["estimate"] * rows()["population"]
    expected = order.nlargest(6).index
    assert set(table.index[table["listed"]]) == set(expected)
    assert f"{poor[expected].sum() / poor.sum():.1%} of all the poor" in about.notes[0]
    assert table["value"].sum() == pytest.approx(6)


def test_without_errors_nothing_is_said_of_chances():
    result = changed(se=np.nan, lower=np.nan, upper=np.nan, cv=np.nan, quality="")
    assert drawn(result).choices.shows == ("estimate", "targeting", "change")
    listed = drawn(result, show="targeting")
    assert [shade.label for shade in listed.legend.shades] == ["Not listed", "Listed"]
    assert "no errors" in drawn(result, show="change").notes[0]


def test_a_dense_map_of_mostly_unreliable_areas_gets_a_note_instead_of_hatching():
    result = changed(synthetic_result(grid(25, 20), indicators=("fgt0",)), quality="unreliable")
    assert drawn(result).legend.hatching is None
    assert drawn(result).notes[0].startswith("100% of the estimates are too imprecise")
    assert drawn(result, hatch=True).panels[0].table["hatched"].all()


@pytest.mark.parametrize("show", THEMES)
@pytest.mark.parametrize("case", ["one area", "no boundaries", "no estimates", "all zero"])
def test_odd_results_still_make_a_map(show, case):
    result = {
        "one area": lambda: synthetic_result(grid(1, 1), periods=("1", "2")),
        "no boundaries": lambda: replace(RESULT, boundaries=None),
        "no estimates": lambda: changed(estimate=np.nan, cv=np.nan),
        "all zero": lambda: changed(estimate=0.0, se=0.0, lower=0.0, upper=0.0, cv=np.nan),
    }[case]()
    about = drawn(result, show=show, compare=["direct"])
    texts = [about.subtitle, about.legend.title, *about.notes]
    assert "nan" not in " ".join([*texts, *(shade.label for shade in about.legend.shades)])
    assert about.panels[0].table["shade"].max() < len(about.legend.shades)
    assert ranked_table(about).empty == (case == "no estimates")


def test_the_ranked_table_holds_each_rank_within_its_interval():
    table = ranked_table(drawn(show="targeting", target=5))
    assert table["area"].tolist() == rows()["estimate"].sort_values().index[::-1].tolist()
    assert table["rank"].between(table["rank_lower"], table["rank_upper"]).all()
    assert table["listed"].tolist() == [True] * 5 + [False] * 35


def test_a_province_is_the_union_of_its_areas():
    provinces = shapes(RESULT, "province")
    assert provinces["P1"].equals(grid(8, 5).geometry[:5].union_all())
    assert len(provinces) == 8


def test_a_result_is_not_kept_alive_by_its_maps():
    result = synthetic_result()
    ranked_table(drawn(result))
    kept = weakref.ref(result)
    del result
    gc.collect()
    assert kept() is None


def test_quality_bands_out_of_order_are_refused():
    with pytest.raises(InputError, match="caution_cv"):
        Analysis.from_dict({"methods": ["direct"], "quality": {"reliable_cv": 0.5}})
