"""Workbooks, statistical packages' files, dbf, Parquet and zips."""

import datetime
import decimal
import gzip

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from pandas.io.sas import sas_constants

from tests.tables.making import cells, codes, dbf, ods, refused, said, xlsx, zipped

ROWS = [["area", "rate"], ["05001", 1.234], ["05002", 2]]
READ = [["05001", "1.234"], ["05002", "2"]]
CSV = "area,rate\n05001,1.5\n05002,2\n"


def test_a_workbook_s_numbers_are_never_ambiguous(read):
    for content in (xlsx({"A": ROWS}), ods(ROWS)):
        table = read(content, "any.name")
        assert (cells(table), table.warnings) == (READ, ())


def test_numbers_typed_as_text_beside_true_numbers(read):
    table = read(xlsx({"A": [*ROWS, ["05003", "1.234,5 (1)"]]}), "a.xlsx")
    assert list(table.numbers("rate")) == [1.234, 2, 1234.5]


def test_the_sheet_is_guessed_and_can_be_chosen(read):
    content = xlsx({"Empty": [], "2019": ROWS, "Año 2020": [*ROWS, ["05003", 7]]})
    table = read(content, "a.xlsx")
    assert (table.rows, table.choices["sheet"]) == (3, ["Empty", "2019", "Año 2020"])
    assert "2019" in said(table.warnings, "several-sheets")
    chosen = read(content, "a.xlsx", sheet="2019")
    assert (cells(chosen), chosen.warnings) == (READ, ())
    with refused("missing-sheet", "Año 2020"):
        read(content, "a.xlsx", sheet="2021")
    with refused("empty-table"):
        read(content, "a.xlsx", sheet="Empty")


def test_a_cell_merged_down_belongs_to_each_row(read):
    rows = [["province", "district", "n"], [None, "A", 1], [None, "B", 2], ["Puno", "C", 3]]
    content = xlsx({"A": rows}, lambda book: book.worksheets()[0].merge_range("A2:A3", "Lima"))
    table = read(content, "a.xlsx")
    assert list(table.text("province")) == ["Lima", "Lima", "Puno"]
    assert "merged-cells" in codes(table.notes)


def test_long_codes_stored_as_numbers_are_reported(read):
    table = read(xlsx({"A": [["code", "n"], [35503080500000101, 1]]}), "a.xlsx")
    assert codes(table.warnings) == ["lost-digits"]


@pytest.fixture
def people():
    return pd.DataFrame(
        {
            "area": ["05001", "05002", "Ñ5003", ""],
            "roof": [1.0, 2.0, 9.0, np.nan],
            "visit": [datetime.date(2020, 1, 31)] * 4,
        }
    )


@pytest.mark.parametrize("options", [{}, {"row_compress": True}, {"compress": True}])
def test_spss(read, tmp_path, monkeypatch, people, options):
    monkeypatch.setattr("saecore.tables.labelled.BATCH_CELLS", 9)
    pyreadstat.write_sav(
        people,
        tmp_path / "a.sav",
        column_labels={"roof": "Material del techo"},
        variable_value_labels={"roof": {1: "Teja", 2: "Paja"}},
        missing_ranges={"roof": [{"lo": 8, "hi": 9}]},
        **options,
    )
    table = read(tmp_path / "a.sav")
    assert list(table.text("area")) == ["05001", "05002", "Ñ5003", None]
    assert (list(table.text("roof")), table.text("visit")[0]) == (
        ["1", "2", None, None],
        "2020-01-31",
    )
    roof = table.column("roof")
    assert (roof.label, roof.value_labels) == ("Material del techo", {"1": "Teja", "2": "Paja"})


@pytest.mark.parametrize("version", [12, 13, 15])
def test_stata_with_extended_missing_values(read, tmp_path, people, version):
    people = people.assign(area=["05001"] * 4, roof=pd.Series([1, 2, "a", np.nan], dtype=object))
    path = tmp_path / "a.dta"
    pyreadstat.write_dta(people, path, version=version, missing_user_values={"roof": ["a"]})
    assert cells(read(path))[1:3] == [["05001", "2", "2020-01-31"], ["05001", None, "2020-01-31"]]


def test_stata_floats_too_short_for_their_codes(read, tmp_path):
    frame = pd.DataFrame({"code": np.float32([350_720_901, 350_720_902])})
    frame.to_stata(tmp_path / "a.dta", write_index=False)
    assert codes(read(tmp_path / "a.dta").warnings) == ["lost-digits"]


@pytest.mark.parametrize("write", [pyreadstat.write_xport, pyreadstat.write_por])
def test_transport_files(read, tmp_path, people, write):
    write(people[:2], tmp_path / "a.bin")
    table = read(tmp_path / "a.bin")
    assert cells(table) == [["05001", "1", "2020-01-31"], ["05002", "2", "2020-01-31"]]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "cp850"])
