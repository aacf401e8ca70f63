"""Reads xlsx, xlsb, xls and ods workbooks."""

from __future__ import annotations

import contextlib
import datetime
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any
from xml.parsers import expat

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from ..messages import InputError, Message, examples
from . import archives, limits
from .body import Body
from .cells import EXACT
from .layout import HEAD_ROWS, find_layout, head_rows
from .names import choose_sheet
from .raw import ImportJob, RawTable, damaged, explaining_panics
from .rows import Row, RowBatch, filled, is_number
from .signatures import other_format

_BLOCK_CELLS = 500_000
_XLSB_SHEET = b"\x81\x01"


def read_workbook(path: Path, job: ImportJob) -> RawTable:
    """The table on the sheet that the settings name, or else on the one with most data."""
    with _workbook(path, job.name) as (workbook, sheets):
        best: dict[str, CalamineSheet] = {}

        def guess() -> str:
            sizes: dict[str, float] = {}
            for name in [name for name, visible in sheets.items() if visible] or sheets:
                sheet = workbook.get_sheet_by_name(name)
                size = _amount_of_data(sheet)
                if size > max(sizes.values(), default=-1):
                    best.clear()
                    best[name] = sheet
                sizes[name] = size
            return fullest(sizes, job)

        chosen = take_sheet(list(sheets), guess, job)
        sheet = best[chosen] if chosen in best else workbook.get_sheet_by_name(chosen)
    return table_in_rows(_rows(sheet, job), sheet.total_height + 1, job)


def all_sheets(path: Path, name: str) -> Iterator[tuple[str, Iterator[Row]]]:
    """Each sheet's name and its rows as they stand."""
    with _workbook(path, name) as (workbook, sheets):
        for each in sheets:
            sheet = workbook.get_sheet_by_name(each)
            if sheet.start is not None:
                yield each, (list(map(cell_text, row)) for row in sheet.iter_rows())


