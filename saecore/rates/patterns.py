"""Checks of the spatial pattern of rates, and of the neighbours behind them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..geography.codes import geography
from ..geography.neighbours.clusters import local_clusters
from ..geography.neighbours.graph import Graph
from ..geography.neighbours.loader import neighbours
from ..geography.neighbours.moran import Moran, moran
from ..messages import N_, Message
from ..results.checks import AreaChart, Chart, Check, Layer
from .comparison import SideBySide
from .counts import Period
from .marshall import standardised_rates
from .scales import base_of

if TYPE_CHECKING:
    from ..runtime.context import Context

_NO_CLUSTER, _ISLAND = N_("Not significant"), N_("No neighbours")
# By whether the area, and then its neighbours, are above the mean.
_QUADRANTS = {
    (True, True): (N_("High among high"), "#c8372d"),
    (False, False): (N_("Low among low"), "#2166ac"),
    (True, False): (N_("High among low"), "#f4a582"),
    (False, True): (N_("Low among high"), "#92c5de"),
}


@dataclass(frozen=True)
class Autocorrelation:
    """Moran's I of a period's crude rates, and Assunção and Reis's version."""

    period: str
    crude: Moran
    adjusted: Moran


def _on_the_map(context: Context, period: Period) -> tuple[Graph, np.ndarray, np.ndarray]:
    """The graph, events and base without areas that have no outline, which are no true islands."""
    graph, places = context.load(neighbours).graph.subset(period.areas), context.load(geography)
    kept = (graph.counts > 0) | period.areas.isin(places.drawn)
    if places.boundaries is None or not kept.any():
        kept[:] = True
    return graph.subset(period.areas[kept]), period.events[kept], base_of(period)[kept]


def autocorrelation(context: Context, period: Period) -> Autocorrelation:
    graph, events, base = _on_the_map(context, period)
    binary = context.analysis.neighbours.weights == "binary"
    weights = graph.binary() if binary else graph.standardised()
    crude = moran(events / base, weights)
    if np.isnan(crude.statistic):  # The scores of equal rates are rounding error.
        return Autocorrelation(period.label, crude, crude)
    adjusted = moran(standardised_rates(events, base), weights, count_islands=True)
    return Autocorrelation(period.label, crude, adjusted)


def moran_table(tests: Sequence[Autocorrelation]) -> Check | None:
    table = pd.DataFrame(
        {"period": test.period, "of": label, "moran": found.statistic, "z": found.z, "p": found.p}
        for test in tests
        for label, found in (
            (N_("Crude rates"), test.crude),
            (N_("Rates, adjusted for size (EB)"), test.adjusted),
        )
    ).dropna()
    if table.empty:
        return None
    note = Message(
        "check-moran-note",
        "Near 0, neighbours are no more alike than other areas; towards 1, they are much alike. "
        "The EB version allows for the noise of small areas.",
    )
    return Check(
        "moran",
        Message("check-moran", "Are neighbours alike?"),
        table,
        headings={
            **({"period": N_("Year")} if len(tests) > 1 else {}),
            "of": N_("Values"),
            "moran": N_("Moran's I"),
            "z": N_("z"),
            "p": N_("p-value"),
        },
        formats={"moran": ".3f", "z": ".1f", "p": ".3f"},
        translated=("of",),
        notes=(note,),
    )


def cluster_map(context: Context, view: SideBySide) -> Check | None:
    if np.isnan(autocorrelation(context, view.period).adjusted.statistic):
        return None
    graph, events, base = _on_the_map(context, view.period)
    found = local_clusters(standardised_rates(events, base), graph.binary(), context.analysis.seed)
    quadrants = [_QUADRANTS[pair][0] for pair in zip(found.high, found.high_around, strict=True)]
    kinds = np.select([np.isnan(found.p), found.significant], [_ISLAND, quadrants], _NO_CLUSTER)
    mapped = view.areas["area"].isin(graph.areas)
    table = view.areas.loc[mapped, ["area", "name"]].assign(cluster=kinds, p=found.p)
    colours = dict(_QUADRANTS.values()) | {_NO_CLUSTER: "#e4e7ea", _ISLAND: "#7c8a93"}
    note = Message(
        "check-clusters-note",
        "Areas whose neighbours' rates are higher or lower than chance would make them: {count:,}. "
        "This is the local Moran test for rates, with a false discovery rate of 5%.",
        count=found.significant.sum(),
    )
    return Check(
        "clusters",
        view.titled(Message("check-clusters", "Local clusters")),
        table.sort_values("p", kind="stable", ignore_index=True),
        headings={
            "area": N_("Code"),
            "name": N_("Area"),
            "cluster": N_("Pattern"),
            "p": N_("p-value"),
        },
        formats={"p": ".4f"},
        translated=("cluster",),
        chart=AreaChart("cluster", {kind: colours[kind] for kind in colours if kind in kinds}),
        notes=(note,),
    )


def neighbour_checks(context: Context) -> Iterator[Check]:
    """How many neighbours areas have, and the list of islands."""
    found, places = context.load(neighbours), context.load(geography)
    graph = found.graph.subset(places.drawn) if places.boundaries else found.graph
    notes = [
        Message(
            "check-neighbours-note",
            "Pairs of neighbours: {pairs:,}. Neighbours per area: {mean:.1f} on average.",
            pairs=(graph.matrix + graph.matrix.T).nnz // 2,
            mean=graph.counts.mean(),
        )
    ]
    if found.snapped:
        notes.append(
            Message(
                "check-snapped",
                "Pairs that touch only within the snapping tolerance: {count:,}.",
                count=found.snapped,
            )
        )
    number, areas = np.unique(graph.counts, return_counts=True)
    yield Check(
        "neighbours",
        Message("check-neighbours", "Neighbours"),
        pd.DataFrame({"neighbours": number, "areas": areas}),
        chart=Chart((Layer("bars", "neighbours", "areas"),), N_("Neighbours"), N_("Areas")),
        notes=tuple(notes),
    )

    islands = graph.islands.union(pd.Index(list(found.joined), dtype="str"))
    if len(islands):
        names = places.areas["name"]
        joined = {area: names[other] or other for area, other in found.joined.items()}
        table = pd.DataFrame({"area": islands, "name": names[islands].to_numpy()})
        alone = Message(
            "check-islands-note",
            "These areas borrow from no neighbour. You can join each to its nearest area instead.",
        )
        yield Check(
            "islands",
            Message("check-islands", "Islands"),
            table.assign(joined=[joined.get(area, "") for area in islands]),
            headings={"area": N_("Code"), "name": N_("Area")}
            | ({"joined": N_("Joined to")} if joined else {}),
            notes=() if joined else (alone,),
        )
