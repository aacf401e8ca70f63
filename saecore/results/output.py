"""What a method hands back."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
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
Unit = Literal[
    "share",
    "money",
    "count",
    "index",
    "ratio",
    "rate",
    "risk",
    "value",
    "excess",
    "growth",
    "chance",
]


@dataclass(frozen=True)
class Indicator:
    """How to speak of an indicator.

    ``additive`` says how it adds up over areas: as a population-weighted ``mean``, as a ``sum``, or
    not at all. A ``rate`` is per ``per`` persons; a ``risk`` is relative, around 1. An
    ``excess`` of events and a ``growth`` per period lie around 0; a ``chance`` is from 0 to 1.

    ``caption`` heads a legend, ``event`` is the user's name for what ``n`` counts, and ``groups``
    has the subgroups that are worded otherwise.
    """

    label: Message
    unit: Unit
    additive: Literal["mean", "sum"] | None = None
    higher_is_worse: bool = True
    per: float | None = None
    caption: Message | None = None
    event: str | None = None
    groups: Mapping[str, Indicator] = field(default_factory=dict, hash=False)

    @property
    def is_signed(self) -> bool:
        """Whether zero is its neutral value, so that a CV says nothing of it."""
        return self.unit in ("excess", "growth")

    @property
    def of_events(self) -> bool:
        """Whether ``n`` counts events, and not survey records."""
        return self.is_signed or self.unit in ("rate", "risk", "chance")

    def of_group(self, group: str) -> Indicator:
        """How to speak of it for a subgroup."""
        return self.groups.get(group, self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Indicator:
        """Read what ``run.json`` holds."""
        read: dict[str, Any] = {
            **{
                key: Message.from_dict(stored[key])
                for key in ("label", "caption")
                if stored.get(key)
            },
            "groups": {key: cls.from_dict(each) for key, each in stored.get("groups", {}).items()},
        }
        return cls(**{**stored, **read})


@dataclass(frozen=True, eq=False)
class Output:
    """One method's results. Build it with ``of``.

    Attributes
    ----------
    estimates
        Long, with ``area``, ``indicator`` and ``estimate``, and whichever apply of ``level``
        (default ``"area"``), ``period`` and ``group`` (text; empty for none and everyone), ``se``,
        ``lower``, ``upper``, ``n``, ``population``, ``exceedance`` and ``denominator``. The
        total's ``area`` is ``"total"``. The runner adds names, CV and quality.
        For the choice among methods, areas may have ``own_weight``, the weight of their direct
        estimate, and ``left_out``, the estimate without their own sample (for a count, its rate).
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
    before_benchmarking
        The method's own output, if this one is benchmarked.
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
    before_benchmarking: Output | None = None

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

    def followed_by(self, others: Iterable[Output]) -> Output:
        """With the rows, indicators and checks of other outputs after its own."""
        outputs, errors, start = [self, *others], [], 0
        if len(outputs) == 1:
            return self
        for each in outputs:
            if each.errors is not None:
                rows = start + each.estimates.index.get_indexer(each.errors.index)
                errors.append(each.errors.set_axis(rows))
            start += len(each.estimates)
        indicators: dict[str, Indicator] = {}
        for each in outputs:
            indicators |= {k: v for k, v in each.indicators.items() if k not in indicators}
        return replace(
            self,
            estimates=pd.concat([each.estimates for each in outputs], ignore_index=True),
            indicators=indicators,
            checks=tuple(check for each in outputs for check in each.checks),
            errors=pd.concat(errors) if errors else None,
        )
