"""Neighbours that the user gives in a file: a GAL file, or a table of links."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.rates import GalFile, Links
from ...messages import InputError, Message, examples
from ...tables import limits, table_of
from ..boundaries.features import decode
from ..codes import Geography, geography
from ..spelling import code_key, tidy
from .gal import Gal, parse_gal
from .graph import Graph

if TYPE_CHECKING:
    from ...runtime.context import Context


def from_gal(context: Context, section: GalFile) -> Graph:
    file = section.file.name
    with context.inputs.file(section.file).unchanged():
        limits.GAL_BYTES.check(section.file.stat().st_size, file)
        gal = parse_gal(decode(section.file.read_bytes(), None, file)[0], file)
    starts = [area for area, others in gal.neighbours.items() for _ in others]
    ends = [other for others in gal.neighbours.values() for other in others]
    return _graph(context, file, _gal_areas(context, gal, file), starts, ends, None)


def from_links(context: Context, section: Links) -> Graph:
    table = table_of(context, section)
    starts, ends = (
        [text or "" for text in table.text(column)] for column in (section.area, section.neighbour)
    )
    weights = None if section.weight is None else table.numbers(section.weight)
    if weights is not None and not (weights >= 0).all():
        raise InputError(
            "invalid-link-weights",
            "{file}: rows with a missing or negative “{column}”: {count:,}. Correct them.",
            file=table.name,
            column=section.weight,
            count=(~(weights >= 0)).sum(),
        )
    codes = sorted({*starts, *ends})
    areas = dict(zip(codes, context.load(geography).find(codes), strict=True))
    return _graph(context, table.name, areas, starts, ends, weights)


def _gal_areas(context: Context, gal: Gal, file: str) -> dict[str, str]:
    """The area of each id: a value of the column that the header names, a code, or a row number."""
    places = context.load(geography)
    ids = list(gal.neighbours)
    if by_column := _column_areas(places, gal.column):
        return {id: by_column.get(code_key(tidy(id)), "") for id in ids}
    areas = dict(zip(ids, places.find(ids), strict=True))
    if all(areas.values()) or places.boundaries is None:
        return areas
    for first in (0, 1):
        numbered = {str(row): area for row, area in enumerate(places.feature_areas(), first)}
        if numbered.keys() == areas.keys():
            context.warn(
                Message(
                    "gal-by-position",
                    "{file} numbers its areas instead of giving their codes. They were taken in "
                    "the order of {boundaries}: check some neighbours on the map.",
                    file=file,
                    boundaries=places.boundaries.name,
                )
            )
            return numbered
    return areas


def _column_areas(places: Geography, column: str | None) -> dict[str, str]:
    layer = places.boundaries
    # An exported file says "area" for the codes; a layer's own AREA column is a surface.
    if layer is None or column is None or column == "area":
        return {}
    for name in layer.names:
        if code_key(name) == code_key(column):
            texts = (code_key(tidy(text or "")) for text in layer.text(name))
            return dict(zip(texts, places.feature_areas(), strict=True))
    return {}


def _graph(
    context: Context,
    file: str,
    areas: Mapping[str, str],
    starts: list[str],
    ends: list[str],
    weights: np.ndarray | None,
) -> Graph:
    index = context.load(geography).areas.index
    unknown = [code for code, area in areas.items() if not area]
    if 2 * len(unknown) > len(areas) and len(areas) - len(unknown) < len(index) / 2:
        raise InputError(
            "unknown-neighbours",
            "{file}: most of its codes, such as {examples}, are not areas of the other files. "
            "Save it with the same area codes.",
            file=file,
            examples=examples(unknown),
        )
    if unknown:
        context.warn(
            Message(
                "some-unknown-neighbours",
                "{file}: codes that no other file has, whose links were left out: {count:,} "
                "({examples}).",
                file=file,
                count=len(unknown),
                examples=examples(unknown),
            )
        )
    rows, columns = (index.get_indexer([areas[code] for code in side]) for side in (starts, ends))
    known = (rows >= 0) & (columns >= 0)
    return Graph.from_links(
        index, rows[known], columns[known], None if weights is None else weights[known]
    )
