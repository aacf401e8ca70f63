"""A limit on the grade of some estimates, for a reason that their errors do not show."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from ..messages import Message

Grade = Literal["reliable", "caution", "unreliable"]


@dataclass(frozen=True, eq=False)
class Cap:
    """No estimate that it covers gets a better grade. Make one with ``Runtime.cap_grades``.

    ``where`` has columns of the table of estimates, each with the values covered.
    """

    reason: Message
    grade: Grade = "caution"
    where: Mapping[str, Collection[str]] = field(default_factory=dict)

    def covers(self, table: pd.DataFrame) -> np.ndarray:
        """Which rows match in every column of ``where``."""
        covered = np.ones(len(table), bool)
        for column, values in self.where.items():
            covered &= table[column].isin([values] if isinstance(values, str) else values)
        return np.asarray(covered)
