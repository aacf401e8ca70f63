"""The one registry of areas, with every file's rows tied to it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...analysis.document import Analysis, input_files
from ...analysis.files import TableFile
from ...analysis.geography import AreaKey, Boundaries, Codes, DigitLevel
from ...messages import InputError, Message
from ...runtime.inputs import Inputs, inputs_in
from ...tables import open_table, table_of
from ..boundaries import OpenBoundaries, open_boundaries
from ..digits import leading_digits, nested_digits
from ..spelling import code_key, tidy
from . import outline_levels, report
from .merging import Changes, read_changes
from .registry import Registry
from .remedies import Remedy, remedies
from .roster import Roster, read_roster

if TYPE_CHECKING:
    import geopandas as gpd

    from ...runtime.context import Context


@dataclass(frozen=True, eq=False)
class CoarseOutlines:
    """Boundaries that are of a coarser ``level``. ``places`` has their own codes and shapes."""

    level: str
    places: Geography

    def find(self, parents: Sequence[str]) -> list[str]:
        """The outline that each of the level's codes stands for, or ``""``."""
        first = self.places._first
        areas = [*self.places._placed[first.key], ""]
        return [areas[entry] for entry in outline_levels.outline_of(parents, first)]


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
        The imported layer, if it has the areas' own outlines; otherwise None.
    coarse
        The outlines, if they are those of a coarser level; otherwise None.
    """

    def __init__(
        self,
        rosters: Sequence[Roster],
        changes: Changes | None = None,
        coarse: CoarseOutlines | None = None,
        remarks: Sequence[Message] = (),
    ) -> None:
        registry = Registry(rosters, changes)
        self.coarse = coarse
        self._rosters = {roster.key: roster for roster in rosters}
        self._placed = {key: placed.areas for key, placed in registry.placements.items()}
        self._registry = registry
        self._first = rosters[0]
        source = self._first.source
        self.boundaries = source if isinstance(source, OpenBoundaries) else None
        codes = pd.Index(sorted(registry.names), name="area", dtype="str")
        self.areas = pd.DataFrame({"name": [registry.names[code] for code in codes]}, index=codes)
        self.report = report.pair_up(rosters, registry)
        self.notes = tuple(report.notes(rosters, registry))
        self._remarks = remarks

    @cached_property
    def remedies(self) -> tuple[Remedy, ...]:
        """Settings that would make files match better."""
        return tuple(remedies(list(self._rosters.values()), self.report))

    @cached_property
    def faults(self) -> tuple[Message, ...]:
        rosters = list(self._rosters.values())
        found = report.faults(rosters, self._registry)
        for match in self.report:
            if not match.matched:
                pair = {match.left, match.right}
                advice = [one.message for one in self.remedies if {one.section, one.other} == pair]
                found.append(report.no_common_area(rosters, match, advice))
        return tuple(found)

    @cached_property
    def warnings(self) -> tuple[Message, ...]:
        partly = [{match.left, match.right} for match in self.report if match.matched]
        return (
            *(self.boundaries.warnings if self.boundaries else ()),
            *self._remarks,
            *(one.message for one in self.remedies if {one.section, one.other} in partly),
            *report.doubts(list(self._rosters.values()), self._registry),
        )

    def first_digits(self, count: int) -> pd.Series:
        """Each area's code up to its first digits; ``""`` for an area known by name."""
        # IBGE's codes differ in length by their last digit, and never by a lost zero.
        padded = all(each.by != "check digit" for each in self._registry.placements.values())
        codes = leading_digits(list(self.areas.index), count, padded=padded)
        return pd.Series(codes, self.areas.index, dtype="str")

    @cached_property
    def nested_digits(self) -> list[int]:
        """The numbers of first digits that look like the codes of larger areas."""
        return nested_digits(list(self.areas.index))

    def origins(self, key: str) -> np.ndarray:
        """A number for each row, shared by those that had one code before any was cut or merged."""
        return np.append(self._origins(key), -1)[self._rosters[key].rows]

    def merges_rows(self, key: str) -> bool:
        """Whether some area is made of several codes of a section's file."""
        return len(set(self._origins(key))) > len(set(self._placed[key]))

    def _origins(self, key: str) -> np.ndarray:
        uncut = self._rosters[key].uncut
        codes = list(map(code_key, uncut)) if uncut else self._registry.unmerged[key]
        numbers: np.ndarray = pd.factorize(np.array(codes, dtype=object))[0]
        return numbers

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


