"""Ties a run's coarser levels to its outlines, and reports any level that got no estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from ..geography.codes import geography
from ..geography.codes.report import no_outline
from ..messages import Message, examples
from ..results.output import AREA_LEVEL
from ..runtime.context import Context
from .parents import all_parents, level_labels

if TYPE_CHECKING:
    import geopandas as gpd


def with_levels(
    context: Context, estimates: pd.DataFrame
) -> tuple[pd.DataFrame, gpd.GeoDataFrame | None]:
    """The estimates and the outlines to show. Levels get names from labels or outlines."""
    places, parents = context.load(geography), context.load(all_parents)
    _warn_of_empty_levels(context, estimates, list(parents))
    for level in parents:
        estimates = _named(estimates, level, pd.Series(level_labels(context, level), dtype="str"))
    if (coarse := places.coarse) is None:
        areas = set(estimates.loc[estimates["level"] == "area", "area"])
        if places.boundaries and (lacking := sorted(areas.difference(places.drawn))):
            names = dict(zip(places.areas.index, places.areas["name"], strict=True))
            context.warn(no_outline(places.boundaries.name, lacking, names))
        return estimates, places.display
    if not (estimates["level"] == coarse.level).any():
        return estimates, None
    outlines, layer = coarse.places.display, coarse.places.boundaries
    assert outlines is not None and layer is not None
    codes = sorted(set(parents[coarse.level]) - {""})
    outline = pd.Series(coarse.find(codes), codes, dtype="str")
    if len(undrawn := outline.index[~outline.isin(outlines.index)]):
        context.warn(no_outline(layer.name, list(undrawn), {}))
    named = _named(estimates, coarse.level, outline.map(coarse.places.areas["name"]))
    renamed = outlines.rename(index={own: code for code, own in outline.items()})
    return named, renamed.rename_axis(coarse.level)


def _named(estimates: pd.DataFrame, level: str, names: pd.Series) -> pd.DataFrame:
    if names.empty:
        return estimates
    found = estimates["area"].map(names).fillna("")
    kept = (estimates["level"] != level) | (found == "")
    return estimates.assign(name=estimates["name"].where(kept, found))


def _warn_of_empty_levels(context: Context, estimates: pd.DataFrame, levels: list[str]) -> None:
    if not levels:
        return
    given = estimates.loc[estimates["estimate"].notna(), ["level", "indicator"]].drop_duplicates()
    of_areas = given.loc[given["level"] == AREA_LEVEL, "indicator"]
    for level in levels:
        lacking = of_areas[~of_areas.isin(given.loc[given["level"] == level, "indicator"])]
        if len(lacking):
            context.warn(
                Message(
                    "level-not-estimated",
                    "The level “{level}” has no estimates of {indicators}. The chosen methods "
                    "cannot add these up over areas, or no area has a known “{level}” and "
                    "population.",
                    level=level,
                    indicators=examples(lacking),
                )
            )
