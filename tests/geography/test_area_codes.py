import numpy as np
import pytest

from saecore import InputError
from saecore.geography.codes import roster
from tests.geography.maps import codes_of, matched, message, write_csv, write_geojson


@pytest.fixture
def match(tmp_path):
    """Match a table with a map. Each has all its columns as `area` unless told otherwise."""

    def match(outlines, rows, *, on_map=None, in_table=None):
        boundaries = {
            "file": write_geojson(tmp_path / "map.json", **outlines),
            "area": tuple(outlines),
        }
        path = write_csv(tmp_path / "t.csv", **rows, n=1)
        table = {"file": path, "area": tuple(rows)} | (in_table or {})
        return matched(tmp_path / "cache", boundaries | (on_map or {}), counts=table)

    return match


@pytest.mark.parametrize(
    ("on_map", "in_table", "expected"),
    [
        (["05001", "05002"], ["5001", "05001", "5001.0", " 5002 "], ["05001"] * 3 + ["05002"]),
        ([5001.0, 5002.0], ["05002", "05001"], ["5002", "5001"]),
        (
            ["3507209", "3550308"],
            ["355030", "3507209", "350720"],
            ["3550308", "3507209", "3507209"],
        ),
        (["350720", "355030"], ["3550308", "3507209"], ["355030", "350720"]),
        (["3507209", "3550308"], ["350720 Borá", "355030 - São Paulo"], ["3507209", "3550308"]),
        (["PT11A", "PT111"], ["pt11a", "PT-111"], ["PT11A", "PT111"]),
        (["010101", "010102"], ["01-01-02", "01-01-01"], ["010102", "010101"]),
        (["1.1", "1.10", "11"], ["1.10", "11", "1.1"], ["1.10", "11", "1.1"]),
        (["Ñuñoa", "D'Oeste"], ["NUNOA", "d oeste"], ["Ñuñoa", "D'Oeste"]),
        (["9 de Julio", "25 de Mayo"], ["25 DE MAYO", "9 de julio"], ["25 de Mayo", "9 de Julio"]),
        (["12345678901234567", "12345678901234568"], ["12345678901234568"], ["12345678901234568"]),
    ],
)
def test_spellings_of_one_code_are_one_area(match, on_map, in_table, expected):
    places = match({"id": on_map}, {"code": in_table})
    assert list(places.codes("counts")) == expected
    assert places.faults == ()


@pytest.mark.parametrize(
    ("on_map", "in_table"),
    [
        (["12345678901234567"], ["12345678901234568"]),
        (["1-11"], ["11-1"]),
        (["1"], ["-1"]),
        (["3550308"], ["3550309"]),
        (["1101011", "1101012", "1101021", "1101022"], ["110101", "110102"]),
        (["9001011", "9001021"], ["900101", "900102"]),
    ],
)
def test_different_codes_never_match(match, on_map, in_table):
    places = match({"id": on_map}, {"code": in_table})
    assert places.report[0].matched == 0
    assert in_table[0] in str(message(places.faults, "no-common-area"))


def test_leftovers_are_listed_on_each_side(match):
    places = match({"id": ["01", "02", "03"]}, {"code": ["2", "3", "4", None]})
    [pair] = places.report
    assert (pair.left, pair.matched, pair.only_left, pair.only_right) == (
        "boundaries",
        2,
        ("01",),
        ("4",),
    )
    assert list(places.codes("counts")) == ["02", "03", "4", ""]
    assert places.mapping("counts").to_dict() == {"2": "02", "3": "03", "4": "4"}
    assert codes_of(places.warnings) == ["rows-without-area", "no-outline"]


def test_areas_off_the_map_still_match_between_tables(tmp_path):
    places = matched(
        tmp_path,
        {"file": write_geojson(tmp_path / "a.json", id=["3550308"]), "area": "id"},
        survey={"file": write_csv(tmp_path / "s.csv", a=[355030, 220672], n=1), "area": "a"},
        census={"file": write_csv(tmp_path / "c.csv", a=[3550308, 2206720], n=1), "area": "a"},
    )
    assert list(places.codes("survey")) == ["3550308", "2206720"]


@pytest.mark.parametrize("whole", [["0107", "0109", "1201"], ["1007", "1009", "12001"]])
def test_a_split_code_is_padded_as_the_other_file_needs(match, whole):
    parts = {"region": [1, 1, 12], "district": [7, 9, 1]}
    assert list(match({"id": whole}, parts).codes("counts")) == whole
    assert match(parts, {"id": whole}).report[0].matched == 3


def test_split_codes_do_not_run_together(match):
    parts = {"region": [1, 11], "district": [11, 1]}
    assert len(set(match(parts, parts).codes("counts"))) == 2


def test_codes_that_differ_only_by_zeros_stay_apart_if_they_are_different_areas(match):
    outlines, on_map = {"id": ["01", "001"], "name": ["Norte", "Sur"]}, {"area": "id"}
    assert list(match(outlines, {"id": ["001", "01"]}, on_map=on_map).codes("counts")) == [
        "001",
        "01",
    ]
    assert "ambiguous-areas" in codes_of(match(outlines, {"id": [1]}, on_map=on_map).faults)


