"""The method ``direct`` for a ready table: its estimates as they are, with intervals."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..results.output import AREA_LEVEL, Output
from ..runtime.context import Context
from .bounds import UNBOUNDED, bounded
from .ready_table import INDICATOR, area_estimates
from .variance import korn_graubard


def from_table(context: Context) -> Output:
    """A row for each direct estimate. One with a variance of zero has no standard error."""
    table = context.load(area_estimates)
    parts = []
    for group, cells in table.groups.items():
        area, period = at = np.nonzero(~np.isnan(cells.estimate))
        estimate, n = cells.estimate[at], cells.n[at]
        figures = bounded(estimate, np.sqrt(cells.variance[at]), UNBOUNDED).columns()
        if table.indicator.unit == "share":
            # Clopper–Pearson gives a share of 0 or 1 an interval, where its sample size is known.
            size = np.where(((estimate == 0) | (estimate == 1)) & (n > 0), n, np.nan)
            exact = korn_graubard(estimate, size, size, size - 1)
            for end, fallback in zip(("lower", "upper"), exact, strict=True):
                missing = np.isnan(figures[end]) & ~np.isnan(size)
                figures[end] = np.where(missing, fallback, np.clip(figures[end], 0, 1))
        labels = {"area": table.areas[area], "period": np.array(table.periods, object)[period]}
        sizes = {"n": n, "population": cells.population[at]}
        columns = {"level": AREA_LEVEL, **labels, "group": group, "indicator": INDICATOR}
        parts.append(pd.DataFrame({**columns, **figures, **sizes}))
    estimates = pd.concat(parts, ignore_index=True)
    return Output(estimates, {INDICATOR: table.indicator}, parents=table.parents)
