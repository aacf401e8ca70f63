"""What a method hands back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from ..messages import Message
from .checks import Check

AREA_LEVEL = "area"
TOTAL_LEVEL = "total"

Unit = Literal["share", "money", "count", "index", "ratio", "rate", "risk", "value"]


@dataclass(frozen=True)
class Indicator:
    """How to speak of an indicator.

    ``additive`` says how it adds up over areas: as a population-weighted ``mean``, as a ``sum``, or
    not at all. A ``rate`` is per ``per`` persons; a ``risk`` is relative, around 1.
    """

    label: Message
    unit: Unit
    additive: Literal["mean", "sum"] | None = None
    higher_is_worse: bool = True
    per: float | None = None


@dataclass(frozen=True, eq=False)
class Output:
    """One method's results.

    Attributes
    ----------
    estimates
        Long, with ``area``, ``indicator`` and ``estimate``, and whichever apply of ``level``
        (default ``"area"``), ``period`` and ``group`` (text; empty for none and everyone), ``se``,
        ``lower``, ``upper``, ``n``, ``population`` and ``exceedance``. The total's ``area`` is
        ``"total"``. The runner adds names, CV and quality.
    indicators
        A description of each name in the ``indicator`` column.
    fit
        Parameters and choices as JSON data, for ``run.json``.
    errors
        Draws of estimate minus truth (bootstrap or posterior): a float32 frame with a column per
        replicate and the same index as the rows of ``estimates`` that it covers. Benchmarking, rank
        intervals and targeting use it; without it they take errors as independent and normal.
    parents
        Indexed by area, with a column for each coarser level: the code of the area's parent.
    """

    estimates: pd.DataFrame
    indicators: Mapping[str, Indicator]
    fit: Mapping[str, Any] = field(default_factory=dict)
    checks: tuple[Check, ...] = ()
    errors: pd.DataFrame | None = None
    parents: pd.DataFrame | None = None
