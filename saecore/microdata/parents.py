"""Gathers what each file says of the areas' parents, for every family of methods."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..analysis.records import CovariateTable
from ..geography.codes import geography, level_columns
from ..geography.hierarchy import (
    Claims,
    check_level_name,
    completed,
    digit_parents,
    hierarchy_warnings,
    holes,
    settle,
)
from ..messages import InputError
from ..runtime.context import Context
from ..tables import name_key
from ..tables.categories import Categories, spelling_variants
from .area_tables import joinable_tables
from .record_file import RecordFile
from .scope import Scope, record_scopes
from .summaries import spans


def level_names(context: Context) -> list[str]:
    """Every coarser level: columns, first digits of the code, and that of the outlines."""
    analysis, coarse = context.analysis, context.load(geography).coarse
    names = [*level_columns(analysis), *(level.name for level in analysis.codes.levels)]
    return list(dict.fromkeys([*names, coarse.level] if coarse else names))


def all_parents(context: Context) -> pd.DataFrame:
    """Loader: for every area of any file, a column for each level; ``""`` where it is not known."""
    places = context.load(geography)
    parents = pd.DataFrame(index=places.areas.index)
    for name in level_names(context):
        check_level_name(name)
        parents[name], told = completed(name, area_attribute(context, name, parents.index), places)
        context.warn(*told)
    return parents


def parent_areas(context: Context, areas: pd.Index, estimated: pd.Index) -> pd.DataFrame:
    """``all_parents`` of some areas. Warnings concern the ``estimated`` ones, and the map."""
    parents = context.load(all_parents)
    context.warn(*hierarchy_warnings(parents.loc[estimated]))
    context.warn(*holes(parents.loc[context.load(geography).drawn.difference(estimated)]))
    return parents.reindex(areas.rename("area"))


def level_labels(context: Context, name: str) -> dict[str, str]:
    """The value labels of a level's codes, in the file that is trusted most."""
    categories = next(_claims(context, name, context.load(geography).areas.index)).categories
    pairs = zip(categories.codes, categories.labels, strict=True)
    return {code: label for code, label in pairs if label != code}


def area_attribute(context: Context, name: str, areas: pd.Index) -> pd.Series:
    """The code of a category that each area has just one of; ``""`` where no file tells."""
    return settle(name, _claims(context, name, areas), areas)


def model_regions(context: Context, name: str, areas: pd.Index) -> pd.Series:
    """The region whose model each area takes; ``""`` where no file tells.

    A region needs a sample of its own, so files that only fill gaps add none. The tables joined to
    ready estimates may: the estimates' own file need not name any region.
    """
    ready = context.load(joinable_tables) if context.analysis.areas else []
    founders = {table.name for table in ready}
    sources = _claims(context, name, areas)
    return settle(name, (replace(c, adds_parents=c.file in founders) for c in sources), areas)


def _claims(context: Context, name: str, areas: pd.Index) -> Iterator[Claims]:
    """The claims of each file that has the column, read one at a time."""
    readers = _readers(context, name, areas)
    if not readers:
        if context.analysis.counts:
            raise InputError(
                "no-level-column",
                "None of the files has the column “{column}” of a coarser level. Check its name.",
                column=name,
            )
        scope = next(iter(record_scopes(context)), Scope.of_areas(context, areas))
        scope.variable(name, True)  # raises, naming the file that should have it
    return (read() for read in readers)


def _readers(context: Context, name: str, areas: pd.Index) -> list[Callable[[], Claims]]:
    """In order of trust: estimates or counts, census, joined tables, survey, boundaries."""
    for level in context.analysis.codes.levels:
        if level.name == name:
            return [partial(_of_digits, context, name, level.digits)]
    listed = Scope.of_areas(context, areas)
    readers: list[tuple[int, Callable[[], Claims]]] = [
        (1 if scope.side == "census" else 3, partial(_of_records, scope, name))
        for scope in record_scopes(context)
        if _in_records(scope, name)
    ]
    if listed.definition(name):
        readers += [(2, partial(_derived, listed, name))] if listed.has(name) else []
    else:
        tables = [each for each in context.load(joinable_tables) if each.table.has(name)]
        readers += [
            (2 if isinstance(each.section, CovariateTable) else 0, partial(_of_table, each, name))
            for each in sorted(tables, key=lambda each: name not in each.table.names)
        ]
        boundaries = context.load(geography).boundaries
        if boundaries and name_key(name) in map(name_key, boundaries.names):
            readers.append((4, partial(_of_boundaries, context, name)))
    return [read for _, read in sorted(readers, key=lambda ranked: ranked[0])]


def _in_records(scope: Scope, name: str) -> bool:
    """Whether a survey or census has its own say, and does not just repeat a joined table."""
    if scope.definition(name) or scope.own_name(name) != name:
        return scope.has(name)
    return scope.owner(name) is scope.source


def _of_digits(context: Context, name: str, digits: int) -> Claims:
    parents = digit_parents(name, digits, context.load(geography))
    categories = Categories.of(sorted(set(parents) - {""}))
    return Claims(name, parents.index, categories.find(parents), categories)


def _of_records(scope: Scope, name: str) -> Claims:
    """The lowest and highest category of each area, so that a census is never loaded."""
    variable = scope.variable(name, True)
    assert variable.categories is not None
    found = spans(scope.file, variable, [scope.area_codes()])
    ends = np.nan_to_num(np.append(found.low[:-1], found.high[:-1]), nan=-1).astype(np.int32)
    return Claims(scope.file.name, np.tile(scope.areas, 2), ends, variable.categories)


def _derived(listed: Scope, name: str) -> Claims:
    variable = listed.variable(name, True)
    assert variable.categories is not None
    return Claims(listed.file_of(name), listed.areas, listed.by_area(variable), variable.categories)


def _of_table(table: RecordFile, name: str) -> Claims:
    variable = table.category(name)
    assert variable.categories is not None
    rows = table.whole([variable])
    area = np.array([*table.areas, ""], object)[rows.area]
    return Claims(table.name, area, variable(rows), variable.categories)


def _of_boundaries(context: Context, name: str) -> Claims:
    places = context.load(geography)
    assert places.boundaries is not None
    file, texts = places.boundaries.name, pd.Series(places.boundaries.text(name)).fillna("")
    counts = texts.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    written = [text for text in counts.index if text.strip()]
    categories = Categories.of(written)
    if variants := sorted(set(written) - set(categories.codes)):
        context.warn(spelling_variants(file, places.boundaries.column(name).name, variants))
    return Claims(file, places.feature_areas(), categories.find(texts), categories)