def match_areas(
    sections: Mapping[str, AreaKey],
    inputs: Inputs | Path,
    codes: Codes | None = None,
    levels: Sequence[str] = (),
) -> Geography:
    """Match the area codes of one or more sections, keyed as ``input_files`` keys them.

    ``levels`` are the columns of coarser levels, which the outlines may be of, as they may be of
    those in ``codes``. It raises for a file or a column that cannot be read; a failed match is in
    ``faults``.
    """
    codes = codes or Codes()
    with inputs_in(inputs) as inputs:
        tables = [
            read_roster(key, section, open_table(section, inputs), inputs.cache)
            for key, section in sorted(sections.items(), key=lambda item: item[0] != "census")
            if isinstance(section, TableFile)
        ]
        changes = read_changes(codes.merges, inputs) if codes.merges else None
        for key, section in sections.items():
            if isinstance(section, Boundaries):
                found = _with_boundaries(key, section, tables, changes, inputs)
                return _at_another_level(found, changes, [*codes.levels, *levels], inputs) or found
        return Geography(tables, changes)


def _with_boundaries(
    key: str, section: Boundaries, tables: Sequence[Roster], changes: Changes | None, inputs: Inputs
) -> Geography:
    """The match with the layer or level that was guessed, or with one that suits the tables."""

    def matched(source: OpenBoundaries) -> Geography:
        return Geography([read_roster(key, section, source, inputs.cache), *tables], changes)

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


def _at_another_level(
    found: Geography, changes: Changes | None, levels: Sequence[str | DigitLevel], inputs: Inputs
) -> Geography | None:
    """The match if the outlines, which miss many areas, are of larger or of smaller ones."""
    outlines, *tables = found._rosters.values()
    matches = found.report[: len(tables)]
    if not tables or any(each.matched > 3 * len(each.only_right) for each in matches):
        return None
    doubtful = any(each.matched for each in matches)
    areas = list(Geography(tables, changes).areas.index)
    if len(set(outlines.codes)) < len(areas) or not doubtful:
        level = outline_levels.coarser_level(
            outlines, tables, areas, levels, inputs.cache, doubtful=doubtful
        )
        if level:
            coarse = CoarseOutlines(level, Geography([outlines]))
            remark = Message(
                "coarser-outlines",
                "{file} has the outlines of the level “{level}”, so the map shows that level and "
                "any above it. The other estimates are in the exported tables.",
                file=outlines.file,
                level=level,
            )
            return Geography(tables, changes, coarse, [remark, *coarse.places.warnings])
    if not doubtful and (finer := outline_levels.dissolved(outlines, tables[0])):
        return Geography([finer[0], *tables], changes, remarks=[finer[1]])
    return None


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


def level_columns(analysis: Analysis) -> list[str]:
    """The columns that the files' sections name as coarser levels."""
    sections = (analysis.areas, analysis.counts, analysis.census, *analysis.tables, analysis.survey)
    return list(dict.fromkeys(name for section in sections if section for name in section.levels))


def geography(context: Context) -> Geography:
    """The loader of an analysis's areas. It passes on warnings, and raises the first fault."""
    sections = {
        key: section
        for key, section in input_files(context.analysis)
        if isinstance(section, AreaKey)
    }
    codes = context.analysis.codes
    for each in (*sections.values(), codes.merges):
        if isinstance(each, TableFile):
            table_of(context, each)
    found = match_areas(sections, context.inputs, codes, level_columns(context.analysis))
    if found.faults:
        fault = found.faults[0]
        raise InputError(fault.code, fault.template, **fault.values)
    # Only the estimates tell which areas lack an outline: totals and others may yet be left out.
    context.warn(*(each for each in found.warnings if each.code != "no-outline"))
    return found
