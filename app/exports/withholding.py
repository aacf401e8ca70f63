"""Takes areas under a minimum population out of a result, before anything is drawn from it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from saecore import InputError, Result
from saecore.methods import METHODS
from saecore.results import Check

CELL = ["level", "area", "period", "group"]


def small_cells(estimates: pd.DataFrame, minimum: float) -> pd.DataFrame:
    """The ``CELL`` keys whose population is under the minimum, or is not known to reach it."""
    if minimum <= 0:
        return estimates.iloc[:0][CELL]
    if estimates["population"].isna().all():
        raise InputError(
            "no-population",
            "Small areas cannot be withheld, because these results have no populations. Add a "
            "population to the data and run again, or set the minimum population to 0.",
        )
    keys = [estimates[key] for key in CELL]
    # A method that runs on the survey alone may know only the sum of its weights: use that last.
    weighted = [name for name, method in METHODS.items() if method.can_run(["survey"])]
    counted = estimates["population"].mask(estimates["method"].isin(weighted)).groupby(keys).min()
    population = counted.fillna(estimates["population"].groupby(keys).min())
    return population.index[~(population >= minimum)].to_frame(index=False)


def withhold(result: Result, cells: pd.DataFrame) -> Result:
    """The result without the estimates and error draws of these cells."""
    if cells.empty:
        return result
    estimates = result.estimates
    small = pd.MultiIndex.from_frame(estimates[CELL]).isin(pd.MultiIndex.from_frame(cells))
    kept = estimates[~small]
    errors = result.errors[result.errors.index.isin(kept.index)]
    return replace(
        result,
        estimates=kept.reset_index(drop=True),
        errors=errors.set_axis(kept.index.get_indexer(errors.index)),
    )


def public_checks(checks: Iterable[Check], cells: pd.DataFrame) -> tuple[Check, ...]:
    """The checks that tell of no single record, without the rows of withheld areas."""
    checks = [check for check in checks if not check.records]
    return tuple(checks if cells.empty else (_without(check, cells["area"]) for check in checks))


def _without(check: Check, areas: pd.Series) -> Check:
    if "area" in check.table:
        return replace(check, table=check.table[~check.table["area"].isin(areas)])
    # The least or greatest of a summary may be a withheld area's own figure.
    extremes = [name for name in ("min", "max") if name in check.table and check.chart is None]
    headings = {name: text for name, text in check.headings.items() if name not in extremes}
    return replace(check, table=check.table.drop(columns=extremes), headings=headings)
