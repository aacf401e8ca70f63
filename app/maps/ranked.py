"""Ranks with their intervals, and a map's figures as one ranked table."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from saecore import Result
from saecore.results import ranking

from .contents import KEYS, Slice, per_result, register
from .description import MapDescription
from .targeting import seed_of, worst_first

_VALUE_COLUMNS = {
    "exceedance": "probability",
    "targeting": "probability",
    "change": "change",
    "difference": "difference",
}
_COLUMNS = (
    *("rank", "rank_lower", "rank_upper", "estimate", "lower", "upper", "cv", "quality"),
    *("population", "threshold", "affected", "listed", "probability", "change", "change_lower"),
    *("change_upper", "difference", "class"),
)


def rank_table(part: Slice) -> pd.DataFrame:
    """By area: ``rank`` of the estimate, 1 being the worst off, ``rank_lower``, ``rank_upper``."""
    return _rank_table(part.result, *(getattr(part, key) for key in KEYS), worse=part.worse)


@per_result
def _rank_table(result: Result, *keys: str, worse: str) -> pd.DataFrame:
    part = replace(Slice(result, *keys), worse=worse)
    areas = register(result, part.level).index
    estimates = worst_first(part, areas)
    lower, upper = ranking.rank_intervals(estimates, seed_of(part))
    ranks = {"rank": ranking.ranks(estimates.estimate), "rank_lower": lower, "rank_upper": upper}
    return pd.DataFrame(ranks, index=areas)


def ranked_table(description: MapDescription) -> pd.DataFrame:
    """What a map shows: a row for each panel and area that has a figure, in order of rank."""
    style, slices = description.style, description.choices.slices
    labels = dict(enumerate(shade.label for shade in description.legend.shades))
    value = _VALUE_COLUMNS.get(style.show, "value")
    tables = []
    for panel, part in zip(description.panels, slices, strict=False):
        table = panel.table.rename(columns=lambda name: name.replace("value", value))
        table["class"] = table["shade"].map(labels)
        if style.show == "estimate" or (style.show, style.target_by) == ("targeting", "rate"):
            table = table.join(rank_table(part)[["rank_lower", "rank_upper"]])
        if style.threshold is not None:
            table["threshold"] = style.threshold
        table = table[table["shade"] >= 0].sort_values("rank", kind="stable")
        tables.append(table.reset_index().assign(map=panel.title))
    joined = pd.concat(tables, ignore_index=True)
    ranks = dict.fromkeys(joined.filter(like="rank"), "Int64")
    return joined.astype(ranks)[["map", "area", "name", *(c for c in _COLUMNS if c in joined)]]
