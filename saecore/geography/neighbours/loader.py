"""The loader of an analysis's neighbours."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ...analysis.rates import Neighbours
from ...messages import InputError, Message
from ...runtime.cache import Arrays, Cache, fingerprint
from ...runtime.runtime import Runtime
from ..boundaries import OpenBoundaries
from ..codes import Geography, geography
from ..codes.report import labelled
from . import contiguity
from .given import from_gal, from_links
from .graph import Graph

if TYPE_CHECKING:
    from ...runtime.context import Context


@dataclass(frozen=True, eq=False)
class MapNeighbours:
    """The links among all the areas of the geography.

    Attributes
    ----------
    names
        Each area's name, or ``""``.
    mapped
        The areas that have an outline; all of them if there are no boundaries.
    snapped
        The number of pairs of features that only the tolerance joined.
    joined
        The area that each island was joined to.
    """

    graph: Graph
    names: pd.Series
    mapped: pd.Index
    snapped: int = 0
    joined: dict[str, str] = field(default_factory=dict)

    def among(self, areas: pd.Index, runtime: Runtime) -> Graph:
        """The links among the areas that have data, in their order; it warns of islands."""
        graph = self.graph.subset(pd.Index(areas))
        if len(graph.islands):
            runtime.warn(
                Message(
                    "islands",
                    "Areas with no neighbour to borrow from: {count:,} ({examples}).",
                    count=len(graph.islands),
                    examples=labelled(graph.islands, self.names[graph.islands].to_dict()),
                )
            )
        return graph


def has_neighbours(context: Context) -> bool:
    """Whether the analysis has a file that neighbours can come from."""
    settings = context.analysis.neighbours
    return bool(context.load(geography).boundaries or settings.gal or settings.links)


def neighbours(context: Context) -> MapNeighbours:
    """The neighbours that ``[neighbours]`` asks for."""
    settings = context.analysis.neighbours
    places = context.load(geography)
    snapped = 0
    if settings.gal and settings.links:
        raise InputError(
            "two-neighbour-files",
            "Neighbours were given both as a GAL file and as a table. Remove one of them.",
        )
    if settings.gal:
        graph = from_gal(context, settings.gal)
    elif settings.links:
        graph = from_links(context, settings.links)
    elif places.boundaries:
        context.progress(0, Message("step-neighbours", "Finding neighbours"))
        pairs, snapped = touching_features(places.boundaries, settings, context.inputs.cache)
        ends = places.areas.index.get_indexer(places.feature_areas())[pairs]
        graph = Graph.from_pairs(places.areas.index, ends[(ends >= 0).all(axis=1)])
    elif places.coarse:
        raise InputError(
            "no-neighbours",
            "These methods need to know each area's neighbours, but the boundaries are those of "
            "the level “{level}”. Add the areas' own boundaries or a GAL file, or choose other "
            "methods.",
            level=places.coarse.level,
        )
    else:
        raise InputError(
            "no-neighbours",
            "These methods need to know each area's neighbours. Add boundaries, or a GAL file.",
        )
    joined: dict[str, str] = {}
    if settings.islands == "nearest":
        graph, joined = _join_islands(graph, places)
    graph = graph.of_order(settings.order, lower_orders=settings.lower_orders)
    mapped = places.drawn if places.boundaries else graph.areas
    return MapNeighbours(graph, places.areas["name"], mapped, snapped, joined)


def touching_features(
    layer: OpenBoundaries, settings: Neighbours, cache: Cache
) -> tuple[np.ndarray, int]:
    """Pairs of features that touch, and how many only by snapping."""
    rook = settings.rule == "rook"

    def by_vertices() -> Arrays:
        # A repair may remove a spike whose tip is all that two areas share.
        faulty = layer.shapes("faulty")
        shapes = np.where(shapely.is_missing(faulty), layer.shapes(), faulty)
        return {"pairs": contiguity.sharing_vertices(shapes, rook=rook)}

    def by_snapping() -> Arrays:
        shapes = layer.shapes()
        tolerance = settings.snap * contiguity.metre(shapes, layer.planar)
        return {"pairs": contiguity.nearly_touching(shapes, exact, tolerance, rook=rook)}

    exact = cache.arrays(fingerprint(layer.key, settings.rule), by_vertices)["pairs"]
    if not settings.snap:
        return exact, 0
    near = cache.arrays(fingerprint(layer.key, settings.rule, settings.snap), by_snapping)["pairs"]
    return np.vstack([exact, near]), len(near)


def _join_islands(graph: Graph, places: Geography) -> tuple[Graph, dict[str, str]]:
    islands = graph.islands.intersection(places.drawn)
    if places.boundaries is None or islands.empty:
        return graph, {}
    found = contiguity.nearest_others(
        places.shapes(), places.drawn.get_indexer(islands), places.boundaries.planar
    )
    nearest = places.drawn[found]
    pairs = np.column_stack([graph.areas.get_indexer(side) for side in (islands, nearest)])
    added = Graph.from_pairs(graph.areas, pairs).matrix
    matrix = graph.matrix + (added - added.multiply(graph.binary()))
    return Graph(graph.areas, matrix.tocsr()), dict(zip(islands, nearest, strict=True))
