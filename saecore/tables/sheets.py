"""Reads xlsx, xls and ods workbooks."""

from __future__ import annotations

import contextlib
import datetime
import functools
import itertools
from collections.abc import Callable, Iterator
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
from .raw import ImportJob, RawTable, damaged
from .rows import RowBatch, filled, is_number

_BLOCK_CELLS = 500_000


def read_workbook(path: Path, job: ImportJob) -> RawTable:
    """The table on the sheet that the settings name, or else on the one with most data."""
    if archives.is_zip(path):
        _check_size(path, job.name)
    try:
        with path.open("rb") as content:
            workbook = CalamineWorkbook.from_filelike(content)
        sheet = _choose_sheet(workbook, job)
    except CalamineError as error:
        if "password" in f"{type(error).__name__} {error}".lower():
            raise InputError(
                "locked-workbook",
                "{file} is protected by a password. Save a copy without one.",
                file=job.name,
            ) from None
        raise damaged(job.name) from None
    except BaseException as error:
        # Some damage makes calamine's Rust code panic, and that exception cannot be imported.
        if type(error).__name__ == "PanicException":
            raise damaged(job.name) from None
        raise
    rows = _rows(sheet, job)
    head = list(itertools.islice(rows, head_rows(job)))
    layout = find_layout(head, job)
    width = len(layout.names)

    def blocks() -> Iterator[RowBatch]:
        rest, number = itertools.chain(head[layout.start :], rows), layout.start + 1
        while group := list(itertools.islice(rest, max(_BLOCK_CELLS // width, 1))):
            yield RowBatch.of(group, width, number)
            number += len(group)
            job.advance(number / (sheet.total_height + 2))

    return RawTable(layout.names, Body(layout, job).batches(blocks()), layout.labels)


def _choose_sheet(workbook: CalamineWorkbook, job: ImportJob) -> CalamineSheet:
    sheets = [sheet for sheet in workbook.sheets_metadata if "WorkSheet" in str(sheet.typ)]
    names = job.choices["sheet"] = [sheet.name for sheet in sheets]
    if wanted := job.settings.sheet:
        chosen = workbook.get_sheet_by_name(choose_sheet(wanted, names, job.name))
    else:
        visible = [sheet.name for sheet in sheets if "Hidden" not in str(sheet.visible)]
        chosen = _fullest(workbook, visible or names, job)
    job.reading["sheet"] = chosen.name
    job.notes.append(Message("sheet", "Read from the sheet “{sheet}”.", sheet=chosen.name))
    return chosen


def _fullest(workbook: CalamineWorkbook, names: list[str], job: ImportJob) -> CalamineSheet:
    best, sizes = None, dict[str, float]()
    for name in names:
        sheet = workbook.get_sheet_by_name(name)
        size = _amount_of_data(sheet)
        if size > max(sizes.values(), default=-1):
            best = sheet
        sizes[name] = size
    if best is None:
        raise damaged(job.name)
    rivals = [name for name in names if name != best.name and sizes[name] > sizes[best.name] / 2]
    if rivals:
        job.warnings.append(
            Message(
                "several-sheets",
                "{file}: the sheet “{sheet}” was read, but there are also tables on {others}. "
                "Choose the one you mean (the setting “sheet”).",
                file=job.name,
                sheet=best.name,
                others=examples(rivals),
            )
        )
    return best


def _amount_of_data(sheet: CalamineSheet) -> float:
    """About how many rows of a table a sheet has; rows without a number count for little."""
    if sheet.start is None:
        return 0.0
    top = sheet.start[0]
    rows = [
        list(map(_text, row)) for row in itertools.islice(sheet.iter_rows(), top, top + HEAD_ROWS)
    ]
    wide = [row for row in rows if len(filled(row)) > 1]
    score = sum(1 if any(map(is_number, row)) else 0.05 for row in wide) + 0.001
    return score * sheet.height / max(len(rows), 1)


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
        row = list(map(_text, values))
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


def _text(value: Any) -> str:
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
                if member != "content.xml" and b"worksheet" not in content.read(2000):
                    continue
                content.seek(0)
                measure = _ods_cells if member == "content.xml" else _xlsx_cells
                try:
                    limits.SHEET_CELLS.check(measure(content), name)
                except (expat.ExpatError, ValueError):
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
