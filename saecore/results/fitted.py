"""What an estimator called on pandas objects returns."""

from __future__ import annotations

import html
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..messages import Message

_ROWS_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class Fitted:
    """One method's estimates for the areas of a pandas index.

    Attributes
    ----------
    method
        The method's name, as in an analysis file.
    table
        Indexed as the input, with ``estimate``, ``se``, the 95% limits ``lower`` and ``upper``,
        ``cv``, and the method's own columns.
    fit
        The model's parameters, under the names that ``Result.fits`` gives them.
    warnings
        Doubts about the data or the fit.
    """

    method: str
    table: pd.DataFrame
    fit: Mapping[str, Any]
    warnings: tuple[Message, ...] = ()

    def __repr__(self) -> str:
        return f"{self._summary()}\n\n{self.table.to_string(max_rows=_ROWS_SHOWN)}"

    def _repr_html_(self) -> str:
        table = self.table.to_html(max_rows=_ROWS_SHOWN)
        return f"<pre>{html.escape(self._summary())}</pre>{table}"

    def _summary(self) -> str:
        made = self.table["estimate"].notna().sum()
        lines = [f"{self.method}: estimates for {made:,} of {len(self.table):,} areas"]
        lines += [f"  {name}: {_brief(value)}" for name, value in self.fit.items()]
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])


def _brief(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_brief(item)}" for name, item in value.items())
    return f"{value:.4g}" if isinstance(value, float) else str(value)
