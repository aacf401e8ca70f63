"""Checks of the spatial pattern of rates, and of the neighbours behind them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...geography.neighbours.clusters import local_clusters
from ...geography.neighbours.graph import Graph
from ...geography.neighbours.loader import MapNeighbours
from ...geography.neighbours.moran import Moran, moran
from ...messages import N_, Message
from ...results.check_builders import P_VALUE, Column, table_check
from ...results.checks import AreaChart, Chart, Check, Layer
from ..counts import Period
from ..marshall import standardised_rates
from ..scales import base_of
from .comparison import SideBySide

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


def _on_the_map(period: Period, neighbours: MapNeighbours) -> tuple[Graph, np.ndarray, np.ndarray]:
    """The graph, events and base, less the areas that lack neighbours for want of an outline."""
    graph = neighbours.graph.subset(period.areas)
    kept = (graph.counts > 0) | period.areas.isin(neighbours.mapped)
    if not kept.any():
        kept[:] = True
    return graph.subset(period.areas[kept]), period.events[kept], base_of(period)[kept]


def autocorrelation(period: Period, neighbours: MapNeighbours, *, binary: bool) -> Autocorrelation:
    graph, events, base = _on_the_map(period, neighbours)
    weights = graph.binary() if binary else graph.standardised()
    crude = moran(events / base, weights)
    if np.isnan(crude.statistic):  # Equal rates would be standardised to rounding error.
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
    columns: dict[str, Column] = {
        "of": N_("Values"),
        "moran": (N_("Moran's I"), ".3f"),
        "z": (N_("z"), ".1f"),
        "p": P_VALUE,
    }
    title = Message("check-moran", "Are neighbours alike?")
    return table_check("moran", title, table, columns, note, translated=("of",))


def cluster_map(view: SideBySide, neighbours: MapNeighbours, seed: int) -> Check:
    graph, events, base = _on_the_map(view.period, neighbours)
    found = local_clusters(standardised_rates(events, base), graph.binary(), seed)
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
    return table_check(
        "clusters",
        view.titled(Message("check-clusters", "Local clusters")),
        table.sort_values("p", kind="stable"),
        {
            "area": N_("Code"),
            "name": N_("Area"),
            "cluster": N_("Pattern"),
            "p": (N_("p-value"), ".4f"),
        },
        note,
        translated=("cluster",),
        chart=AreaChart("cluster", {kind: colours[kind] for kind in colours if kind in kinds}),
    )


def neighbour_checks(found: MapNeighbours) -> Iterator[Check]:
    """How many neighbours areas have, and the list of islands."""
    graph = found.graph.subset(found.mapped)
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
        table = pd.DataFrame({"area": islands, "name": found.names[islands].to_numpy()})
        joined = {area: found.names[other] or other for area, other in found.joined.items()}
        table["joined"] = [joined.get(area, "") for area in islands]
        alone = Message(
            "check-islands-note",
            "These areas borrow from no neighbour. You can join each to its nearest area instead.",
        )
        title = Message("check-islands", "Islands")
        columns = {"area": N_("Code"), "name": N_("Area")}
        if joined:
            yield table_check("islands", title, table, columns | {"joined": N_("Joined to")})
        else:
            yield table_check("islands", title, table, columns, alone)
