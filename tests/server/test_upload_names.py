from pathlib import PureWindowsPath

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from saemap.workspace.filenames import free_names, is_plain, safe_name


@pytest.mark.parametrize(
    ("given_name", "stored"),
    [
        ("Municípios 2022.CSV", "Municípios 2022.csv"),
        ("Munici\u0301pios.csv", "Municípios.csv"),
        ("C:\\Users\\x\\encuesta.sav", "encuesta.sav"),
        ("../../censo.csv.gz", "censo.csv.gz"),
        ("a:b?.csv", "a_b_.csv"),
        ("CON.csv", "_CON.csv"),
        ("nul.2020.csv", "_nul.2020.csv"),
        ("datos.csv. ", "datos.csv"),
        ("..", "file"),
        ("x" * 400 + ".parquet", "x" * 90 + ".parquet"),
    ],
)
def test_names_are_made_safe_and_stay_recognisable(given_name, stored):
    assert safe_name(given_name) == stored


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.lists(st.text() | st.text("aA./\\ :ß").map(lambda stem: stem + ".shp"), max_size=5))
def test_any_names_become_plain_and_distinct(wanted):
    earlier = free_names(wanted, [])
    names = earlier + free_names(wanted, earlier)
    assert len({name.casefold() for name in names}) == 2 * len(wanted)
    assert all(is_plain(name) and PureWindowsPath(name).name == name for name in names)


def test_a_taken_name_is_numbered_before_its_whole_suffix():
    taken = ["CENSO.csv.gz", "censo (2).csv.gz"]
    assert free_names(["censo.csv.gz"], taken) == ["censo (3).csv.gz"]


def test_shapefile_parts_share_a_stem_and_never_join_earlier_parts():
    wanted = ["Dist.SHP", "dist.dbf", "dist.shx", "dist.shp.xml", "dist.csv"]
    assert free_names(wanted, ["dist.prj"]) == [
        "Dist (2).shp",
        "Dist (2).dbf",
        "Dist (2).shx",
        "Dist (2).shp.xml",
        "dist.csv",
    ]