def test_dbase(read, encoding):
    fields = [("NOME", "C", 14), ("COD", "N", 18), ("TAXA", "N", 8), ("DIA", "D", 8)]
    rows = [
        ["São João", "35503080500000101", "1.234", "20200131"],
        ["gone", "1", "1.000", ""],
        ["Goiânia", "100", "********", ""],
    ]
    table = read(dbf(fields, rows, encoding, deleted=[1]), "a.dbf")
    assert cells(table) == [
        ["São João", "35503080500000101", "1.234", "2020-01-31"],
        ["Goiânia", "100", None, None],
    ]
    assert (table.numbers("TAXA")[0], "deleted-rows" in codes(table.notes)) == (1.234, True)


def test_parquet_is_read_where_it_lies(read, tmp_path):
    columns = {
        "long": pa.array([35503080500000101, None]),
        "a.b": pa.array([5001.0, float("nan")]),
        "spelled": pa.array(["1,5", " 2 "]),
        "roof": pa.array(["tin", None]).dictionary_encode(),
        "urban": pa.array([True, False]),
        "money": pa.array([decimal.Decimal("1.234"), None]),
        "day": pa.array([datetime.datetime(2020, 1, 31), None]),
        "nothing": pa.nulls(2),
        "shape": pa.array([b"\xff", b""]),
        "list": pa.array([[1], []]),
    }
    path = tmp_path / "a.parquet"
    pq.write_table(pa.table(columns), path)
    table = read(path)
    assert cells(table) == [
        ["35503080500000101", "5001", "1.5", "tin", "1", "1.234", "2020-01-31", None],
        [None, None, "2", None, "0", None, None, None],
    ]
    assert "“shape”, “list”" in said(table.notes, "unreadable-columns")
    assert not list((tmp_path / "cache").rglob("*.parquet"))
    assert np.isnan(read(path, missing=["5001"]).numbers("a.b")).all()
    assert cells(read(zipped({"a.parquet": path.read_bytes()}), "a.zip")) == cells(table)


def test_tables_inside_zips(read):
    inner = zipped({"b/data.xlsx": xlsx({"A": ROWS})})
    assert cells(read(zipped({"a.zip": inner, "photo.png": "x"}), "a.zip")) == READ
    assert cells(read(gzip.compress(xlsx({"A": ROWS})), "a.xlsx.gz")) == READ
    clutter = {"__MACOSX/._a.csv": "x" * 99, "LEIAME.txt": "x" * 99, "a.csv": CSV}
    table = read(zipped(clutter), "a.zip")
    assert (table.rows, table.warnings) == (2, ())


def test_the_member_is_guessed_and_can_be_chosen(read):
    content = zipped({"x/homes.csv": CSV, "x/persons.csv": CSV + "05003,4\n"})
    table = read(content, "a.zip")
    assert (table.rows, table.choices["member"]) == (3, ["x/homes.csv", "x/persons.csv"])
    assert "homes.csv" in said(table.warnings, "several-members")
    assert read(content, "a.zip", member="HOMES.csv").rows == 2
    with refused("missing-member", "x/persons.csv"):
        read(content, "a.zip", member="other.csv")
    with refused("no-table-in-zip"):
        read(zipped({"a.png": "x", "b.png": "y"}), "a.zip")


@pytest.mark.parametrize(
    "content",
    [b"%PDF-1.7 x", b"<html><table>", b'{"a": 1}', b"Rar!\x1a\x07", bytes(range(256)) * 9],
)
def test_other_kinds_of_file_are_refused(read, content):
    with refused("unknown-format", "data.csv"):
        read(content)


def test_cut_off_files_are_refused(read, tmp_path):
    frame = pd.DataFrame({"a": np.arange(3000.0), "b": np.sqrt(np.arange(3000))})
    pyreadstat.write_sav(frame, tmp_path / "a.sav")
    pyreadstat.write_dta(frame, tmp_path / "a.dta")
    frame.to_parquet(tmp_path / "a.parquet")
    wholes = [(tmp_path / name).read_bytes() for name in ("a.sav", "a.dta", "a.parquet")]
    for content in (*wholes, dbf([("A", "C", 9)], [["x"]] * 99)):
        with refused("damaged-file", "cut"):
            read(content[: len(content) // 2], "cut")
    text = frame.to_csv().encode()
    for content in (gzip.compress(text), zipped({"a.csv": text}), xlsx({"A": ROWS})):
        with refused("damaged-archive", "cut"):
            read(content[: len(content) // 2], "cut")


def test_sas_files_are_told_by_their_signature(read):
    with refused("damaged-file"):
        read(sas_constants.magic + bytes(2000))
