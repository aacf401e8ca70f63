"""What an estimator called on pandas objects returns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..messages import Message
from .estimates import FIGURES
from .summarised import Summarised
from .tidy import coefficient_of_variation


@dataclass(frozen=True, eq=False, repr=False)
class Fitted(Summarised):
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

    @classmethod
    def of(
        cls, method: str, table: pd.DataFrame, fit: Mapping[str, Any], warnings: Iterable[Message]
    ) -> Fitted:
        """From a table that lacks only ``cv``."""
        table.insert(len(FIGURES), "cv", coefficient_of_variation(table))
        return cls(method, table, fit, tuple(warnings))

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        made = self.table["estimate"].notna().sum()
        lines = [f"{self.method}: estimates for {made:,} of {len(self.table):,} areas"]
        lines += [f"  {name}: {_brief(value)}" for name, value in self.fit.items()]
        return lines, self.table


def _brief(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_brief(item)}" for name, item in value.items())
    return f"{value:.4g}" if isinstance(value, float) else str(value)
