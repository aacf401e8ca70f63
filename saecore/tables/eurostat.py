"""Reads Eurostat's TSV, whose first column holds several codes and whose figures carry flags."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace as changed

import pyarrow as pa
import pyarrow.compute as pc

from ..messages import InputError, Message, examples
from .cells import exact_numbers, replace, trimmed
from .delimited import read_text
from .raw import ImportJob, RawTable

_HEADER = re.compile(rb"(\xef\xbb\xbf)?\w+(,\w+)*\\\w+\t")
_FLAGGED = r"^(?:-?[\d.]+(?:[eE][+-]?\d+)? +|: *)(?P<flag>[a-zA-Z@| ]+)$"


def is_eurostat(start: bytes) -> bool:
    """Whether a text starts as ``unit,geo\\time`` and a tab."""
    return bool(_HEADER.match(start))


def read_eurostat(pieces: Iterator[bytes], job: ImportJob) -> RawTable:
    """The table, with a column for each code and the flags taken off its figures."""
    layout = {"separator": "\t", "skip_rows": 0, "header_rows": 1}
    raw = read_text(pieces, changed(job, settings=job.settings.model_copy(update=layout)))
    dimensions = raw.names[0].partition("\\")[0].split(",")
    names = [*dimensions, *raw.names[1:]]

    def batches() -> Iterator[pa.RecordBatch]:
        flags: Counter[str] = Counter()
        for batch in raw.batches:
            codes = pc.split_pattern(batch.column(0), ",")
            uneven = batch.column(0).filter(pc.not_equal(codes.value_lengths(), len(dimensions)))
            if len(uneven):
                raise InputError(
                    "eurostat-codes",
                    "{file}: rows such as {examples} do not have a code for each of {columns}. "
                    "Download it again.",
                    file=job.name,
                    examples=examples(uneven[:3].to_pylist()),
                    columns=examples(dimensions, 12),
                )
            arrays = [pc.list_element(codes, place) for place in range(len(dimensions))]
            for cells in map(trimmed, batch.columns[1:]):
                found = pc.struct_field(pc.extract_regex(cells, _FLAGGED), "flag")
                flags.update(found.drop_null().to_pylist())
                bare = pc.if_else(
                    found.is_valid(), replace(cells, r"^(:)?(\S* )?.*", r"\1\2"), cells
                )
                arrays.append(exact_numbers(trimmed(bare)))
            yield pa.record_batch(arrays, names=names)
        if flags:
            job.notes.append(
                Message(
                    "eurostat-flags",
                    "Figures were read without Eurostat's flags {flags} (cells: {count:,}).",
                    flags=examples((flag for flag, _ in flags.most_common()), 12),
                    count=flags.total(),
                )
            )

    return RawTable(names, batches())
