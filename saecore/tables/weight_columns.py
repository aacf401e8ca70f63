"""Finds replicate weights among a table's columns."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

import numpy as np

from .table import Table

_FEWEST = 8
_ROWS_TRIED = 500


def replicate_columns(table: Table, weight: str) -> list[str]:
    """A run of numbered columns that scatter around the survey weight, or none."""
    full = table.column(weight)
    for run in _numbered_runs(
        [each.name for each in table.columns if each.fault is None], full.name
    ):
        names = {str(place): name for place, name in enumerate([full.name, *run])}
        first = table.first(_ROWS_TRIED, numbers=names)
        weights, *replicates = (column.to_numpy(zero_copy_only=False) for column in first.columns)
        ratios = np.array(replicates)[:, weights > 0] / weights[weights > 0]
        if not ratios.size or ratios.min() > 0.9:
            continue
        off_centre = np.median(abs(ratios.mean(axis=0) - 1))
        if ratios.std(axis=0).mean() > 0.01 and off_centre < 2 / np.sqrt(len(run)):
            return run
    return []


def _numbered_runs(names: list[str], but: str) -> Iterator[list[str]]:
    parts = [(re.fullmatch(r"(.*?)(\d{1,9})(\D*)", name), name) for name in names if name != but]
    numbered = sorted(((found[1], found[3]), int(found[2]), name) for found, name in parts if found)
    # Consecutive numbers keep the same distance from their place in the list.
    runs = itertools.groupby(enumerate(numbered), lambda each: (each[1][0], each[1][1] - each[0]))
    for _, members in runs:
        if len(run := [name for _, (_, _, name) in members]) >= _FEWEST:
            yield run
