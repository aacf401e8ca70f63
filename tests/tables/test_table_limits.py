"""Limits, unzipping and the cache of imports."""

import dataclasses
import gzip
import os
import pickle
import stat
import zipfile
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from saecore.analysis.document import Analysis
from saecore.analysis.files import TableFile
from saecore.runtime.context import Context
from saecore.tables import archives, cached_table, limits, open_table, table_of
from tests.tables.making import cells, ods, refused, xlsx, zipped

CSV = "area,n\n01,5\n02,6\n03,7\n"


@pytest.fixture
def lower(monkeypatch):
    def change(name, most):
        monkeypatch.setattr(limits, name, dataclasses.replace(getattr(limits, name), most=most))

    return change


def test_the_docs_state_every_limit_and_setting():
    manual = (Path(__file__).parents[2] / "docs/annex/tables.md").read_text(encoding="utf-8")
    for limit in vars(limits).values():
        if isinstance(limit, limits.Limit):
            assert f"| {limit.most:,} | {limit.what} |" in manual
    for key in TableFile.model_fields.keys() - {"table"}:
        assert f"`{key}`" in manual


def test_too_many_rows_or_columns(read, lower):
    with refused("over-limit", "10,000 columns"):
        read(",".join(f"c{n}" for n in range(10_001)) + "\n" + "1," * 10_000 + "1\n")
    lower("ROWS", 2)
    with refused("over-limit", "2 rows"):
        read(CSV)


def test_a_line_without_end(read):
    with refused("over-limit", "in one row"):
        read(gzip.compress(b"a" * 9_000_000))


def test_a_small_workbook_with_a_vast_sheet(read):
    far = xlsx({"A": [["a"], [1]]}, lambda book: book.worksheets()[0].write("XFD1048576", 1))
    for content in (far, ods([[1]], repeats=16_000)):
        with refused("over-limit", "cells in a sheet"):
            read(content, "a.xlsx")


def test_what_unpacks_too_far(read, lower, monkeypatch):
    monkeypatch.setattr(archives, "_HARMLESS_BYTES", 10_000)
    content = b"a,b\n" + b"1,1\n" * 500_000
    for packed in (gzip.compress(content), zipped({"a.csv": content})):
        with refused("over-limit", "for each zipped byte"):
            read(packed)
    lower("ZIP_MEMBERS", 2)
    with refused("over-limit", "files in a zip"):
        read(zipped(dict.fromkeys(["a.csv", "b.csv", "c.csv"], CSV)))


def test_zips_nested_too_deeply(read):
    in_zips = in_gzips = CSV.encode()
    for name in ("a.csv", "b.zip", "c.zip", "d.zip", "e.zip"):
        in_zips, in_gzips = zipped({name: in_zips}), gzip.compress(in_gzips)
    for content in (in_zips, in_gzips):
        with refused("over-limit", "inside one another"):
            read(content)


def test_members_never_land_outside_the_folder(tmp_path):
    names = ["../up.csv", "/root.csv", "a/../../b.csv", "..\\back.csv", "C:\\c.csv", "NUL.csv"]
    link = zipfile.ZipInfo("link.csv")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    source = tmp_path / "a.zip"
    source.write_bytes(zipped({name: name for name in names} | {link: "../a.zip"}))
    folder = tmp_path / "deep/inside"
    landed = archives.unzip(source, folder)
    assert sorted(path.read_text(encoding="utf-8") for path in landed.values()) == sorted(names)
    written = {path for path in tmp_path.rglob("*") if path.is_file()} - {source}
    assert written == set(landed.values())
    assert all(path.resolve().is_relative_to(folder.resolve()) for path in written)


def test_a_zip_with_a_password(read):
    content = bytearray(zipped({"a.csv": CSV}))
    content[content.index(b"PK\x01\x02") + 8] |= 1
    with refused("locked-archive"):
        read(bytes(content))


@pytest.mark.parametrize(
    "stem", ["a[1]", "o'brien; --", "año {x} 100%"] + ["a*"] * (os.name != "nt")
)
def test_file_names_are_literal(tmp_path, stem):
    folder = tmp_path / stem
    folder.mkdir()
    for suffix, write in ((".csv", pd.DataFrame.to_csv), (".parquet", pd.DataFrame.to_parquet)):
        write(pd.DataFrame({"n": [9]}), folder / f"a1{suffix}", index=False)
        write(pd.DataFrame({"n": [1, 2]}), folder / f"{stem}{suffix}", index=False)
        table = open_table(TableFile(file=folder / f"{stem}{suffix}"), folder)
        with duckdb.connect() as database:
            database.register("t", table.batches(numbers={"v": "n"}))
            assert database.sql("select sum(v) from t").fetchall() == [(3,)]


def test_a_table_is_imported_once_for_each_content_and_reading(tmp_path):
    section, cache, steps = TableFile(file=tmp_path / "a.csv"), tmp_path / "cache", []
    section.file.write_text(CSV, encoding="utf-8")
    assert cached_table(section, cache) is None
    table = open_table(section, cache, lambda done, step: steps.append(done))
    assert (steps[0], steps[-1], steps) == (0, 1, sorted(steps))
    assert cached_table(section, cache) == table == pickle.loads(pickle.dumps(table))
    assert cached_table(TableFile(file=section.file, header_rows=0), cache) is None
    section.file.write_text(CSV.replace("5", "9"), encoding="utf-8")
    assert cells(open_table(section, cache))[0] == ["01", "9"]


def test_a_failed_or_cancelled_import_leaves_nothing(read, tmp_path, small_pieces):
    with refused("long-row"):
        read(CSV + "04,8\n" * 3000 + "05,9,9\n")

    def cancel(done, step):
        if done > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        open_table(TableFile(file=tmp_path / "data.csv"), tmp_path / "cache", cancel)
    assert not list((tmp_path / "cache").glob("*/*/"))


def test_a_run_hears_only_of_the_columns_it_uses(tmp_path):
    (tmp_path / "a.csv").write_text("area;n;people;unused\nx;1;1.234;2.345\n", encoding="utf-8")
    counts = {"file": "a.csv", "area": "area", "events": "n", "population": "PEOPLE"}
    analysis = Analysis.from_dict({"methods": ["crude"], "counts": counts}, folder=tmp_path)
    context = Context(analysis, tmp_path)
    table_of(context, analysis.counts)
    assert [warning.values["column"] for warning in context.warnings] == ["people"]


def test_a_path_that_is_no_file(read, tmp_path):
    with refused("missing-file", "absent.csv"):
        read(tmp_path / "absent.csv")
    with refused("unreadable-file"):
        read(tmp_path)
