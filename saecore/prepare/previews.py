"""A table as it is after any step of its recipe."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ..messages import Message
from ..runtime import Progress
from ..runtime.inputs import Inputs
from .account import StepAccount
from .recipes import preparer_of
from .rows import Rows, texts

_ROWS_SEARCHED, _CELLS_SEARCHED = 300_000, 2_000_000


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
    _table: Rows

    def values(self, name: str) -> tuple[list[str], bool]:
        """A column's distinct values in the first rows, and whether the table has no others."""
        found = _first_rows(self._table, [name], _ROWS_SEARCHED).iloc[:, 0].dropna().unique()
        return list(found), not self.sample and self.rows <= _ROWS_SEARCHED

    def is_unique(self, keys: Sequence[str]) -> bool:
        """Whether some columns tell all the first rows apart."""
        return not _first_rows(self._table, keys, _ROWS_SEARCHED).duplicated().any()

    def shared_within(self, keys: Sequence[str]) -> list[str]:
        """The other columns on which the first rows agree whenever their keys do."""
        names = self._table.names
        first = _first_rows(self._table, names, _CELLS_SEARCHED // len(names))
        spread = first.groupby([self._table.field(key).name for key in keys]).nunique(dropna=False)
        return [str(name) for name in spread if (spread[name] <= 1).all()]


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
    columns = tuple(
        PreviewColumn(each.name, each.kind != "text", each.label, each.value_labels)
        for each in table.fields
    )
    head = _first_rows(table, table.names, rows)
    return Preview(head, columns, table.count, prepared.accounts, table.sample, table)


def _first_rows(table: Rows, names: Sequence[str], rows: int) -> pd.DataFrame:
    fields = [table.field(name) for name in names]
    cells: dict[str, list[str | None]] = {each.name: [] for each in fields}
    for _, arrays in replace(table, count=min(table.count, rows)).batches(fields):
        for column, values in zip(cells.values(), arrays, strict=True):
            column += texts(values).to_pylist()
    return pd.DataFrame(cells, dtype=object)
