"""The census on disk, sorted by area and read in blocks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..messages import InputError
from ..tables.categories import recode
from .coding import Clusters
from .column_file import ColumnFile
from .sample import Survey
from .screening import row_examples
from .variables import Field, Rows, Variable

BLOCK_ROWS = 1 << 18


@dataclass(frozen=True, eq=False)
class CensusBlock(Rows):
    """Consecutive census rows from ``start``. ``group`` is each one's subgroup, -1 for none."""

    start: int
    group: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Census:
    """The census's rows by area and then cluster. It holds no open file and can be pickled.

    Attributes
    ----------
    name
        The file's, for messages.
    areas, offsets
        The areas, none empty. Area ``d`` has the rows from ``offsets[d]`` to ``offsets[d + 1]``.
    population, households
        By area, with census weights.
    parents
        Indexed by area, with a column for each coarser level.
    groups
        The subgroups' labels, as the survey's.
    clusters
        ``None`` without a cluster column. Their numbers rise along the rows.
    weighted
        Whether rows stand for several households, as ``Rows.count`` says.
    """

    name: str
    file: ColumnFile
    areas: pd.Index
    offsets: np.ndarray
    population: np.ndarray
    households: np.ndarray
    parents: pd.DataFrame
    groups: tuple[str, ...]
    clusters: Clusters | None
    weighted: bool
    fields: tuple[Field, ...]
    group_variable: Variable | None
    id_field: Field | None

    def __len__(self) -> int:
        return int(self.offsets[-1])

    def spans(self, max_rows: int = BLOCK_ROWS) -> list[tuple[int, int]]:
        """Starts and stops that cover the rows: whole areas, or pieces of one that is too large."""
        spans, start = [], 0
        while start < len(self):
            area = np.searchsorted(self.offsets, start, side="right") - 1
            stop = self.offsets[np.searchsorted(self.offsets, start + max_rows, side="right") - 1]
            if start > self.offsets[area] or stop == start:
                stop = min(self.offsets[area + 1], start + max_rows)
            spans.append((start, int(stop)))
            start = int(stop)
        return spans

    def read(self, start: int, stop: int, fields: Iterable[Field] | None = None) -> CensusBlock:
        """Any range of rows. ``fields`` spares the reading of columns that are not needed."""
        wanted = set(self.fields if fields is None else fields)
        if fields is None and self.id_field:
            wanted.discard(self.id_field)
        if self.group_variable:
            wanted |= self.group_variable.fields
        stored = {field: f"f{self.fields.index(field)}" for field in wanted}
        names = ["weight", *stored.values()]
        names += ["count"] * self.weighted + ["cluster"] * (self.clusters is not None)
        found = self.file.read(start, stop, names)
        lengths = np.diff(np.clip(self.offsets, start, stop))
        rows = Rows(
            np.repeat(np.arange(len(self.areas), dtype=np.int32), lengths),
            found["weight"],
            found.get("count"),
            found.get("cluster"),
            {field: found[name] for field, name in stored.items()},
        )
        group = self.group_variable(rows) if self.group_variable else None
        return CensusBlock(**vars(rows), start=start, group=group)

    def blocks(self, max_rows: int = BLOCK_ROWS) -> Iterator[CensusBlock]:
        """Every row, a span at a time."""
        return (self.read(start, stop) for start, stop in self.spans(max_rows))

    def locate(self, sample: Survey) -> np.ndarray:
        """Each survey record's position in ``areas``; -1 where the census lacks its area."""
        return recode(sample.area, self.areas.get_indexer(sample.areas))

    def locate_clusters(self, sample: Survey) -> np.ndarray:
        """Each survey record's census cluster, by area and code; -1 where there is none."""
        if self.clusters is None or sample.cluster_code is None:
            return np.full(len(sample), -1)
        return self.clusters.find(self.locate(sample), sample.cluster_code)

    def link(self, sample: Survey) -> np.ndarray:
        """Each survey record's census row, by area and id; -1 where there is none."""
        rows = np.full(len(sample), -1)
        if self.id_field is None or sample.id is None:
            return rows
        area = self.locate(sample)
        known = np.flatnonzero((area >= 0) & (sample.id != 0))
        keys = pd.Index(sample.id[known] + area[known].astype(np.uint64))
        self._refuse_repeats(sample, sample.name, known[keys.duplicated(keep=False)])
        matches = np.zeros(len(sample), int)
        for start, stop in self.spans():
            block = self.read(start, stop, [self.id_field])
            place = keys.get_indexer(block.columns[self.id_field] + block.area.astype(np.uint64))
            rows[known[place[place >= 0]]] = start + np.flatnonzero(place >= 0)
            np.add.at(matches, known[place[place >= 0]], 1)
        self._refuse_repeats(sample, self.name, np.flatnonzero(matches > 1))
        return rows

    @staticmethod
    def _refuse_repeats(sample: Survey, file: str, records: np.ndarray) -> None:
        if len(records):
            raise InputError(
                "repeated-ids",
                "{file}: household ids repeat within an area, so records cannot be linked. Survey "
                "rows affected: {count:,}, such as {rows}. Choose a column that is unique.",
                file=file,
                count=len(records),
                rows=row_examples(sample.row[records]),
            )
