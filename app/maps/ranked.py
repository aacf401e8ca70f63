"""Ranks with their intervals, and a map's figures as one ranked table."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from saecore import Result
from saecore.results import ranking

from .contents import KEYS, Slice, per_result
from .description import MapDescription
from .regions import Region, areas_in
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
    *("change_upper", "difference", "class", "budget", "national_rank", "withheld"),
)


def rank_table(part: Slice, region: Region | None = None) -> pd.DataFrame:
    """By area: ``rank`` of the estimate, 1 being the worst off, ``rank_lower``, ``rank_upper``."""
    keys = (getattr(part, key) for key in KEYS)
    return _rank_table(part.result, *keys, worse=part.worse, region=region)


@per_result
def _rank_table(result: Result, *keys: str, worse: str, region: Region | None) -> pd.DataFrame:
    part = replace(Slice(result, *keys), worse=worse)
    areas = areas_in(result, part.level, region)
    estimates = worst_first(part, areas)
    lower, upper = ranking.rank_intervals(estimates, seed_of(part))
    ranks = {"rank": ranking.ranks(estimates.estimate), "rank_lower": lower, "rank_upper": upper}
    return pd.DataFrame(ranks, index=areas)


def rank_spans(description: MapDescription, panel: int = 0) -> pd.DataFrame:
    """By area, ``rank_lower`` and ``rank_upper``; no columns unless the map ranks estimates."""
    table = description.panels[panel].table
    if not description.ranks_estimates:
        return table[[]]
    ranks = rank_table(description.ranked_from[panel], description.region)
    return ranks[["rank_lower", "rank_upper"]].mask(table["withheld"], axis=0)


def ranked_table(description: MapDescription, *, every_area: bool = False) -> pd.DataFrame:
    """What a map shows: a row for each panel and area, in order of rank.

    Areas with no estimate are left out, unless ``every_area`` is set. Withheld ones never are.
    """
    style = description.style
    value = _VALUE_COLUMNS.get(style.show, "value")
    tables = []
    for place, panel in enumerate(description.panels):
        table = panel.table.rename(columns=lambda name: name.replace("value", value))
        table = table.join(rank_spans(description, place))
        table["class"] = description.classes(panel)
        if style.threshold is not None:
            table["threshold"] = style.threshold
        table = table[(table["shade"] >= 0) | table["withheld"] | every_area]
        order = [key for key in ("listed", "rank", "withheld") if key in table]
        table = table.sort_values(order, ascending=[key == "rank" for key in order], kind="stable")
        tables.append(table.reset_index().assign(map=panel.title))
    joined = pd.concat(tables, ignore_index=True)
    whole = dict.fromkeys(joined.filter(regex="rank|budget"), "Int64")
    about = {key: getattr(style, key) for key in ("indicator", "period", "group", "within")}
    about["denominator"] = description.choices.slices[0].denominator
    about["since"] = style.since if style.show == "change" else None
    return joined.astype(whole)[
        ["map", "area", "name", *(name for name in _COLUMNS if name in joined)]
    ].assign(**{key: text for key, text in about.items() if text})
