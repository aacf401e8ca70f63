"""Reads what web systems hand out under the name of xls: web pages and Excel 2003's XML."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from xml.parsers import expat

from ..messages import N_, InputError, Message
from . import limits
from .cells import FLOAT
from .decoding import Decoder
from .raw import ImportJob, RawTable, damaged, unread
from .sheets import cell_text, fullest, rows_of_data, table_in_rows, take_sheet

_CELL_TAGS = ("td", "th")


class _Grid:
    """Rows under construction. A cell that spans rows is read in each, as in a workbook."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.rows: list[list[str]] = []
        self.width = 0
        self._spanning: dict[int, tuple[str, int]] = {}

    def start_row(self, number: int = 0) -> None:
        limits.SHEET_CELLS.check(max(number, len(self.rows)) * max(self.width, 1), self.file)
        self.rows += [[] for _ in range(max(number - len(self.rows), 1))]

    def add(self, text: str, across: int = 1, down: int = 1, number: int = 0) -> None:
        limits.COLUMNS.check(number + across, self.file)
        if not self.rows:
            self.start_row()
        row = self.rows[-1]
        self.skip_spanned(number)
        for cell in [text, *[""] * (across - 1)]:
            if down > 1:
                self._spanning[len(row)] = cell, len(self.rows) + down - 1
            row.append(cell)
        self.width = max(self.width, len(row))
        limits.COLUMNS.check(self.width, self.file)

    def skip_spanned(self, number: int = 0) -> None:
        row = self.rows[-1] if self.rows else []
        while True:
            text, last = self._spanning.get(len(row), ("", -1))
            if last < len(self.rows) and len(row) >= number - 1:
                return
            row.append(text if last >= len(self.rows) else "")

    def even_rows(self) -> Iterator[list[str]]:
        return (row + [""] * (self.width - len(row)) for row in self.rows)


class _Page(HTMLParser):
    """Collects a page's tables. Closing tags are optional in HTML, and tables may nest."""

    def __init__(self, file: str) -> None:
        super().__init__()
        self.file = file
        self.tables: list[_Grid] = []
        self.open: list[_Grid] = []
        self._cell: dict[str, str | None] | None = None
        self._texts: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", "tr", *_CELL_TAGS):
            self._end_cell()
        if tag == "table":
            self.open.append(_Grid(self.file))
            self.tables.append(self.open[-1])
        elif tag == "tr" and self.open:
            self.open[-1].skip_spanned()
            self.open[-1].start_row()
        elif tag in _CELL_TAGS and self.open:
            self._cell, self._texts = dict(attrs), []
        elif tag in ("br", "p", "div"):
            self._texts.append(" ")
        elif tag == "sup":  # A footnote's mark must not become a number's last digit.
            self._texts.append("(")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", *_CELL_TAGS):
            self._end_cell()
        if tag == "table" and self.open:
            self.open.pop().skip_spanned()
        elif tag == "sup":
            self._texts.append(")")

    def handle_data(self, data: str) -> None:
        if self._cell is not None and self.cdata_elem is None:
            self._texts.append(data)

    def _end_cell(self) -> None:
        if self._cell is not None:
            text = " ".join("".join(self._texts).split())
            text = re.sub(r"\((\(\w{1,2}\)|\[\w{1,2}\])\)", r"\1", text)
            # Excel keeps the whole number beside the rounded one that it shows.
            text = _number(self._cell.get("x:num") or self._cell.get("sdval")) or text
            spans = (_count(self._cell.get(name)) or 1 for name in ("colspan", "rowspan"))
            self.open[-1].add(text, *spans)
            self._cell = None


def read_web_page(path: Path, job: ImportJob) -> RawTable:
    """The fullest table of a page, or the one whose number ``sheet`` gives."""
    limits.PARSED_BYTES.check(path.stat().st_size, job.name)
    content, page = path.read_bytes(), _Page(job.name)
    decoder = Decoder(job, content)
    try:
        page.feed(decoder.decode(content, final=True))
    except AssertionError:  # How the parser rejects a broken declaration.
        raise damaged(job.name) from None
    decoder.finish()
    tables = [grid for grid in page.tables if grid.width]
    if not tables:
        remedy = N_(
            "It is a web page without a table: open it in a spreadsheet and save it as xlsx."
        )
        raise unread(job.name, remedy)
    if page.open:
        raise damaged(job.name)
    job.notes.append(Message("web-page", "Read as a table in a web page."))
    return _chosen({str(number): grid for number, grid in enumerate(tables, 1)}, job)


def read_spreadsheet_xml(path: Path, job: ImportJob) -> RawTable:
    """The table in a workbook saved as "XML Spreadsheet 2003"."""
    limits.PARSED_BYTES.check(path.stat().st_size, job.name)
    sheets: dict[str, _Grid] = {}
    grid = _Grid(job.name)
    cell: dict[str, str] = {}
    texts: list[str] = []
    within: list[str] = []

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal grid, cell
        within.append(tag := tag.rpartition(":")[2])
        given = {name.rpartition(":")[2]: value for name, value in attributes.items()}
        if tag == "Worksheet":
            grid = sheets[given.get("Name", str(len(sheets) + 1))] = _Grid(job.name)
        elif tag == "Row":
            grid.start_row(_count(given.get("Index")))
        elif tag == "Cell":
            cell = given
            texts.clear()
        elif tag == "Data" and "Comment" not in within[-2:]:
            cell |= given

    def closed(_: str) -> None:
        tag = within.pop()
        if tag == "Cell":
            text = "".join(texts)
            if cell.get("Type") == "Number":
                text = _number(text) or text
            elif cell.get("Type") == "DateTime":
                text = text[:19].replace("T", " ").removesuffix(" 00:00:00")
            across, down = (_count(cell.get(name)) + 1 for name in ("MergeAcross", "MergeDown"))
            grid.add(text, across, down, _count(cell.get("Index")))
        elif tag == "Row":
            grid.skip_spanned()

    def written(text: str) -> None:
        if within[4:6] == ["Cell", "Data"]:
            texts.append(text)

    def refuse_entities(*_: object) -> None:
        raise damaged(job.name)

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.CharacterDataHandler, parser.EntityDeclHandler = written, refuse_entities
    try:
        parser.Parse(path.read_bytes().lstrip(), True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise (error if isinstance(error, InputError) else damaged(job.name)) from None
    return _chosen(sheets or {"1": grid}, job)


def _chosen(grids: dict[str, _Grid], job: ImportJob) -> RawTable:
    def sizes() -> str:
        amounts = {name: rows_of_data(each.rows, len(each.rows)) for name, each in grids.items()}
        return fullest(amounts, job)

    only = len(grids) == 1 and not job.settings.sheet
    grid = grids[next(iter(grids)) if only else take_sheet(list(grids), sizes, job)]
    return table_in_rows(grid.even_rows(), len(grid.rows), job)


def _number(text: str | None) -> str | None:
    return cell_text(float(text)) if text and re.fullmatch(FLOAT, text.strip()) else None


def _count(text: str | None) -> int:
    return int(text) if text and re.fullmatch(r"\s*[0-9]{1,9}\s*", text) else 0
