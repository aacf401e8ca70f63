"""What a method hands back."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..messages import Message
from .caps import Cap
from .checks import Check
from .estimates import Estimates

AREA_LEVEL = "area"
TOTAL_LEVEL = "total"

# Estimates, with ``area``, ``indicator`` and any other columns: arrays, or one value for all.
Rows = tuple[Mapping[str, Any], Estimates]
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
    """One method's results. Build it with ``of``.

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
    design_based
        Whether each estimate rests on its own sample alone. Its grade then heeds ``n``, and the
        columns ``df``, ``effective_n`` and ``cases`` where ``estimates`` has them.
    share_groups
        The subgroups whose estimates are shares although the indicator's others are not.
    caps
        What the estimator gave to ``Runtime.cap_grades``.
    """

    estimates: pd.DataFrame
    indicators: Mapping[str, Indicator]
    fit: Mapping[str, Any] = field(default_factory=dict)
    checks: tuple[Check, ...] = ()
    errors: pd.DataFrame | None = None
    parents: pd.DataFrame | None = None
    design_based: bool = False
    share_groups: Collection[str] = ()
    caps: tuple[Cap, ...] = ()

    @classmethod
    def of(cls, parts: Iterable[Rows], indicators: Mapping[str, Indicator], **more: Any) -> Output:
        """From estimates with the columns that name them. ``more`` are the other attributes."""
        tables, errors, start = [], [], 0
        for labels, found in parts:
            named = {"level": AREA_LEVEL, "period": "", "group": "", **labels, **found.columns()}
            tables.append(pd.DataFrame(named))
            if found.errors is not None and found.errors.shape[1]:
                made = ~np.isnan(found.estimate)
                draws = found.errors if made.all() else found.errors[made]
                errors.append(pd.DataFrame(draws, start + np.flatnonzero(made), copy=False))
            start += len(found.estimate)
        estimates = pd.concat(tables, ignore_index=True)
        return cls(estimates, indicators, errors=pd.concat(errors) if errors else None, **more)
