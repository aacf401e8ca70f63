"""Imports the census into a Parquet file sorted by area."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..messages import Message
from ..runtime.context import Context
from ..tables import name_key
from .area_facts import hierarchy
from .lines import line_keys, line_variable, stated_lines
from .population import ROW_GROUP, Census
from .record_file import RecordFile
from .scope import Scope, is_categorical
from .screening import census_totals
from .survey_file import survey_records
from .variables import Constant, Field, Read, Variable

_SORT_MEMORY = "700MB"


def census(context: Context) -> Census:
    """Loader: the sorted census, with every column that the analysis names."""
    scope, section = Scope.of(context, "census"), context.analysis.census
    assert section is not None
    source, totals = scope.file, context.load(census_totals)
    name = context.analysis.indicators.group
    group = scope.variable(name, True) if name else None
    variables = [*_named_variables(scope), *([group] if group else [])]
    wanted = frozenset().union(*(variable.fields for variable in variables))
    fields = sorted(wanted, key=lambda field: (name_key(field.column), field))
    id_field = Field(source.table.column(section.id).name, "id") if section.id else None
    fields += [id_field] if id_field else []
    clustered = section.cluster is not None
    if section.cluster and (blank := source.table.column(section.cluster).missing):
        context.warn(
            Message(
                "no-cluster",
                "{file}: rows with no “{column}” make one cluster in each area: {count:,}.",
                file=source.name,
                column=section.cluster,
                count=blank,
            )
        )
    path = source.cache.entry(
        "census",
        source.key(("sorted", fields)),
        lambda draft: _write_sorted(context, source, fields, clustered, draft),
    )
    return Census(
        name=source.name,
        path=path,
        areas=source.areas,
        offsets=np.append(0, np.cumsum(totals.rows)).astype(np.int64),
        population=totals.persons,
        households=totals.households,
        parents=context.load(hierarchy).parents.loc[source.areas],
        groups=group.categories.labels if group and group.categories else (),
        clusters=source.clusters() if clustered else None,
        weighted=source.weight is not None,
        fields=tuple(fields),
        group_variable=group,
        id_field=id_field,
    )


def census_lines(context: Context) -> dict[str, Variable]:
    """Loader: each poverty line as a function of a block; a ``Constant`` if it never varies.

    A line that comes from a survey of several periods is the last period's.
    """
    scope = Scope.of(context, "census")
    lines: dict[str, Variable] = {}
    for stated in stated_lines(context.analysis.indicators):
        if stated.line is not None:
            lines[stated.name] = line_variable(scope, stated.line)
        else:
            sample = context.load(survey_records)
            amounts = np.broadcast_to(sample.lines[stated.name], len(sample))
            lines[stated.name] = Constant(float(amounts[sample.period.argmax()]))
    return lines


def _named_variables(scope: Scope) -> Iterator[Variable]:
    context = scope.context
    for name in filter(scope.has, context.analysis.model.variables):
        yield scope.variable(name, is_categorical(context, name))
    named = [line.line for line in stated_lines(context.analysis.indicators)]
    if columns := [line for line in named if isinstance(line, str)]:
        yield from line_keys(scope)
        yield from (scope.variable(column) for column in columns if scope.has(column))


def _write_sorted(
    context: Context, source: RecordFile, fields: Sequence[Field], clustered: bool, target: Path
) -> None:
    """Rows are ordered by all their values, so results do not depend on the order of the file."""
    import duckdb

    unsorted = target.with_name("unsorted.parquet")
    _write(_numbered(source, fields, clustered), unsorted)
    step = Message("sorting-census", "Sorting {file} by area", file=source.name)
    context.progress(0.0, step)
    settings: dict[str, Any] = {
        "memory_limit": _SORT_MEMORY,
        "threads": min(context.pool.workers, 2),
        "temp_directory": str(target.with_name("spill")),
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
    }
    with pa.OSFile(str(unsorted)) as content, duckdb.connect(config=settings) as database:
        parquet = pq.ParquetFile(content, pre_buffer=False)
        batches = parquet.iter_batches(ROW_GROUP, use_threads=False)
        database.register("rows", pa.RecordBatchReader.from_batches(parquet.schema_arrow, batches))
        ordered = database.sql("SELECT * FROM rows ORDER BY ALL").to_arrow_reader(ROW_GROUP)

        def reported() -> Iterator[pa.RecordBatch]:
            for batch in ordered:
                context.progress(0.0, step)
                yield batch.drop_columns(["area"])

        _write(reported(), target)


def _numbered(
    source: RecordFile, fields: Sequence[Field], clustered: bool
) -> Iterator[pa.RecordBatch]:
    """The usable rows, with the columns in the order that they are sorted by."""
    for rows in source.stream([Read(field) for field in fields], clusters=clustered):
        values = {f"f{place}": rows.columns[field] for place, field in enumerate(fields)}
        ids = {name: values.pop(name) for name in list(values) if values[name].dtype == np.uint64}
        weights = {"weight": rows.weight, "count": rows.count}
        columns = {"area": rows.area, "cluster": rows.cluster, **values, **weights, **ids}
        yield pa.record_batch({name: each for name, each in columns.items() if each is not None})


def _write(batches: Iterable[pa.RecordBatch], path: Path) -> None:
    """Row groups have exactly ``ROW_GROUP`` rows, so a row's group follows from its place."""
    with contextlib.ExitStack() as stack:
        writer, waiting = None, None
        for batch in batches:
            if writer is None or waiting is None:
                sink = stack.enter_context(pa.OSFile(str(path), "wb"))
                options = {"compression": "lz4", "use_dictionary": False, "write_statistics": False}
                writer = stack.enter_context(pq.ParquetWriter(sink, batch.schema, **options))
                waiting = batch.schema.empty_table()
            waiting = pa.concat_tables([waiting, pa.table(batch)])
            if full := waiting.num_rows // ROW_GROUP * ROW_GROUP:
                writer.write_table(waiting.slice(0, full), ROW_GROUP)
                waiting = waiting.slice(full)
        if writer is not None and waiting is not None and waiting.num_rows:
            writer.write_table(waiting, ROW_GROUP)
