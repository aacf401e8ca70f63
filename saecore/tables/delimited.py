"""Reads CSV and other separated text in pieces, so that memory does not grow with the file."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..analysis.base import hints
from ..analysis.files import TableFile
from ..messages import InputError, Message, examples, phrase
from . import limits
from .body import Body
from .decoding import decoded
from .layout import HEAD_ROWS, find_layout, head_rows
from .raw import ImportJob, RawTable
from .rows import Row, RowBatch, filled, is_number, wording

# In order of preference: a comma is the likeliest to be there for another reason.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SLOW_ROWS_CELLS = 500_000
_LINES_PART = 1 << 16
# Arrow is twice as fast on blocks that fit in the processor's cache.
_PARSED_BYTES = 1 << 20


def read_text(pieces: Iterator[bytes], job: ImportJob) -> RawTable:
    """The table in a stream of separated text."""
    texts = decoded(pieces, job)
    start = ""
    for text in texts:
        start += text
        if max(start.count("\n"), start.count("\r")) > head_rows(job):
            break
        limits.ROW_BYTES.check(len(start) - 1 - max(map(start.rfind, "\r\n")), job.name)
        if len(start) > 8 * limits.ROW_BYTES.most:
            break
    start = start.lstrip("\ufeff")
    separator: str = job.settings.separator or ""
    if declared := _DECLARED.match(start):
        separator, start = separator or declared[1], start[declared.end() :]
    csv.field_size_limit(max(csv.field_size_limit(), 16 * limits.ROW_BYTES.most))
    separator = separator or _guess_separator(start, job.settings.skip_rows or 0)
    job.reading["separator"] = separator

    wholes = _whole_rows(itertools.chain([start], texts), separator, job)
    first = next(wholes, "")
    layout = find_layout(_head(first, separator, 0, head_rows(job)), job)
    width = len(layout.names)
    usual = Counter(map(len, layout.sample)).most_common(1)
    cells_per_row = max(usual[0][0] if usual else 0, width)

    def blocks() -> Iterator[RowBatch]:
        number = 1
        for text in itertools.chain([first], wholes):
            for block in _blocks(text, separator, width, cells_per_row, number, job):
                number += len(block)
                skipped = int(np.searchsorted(block.numbers, layout.start, "right"))
                yield block.split(skipped)[1] if skipped else block
        titles = hints(TableFile.model_fields["separator"]).choices
        job.notes.insert(
            0,
            Message(
                "text-format",
                "Read as text. Encoding: {encoding}. Separator: {separator}.",
                encoding=job.reading["encoding"],
                separator=phrase(titles[separator]) if separator in titles else separator,
            ),
        )

    return RawTable(layout.names, Body(layout, job).batches(blocks()), layout.labels)


def _spaced_quotes(text: str, separator: str) -> bool:
    # One character is searched for many times faster than three.
    return '"' in text and f'{separator} "' in text


def _lines(text: str) -> Iterator[str]:
    """A part at a time, as often only the first are wanted."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _LINES_PART) + 1 or len(text)
        yield from io.StringIO(text[start:end], newline="")
        start = end


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    lines: Iterable[str] = _lines(text)
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    spaced = separator == " " or _spaced_quotes(text, separator)
    return csv.reader(lines, delimiter=separator, skipinitialspace=spaced)


def _head(text: str, separator: str, skip: int, count: int) -> list[list[str]]:
    """Some first rows, cut just past the limit on columns so that they cannot fill the memory."""
    rows = itertools.islice(_rows(text, separator), skip, skip + count)
    return [row[: limits.COLUMNS.most + 1] for row in rows]


def _guess_separator(start: str, skip: int) -> str:
    scores = {}
    for separator in _SEPARATORS:
        rows = [row for row in _head(start, separator, skip, HEAD_ROWS) if row and row != [""]]
        runs = [list(run) for cut, run in itertools.groupby(rows, lambda row: len(row) > 1) if cut]
        table = max(runs, key=_even_rows, default=[])
        if _is_table(table, rows, separator):
            scores[separator] = _even_rows(table)
    # A file of one column may still have decimal commas.
    return max(scores, key=lambda found: scores[found], default=";" if "," in start else ",")


def _even_rows(rows: Sequence[Row]) -> int:
    return max(Counter(map(len, rows)).values(), default=0)


