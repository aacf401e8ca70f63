"""Joins the methods' outputs into the one table of estimates."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .grades import Grader
from .output import AREA_LEVEL, Output

TEXT_COLUMNS = (
    *("level", "area", "name", "period", "group", "method", "indicator", "quality", "reason"),
)
COLUMNS = (
    *("level", "area", "name", "period", "method", "indicator", "estimate", "se", "lower", "upper"),
    *("cv", "n", "population", "quality", "group", "exceedance", "reason"),
)


def area_table(names: pd.DataFrame, parents: pd.DataFrame) -> pd.DataFrame:
    """Each area's name and its parents at the coarser levels."""
    return names[["name"]].join(parents).fillna("").astype(str)


def estimates_table(
    outputs: Mapping[str, Output], areas: pd.DataFrame, grader: Grader
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The estimates, and the error replicates indexed by their rows."""
    tables, errors, offset = [], [], 0
    for method, output in outputs.items():
        table = _complete(output, method, areas["name"], grader)
        if output.errors is not None:
            rows = offset + output.estimates.index.get_indexer(output.errors.index)
            errors.append(pd.DataFrame(output.errors.to_numpy(np.float32), index=rows))
        tables.append(table)
        offset += len(table)
    replicates = pd.concat(errors) if errors else pd.DataFrame(index=pd.Index([], dtype="int64"))
    return pd.concat(tables, ignore_index=True), replicates


def _complete(output: Output, method: str, names: pd.Series, grader: Grader) -> pd.DataFrame:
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
    signed = [name for name, about in output.indicators.items() if about.is_signed]
    table["cv"] = coefficient_of_variation(table).mask(table["indicator"].isin(signed))
    for column, words in zip(("quality", "reason"), grader.grade(table, output), strict=True):
        table[column] = pd.Series(words, dtype=str)
    if "denominator" in output.estimates:
        table["denominator"] = output.estimates["denominator"].astype(str).array
    return table


def coefficient_of_variation(table: pd.DataFrame) -> pd.Series:
    """Missing where the estimate is zero."""
    return table["se"] / table["estimate"].abs().where(table["estimate"] != 0)
