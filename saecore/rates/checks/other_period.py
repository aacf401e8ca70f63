"""A run keeps its charts and lists of areas for the last period. This makes them for another."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...geography.neighbours.graph import Graph
from ...geography.neighbours.loader import MapNeighbours
from ...results.checks import Check
from ...results.output import AREA_LEVEL
from ...results.result import Result
from ..counts import Period
from ..scales import Scale, base_of
from . import comparison, patterns


def checks_in(result: Result, label: str, labels: Mapping[str, str]) -> tuple[Check, ...]:
    """The result's checks, with those of one period made anew from the estimates of ``label``.

    They are left out where the estimates do not give the expected counts away.
    """
    made = {(check.key, check.method): check for check in _made(result, label, labels)}
    checks = (
        made.get((check.key, check.method)) if period_of(check) not in (None, label) else check
        for check in result.checks
    )
    return tuple(check for check in checks if check)


def period_of(check: Check) -> str | None:
    """The one period that a check is about, in a run of several."""
    return str(check.title.values["period"]) if check.title.code == "titled-period" else None


def _made(result: Result, label: str, labels: Mapping[str, str]) -> list[Check]:
    if all(period_of(check) in (None, label) for check in result.checks):
        return []
    table = result.estimates
    rows = table[
        (table["level"] == AREA_LEVEL) & (table["period"] == label) & (table["group"] == "")
    ]
    rows = rows[rows["method"].isin(list(labels)) & rows["estimate"].notna()]
    if rows.empty or (view := _view(result, rows, label, labels)) is None:
        return []
    checks = [comparison.funnel(view), comparison.rolling_correlation(view)]
    if result.neighbours is not None and np.ptp(view.period.events / base_of(view.period)):
        seed = int(result.provenance.get("seed", 1))
        checks.append(patterns.cluster_map(view, _neighbours(result, result.neighbours), seed))
    return [*filter(None, checks), *comparison.extremes(view), *comparison.shrinkage(view)]


def _view(
    result: Result, rows: pd.DataFrame, label: str, labels: Mapping[str, str]
) -> comparison.SideBySide | None:
    areas = rows.groupby("area")[["name", "n", "population"]].first()
    figures = rows.pivot(index="area", columns=["indicator", "method"], values="estimate")
    figures, events = figures.reindex(areas.index), areas["n"].to_numpy(float)
    if "rate" not in figures:
        return None
    people, per = areas["population"].to_numpy(float), result.indicators["rate"].per or 1
    expected = None
    if "standardised_rate" in figures:
        # A rate is its relative risk times the expected rate.
        expected = (figures["rate"] / figures["risk"]).median(axis=1).to_numpy() * people / per
        averaged = result.provenance.get("analysis", {}).get("rates", {}).get("average")
        if averaged or not np.isfinite(expected).all():
            return None
    period = Period(label, (label,), areas.index, events, people, people, expected)
    base = base_of(period)
    scale = Scale(per * base / people, per * base.sum() / people.sum(), None)
    named = {
        "area": areas.index,
        "name": np.where(areas["name"] == "", areas.index, areas["name"]),
        "size": people,
        "events": events,
        "raw": events / base * scale.factor,
    }
    estimates = figures["rate"][[name for name in labels if name in figures["rate"]]]
    estimates = estimates.rename_axis(columns=None).reset_index(drop=True)
    return comparison.SideBySide(period, scale, pd.DataFrame(named), estimates, labels, True)


def _neighbours(result: Result, links: pd.DataFrame) -> MapNeighbours:
    codes = result.areas.index
    graph = Graph.from_links(
        codes, *(codes.get_indexer(links[end]) for end in ("area", "neighbour"))
    )
    drawn = result.boundaries is not None and result.outline_level == AREA_LEVEL
    mapped = result.boundaries.index if result.boundaries is not None and drawn else codes
    return MapNeighbours(graph, result.areas["name"], mapped)
