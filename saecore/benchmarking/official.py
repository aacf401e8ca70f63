"""Reads the official figures that benchmarking aims at."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..analysis.area import Benchmark, Figures
from ..analysis.faults import nearest
from ..messages import InputError, examples
from ..results.output import TOTAL_LEVEL, Indicator
from ..runtime.context import Context
from ..tables import table_of
from ..tables.categories import category_key

FIGURE_COLUMNS = ["indicator", "area", "period", "target", "se"]


def official_figures(
    context: Context,
    settings: Benchmark,
    level: str,
    additive: Mapping[str, Indicator],
    places: pd.Index,
    periods: pd.Index,
) -> pd.DataFrame:
    """``FIGURE_COLUMNS``, with codes and periods spelled as in ``places`` and ``periods``."""
    tables = [
        _read(context, section, level, additive, places, periods) for section in settings.figures
    ]
    if settings.total is not None:
        if level != TOTAL_LEVEL or len(periods) > 1:
            raise InputError(
                "total-needs-total",
                "One official total fits only the level “total” and a single period. Give a "
                "table of official figures instead.",
            )
        row = (next(iter(additive)), TOTAL_LEVEL, periods[0], settings.total, 0.0)
        tables.append(pd.DataFrame([row], columns=FIGURE_COLUMNS))
    figures = pd.concat(tables, ignore_index=True)
    if context.analysis.areas and context.analysis.areas.unit == "percent":
        figures[["target", "se"]] /= 100
    repeated = figures[figures.duplicated(["indicator", "area", "period"])]
    if len(repeated):
        raise InputError(
            "repeated-figure",
            "There is more than one official figure for {codes}. Keep one of each, or name the "
            "columns of codes and periods.",
            codes=examples(repeated["area"]),
        )
    is_share = figures["indicator"].map(lambda name: additive[name].unit == "share").astype(bool)
    impossible = figures["target"][is_share & ~figures["target"].between(0, 1)]
    if len(impossible):
        raise InputError(
            "figure-not-a-share",
            "Official figures for a share must lie from 0 to 1, but there are {values}. Divide "
            "percentages by 100.",
            values=examples(f"{value:g}" for value in impossible),
        )
    return figures


def _read(
    context: Context,
    section: Figures,
    level: str,
    additive: Mapping[str, Indicator],
    places: pd.Index,
    periods: pd.Index,
) -> pd.DataFrame:
    table = table_of(context, section)
    indicator = section.indicator or next(iter(additive))
    if indicator not in additive:
        raise InputError(
            "figure-not-additive",
            "{file}: “{name}” is not among this run's indicators that add up over areas. Did you "
            "mean “{suggestion}”?",
            file=table.name,
            name=indicator,
            suggestion=nearest(indicator, additive),
        )
    target = table.numbers(section.estimate)
    given = ~np.isnan(target)
    se = table.numbers(section.se) if section.se else np.zeros(table.rows)
    if not np.all(se[given] >= 0):
        raise InputError(
            "figure-without-error",
            "{file}: some standard errors in “{column}” are missing or negative. Fill them in.",
            file=table.name,
            column=section.se,
        )
    figures = {"indicator": indicator, "target": target[given], "se": se[given]}
    code = None if level == TOTAL_LEVEL else section.code
    for name, key, column, known in (
        ("area", "code", code, places),
        ("period", "period", section.period, periods),
    ):
        if column is not None:
            figures[name] = _spelled(table.text(column)[given], known, table.name, column)
        elif len(known) == 1:
            figures[name] = known[0]
        else:
            raise InputError(
                "figure-column-missing",
                "{file}: name the column (“{key}”) that says which of these each figure is for: "
                "{known}.",
                file=table.name,
                key=key,
                known=examples(known),
            )
    return pd.DataFrame(figures)[FIGURE_COLUMNS]


def _spelled(texts: np.ndarray, known: pd.Index, file: str, column: str) -> list[str]:
    spelling = {category_key(code): code for code in known}
    unknown = [text or "" for text in texts if category_key(text or "") not in spelling]
    if unknown:
        raise InputError(
            "figure-for-unknown",
            "{file}: “{column}” has values that the estimates do not: {values}. They have {known}. "
            "Correct or remove those rows.",
            file=file,
            column=column,
            values=examples(unknown),
            known=examples(known),
        )
    return [spelling[category_key(text or "")] for text in texts]