def test_codes_rounded_by_a_spreadsheet_are_refused(match):
    places = match({"id": ["123456789012"]}, {"code": ["1.23457E+11"]})
    assert places.faults[0].code == "rounded-codes"


NAMESAKES = {
    "id": ["0101", "0102", "0201", "0202"],
    "province": ["Áncash", "Áncash", "Junín", "Junín"],
    "district": ["Santa Rosa", "Huaraz", "Santa Rosa", "Jauja"],
}
BY_CODE = {"area": "id", "name": "district"}


@pytest.mark.parametrize("parents", [["JUNIN", "ancash", "Junin"], [2, 1, 2]])
def test_names_match_within_their_parent(match, parents):
    rows = {"parent": parents, "name": ["SANTA ROSA", "santa rosa", "Jauja"]}
    places = match(NAMESAKES, rows, on_map=BY_CODE)
    assert list(places.codes("counts")) == ["0201", "0101", "0202"]
    assert (places.faults, codes_of(places.notes)) == ((), ["matched-by-name"])


@pytest.mark.parametrize("area", ["district", ("province", "district")])
def test_a_map_keyed_by_name_keeps_namesakes_apart(match, area):
    rows = {"parent": ["JUNIN", "ancash"], "name": ["SANTA ROSA", "santa rosa"]}
    places = match(NAMESAKES, rows, on_map={"area": area})
    assert list(places.full.loc[places.codes("counts")].bounds["minx"]) == [2, 0]


@pytest.mark.parametrize("on_map", [BY_CODE, {"area": "district"}])
def test_an_ambiguous_name_is_never_guessed(match, on_map):
    places = match(NAMESAKES, {"name": ["Santa Rosa", "Jauja"]}, on_map=on_map)
    assert places.report[0].matched == 1
    assert message(places.faults, "ambiguous-areas").values["examples"] == ["“Santa Rosa”"]


def test_a_name_in_the_wrong_parent_does_not_match(match):
    rows = {"parent": ["Áncash", "Áncash", "Junín"], "name": ["Huaraz", "Jauja", "Santa Rosa"]}
    assert match(NAMESAKES, rows, on_map=BY_CODE).report[0].only_right == ("Áncash / Jauja",)


def test_namesakes_cannot_share_the_one_outline_of_their_name(match):
    rows = {"parent": ["North", "South"], "name": ["Jauja", "Jauja"]}
    assert "ambiguous-areas" in codes_of(match({"name": ["Jauja", "Lima"]}, rows).faults)


def test_accents_tell_names_apart_only_where_the_table_writes_them(match):
    outlines, on_map = {"id": [11, 22], "name": ["Ipirá", "Ipira"]}, {"area": "id", "name": "name"}
    assert list(match(outlines, {"name": ["Ipira", "IPIRÁ"]}, on_map=on_map).codes("counts")) == [
        "22",
        "11",
    ]
    assert "ambiguous-areas" in codes_of(match(outlines, {"name": ["IPIRA"]}, on_map=on_map).faults)


@pytest.mark.parametrize("named", [True, False])
def test_codes_of_another_system_are_noticed_by_their_names(match, named):
    names = ["Bagua", "Imaza", "Copallín", "Aramango"]
    on_map = {"area": "id", "name": "name" if named else None}
    for order, expected in ((names, []), (names[1:] + names[:1], ["names-disagree"])):
        rows = {"id": [1, 2, 3, 4], "name": [name.upper() for name in order]}
        places = match({"id": [1, 2, 3, 4], "name": names}, rows, on_map=on_map, in_table=on_map)
        assert codes_of(places.warnings) == expected


def test_row_order_changes_no_code(tmp_path):
    rng = np.random.default_rng(3)
    written = np.array([f"{code:0{width}}" for code in range(1, 30) for width in (1, 4)])
    found = []
    for turn in range(3):
        order = rng.permutation(len(written))
        path = write_csv(tmp_path / f"{turn}.csv", a=written[order], n=1)
        places = matched(tmp_path, census={"file": path, "area": "a"})
        found.append(list(places.codes("census")[np.argsort(order)]))
    assert found == [[f"{code:04}" for code in range(1, 30) for _ in range(2)]] * 3


def test_a_large_tables_codes_are_read_once(tmp_path, monkeypatch):
    monkeypatch.setattr(roster, "_MANY_ROWS", 2)
    census = {"file": write_csv(tmp_path / "c.csv", a=["01", None, "02", "01"], n=1), "area": "a"}
    first = matched(tmp_path, census=census)
    monkeypatch.setattr(roster.Table, "combinations", None)
    again = matched(tmp_path, census=census)
    assert again.mapping("census").to_dict() == {"01": "01", "02": "02"}
    assert again.warnings == first.warnings != ()


def test_an_empty_code_column_is_refused(match):
    with pytest.raises(InputError, match="holds no area code"):
        match({"id": [None]}, {"code": [1]})
