"""Sums and ranges by area or cluster, each from one pass over a file and then cached."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .record_file import RecordFile
from .variables import Rows, Variable


@dataclass(frozen=True, eq=False)
class Summary:
    """A variable by area (or cluster), with a column for each category, or one for a number.

    ``sums`` and ``known`` are weighted by persons. ``missing`` and ``invalid`` count the rows with
    no value and with one that cannot be computed. ``low`` and ``high`` are a number's range.
    """

    sums: np.ndarray
    known: np.ndarray
    missing: np.ndarray
    invalid: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @property
    def means(self) -> np.ndarray:
        """Means or shares among the rows that have a value; NaN where none has."""
        return self.sums / np.where(self.known > 0, self.known, np.nan)[:, None]


def summarise(
    source: RecordFile,
    variables: Sequence[Variable],
    *,
    by_cluster: bool = False,
    within: tuple[Variable, int] | None = None,
    households: bool = False,
) -> list[Summary]:
    """Summaries of some variables.

    ``within`` restricts them to one category of another, and ``households`` weighs each household
    alike, whatever its size.
    """
    households = households and source.size is not None
    keys = [source.key(("summary", each, by_cluster, within, households)) for each in variables]
    found = {key: Summary(**arrays) for key in keys if (arrays := source.cache.load(key))}
    lacking = {key: each for key, each in zip(keys, variables, strict=True) if key not in found}
    if lacking:
        places = len(source.clusters() if by_cluster else source.areas)
        found |= {key: _empty(each, places) for key, each in lacking.items()}
        needed = [*lacking.values(), *(within[:1] if within else ())]
        for rows in source.stream(needed, clusters=by_cluster):
            place = rows.cluster if by_cluster and rows.cluster is not None else rows.area
            weight = rows.weight
            if households:
                weight = np.ones(len(rows)) if rows.count is None else rows.count
            inside = within[0](rows) == within[1] if within else slice(None)
            for key, variable in lacking.items():
                _add(found[key], variable(rows)[inside], place[inside], weight[inside])
        for key in lacking:
            source.cache.save(key, vars(found[key]))
    return [found[key] for key in keys]


def _empty(variable: Variable, places: int) -> Summary:
    width = 1 if variable.categories is None else len(variable.categories)
    counts = (np.zeros(places) for _ in range(3))
    ends = np.full(places, np.inf), np.full(places, -np.inf)
    return Summary(np.zeros((places, width)), *counts, *ends)  # type: ignore[call-arg]


def _add(summary: Summary, values: np.ndarray, place: np.ndarray, weight: np.ndarray) -> None:
    coded = values.dtype.kind == "i"
    known = values >= 0 if coded else np.isfinite(values)
    if not known.all():
        invalid = np.isinf(values)
        np.add.at(summary.invalid, place[invalid], 1.0)
        np.add.at(summary.missing, place[~known & ~invalid], 1.0)
        values, place, weight = values[known], place[known], weight[known]
    np.add.at(summary.known, place, weight)
    flat = summary.sums.reshape(-1)
    if coded:
        np.add.at(flat, place.astype(np.int64) * summary.sums.shape[1] + values, weight)
    else:
        np.add.at(flat, place, weight * values)
        np.minimum.at(summary.low, place, values)
        np.maximum.at(summary.high, place, values)


@dataclass(frozen=True, eq=False)
class Spans:
    """A variable's range in each combination of categories; each axis ends in one for missing.

    ``low`` and ``high`` are NaN where no row has a value; ``lacking`` counts the rows with none.
    """

    low: np.ndarray
    high: np.ndarray
    lacking: np.ndarray


def spans(source: RecordFile, variable: Variable, keys: Sequence[Variable]) -> Spans:
    """The range of a number, or of a category's position, within each combination of ``keys``."""
    shape = [len(key.categories or ()) + 1 for key in keys]

    def cell(rows: Rows) -> np.ndarray:
        return np.ravel_multi_index([key(rows) for key in keys], shape, mode="wrap")

    def scan() -> dict[str, np.ndarray]:
        low, high = np.full(shape, np.inf), np.full(shape, -np.inf)
        lacking = np.zeros(shape)
        for rows in source.stream([variable, *keys]):
            values, place = variable(rows).astype(float), cell(rows)
            known = np.isfinite(values) if variable.categories is None else values >= 0
            np.minimum.at(low.reshape(-1), place[known], values[known])
            np.maximum.at(high.reshape(-1), place[known], values[known])
            np.add.at(lacking.reshape(-1), place[~known], 1.0)
        seen = low <= high
        ends = {"low": np.where(seen, low, np.nan), "high": np.where(seen, high, np.nan)}
        return {**ends, "lacking": lacking}

    return Spans(**source.remembered(("spans", variable, keys), scan))
