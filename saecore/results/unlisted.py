"""Tells our files from a user's of the same name, in a folder that has no list of them.

Version 0.1 wrote no list, and a folder of exports alone has none.
"""

from __future__ import annotations

import re
import zipfile
from pathlib import Path

from .storage import DETAILS

_ESTIMATES = rb"\Alevel,area,name,period,method,indicator,estimate,"
_PAGE = rb"img-src data:; style-src .{1,5}sha256-"
# What each file holds near its start or its end.
EXPORTS = {
    "map.png": rb"Software\0saemap",
    "map.pdf": rb"/Creator \(saemap\)",
    "atlas.pdf": rb"/Creator \(saemap\)",
    "brief.pdf": rb"/Creator \(saemap\)",
    "profiles.pdf": rb"/Creator \(saemap\)",
    "profiles.zip": rb"saemap profiles\Z",
    "brief.docx": rb"saemap brief\Z",
    "map.svg": rb"<dc:title>saemap</dc:title>",
    "map.html": _PAGE,
    "report.html": _PAGE,
    "map.csv": rb"\Amap,area,name,rank,",
    "estimates.xlsx": rb"<t>saemap</t>",
    "estimates-shared.csv": _ESTIMATES,
    "estimates-semicolon.csv": rb"\A\xef\xbb\xbflevel;area;name;period;method;indicator;estimate;",
    "estimates.gpkg": rb'(?s)CREATE TABLE "estimates" .{0,400}"indicator" TEXT',
    "estimates.geojson": rb'(?s)\A.{0,60}"name": "estimates",.{0,400}"properties": \{ ?"area":',
    "neighbours.gal": rb"\A0 \d+ estimates ",
}
_SAVED = {
    "run.json": rb'\A\{\s*"format": \d+,\s*"analysis"',
    "estimates.csv": _ESTIMATES,
    "summary.csv": rb"\Amethod,indicator,level,group,estimates,rmse,",
    "places.csv": rb"\Amethod,level,area,name,period,group,indicator,truth,",
    "samples.csv": rb"\Amethod,indicator,sample,spearman,",
    "tests.csv": rb"\Aindicator,first,second,difference,p\b",
}
_STORED = ("areas", "boundaries", "estimates", "errors", "neighbours")
_STORED_BY_LABORATORY = ("summary", "places", "samples", "tests")
_END_BYTES = 1_000_000


def files_in(folder: Path, *, saved: bool) -> list[str]:
    """Our exports in a folder and, if a result was ``saved`` there, that result's files."""
    marks = EXPORTS | _SAVED if saved else EXPORTS
    names = [name for name, mark in marks.items() if re.search(mark, _ends(folder / name))]
    stored = [f"{DETAILS}/{name}.parquet" for name in (*_STORED, *_STORED_BY_LABORATORY)]
    details = [*stored, f"{DETAILS}/checks.json"] if saved else []
    return names + [name for name in details if (folder / name).is_file()]


def _ends(path: Path) -> bytes:
    try:
        if path.suffix == ".xlsx":
            # The method's sheet is the last. Once Excel has saved it, its text lies elsewhere.
            with zipfile.ZipFile(path) as book:
                sheets = [name for name in book.namelist() if "worksheets/sheet" in name]
                with book.open(sheets[-1]) as sheet:
                    return sheet.read(_END_BYTES)
        with path.open("rb") as file:
            start = file.read(_END_BYTES)
            file.seek(max(len(start), path.stat().st_size - _END_BYTES))
            return start + file.read()
    except (OSError, IndexError, zipfile.BadZipFile):
        return b""
