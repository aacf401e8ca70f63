"""What formulas become: DuckDB expressions and conversions, run in order on each batch.

A value that is used twice is made a column first, so no expression grows faster than its formula.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
from duckdb import Expression

from ..rows import Batch, Field, Rows, whole_array
from ..work import connect

Columns = dict[str, pa.Array]
ROW = "place"


class Program:
    """Instructions that each add a column, under a name of our own making."""

    def __init__(self) -> None:
        self._fields: dict[str, Field] = {}
        self._names: dict[Hashable, str] = {}
        self._instructions: dict[str, Expression | Callable[[Columns], pa.Array]] = {}
        self._observers: dict[Hashable, tuple[Callable[[Columns], None], Callable[[], None]]] = {}

    def read(self, field: Field) -> str:
        """The column that will hold a field."""
        name = self._name(field)
        self._fields[name] = field
        return name

    def evaluate(self, expression: Expression) -> str:
        """The column that will hold an expression."""
        name = self._name(str(expression))
        self._instructions.setdefault(name, expression)
        return name

    def apply(self, function: Callable[..., pa.Array], *columns: str) -> str:
        """The column that will hold a function of some columns."""
        name = self._name((function, columns))
        self._instructions.setdefault(name, lambda found: function(*(found[c] for c in columns)))
        return name

    def observe(
        self, key: Hashable, see: Callable[[Columns], None], report: Callable[[], None]
    ) -> None:
        """Show each batch to ``see``, and call ``report`` after the last; once for each key."""
        self._observers.setdefault(key, (see, report))

    def on_rows(self, rows: Rows, wanted: Sequence[str]) -> Iterator[Batch]:
        """Some of the columns, for the rows whose fields were read."""
        batches = rows.batches(list(self._fields.values()), len(self._instructions))
        given = ((places, dict(zip(self._fields, read, strict=True))) for places, read in batches)
        return self.run(given, wanted)

    def run(
        self, batches: Iterable[tuple[range, Columns]], wanted: Sequence[str]
    ) -> Iterator[Batch]:
        """Some of the columns, for each batch. ``ROW`` has each row's place in the table."""
        with connect() as database:
            for places, columns in batches:
                columns[ROW] = pa.array(np.arange(places.start, places.stop, dtype=np.int64))
                for name, instruction in self._instructions.items():
                    if isinstance(instruction, Expression):
                        relation = database.from_arrow(pa.table(columns))
                        made = relation.select(instruction.alias(name)).to_arrow_table()
                        columns[name] = whole_array(made[name])
                    else:
                        columns[name] = instruction(columns)
                for see, _ in self._observers.values():
                    see(columns)
                yield [columns[name] for name in wanted]
        for _, report in self._observers.values():
            report()

    @property
    def width(self) -> int:
        """How many columns it holds at a time."""
        return len(self._names)

    def _name(self, key: Hashable) -> str:
        return self._names.setdefault(key, f"v{len(self._names)}")
