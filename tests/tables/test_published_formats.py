"""The formats in which offices publish tables, and the marks that they put on figures."""

import contextlib
import random

import pandas as pd
import pyreadstat
import pytest

from saecore import InputError
from tests.tables import samples
from tests.tables.making import cells, codes, dbc, dbf, refused, said, xlsb, xlsx, zipped

ROUNDS = 15
DBC = dbc(dbf([("MUN", "C", 6), ("N", "N", 5)], [["010203", "1.250"], ["São", "7"]]))


def test_pc_axis(read):
    table = read(samples.PC_AXIS.encode("cp1252"), "a.px")
    assert table.names == ["municipio code", "municipio", "año", "Hombres", "Mujeres"]
    assert cells(table) == [
        ["01001", "Alegría, La", "2020", "1.25", "2"],
        ["01001", "Alegría, La", "2021", "3", None],
        ["01002", "Amurrio", "2020", "5", None],
        ["01002", "Amurrio", "2021", "7", "8"],
    ]
    with refused("pc-axis-count", "7", "8"):
        read(samples.PC_AXIS.replace(" 8;", ";"), "a.px")


def test_eurostat(read):
    table = read(samples.EUROSTAT, "a.tsv")
    assert (table.names, table.warnings) == (["freq", "unit", "geo", "2019", "2020"], ())
    assert [row[2:] for row in cells(table)] == [
        ["ES11", "1.25", None],
        ["ES12", "3.125", "4"],
        ["ES13", None, "6"],
    ]
    assert "cells: 4" in said(table.notes, "eurostat-flags")


@pytest.mark.parametrize("settings", [{}, {"header_rows": 1}])
@pytest.mark.parametrize("mark", [" p", " be", " (est)", "x"])
def test_marked_figures_in_the_first_rows_are_not_a_header(read, mark, settings):
    rows = [f"R{n};{n}{mark * (n < 3)};{n + 10}{mark * (n < 3)}" for n in range(1, 13)]
    table = read("\n".join(["region;2018;2019", *rows]), **settings)
    assert (table.names, table.rows) == (["region", "2018", "2019"], 12)
    if mark in (" p", " be"):
        assert table.numbers("2018").sum() == 78
    else:
        assert "mostly-numbers" in codes(table.warnings)


def test_letters_after_numbers_are_not_dropped_in_silence(read):
    table = read("block,deaths\n12 b,3 p\n12 c,4\n")
    assert cells(table) == [["12 b", "3"], ["12 c", "4"]]
    assert "deaths" in said(table.warnings, "flagged-numbers")


@pytest.mark.parametrize("written", ["548.952(1)", "548952 (1)", "548,952*", "(1) 548.952"])
def test_a_footnoted_number_among_whole_ones(read, written):
    rows = [
        ["code", "people", "share"],
        [1, written, 0.5],
        *([n, n * 900, 0.25] for n in range(2, 9)),
    ]
    table = read(xlsx({"A": rows}), "a.xlsx")
    assert table.numbers("people")[:2].tolist() == [548_952, 1800]
    assert written in said(table.notes, "dressed-numbers")


def test_a_footnoted_fraction_among_small_numbers_stays_in_doubt(read):
    table = read(xlsx({"A": [["code", "rate"], [1, "2.125(1)"], [2, 3], [3, 4]]}), "a.xlsx")
    assert codes(table.warnings) == ["ambiguous-number"]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_a_web_page_saved_as_xls(read, encoding):
    table = read(samples.WEB_PAGE.encode(encoding), "a.xls")
    assert table.names == ["region", "code", "town", "deaths"]
    assert cells(table) == [
        ["Sur", "001", "Peña Alta", "1.125"],
        ["Sur", "002", "Río Frío", "20"],
        ["Norte", "003", "Ica", None],
    ]


def test_spreadsheet_xml(read):
    table = read(samples.SPREADSHEET_XML, "a.xls")
    assert cells(table) == [["01", "2020-03-01", "1.125"], ["02", None, "7"]]


def test_xlsb(read):
    rows = [["code", "rate"], ["01", 1.125], ["02", 7]]
    assert cells(read(xlsb(rows), "a.xlsb")) == [["01", "1.125"], ["02", "7"]]
    with refused("over-limit", "cells in a sheet"):
        read(xlsb(rows, 1_000_000, 16_000), "a.xlsb")


def test_dbc(read):
    assert cells(read(DBC, "a.dbc")) == [["010203", "1.25"], ["São", "7"]]
    with refused("damaged-file"):
        read(DBC[:-9], "a.dbc")
    with refused("empty-table"):
        read(dbc(dbf([("MEMO", "M", 10)], [["1"]])), "a.dbc")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("version", [12, 13])
def test_old_stata_files_state_no_encoding(read, tmp_path, version, encoding):
    path, names = tmp_path / "a.dta", ["Bogotá", "ÁGUA Í"]
    frame = pd.DataFrame({"name": ["A" * 9, "B" * 9]})
    pyreadstat.write_dta(frame, path, version=version, column_labels=["C" * 9])
    content = path.read_bytes()
    for letter, text in zip("ABC", [*names, "Región"], strict=True):
        content = content.replace(letter.encode() * 9, text.encode(encoding).ljust(9, b"\0"))
    table = read(content, "a.dta")
    assert (list(table.text("name")), table.column("name").label) == (names, "Región")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"\0\1\0\0Standard Jet DB\0", "Microsoft Access"),
        (b"7z\xbc\xaf\x27\x1c", "7z"),
        (b"ARROW1\0\0", "Feather"),
        (b"MIME-Version: 1.0\n", "MHTML"),
        (zipped({"word/document.xml": "<a/>"}), "Word"),
        (samples.DDI, "dictionary"),
        (samples.PC_AXIS.replace("DATA", 'KEYS("año")=VALUES;DATA'), "PC-Axis"),
    ],
)
def test_what_is_not_read_is_refused_by_name(read, content, name):
    with refused("unknown-format", name):
        read(content)


def mutated(content, chance):
    content = bytearray(content)
    for _ in range(chance.randint(1, 3)):
        at, size = chance.randrange(len(content) + 1), chance.choice([0, 1, 1, 4, 30])
        piece = content[chance.randrange(len(content) + 1) :][: chance.randint(0, 20)]
        others = [b"", b"9" * 9, b"\xff" * size, b'"', b"\n", b"-1", b"0", chance.randbytes(size)]
        content[at : at + size] = chance.choice([piece, *others])
    return bytes(content)


@pytest.mark.parametrize(
    "name",
    [
        "PC_AXIS",
        "EUROSTAT",
        "WEB_PAGE",
        "SPREADSHEET_XML",
        "RECORDS",
        "POSITIONS",
        "SAS",
        "DDI",
        "R",
        "DBC",
    ],
)
def test_damage_ends_in_a_table_or_a_message(read, tmp_path, name):
    binary = {"R": samples.rds(samples.r_survey()), "DBC": DBC}
    whole, chance = binary.get(name) or getattr(samples, name).encode(), random.Random(1)
    for _ in range(ROUNDS):
        content, settings = mutated(whole, chance), {}
        if name in ("RECORDS", "POSITIONS", "SAS", "DDI"):
            is_data = name == "RECORDS"
            (tmp_path / "d").write_bytes(samples.POSITIONS.encode() if is_data else content)
            content, settings = (
                content if is_data else samples.RECORDS,
                {"dictionary": tmp_path / "d"},
            )
        with contextlib.suppress(InputError):
            table = read(content, "a", **settings)
            assert len(cells(table)) == table.rows
