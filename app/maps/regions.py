"""One coarser area as the subject of a map, and a result narrowed to it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pandas as pd

from saecore import Result
from saecore.geography import code_key
from saecore.results import AREA_LEVEL, TOTAL_LEVEL

from .contents import coarser_levels, level_label, per_result, register


@dataclass(frozen=True)
class Region:
    """An area of a coarser level. ``key`` names it in ``[map] within``."""

    key: str
    level: str
    code: str
    name: str

    @property
    def label(self) -> str:
        """Its name; with its level if that is only a number."""
        level = level_label(self.level)
        return f"{level[:1].upper()}{level[1:]} {self.name}" if self.name.isdecimal() else self.name


@per_result
def regions(result: Result) -> tuple[Region, ...]:
    """Every region, the coarsest first. Where levels share a code, the later key has its level."""
    found: dict[str, Region] = {}
    for level in reversed(coarser_levels(result, result.outline_level)):
        names = register(result, level)["name"]
        for code in sorted(names.index, key=lambda code: _alphabetical(names[code])):
            key = f"{level}:{code}" if code in found else code
            found[key] = Region(key, level, code, names[code])
    return tuple(found.values())


def _alphabetical(name: str) -> str:
    return name.zfill(20) if name.isdecimal() else code_key(name)


def regions_above(result: Result, level: str) -> list[Region]:
    """The regions that are made of this level's areas."""
    levels = coarser_levels(result, level)
    return [region for region in regions(result) if region.level in levels]


def find_region(result: Result, wanted: str, level: str) -> Region | None:
    """The region of that key, or else code or name, that a map of this level can show."""
    levels = [level, *coarser_levels(result, level)]
    known = [region for region in regions(result) if region.level in levels]
    exact = (each for each in known if wanted in (each.key, f"{each.level}:{each.code}"))
    loose = (each for each in known if code_key(wanted) in map(code_key, (each.code, each.name)))
    return next(exact, None) or next(loose, None)


def levels_in(result: Result, region: Region) -> list[str]:
    """The region's own level, and the coarser levels that lie within it; the finest first."""
    return [
        level
        for level in coarser_levels(result, AREA_LEVEL)
        if level == region.level or region.level in coarser_levels(result, level)
    ]


def areas_in(result: Result, level: str, region: Region | None) -> pd.Index:
    """The codes of a level's areas in a region, or of them all, in the order of its register."""
    areas = register(result, level)
    if region is None:
        return areas.index
    parents = areas.index if level == region.level else areas[region.level]
    return areas.index[parents == region.code]


def parent_labels(result: Result, level: str, coarser: str) -> pd.Series:
    """By area, the name of its parent at a coarser level; empty if it has none."""
    areas = register(result, level)
    if not coarser:
        return pd.Series("", areas.index)
    return areas[coarser].map(register(result, coarser)["name"]).fillna("").astype(str)


def narrowed(result: Result, region: Region) -> Result:
    """The result of one region's areas. The total stays, for comparison."""
    levels = levels_in(result, region)
    inside = {level: areas_in(result, level, region) for level in (AREA_LEVEL, *levels)}
    table = result.estimates
    kept = table["level"] == TOTAL_LEVEL
    for level, codes in inside.items():
        kept |= (table["level"] == level) & table["area"].isin(codes)
    rows = table.index[kept]
    errors = result.errors[result.errors.index.isin(rows)]
    shapes, links = result.boundaries, result.neighbours
    if shapes is not None:
        shapes = shapes[shapes.index.isin(inside[result.outline_level])]
    if links is not None:
        links = links[links[["area", "neighbour"]].isin(set(inside[AREA_LEVEL])).all(axis=1)]
    every_code = {TOTAL_LEVEL}.union(*inside.values())
    return replace(
        result,
        estimates=table[kept].reset_index(drop=True),
        errors=errors.set_axis(rows.get_indexer(errors.index)),
        areas=result.areas.loc[result.areas.index.isin(inside[AREA_LEVEL]), ["name", *levels]],
        boundaries=shapes,
        neighbours=links,
        checks=tuple(
            replace(check, table=check.table[check.table["area"].isin(every_code)])
            if "area" in check.table
            else check
            for check in result.checks
        ),
    )
