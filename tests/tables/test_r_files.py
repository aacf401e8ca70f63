"""R's rds and RData files."""

import bz2
import gzip
import lzma

import pandas as pd
import pytest
import rdata

from tests.tables.making import cells, codes, refused, said
from tests.tables.samples import r, r_frame, r_pairs, r_survey, rds


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_factors_labels_dates_and_compact_vectors(read, pack):
    table = read(pack(rds(r_survey())), "a.rds")
    assert cells(table) == [
        [
            "01",
            "urban",
            "1",
            "2020-01-01",
            "2019-12-31 22:00:00",
            "1",
            "5",
            "100000",
            str(2**60 + 1),
        ],
        [None, None, "2", None, None, "0", "6", None, None],
        ["Ñuble", "rural", None, "1969-12-31", "1969-12-31 19:00:00", None, "7", "7", "4"],
    ]
    sex = table.column("sex")
    assert (sex.label, sex.value_labels) == ("Sex", {"1": "Man", "2": "Woman"})
    assert "shape" in said(table.notes, "unreadable-columns")


@pytest.mark.parametrize("form", ["xdr", "ascii"])
def test_what_another_program_wrote(read, tmp_path, form, monkeypatch):
    monkeypatch.setattr("saecore.tables.r_objects._STRINGS_AT_ONCE", 2)
    frame = pd.DataFrame({"name": ["123456789", "", "Pará"], "x": [1.125, None, 3]})
    frame = frame.astype({"name": object}).set_axis(pd.Index(list("abc"), dtype=object))
    rdata.write_rds(tmp_path / "a.rds", frame, file_format=form)
    table = read(tmp_path / "a.rds")
    assert table.names == ["name", "x", "row_names"]
    assert cells(table) == [["123456789", "1.125", "a"], [None, None, "b"], ["Pará", "3", "c"]]


@pytest.mark.parametrize(
    ("stored", "native", "text"),
    [
        ((4, b"Bogot\xe1"), b"UTF-8", "Bogotá"),
        (b"Bogot\xe1", b"UTF-8", "Bogotá"),
        ((8, b"Bogot\xe1"), b"UTF-8", "Bogotá"),
        ("Омск".encode("cp1251"), b"CP1251", "Омск"),
    ],
)
def test_encodings(read, stored, native, text):
    assert cells(read(rds(r_frame(1, name=r("str", [stored])), native), "a.rds")) == [[text]]


def test_a_workspace_with_several_objects(read):
    small, large = r_frame(1, a=r("int", [1])), r_frame(2, b=r("int", [1, 2]))
    objects = {"n": r("int", [3]), "small": small, "all": r("list", [large], names=["large"])}
    content = b"RDX3\n" + rds(r_pairs(objects))
    table = read(content, "a.RData")
    assert (table.names, codes(table.warnings)) == (["b"], ["several-objects"])
    assert table.choices["sheet"] == ["small", "all$large"]
    assert read(content, "a.RData", sheet="small").names == ["a"]
    with refused("missing-sheet", "small"):
        read(content, "a.RData", sheet="other")


def test_other_objects_and_cut_files_are_refused(read):
    with refused("unknown-format", "without a data frame"):
        read(rds(r("int", [1])), "a.rds")
    with refused("damaged-file"):
        read(rds(r_survey())[:-40], "a.rds")
