"""A table as it is after any step of its recipe."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from ..messages import Message
from ..runtime import Progress
from ..runtime.inputs import Inputs
from .account import StepAccount
from .recipes import preparer_of
from .rows import texts


@dataclass(frozen=True)
class PreviewColumn:
    """A column after a step."""

    name: str
    numeric: bool
    label: str
    value_labels: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Preview:
    """The first rows as text, None where missing, and the accounts of the steps behind them.

    With ``sample``, only the first rows of some file were used: ``rows``, the accounts' counts and
    any summary are then those of the sample, and a join may miss rows that the whole table has.
    """

    head: pd.DataFrame
    columns: tuple[PreviewColumn, ...]
    rows: int
    accounts: tuple[StepAccount, ...]
    sample: bool


def preview(
    name: str,
    inputs: Inputs,
    *,
    steps: int | None = None,
    rows: int = 20,
    whole: bool = False,
    progress: Progress | None = None,
) -> Preview:
    """A prepared table after its first ``steps`` steps, by default all.

    Large tables are sampled, unless the steps have been run before or ``whole`` is set. Files that
    are not in the cache are imported first.
    """
    step = Message("preparing", "Preparing {table}", table=name)
    preparer = replace(
        preparer_of(name, inputs),
        sample=not whole,
        tick=lambda: progress(0.0, step) if progress else None,
    )
    prepared = preparer.prepare(name, steps)
    table = prepared.rows
    cells: dict[str, list[str | None]] = {each: [] for each in table.names}
    for _, arrays in replace(table, count=min(table.count, rows)).batches(table.fields):
        for column, values in zip(cells.values(), arrays, strict=True):
            column += texts(values).to_pylist()
    columns = tuple(
        PreviewColumn(each.name, each.kind != "text", each.label, each.value_labels)
        for each in table.fields
    )
    head = pd.DataFrame(cells, dtype=object)
    return Preview(head, columns, table.count, prepared.accounts, table.sample)
