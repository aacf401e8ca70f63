"""A file of numeric columns laid end to end, which is sorted where it lies in bounded memory."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import pandas as pd

# About this many rows are sorted at a time, a column after another; more if one area has more.
BUCKET_ROWS = 1 << 17
_MOST_BUCKETS = 256
_KEY_BITS = 63


class Types(NamedTuple):
    """A column's type in memory, and one that holds the same values in less room on disk."""

    given: str
    stored: str


@dataclass(frozen=True)
class ColumnFile:
    """Where the file is and how it is laid out. It holds no open file and can be pickled."""

    path: Path
    rows: int
    columns: Mapping[str, Types]

    def read(self, start: int, stop: int, names: Iterable[str]) -> dict[str, np.ndarray]:
        """A range of rows of some columns."""
        with self.path.open("rb") as file:
            stored = {name: self._read(file, name, start, stop) for name in names}
        return {
            name: values.astype(self.columns[name].given, copy=False)
            for name, values in stored.items()
        }

    @property
    def size(self) -> int:
        """The bytes of a whole file."""
        return self.rows * sum(np.dtype(each.stored).itemsize for each in self.columns.values())

    def write_sorted(
        self,
        batches: Iterable[Mapping[str, np.ndarray]],
        offsets: np.ndarray,
        advance: Callable[[], object],
    ) -> None:
        """Write the rows in the order of their columns, the first of which numbers their area.

        ``offsets`` says where each area is to start. Rows go straight to their bucket of areas,
        and each bucket is then sorted by itself.
        """
        rows = max(BUCKET_ROWS, self.rows // _MOST_BUCKETS)
        # A large area starts a bucket too, so that it is sorted with no other.
        opens = (np.diff(offsets[:-1] // rows, prepend=-1) > 0) | (np.diff(offsets) > rows)
        bucket_of = (np.cumsum(opens) - 1).astype(np.uint16)
        edges = np.append(offsets[:-1][opens], self.rows)
        filled = edges[:-1].copy()
        with self.path.open("w+b") as file:
            for batch in batches:
                bucket = bucket_of[batch[next(iter(self.columns))]]
                filled += self._distribute(file, batch, bucket, filled)
            assert (filled == edges[1:]).all()
            for start, stop in pairwise(edges.tolist()):
                advance()
                keys = (self._read(file, name, start, stop) for name in self.columns)
                order = lexical_order(keys, stop - start)
                for name in self.columns:
                    self._write(file, name, start, self._read(file, name, start, stop).take(order))

    def _distribute(
        self, file: BinaryIO, batch: Mapping[str, np.ndarray], bucket: np.ndarray, free: np.ndarray
    ) -> np.ndarray:
        """Write rows at their buckets' first free places; return how many each got."""
        order, counts = np.argsort(bucket, kind="stable"), np.bincount(bucket, minlength=len(free))
        ends = np.cumsum(counts)
        parts = [(int(free[at]), ends[at] - counts[at], ends[at]) for at in np.flatnonzero(counts)]
        for name, types in self.columns.items():
            values = batch[name].astype(types.stored, copy=False)
            assert values is batch[name] or np.array_equal(values, batch[name], equal_nan=True)
            values = values.take(order)
            for row, start, stop in parts:
                self._write(file, name, row, values[start:stop])
        return counts

    def _seek(self, file: BinaryIO, name: str, row: int) -> None:
        place = 0
        for each, types in self.columns.items():
            width = np.dtype(types.stored).itemsize
            if each == name:
                file.seek(place + int(row) * width)
                return
            place += self.rows * width
        raise KeyError(name)

    def _read(self, file: BinaryIO, name: str, start: int, stop: int) -> np.ndarray:
        values = np.empty(stop - start, self.columns[name].stored)
        self._seek(file, name, start)
        if file.readinto(values.data) != values.nbytes:  # type: ignore[attr-defined]
            raise EOFError(self.path)
        return values

    def _write(self, file: BinaryIO, name: str, row: int, values: np.ndarray) -> None:
        self._seek(file, name, row)
        file.write(values.data)


def lexical_order(columns: Iterable[np.ndarray], rows: int) -> np.ndarray:
    """The rows in the order of the first column, then of the second and so on, with NaN last.

    The ranks of as many columns as fit are packed into one integer and sorted. Only the rows that
    are still tied go on to further columns, which are not read if there are none.
    """
    order, tied = np.arange(rows), np.arange(rows)
    key, kinds = np.zeros(rows, np.int64), 1
    for column in columns:
        ranks, count = _ranks(column[order[tied]])
        if (kinds * count).bit_length() > _KEY_BITS:
            within = np.argsort(key)
            order[tied], key, ranks = order[tied][within], key[within], ranks[within]
            differs = np.concatenate([[True], key[1:] != key[:-1], [True]])
            still = ~(differs[:-1] & differs[1:])
            if not still.any():
                return order
            key = np.cumsum(differs[:-1][still]) - 1
            tied, ranks, kinds = tied[still], ranks[still], int(key[-1]) + 1
        key, kinds = key * count + ranks, kinds * count
    order[tied] = order[tied][np.argsort(key)]
    return order


def _ranks(values: np.ndarray) -> tuple[np.ndarray, int]:
    """Numbers from 0 that are in the values' order, and a bound on them."""
    if values.dtype.kind == "i" and values.itemsize <= 2:
        low = int(values.min())
        return values.astype(np.int64) - low, int(values.max()) - low + 1
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    rank = np.empty(len(distinct), np.int64)
    rank[np.argsort(distinct)] = np.arange(len(distinct))
    return rank[codes], len(distinct)


def narrowest(low: float, high: float) -> str:
    """The smallest type of integer for a range; or float64, for a range that is too wide."""
    fitting = (kind for kind in ("i1", "i2", "i4") if max(-low, high) <= np.iinfo(kind).max)
    return next(fitting, "f8")
