"""What may be shown of a result and its maps: no small area's figure, and no record's value."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from saecore import InputError, Message, Result
from saecore.analysis import MapStyle
from saecore.methods import METHODS
from saecore.results import Check, Doubt

from ..maps.choices import OtherRun
from ..maps.contents import WITHHELD
from ..maps.description import MapDescription, describe
from .suppression import CELL, Figures, Mask, protected, sums_among

_RESULTS_KEPT = 4
# The fields of warnings that hold what a record has, or from which that follows.
_RECORD_FIELDS = {
    *("value", "times", "low", "high", "lowest", "census_low", "census_high", "median", "codes"),
    *("example", "rest", "people"),
}
# The warnings whose other fields do. Elsewhere, examples are of areas or columns.
_QUOTING = {
    **dict.fromkeys(
        (
            *("short-rows", "heading-rows", "total-rows", "flagged-numbers", "assumed-decimal"),
            *("category-variants", "category-spelling", "codes-as-numbers", "merged-clusters"),
            "clusters-not-in-census",
        ),
        "examples",
    ),
    "no-header": "row",
    "more-events-effect": "events",
    "candidates-refused": "reason",
}


def _populations(estimates: pd.DataFrame) -> pd.Series:
    keys = [estimates[key] for key in CELL]
    # A method that runs on the survey alone may know only the sum of its weights: use that last.
    weighted = [name for name, method in METHODS.items() if method.can_run(["survey"])]
    counted = estimates["population"].mask(estimates["method"].isin(weighted)).groupby(keys).min()
    return counted.fillna(estimates["population"].groupby(keys).min())


@functools.lru_cache(_RESULTS_KEPT)
def public_result(result: Result, minimum: int, beside: Result | None = None) -> Result:
    """The result as others may see it. A withheld row has no figures, and says so in ``quality``.

    ``beside`` is a public result that it is compared with, whose withheld cells it lacks too.
    """
    table, errors = result.estimates, result.errors
    hidden = _rows_to_withhold(result, minimum, beside)
    if hidden.any():
        figures = table.select_dtypes("number").astype(float)
        figures[hidden] = np.nan
        # A cell that had no estimate anyway says nothing of having one.
        grades = table["quality"].mask(hidden & table["estimate"].notna(), WITHHELD)
        table = table.assign(**figures, quality=grades)
        if "reason" in table:
            table["reason"] = table["reason"].mask(hidden, "")
        errors = errors[~errors.index.isin(table.index[hidden])]
    return replace(
        result,
        estimates=table,
        errors=errors,
        checks=_public_checks(result.checks, table["area"][hidden]),
        warnings=tuple(map(discreet, result.warnings)),
        doubts=tuple(map(_discreet_doubt, result.doubts)),
    )


def withheld_cells(public: Result) -> pd.DataFrame:
    """The ``CELL`` keys of what a public result withholds."""
    table = public.estimates
    return table.loc[table["quality"] == WITHHELD, CELL].drop_duplicates(ignore_index=True)


def public_map(
    result: Result, style: MapStyle, runs: Mapping[str, OtherRun], minimum: int
) -> MapDescription:
    """A map with its true ranks, but without the withheld figures."""
    public = public_result(result, minimum)
    others = {run.result: public_result(run.result, minimum, public) for run in runs.values()}
    return describe(result, style, runs, {**others, result: public})


def _rows_to_withhold(result: Result, minimum: int, beside: Result | None) -> Mask:
    table = result.estimates
    hidden = np.zeros(len(table), bool)
    if minimum <= 0:
        return hidden
    counted = table["population"].notna().any()
    if not counted and beside is None:
        raise InputError(
            "no-population",
            "Small areas cannot be withheld, because these results have no populations. Add a "
            "population to the data and run again, or set the minimum population to 0.",
        )
    population = _populations(table)
    small = ~(population >= minimum).to_numpy() & counted
    if beside is not None:
        small |= population.index.isin(pd.MultiIndex.from_frame(withheld_cells(beside)))
    if not small.any():
        return hidden
    cell = table.groupby(CELL).ngroup().to_numpy()
    sums = sums_among(population.index.to_frame(index=False), result)
    # The methods of a family share their events and samples, so they withhold the same cells.
    families = {name: method.family for name, method in METHODS.items()}
    for rows in table.groupby(table["method"].map(families).fillna("")).indices.values():
        figures = _figures(table.iloc[rows], cell[rows], len(small), result)
        hidden[rows] = protected(small, sums, figures, population.to_numpy())[cell[rows]]
    return hidden


def _figures(table: pd.DataFrame, cell: np.ndarray, count: int, result: Result) -> list[Figures]:
    """Where each method has each indicator. Most are alike, and are given once."""
    found = {}
    present = table["estimate"].notna().to_numpy()
    for (_method, name), rows in table.groupby(["method", "indicator"]).indices.items():
        of_events = result.indicators[name].of_events
        nonzero = table["n" if of_events else "estimate"].to_numpy()[rows] != 0
        masks = np.zeros((2, count), bool)
        masks[:, cell[rows]] = present[rows], present[rows] & nonzero
        found[masks.tobytes()] = Figures(*masks)
    return list(found.values())


def discreet(message: Message) -> Message:
    """A warning without the values that it quotes from records."""

    def shown(name: str, value: object) -> object:
        if name in _RECORD_FIELDS or name == _QUOTING.get(message.code):
            return Message("not-shown", "[not shown]")
        if isinstance(value, list):
            return [shown(name, each) for each in value]
        return discreet(value) if isinstance(value, Message) else value

    values = {name: shown(name, value) for name, value in message.values.items()}
    return Message(message.code, message.template, **values)


def _discreet_doubt(doubt: Doubt) -> Doubt:
    finding, effect = discreet(doubt.finding), discreet(doubt.effect)
    return replace(doubt, finding=finding, effect=effect, values=(), remedies=())


def _public_checks(checks: Iterable[Check], areas: pd.Series) -> tuple[Check, ...]:
    """The checks that tell of no single record, without the rows of withheld areas."""
    checks = [check for check in checks if not check.records]
    return tuple(checks if areas.empty else (_without(check, areas) for check in checks))


def _without(check: Check, areas: pd.Series) -> Check:
    if "area" in check.table:
        return replace(check, table=check.table[~check.table["area"].isin(areas)])
    # The least or greatest of a summary may be a withheld area's own figure.
    extremes = [name for name in ("min", "max") if name in check.table and check.chart is None]
    headings = {name: text for name, text in check.headings.items() if name not in extremes}
    return replace(check, table=check.table.drop(columns=extremes), headings=headings)
