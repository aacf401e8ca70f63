"""Joins the methods' outputs into the one table of estimates."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..analysis.presentation import Quality
from .output import AREA_LEVEL, Indicator, Output

TEXT_COLUMNS = ("level", "area", "name", "period", "group", "method", "indicator", "quality")
COLUMNS = (
    *("level", "area", "name", "period", "method", "indicator", "estimate", "se", "lower", "upper"),
    *("cv", "n", "population", "quality", "group", "exceedance"),
)
# Gaps are shares too, but so small that a fixed standard error would pass them all.
_GAPS = ("fgt1", "fgt2")


def area_table(names: pd.DataFrame, outputs: Mapping[str, Output]) -> pd.DataFrame:
    """Each area's name and its parents at the coarser levels."""
    areas = names[["name"]].copy()
    for output in outputs.values():
        if output.parents is not None:
            for level in output.parents.columns.difference(areas.columns, sort=False):
                areas[level] = output.parents[level].reindex(areas.index)
    return areas.fillna("").astype(str)


def estimates_table(
    outputs: Mapping[str, Output], areas: pd.DataFrame, bands: Quality
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The estimates, and the error replicates indexed by their rows."""
    tables, errors, offset = [], [], 0
    for method, output in outputs.items():
        table = _complete(output, method, areas["name"], bands)
        if output.errors is not None:
            rows = offset + output.estimates.index.get_indexer(output.errors.index)
            errors.append(pd.DataFrame(output.errors.to_numpy(np.float32), index=rows))
        tables.append(table)
        offset += len(table)
    replicates = pd.concat(errors) if errors else pd.DataFrame(index=pd.Index([], dtype="int64"))
    return pd.concat(tables, ignore_index=True), replicates


def _complete(output: Output, method: str, names: pd.Series, bands: Quality) -> pd.DataFrame:
    table = output.estimates.reset_index(drop=True).reindex(columns=COLUMNS)
    for column in COLUMNS:
        if column in TEXT_COLUMNS:
            table[column] = table[column].astype(object).fillna("").astype(str)
        else:
            table[column] = table[column].astype(float)
    table["method"] = method
    table["level"] = table["level"].replace("", AREA_LEVEL)
    known = table["area"].map(names).where(table["level"] == AREA_LEVEL).fillna("").astype(str)
    table["name"] = known.where(known != "", table["name"])
    table["cv"] = coefficient_of_variation(table)
    table["quality"] = grade(table, output.indicators, bands)
    return table


def grade(table: pd.DataFrame, indicators: Mapping[str, Indicator], bands: Quality) -> np.ndarray:
    """``reliable``, ``caution`` or ``unreliable`` for each row; empty if no errors were made."""
    se, cv = table["se"].to_numpy(), table["cv"].to_numpy()
    width = (table["upper"] - table["lower"]).to_numpy()
    head_counts = [
        name
        for name, indicator in indicators.items()
        if indicator.unit == "share" and not name.startswith(_GAPS)
    ]
    # A wide interval overrules a small standard error, as where few sampled households are poor.
    spread = np.fmax(se, width / 4)
    precise = table["indicator"].isin(head_counts).to_numpy() & (spread <= bands.precise_se)
    has_errors = table["se"].notna().groupby(table["indicator"]).transform("any").to_numpy()
    # A figure benchmarked to an exact total was given, not estimated.
    given = (cv == 0) & (width == 0)
    return np.select(
        [
            table["estimate"].isna().to_numpy() | ~has_errors | given,
            (spread > 0) & precise,
            (se > 0) & (cv <= bands.reliable_cv),
            (se > 0) & (cv <= bands.caution_cv),
        ],
        ["", "reliable", "reliable", "caution"],
        "unreliable",
    )


def coefficient_of_variation(table: pd.DataFrame) -> pd.Series:
    """Missing where the estimate is zero."""
    return table["se"] / table["estimate"].abs().where(table["estimate"] != 0)