def table_in_rows(rows: Iterator[list[str]], height: int, job: ImportJob) -> RawTable:
    """The table among a sheet's rows, of which there are about ``height``."""
    head = list(itertools.islice(rows, head_rows(job)))
    layout = find_layout(head, job)
    width = len(layout.names)

    def blocks() -> Iterator[RowBatch]:
        rest, number = itertools.chain(head[layout.start :], rows), layout.start + 1
        while group := list(itertools.islice(rest, max(_BLOCK_CELLS // width, 1))):
            yield RowBatch.of(group, width, number)
            number += len(group)
            job.advance(number / (height + 1))

    return RawTable(layout.names, Body(layout, job).batches(blocks()), layout.labels)


def take_sheet(names: list[str], guess: Callable[[], str], job: ImportJob) -> str:
    """The sheet that the settings name, or else a guess; either goes into the account."""
    job.choices["sheet"] = names
    wanted = job.settings.sheet
    chosen = job.reading["sheet"] = choose_sheet(wanted, names, job.name) if wanted else guess()
    job.notes.append(Message("sheet", "Read from the sheet “{sheet}”.", sheet=chosen))
    return chosen


def fullest(sizes: dict[str, float], job: ImportJob) -> str:
    """The sheet with most data, with a warning if another comes near."""
    if not sizes:
        raise damaged(job.name)
    best = max(sizes, key=lambda name: sizes[name])
    if rivals := [name for name in sizes if name != best and sizes[name] > sizes[best] / 2]:
        job.warnings.append(
            Message(
                "several-sheets",
                "{file}: the sheet “{sheet}” was read, but there are also tables on {others}. "
                "Choose the one you mean (the setting “sheet”).",
                file=job.name,
                sheet=best,
                others=examples(rivals),
            )
        )
    return best


def rows_of_data(rows: Iterable[Row], height: int) -> float:
    """About how many rows of a table a sheet has; rows without a number count for little."""
    head = list(itertools.islice(rows, HEAD_ROWS))
    wide = [row for row in head if len(filled(row)) > 1]
    score = sum(1 if any(map(is_number, row)) else 0.05 for row in wide) + 0.001
    return score * height / max(len(head), 1)


@contextlib.contextmanager
def _workbook(path: Path, name: str) -> Iterator[tuple[CalamineWorkbook, dict[str, bool]]]:
    """An open workbook, and whether each of its sheets is visible."""
    if archives.is_zip(path):
        _check_size(path, name)
    try:
        with explaining_panics(name):
            with path.open("rb") as content:
                workbook = CalamineWorkbook.from_filelike(content)
            sheets = [sheet for sheet in workbook.sheets_metadata if "WorkSheet" in str(sheet.typ)]
            yield workbook, {sheet.name: "Hidden" not in str(sheet.visible) for sheet in sheets}
    except CalamineError as error:
        if "password" in f"{type(error).__name__} {error}".lower():
            raise InputError(
                "locked-workbook",
                "{file} is protected by a password. Save a copy without one.",
                file=name,
            ) from None
        if "WordDocument".encode("utf-16-le") in path.read_bytes():
            raise other_format(name, "Word") from None
        raise damaged(name) from None


def _amount_of_data(sheet: CalamineSheet) -> float:
    if sheet.start is None:
        return 0.0
    rows = itertools.islice(sheet.iter_rows(), sheet.start[0], None)
    return rows_of_data((list(map(cell_text, row)) for row in rows), sheet.height)


def _rows(sheet: CalamineSheet, job: ImportJob) -> Iterator[list[str]]:
    if sheet.start is None:
        return
    left = sheet.start[1]
    # A cell merged down a column, such as a province beside its districts, belongs to each row.
    merged: dict[int, list[tuple[int, int]]] = {}
    for (top, first), (bottom, last) in sheet.merged_cell_ranges or ():
        if first == last and top < bottom and 0 <= first - left < sheet.width:
            merged.setdefault(top, []).append((first - left, bottom))
    running: dict[int, tuple[str, int]] = {}
    for at, values in enumerate(sheet.iter_rows()):
        row = list(map(cell_text, values))
        for place, (text, bottom) in running.items():
            if at <= bottom and not row[place]:
                row[place] = text
        running.update({place: (row[place], bottom) for place, bottom in merged.get(at, ())})
        yield row
    start = (
        job.reading["skip_rows"] + job.reading["header_rows"] if "skip_rows" in job.reading else 0
    )
    if any(top >= start for top in merged):
        job.notes.append(
            Message("merged-cells", "A cell merged over several rows was read in each of them.")
        )


def cell_text(value: Any) -> str:
    """A typed cell as text, with fractions marked as exact."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        exact = value.is_integer() and abs(value) < 1e15
        return str(int(value)) if exact else EXACT + repr(value)
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value)


def _check_size(path: Path, name: str) -> None:
    """Refuse a workbook before it is loaded: a sheet takes memory for its empty cells too."""
    with contextlib.closing(archives.Archive(path, name)) as archive:
        unpacked = sum(entry.file_size for entry in archive.members.values())
        limits.WORKBOOK_BYTES.check(unpacked, name)
        for member in archive.members:
            with archives.explaining_damage(name), archive.open(member) as content:
                start = content.read(2000)
                if member == "content.xml":
                    measure = _ods_cells
                elif member.endswith(".bin") and start.startswith(_XLSB_SHEET):
                    measure = _xlsb_cells
                elif b"worksheet" in start and not member.endswith(".bin"):
                    measure = _xlsx_cells
                else:
                    continue
                content.seek(0)
                try:
                    limits.SHEET_CELLS.check(measure(content), name)
                except (expat.ExpatError, ValueError, IndexError):
                    raise damaged(name) from None


def _xlsx_cells(content: IO[bytes]) -> int:
    """The cells of the rectangle that a sheet's values span."""
    rows = columns = row = column = 0

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal rows, columns, row, column
        tag = tag.rpartition(":")[2]
        if tag == "c":
            if place := attributes.get("r"):
                letters = place.rstrip("0123456789")
                row, column = int(place[len(letters) :]), _column_number(letters)
            else:
                column += 1
        elif tag in ("v", "is"):
            rows, columns = max(rows, row), max(columns, column)
        elif tag == "row":
            row, column = int(attributes.get("r", row + 1)), 0

    _walk(content, opened)
    return rows * columns


def _xlsb_cells(content: IO[bytes]) -> int:
    """The same for a binary sheet, where record 0 starts a row and 2 to 11 hold values."""
    records = content.read()
    rows = columns = row = at = 0
    while at < len(records):
        kind, at = _varint(records, at)
        size, at = _varint(records, at)
        if kind <= 11:
            place = int.from_bytes(records[at : at + 4], "little") + 1
            if kind == 0:
                row = place
            elif kind > 1:
                rows, columns = max(rows, row), max(columns, place)
        at += size
    return rows * columns


def _varint(records: bytes, at: int) -> tuple[int, int]:
    value = 0
    for shift in (0, 7, 14, 21):
        byte, at = records[at], at + 1
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return value, at


@functools.lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**at for at, letter in enumerate(reversed(letters.upper())))


def _walk(content: IO[bytes], opened: Callable[[str, dict[str, str]], None]) -> None:
    parser = expat.ParserCreate()
    parser.StartElementHandler = opened
    parser.ParseFile(content)


def _ods_cells(content: IO[bytes]) -> int:
    """The cells of all sheets, which are loaded together, with their repeats written out."""
    earlier = rows = columns = row = column = 0

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal earlier, rows, columns, row, column
        if tag == "table:table":
            earlier, rows, columns, row = earlier + rows * columns, 0, 0, 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any(key.startswith("office:") for key in attributes):
                rows, columns = row, max(columns, column)

    _walk(content, opened)
    return earlier + rows * columns
