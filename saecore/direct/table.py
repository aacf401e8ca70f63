"""The method ``direct`` for a ready table: its estimates as they are, with intervals."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..results.estimates import SHARE, Estimates
from ..results.output import Output, Rows
from .ready_table import INDICATOR, AreaEstimates
from .variance import korn_graubard


def from_table(table: AreaEstimates) -> Output:
    """A row for each direct estimate. One with a variance of zero has no standard error."""
    rows: list[Rows] = []
    for group, cells in table.groups.items():
        area, period = at = np.nonzero(~np.isnan(cells.estimate))
        found = Estimates.normal(cells.estimate[at], np.sqrt(cells.variance[at]))
        sizes = {"n": cells.n[at], "population": cells.population[at]}
        if cells.shares:
            found = _with_exact_limits(found.within(SHARE), cells.n[at])
            sizes["cases"] = np.round(found.estimate * cells.n[at])
            sizes["effective_n"] = found.estimate * (1 - found.estimate) / cells.variance[at]
        labels = {"area": table.areas[area], "period": np.array(table.periods, object)[period]}
        rows.append(({**labels, "group": group, "indicator": INDICATOR, **sizes}, found))
    shares = [group for group, cells in table.groups.items() if cells.shares]
    return Output.of(
        rows,
        {INDICATOR: table.indicator},
        parents=table.parents,
        design_based=True,
        share_groups=shares,
    )


def _with_exact_limits(shares: Estimates, n: np.ndarray) -> Estimates:
    """Clopper–Pearson intervals for shares of 0 or 1 that have a sample size but no variance."""
    exact = np.isin(shares.estimate, (0, 1)) & (n > 0) & np.isnan(shares.se)
    size = np.where(exact, n, np.nan)
    limits = korn_graubard(shares.estimate, size, size, size - 1)
    lower, upper = np.where(exact, limits, (shares.lower, shares.upper))
    return replace(shares, lower=lower, upper=upper)
