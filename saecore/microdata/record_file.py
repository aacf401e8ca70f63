"""A survey, census or area table as a stream of numeric rows."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from ..analysis.geography import AreaTable
from ..geography.codes import geography
from ..messages import InputError, Message
from ..runtime.cache import Arrays, fingerprint
from ..runtime.context import Context
from ..tables import table_of, value_counts
from ..tables.categories import Categories, category_key, natural_order, recode, spelling_variants
from .coding import Clusters, Coding, hashed_ids, keys_of
from .variables import Field, Read, Rows, Variable

MOST_CATEGORIES = 100_000
# Raise it whenever the same rows would give another sorted census or summary.
_VERSION = 1


@dataclass(frozen=True, eq=False)
class Batch:
    """Consecutive rows of a file, usable or not. ``area`` is -1 where a row has none."""

    start: int
    area: np.ndarray
    cluster: np.ndarray | None
    columns: dict[Field, np.ndarray]


class RecordFile:
    """One file. ``areas`` are its canonical area codes, in natural order.

    ``size`` and ``weight`` name the columns behind ``Rows.weight``, and a row is usable if it has
    an area, both are positive, and none of ``exclusions`` gives 1.
    """

    def __init__(self, context: Context, key: str, section: AreaTable) -> None:
        self.section, self.section_key = section, key
        self.table = table_of(context, section)
        self.name = self.table.name
        self.size = self._optional(getattr(section, "size", None))
        self.weight = self._optional(getattr(section, "weight", None))
        self.exclusions: tuple[Variable, ...] = ()
        self.cache = context.inputs.cache
        self._progress, self._warn = context.progress, context.warn
        mapping = context.load(geography).mapping(key)
        self.areas = pd.Index(sorted(set(mapping), key=natural_order), name="area", dtype="str")
        self._area_columns = tuple(mapping.index.names)
        self._area_texts = [
            mapping.index.get_level_values(place).to_numpy(object)
            for place in range(mapping.index.nlevels)
        ]
        self._area_codes = self.areas.get_indexer(mapping)
        self._identity = fingerprint(self.table.key, self._area_columns, self._area_texts)
        self._categories: dict[str, tuple[Categories, Coding]] = {}
        self._clusters: tuple[Clusters, Coding] | None = None
        self._whole: dict[Field, np.ndarray] = {}
        self._whole_area: np.ndarray | None = None

    def _optional(self, column: str | None) -> Field | None:
        return None if column is None else self.number(column).field

    def keep_areas(self, kept: np.ndarray) -> None:
        """Forget the other areas. Call it before anything that depends on areas is made."""
        self._area_codes = np.where(kept, np.cumsum(kept) - 1, -1)[self._area_codes]
        self.areas = self.areas[kept]

    def number(self, column: str) -> Read:
        """A column as a numeric variable."""
        found = self.table.column(column)
        if fault := found.fault:
            raise InputError(fault.code, fault.template, **fault.values)
        return Read(Field(found.name, "number"))

    def category(self, column: str) -> Read:
        """A column as a categorical variable."""
        found = self.table.column(column)
        if found.name not in self._categories:
            if found.distinct >= MOST_CATEGORIES:
                raise too_many_categories(self.name, found.name, found.distinct)
            (texts,), _ = value_counts(self.table, [found.name], self.cache)
            written = [text for text in texts if category_key(text)]
            categories = Categories.of(written, found.value_labels)
            coding = Coding.of([found.name], [texts], categories.find(texts))
            self._categories[found.name] = categories, coding
            if variants := sorted(set(written) - set(categories.codes)):
                self._warn(spelling_variants(self.name, found.name, variants))
        return Read(Field(found.name, "category"), categories=self._categories[found.name][0])

    def clusters(self) -> Clusters:
        """The clusters, each within one area. Rows with no code make one in their area."""
        if self._clusters is None:
            column = self.table.column(getattr(self.section, "cluster", "")).name
            columns = (*self._area_columns, column)
            texts, _ = value_counts(self.table, columns, self.cache)
            area = self._area_coding()([pa.array(each, pa.string()) for each in texts[:-1]])
            found, codes = Clusters.of(area, keys_of(texts[-1]))
            self._clusters = found, Coding.of(columns, texts, codes)
        return self._clusters[0]

    def _area_coding(self) -> Coding:
        return Coding.of(self._area_columns, self._area_texts, self._area_codes)

    def raw(self, fields: Iterable[Field], *, clusters: bool = False) -> Iterator[Batch]:
        """Every row, in the file's order."""
        fields = sorted(set(fields))
        area = self._area_coding()
        cluster = self._clusters[1] if clusters and self.clusters() and self._clusters else None
        texts = {*area.columns, *(cluster.columns if cluster else ())}
        texts |= {field.column for field in fields if field.form != "number"}
        numbers = {field.column for field in fields if field.form == "number"}
        stream = self.table.batches(
            text={f"t{name}": name for name in texts},
            numbers={f"n{name}": name for name in numbers},
            coded=True,
        )
        step = Message("reading", "Reading {file}", file=self.name)
        start = 0
        for cells in stream:
            self._progress(0.0, step)
            columns = {}
            for field in fields:
                if field.form == "number":
                    columns[field] = cells[f"n{field.column}"].to_numpy(zero_copy_only=False)
                elif field.form == "id":
                    columns[field] = hashed_ids(cells[f"t{field.column}"].dictionary_decode())
                else:
                    columns[field] = self._categories[field.column][1]([cells[f"t{field.column}"]])
            yield Batch(
                start,
                area([cells[f"t{name}"] for name in area.columns]),
                cluster([cells[f"t{name}"] for name in cluster.columns]) if cluster else None,
                columns,
            )
            start += cells.num_rows

    @property
    def screening_fields(self) -> set[Field]:
        """The columns that decide whether a row is usable."""
        weights = {field for field in (self.size, self.weight) if field}
        return weights.union(*(rule.fields for rule in self.exclusions))

    def as_rows(self, batch: Batch) -> Rows:
        """A batch that has ``screening_fields``, with its weights."""
        count = batch.columns[self.weight] if self.weight else None
        size = batch.columns[self.size] if self.size else np.ones(len(batch.area))
        weight = size if count is None else size * count
        return Rows(batch.area, weight, count, batch.cluster, batch.columns)

    def excluded(self, rows: Rows) -> np.ndarray:
        """Which rows the user asked to leave out."""
        excluded = np.zeros(len(rows), bool)
        for rule in self.exclusions:
            excluded |= rule(rows) == 1
        return excluded

    def usable(self, rows: Rows) -> np.ndarray:
        """Which rows count."""
        return (rows.area >= 0) & (rows.weight > 0) & ~self.excluded(rows)

    def stream(self, variables: Collection[Variable], *, clusters: bool = False) -> Iterator[Rows]:
        """The usable rows, in batches, with what some variables need."""
        fields = self.screening_fields.union(*(each.fields for each in variables))
        clusters = clusters or any(each.by_cluster for each in variables)
        for batch in self.raw(fields, clusters=clusters):
            rows = self.as_rows(batch)
            kept = self.usable(rows)
            if kept.any():
                yield rows if kept.all() else _subset(rows, kept)

    def whole(self, variables: Collection[Variable] = ()) -> Rows:
        """Every row at once, kept in memory: for a survey or an area table, never a census."""
        fields = self.screening_fields.union(*(each.fields for each in variables))
        if (lacking := fields - self._whole.keys()) or self._whole_area is None:
            batches = list(self.raw(lacking))
            self._whole_area = np.concatenate([batch.area for batch in batches])
            for field in lacking:
                self._whole[field] = np.concatenate([batch.columns[field] for batch in batches])
        return self.as_rows(Batch(0, self._whole_area, None, self._whole))

    def key(self, purpose: object) -> str:
        """The cache key of something derived from the usable rows."""
        rows = (self.size, self.weight, self.exclusions, getattr(self.section, "cluster", None))
        return fingerprint(_VERSION, self._identity, self._area_codes, rows, purpose)

    def remembered(self, purpose: object, compute: Callable[[], Arrays]) -> Arrays:
        """The outcome of a pass over the rows, cached for each ``purpose``."""
        return self.cache.arrays(self.key(purpose), compute)

    def positions_in(self, other: RecordFile) -> np.ndarray:
        """Each row's area as a position in another file's areas, or -1."""
        return recode(self.whole().area, other.areas.get_indexer(self.areas))


def too_many_categories(file: str, column: str, count: int) -> InputError:
    """The error for a code or an amount that was taken for categories."""
    return InputError(
        "too-many-categories",
        "{file}: “{column}” has {count:,} different values, too many to use as categories. Group "
        "them, use it as a number, or leave it out.",
        file=file,
        column=column,
        count=count,
    )


def _subset(rows: Rows, kept: np.ndarray) -> Rows:
    return Rows(
        rows.area[kept],
        rows.weight[kept],
        None if rows.count is None else rows.count[kept],
        None if rows.cluster is None else rows.cluster[kept],
        {field: values[kept] for field, values in rows.columns.items()},
    )
