"""The one registry of areas, with every file's rows tied to it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...analysis.document import input_files
from ...analysis.files import TableFile
from ...analysis.geography import AreaKey, Boundaries
from ...messages import InputError, Message
from ...runtime.inputs import Inputs, inputs_in
from ...tables import open_table, table_of
from ..boundaries import OpenBoundaries, open_boundaries
from ..spelling import tidy
from . import report
from .registry import Registry
from .roster import Roster, read_roster

if TYPE_CHECKING:
    import geopandas as gpd

    from ...runtime.context import Context


class Geography:
    """Every area that any file has, under one code: the boundaries', else the census's, else
    that of the first file to have it.

    Attributes
    ----------
    areas
        Indexed by code, sorted, with a column ``name`` that is empty where no file names the area.
    report
        Each pair of files: how many areas match, and the leftovers.
    faults
        Why a run cannot go on: ambiguous names, or files with no area in common.
    warnings, notes
        Doubts about the match, and how it was made.
    boundaries
        The imported layer, or None.
    """

    def __init__(self, rosters: Sequence[Roster]) -> None:
        registry = Registry(rosters)
        self._rosters = {roster.key: roster for roster in rosters}
        self._placed = {key: placed.areas for key, placed in registry.placements.items()}
        self._registry = registry
        self._first = rosters[0]
        source = self._first.source
        self.boundaries = source if isinstance(source, OpenBoundaries) else None
        codes = pd.Index(sorted(registry.names), name="area", dtype="str")
        self.areas = pd.DataFrame({"name": [registry.names[code] for code in codes]}, index=codes)
        self.report = report.pair_up(rosters, registry)
        self.faults = tuple(report.faults(rosters, registry, self.report))
        self.notes = tuple(report.notes(rosters, registry))
        self.warnings = (
            *(self.boundaries.warnings if self.boundaries else ()),
            *report.doubts(rosters, registry),
        )

    def codes(self, key: str) -> np.ndarray:
        """The area of each row of a section's file, as an object array; ``""`` if it has none."""
        areas: np.ndarray = np.array([*self._placed[key], ""], dtype=object)
        return areas[self._rosters[key].rows]

    def mapping(self, key: str) -> pd.Series:
        """The area of each distinct text of a section's area columns, which index the result."""
        roster = self._rosters[key]
        index = pd.MultiIndex.from_tuples(roster.written, names=roster.columns)
        flat = index.get_level_values(0) if index.nlevels == 1 else index
        return pd.Series(self._placed[key], index=flat, name="area")

    def feature_areas(self) -> np.ndarray:
        """``codes`` of the boundaries' features."""
        return self.codes(self._first.key)

    def find(self, codes: Sequence[str]) -> list[str]:
        """The area that each code stands for, or ``""``; for files that only refer to areas."""
        found = self._registry.by_code([tidy(code) for code in codes])
        return [areas[0] if len(areas) == 1 else "" for areas in found]

    def areas_of(self, key: str) -> pd.Index:
        """The areas that a section's file has, sorted."""
        return pd.Index(sorted(set(self._placed[key])), name="area", dtype="str")

    def examples(self, areas: Sequence[str] | pd.Index | np.ndarray) -> list[str]:
        """The first few of some areas, with their names, for a message."""
        return report.labelled(list(areas), self._registry.names)

    @cached_property
    def drawn(self) -> pd.Index:
        """The areas that have an outline, sorted."""
        drawn = self._first.drawn(self._placed[self._first.key])
        return pd.Index(sorted(drawn), name="area", dtype="str")

    @cached_property
    def display(self) -> gpd.GeoDataFrame | None:
        """Simplified outlines by area, in EPSG:4326 unless their system is unknown."""
        return self._frame(simplified=True)

    @cached_property
    def full(self) -> gpd.GeoDataFrame | None:
        """As ``display``, with every vertex."""
        return self._frame(simplified=False)

    def shapes(self, *, simplified: bool = False) -> np.ndarray:
        """The outline of each area of ``drawn``, with its features joined."""
        import shapely

        if self.boundaries is None:
            return np.empty(0, dtype=object)
        features = self.boundaries.shapes("display" if simplified else "full")
        owner = self.drawn.get_indexer(self.feature_areas())
        rows = np.flatnonzero((owner >= 0) & ~shapely.is_missing(features))
        shapes = np.empty(len(self.drawn), dtype=object)
        shapes[owner[rows]] = features[rows]
        for area, group in pd.Series(rows).groupby(owner[rows]).indices.items():
            if len(group) > 1:
                shapes[area] = shapely.orient_polygons(shapely.union_all(features[rows[group]]))
        return shapes

    def _frame(self, *, simplified: bool) -> gpd.GeoDataFrame | None:
        if self.boundaries is None:
            return None
        import geopandas as gpd

        crs = None if self.boundaries.planar else "EPSG:4326"
        return gpd.GeoDataFrame(
            geometry=self.shapes(simplified=simplified), index=self.drawn, crs=crs
        )


def match_areas(sections: Mapping[str, AreaKey], inputs: Inputs | Path) -> Geography:
    """Match the area codes of one or more sections, keyed as ``input_files`` keys them.

    It raises for a file or a column that cannot be read; a failed match is in ``faults``.
    """
    with inputs_in(inputs) as inputs:
        tables = [
            read_roster(key, section, open_table(section, inputs), inputs.cache)
            for key, section in sorted(sections.items(), key=lambda item: item[0] != "census")
            if isinstance(section, TableFile)
        ]
        for key, section in sections.items():
            if isinstance(section, Boundaries):
                return _with_boundaries(key, section, tables, inputs)
        return Geography(tables)


def _with_boundaries(
    key: str, section: Boundaries, tables: Sequence[Roster], inputs: Inputs
) -> Geography:
    """The match with the layer or level that was guessed, or with one that suits the tables."""

    def matched(source: OpenBoundaries) -> Geography:
        return Geography([read_roster(key, section, source, inputs.cache), *tables])

    guessed = open_boundaries(section, inputs)
    candidates = []
    for settings in ({}, *guessed.alternatives):
        try:
            source = guessed
            if settings:
                source = open_boundaries(section.model_copy(update=settings), inputs)
                source = replace(source, warnings=(_chosen(source, settings), *source.warnings))
            candidates.append(matched(source))
        except InputError:
            continue
        if _agreement(candidates[-1]) > 0.8:
            break
    return max(candidates, key=_agreement) if candidates else matched(guessed)


def _agreement(geography: Geography) -> float:
    if not geography.report:
        return 1.0
    match = geography.report[0]
    return match.matched / (match.matched + len(match.only_left) + len(match.only_right))


def _chosen(source: OpenBoundaries, settings: Mapping[str, object]) -> Message:
    part = source.reading["layer"] if "layer" in settings else source.reading["filter"].values()
    return Message(
        "part-chosen",
        "{file} has several layers or levels. “{part}” was used, as it fits the area codes best.",
        file=source.name,
        part=part,
    )


def geography(context: Context) -> Geography:
    """The loader of an analysis's areas. It passes on warnings, and raises the first fault."""
    sections = {
        key: section
        for key, section in input_files(context.analysis)
        if isinstance(section, AreaKey)
    }
    for section in sections.values():
        if isinstance(section, TableFile):
            table_of(context, section)
    found = match_areas(sections, context.inputs)
    if found.faults:
        fault = found.faults[0]
        raise InputError(fault.code, fault.template, **fault.values)
    context.warn(*found.warnings)
    return found
