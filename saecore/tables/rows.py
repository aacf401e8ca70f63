"""Rows of a text file or a sheet before they are a table, and what their cells look like."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from .cells import EXACT, FLAGS
from .profile import NUMBER_MARKS

Row = Sequence[str]

_NUMBER = re.compile(
    r"""(?:\((?:\d|\*+)\) *)?"""
    r"""(?:="|['(+\-−–\x02])*(?:[A-Z]{0,3}\$|S/\.?|[€£])?\s*-?[.,]?\d[\d.,'’\s]*(?:[eE][+-]?\d+)?"""
    r"""[-)"%€$*¹²³\s]*(?:\(\w{1,2}\)|\[\w{1,2}\])*"""
    f"(?:{FLAGS})?"
)
_YEAR = re.compile(r"(?:18|19|20)\d\d(?:\.0)?\s*(?:\*+|\(\w\))?")


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number in any notation."""
    return len(cell) < 60 and bool(_NUMBER.fullmatch(cell.strip()))


def is_year(cell: str) -> bool:
    """Whether a cell looks like a year."""
    return bool(_YEAR.fullmatch(cell.strip()))


def is_word(cell: str) -> bool:
    """Whether a cell holds something that is neither a number nor a mark for a missing one."""
    return bool(cell.strip()) and not is_number(cell) and not NUMBER_MARKS.fullmatch(cell.strip())


def filled(row: Row) -> list[int]:
    """The places of the cells that hold something."""
    return [place for place, cell in enumerate(row) if cell.strip()]


def wording(row: Row, most: int = 70) -> str:
    """A row in a few words, for a message."""
    text = " ".join(" ".join(row).replace(EXACT, "").split())
    return text if len(text) <= most else text[: most - 1] + "…"


@dataclass(frozen=True)
class RowBatch:
    """Consecutive rows as columns of strings, with each row's number in the file.

    ``ragged`` has the cells of the rows that are too short or too long, by row number.
    """

    cells: pa.RecordBatch
    numbers: np.ndarray
    ragged: dict[int, Row] = field(default_factory=dict)

    @classmethod
    def of(cls, rows: Sequence[Row], width: int, first: int) -> RowBatch:
        """Rows cut or padded to ``width``; ``first`` is the number of the first."""
        ragged = {}
        even = list(rows)
        for at, row in enumerate(rows):
            if len(row) != width:
                even[at] = [*row[:width], *[""] * (width - len(row))]
                if filled(row[width:] if len(row) > width else row):
                    ragged[first + at] = row
        columns = zip(*even, strict=True) if even else [()] * width
        arrays = [pa.array(column, pa.string()) for column in columns]
        cells = pa.record_batch(arrays, names=[str(place) for place in range(width)])
        return cls(cells, np.arange(first, first + len(rows)), ragged)

    def __len__(self) -> int:
        return len(self.numbers)

    def __add__(self, other: RowBatch) -> RowBatch:
        pairs = zip(self.cells.columns, other.cells.columns, strict=True)
        cells = pa.record_batch([pa.concat_arrays(pair) for pair in pairs], self.cells.schema)
        numbers = np.concatenate([self.numbers, other.numbers])
        return RowBatch(cells, numbers, self.ragged | other.ragged)

    def row(self, at: int) -> Row:
        """The cells of one row as the file has them."""
        whole = self.ragged.get(int(self.numbers[at]))
        return whole or [column[at].as_py() for column in self.cells.columns]

    def split(self, at: int) -> tuple[RowBatch, RowBatch]:
        """The rows before a place, and the rest."""
        edge = self.numbers[at] if at < len(self) else np.inf
        before = {number: row for number, row in self.ragged.items() if number < edge}
        after = {number: row for number, row in self.ragged.items() if number >= edge}
        return (
            RowBatch(self.cells[:at], self.numbers[:at], before),
            RowBatch(self.cells[at:], self.numbers[at:], after),
        )