def _is_table(table: Sequence[Row], rows: Sequence[Row], separator: str) -> bool:
    if len(table) < min(len(rows), 2) or not table:
        return False
    numbered = [row for row in table if any(map(is_number, row))]
    if separator == " ":
        cut = (cell for row in table for cell in row if re.search(r"[,;\t|]", cell))
        headed = table[0] is rows[0] or not any(map(is_number, table[0]))
        even = headed and _even_rows(table) > 0.8 * (len(rows) - 1)
        return even and bool(numbered) and all(is_number(cell) or " " in cell for cell in cut)
    if separator == "," and len(rows[0]) == 1:
        return not all(re.fullmatch(r"-?[\d.]+,\d+", ",".join(row)) for row in table)
    return True


def _whole_rows(texts: Iterable[str], separator: str, job: ImportJob) -> Iterator[str]:
    """The text cut anew, so that no row lies in two pieces."""
    mark = re.escape(separator)
    cell = rf'(?: *+"(?:[^"]++|"")*+"|(?! *"))[^{mark}\r\n]*+'
    if separator == " ":
        cell = r'(?:"(?:[^"]++|"")*+"|(?!"))[^ \r\n]*+'
    rows = re.compile(rf"(?:{cell}(?:{mark}{cell})*+(?:\r\n?|\n))*+")
    rest, lines = "", 1
    for piece in itertools.chain(texts, [None]):
        if piece is None and not rest:
            return
        text = rest + ("\n" if piece is None else piece)
        # A last carriage return waits for the line feed that may follow it.
        end = max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1
        if '"' in text and text.count('"', 0, end) % 2:
            found = rows.match(text, 0, end)
            end = found.end() if found else 0
        if end:
            yield text[:end]
            lines += text.count("\n", 0, end)
        rest = text[end:]
        if rest and (piece is None or len(rest) > limits.ROW_BYTES.most):
            if '"' not in rest:
                limits.ROW_BYTES.check(len(rest), job.name)
            raise InputError(
                "open-quote",
                "{file}: a quote opens in line {line:,} and never closes: {example}. "
                "Remove or close it, and check that the file is whole.",
                file=job.name,
                line=lines,
                example=examples([wording(rest[:200].splitlines()[:1])]),
            )


def _blocks(
    text: str, separator: str, width: int, cells_per_row: int, number: int, job: ImportJob
) -> Iterator[RowBatch]:
    """Rows parsed by Arrow if they are all alike, else by the slower parser that takes any."""
    if cells := _parse_evenly(text, separator, width, cells_per_row):
        blocks: Iterable[RowBatch] = [RowBatch(cells, np.arange(number, number + len(cells)))]
    else:
        rows, step = _rows(text, separator), max(_SLOW_ROWS_CELLS // width, 1)
        groups = iter(lambda: list(itertools.islice(rows, step)), [])
        blocks = (RowBatch.of(group, width, number + at * step) for at, group in enumerate(groups))
    lines = text.count("\n") if '"' in text else 0
    for block in blocks:
        if len(block) < lines:
            _check_quotes(block, separator, width, job)
        yield block


def _parse_evenly(
    text: str, separator: str, width: int, cells_per_row: int
) -> pa.RecordBatch | None:
    if separator == " " or not separator.isascii() or _spaced_quotes(text, separator):
        return None
    names = [str(place) for place in range(cells_per_row)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode()),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=_PARSED_BYTES
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values='"' in text, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if any(filled(surplus.unique().to_pylist()) for surplus in table.columns[width:]):
        return None
    batches = table.select(range(width)).combine_chunks().to_batches()
    return batches[0] if batches else None


def _check_quotes(block: RowBatch, separator: str, width: int, job: ImportJob) -> None:
    """Warn of a cell that holds what look like rows: two stray quotes have swallowed them."""
    if width < 2 or separator == " " or any(w.code == "swallowed-rows" for w in job.warnings):
        return
    for column in block.cells.columns:
        broken = pc.match_substring(column, "\n").to_numpy(zero_copy_only=False)
        for at in np.flatnonzero(broken):
            cell = column[at].as_py()
            cuts = len(re.findall(rf"{re.escape(separator)}(?! )", cell))
            if cuts >= (width - 1) * cell.count("\n"):
                job.warnings.append(
                    Message(
                        "swallowed-rows",
                        "{file}: a quoted cell in row {row:,} runs over several lines that look "
                        "like rows: {example}. If they are, remove the stray quotes.",
                        file=job.name,
                        row=block.numbers[at],
                        example=examples([wording([cell])]),
                    )
                )
                return
