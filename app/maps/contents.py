"""What a result has to map, and the rows behind one map."""

from __future__ import annotations

import functools
import threading
import weakref
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from saecore import Result
from saecore.geography import in_time_order
from saecore.methods import METHODS
from saecore.results import AREA_LEVEL, TOTAL_LEVEL, Estimates, Indicator, ranking

from ..locales import _, translate

P = ParamSpec("P")
T = TypeVar("T")

KEYS = ("indicator", "method", "level", "group", "period")
FIGURES = ["estimate", "se", "lower", "upper", "cv", "n", "population", "exceedance"]
# The ``quality`` of a row whose figures are kept from the reader.
WITHHELD = "withheld"


def per_result(
    function: Callable[Concatenate[Result, P], T],
) -> Callable[Concatenate[Result, P], T]:
    """Remember a function's answers for as long as the result that they are about lives.

    Requests that ask for the same answer at once wait for one computation of it.
    """
    answers: weakref.WeakKeyDictionary[Result, dict[Hashable, T]] = weakref.WeakKeyDictionary()
    locks: weakref.WeakKeyDictionary[Result, threading.RLock] = weakref.WeakKeyDictionary()

    @functools.wraps(function)
    def remembered(result: Result, /, *args: P.args, **kwargs: P.kwargs) -> T:
        known = answers.setdefault(result, {})
        key = (args, tuple(kwargs.items()))
        if key not in known:
            # Re-entrant, as one answer may be built on another.
            with locks.setdefault(result, threading.RLock()):
                if key not in known:
                    known[key] = function(result, *args, **kwargs)
        return known[key]

    return remembered


@per_result
def _positions(result: Result) -> Mapping[Any, np.ndarray]:
    groups = result.estimates.groupby(list(KEYS), sort=False, observed=True).indices
    return dict(sorted(groups.items(), key=lambda item: item[1][0]))


@per_result
def _rows(result: Result, *keys: str) -> pd.DataFrame:
    return result.estimates.iloc[_positions(result).get(keys, [])]


@per_result
def _figures(result: Result, *keys: str) -> pd.DataFrame:
    rows = _rows(result, *keys)
    table = rows.reindex(columns=FIGURES).astype(float).replace([np.inf, -np.inf], np.nan)
    return table.assign(quality=rows["quality"], row=rows.index).set_axis(rows["area"])


def offered(result: Result, key: str, **chosen: str) -> list[str]:
    """The indicators, methods, levels, groups or periods that go with the choices made so far."""
    found = dict.fromkeys(
        keys[KEYS.index(key)]
        for keys in _positions(result)
        if keys[KEYS.index("level")] in mapped_levels(result)
        and all(keys[KEYS.index(name)] == value for name, value in chosen.items())
    )
    if key in ("period", "group"):
        return sorted(in_time_order(found) if key == "period" else found, key=bool)
    if key == "indicator":
        return [name for name in result.indicators if name in found]
    return list(found)


@per_result
def mapped_levels(result: Result) -> set[str]:
    """The levels that a map can show: with a coarser level's outlines, it and those above it."""
    if (finest := result.outline_level) == AREA_LEVEL:
        return set(result.estimates["level"].unique()) - {TOTAL_LEVEL}
    return {finest, *coarser_levels(result, finest)}


def outline_parents(result: Result, level: str) -> pd.Series:
    """By outline, the code of the area that holds it at a level; missing where none does."""
    drawn = pd.Index([], dtype=str) if result.boundaries is None else result.boundaries.index
    if level == result.outline_level:
        return drawn.to_series()
    parents = result.areas[level].replace("", None)
    if result.outline_level != AREA_LEVEL:
        parents = parents.groupby(result.areas[result.outline_level]).first()
    return parents.reindex(drawn)


def method_label(method: str) -> str:
    """A method's name in the user's language."""
    return translate(METHODS[method].label) if method in METHODS else method


def level_label(level: str) -> str:
    """A level's label. A coarser level is named after its column."""
    return _("Areas") if level == AREA_LEVEL else level.replace("_", " ")


@per_result
def register(result: Result, level: str) -> pd.DataFrame:
    """A level's areas, those with outlines first: ``name``, and the code of each one's parents."""
    rows = result.estimates.loc[result.estimates["level"] == level, ["area", "name"]]
    named = rows.drop_duplicates("area").set_index("area")["name"]
    if level == AREA_LEVEL:
        own = result.boundaries is not None and result.outline_level == AREA_LEVEL
        drawn = outline_parents(result, level).index if own else named.index
        table = result.areas.reindex(drawn.append(named.index).unique())
    else:
        members = result.areas[result.areas[level].fillna("") != ""]
        outlined = pd.Index(outline_parents(result, level).dropna())
        table = members[coarser_levels(result, level)].groupby(members[level].to_numpy()).first()
        table = table.reindex(outlined.append(named.index).unique()).assign(name=named)
    table = table.fillna("").astype(str).rename_axis("area")
    return table.assign(name=table["name"].where(table["name"] != "", table.index))


@per_result
def coarser_levels(result: Result, level: str) -> list[str]:
    """The levels whose areas are made of whole areas of this one, the finest first."""
    parents = result.areas.drop(columns="name").replace("", None)
    levels = sorted(parents, key=lambda name: -parents[name].nunique())
    if level == AREA_LEVEL:
        return levels
    spread = parents.groupby(parents[level].to_numpy()).nunique().max()
    return [name for name in levels[levels.index(level) + 1 :] if spread[name] <= 1]


@dataclass(frozen=True)
class Slice:
    """One method's estimates of one indicator, for a level, group and period."""

    result: Result
    indicator: str
    method: str
    level: str
    group: str
    period: str
    label: str = ""
    worse: str = "auto"

    @property
    def _keys(self) -> list[str]:
        return [getattr(self, key) for key in KEYS]

    @property
    def about(self) -> Indicator:
        """The indicator's label and unit, and which end is the worse."""
        about = self.result.indicators[self.indicator].of_group(self.group)
        return (
            about if self.worse == "auto" else replace(about, higher_is_worse=self.worse == "high")
        )

    @property
    def denominator(self) -> str:
        """For a subgroup's rates, whose population they are of: its own or everyone's."""
        rows = self.rows()
        known = self.group and len(rows) and "denominator" in rows
        return str(rows["denominator"].iloc[0]) if known else ""

    @property
    def periods(self) -> list[str]:
        """Every period that the method has for this indicator, level and group."""
        return offered(self.result, "period", **{key: getattr(self, key) for key in KEYS[:-1]})

    def rows(self) -> pd.DataFrame:
        """The rows of ``Result.estimates``, not to be changed; none if there is no such slice."""
        return _rows(self.result, *self._keys)

    def table(self, areas: pd.Index) -> pd.DataFrame:
        """The figures of each of ``areas``, with ``row``: its label in the result, or -1."""
        table = _figures(self.result, *self._keys).reindex(areas)
        if table["row"].hasnans:
            table = table.fillna({"quality": "", "row": -1}).astype({"row": int})
        return table

    def estimates(self, areas: pd.Index) -> Estimates:
        """The estimates of ``areas`` with their errors."""
        table = self.table(areas).set_index("row")
        found, method = ranking.estimates_in(table, self.result.errors), METHODS.get(self.method)
        if method is None or not method.unsmoothed:
            return found
        if method.family == "rates":
            return ranking.with_gamma_posterior(found, *table[["n", "population"]].to_numpy().T)
        return ranking.with_normal_posterior(found)

    def overall(self) -> float:
        """The figure for all areas together; NaN if the method gives none."""
        total = replace(self, level=TOTAL_LEVEL).rows()["estimate"]
        return float(total.iloc[0]) if len(total) else np.nan

    def values_over_time(self, areas: pd.Index | None = None) -> np.ndarray:
        """The estimates of every period, from which fixed classes are made."""
        each = [replace(self, period=period).rows() for period in self.periods]
        if areas is not None and len(areas) < len(register(self.result, self.level)):
            each = [rows[rows["area"].isin(areas)] for rows in each]
        return np.concatenate([np.empty(0), *(rows["estimate"] for rows in each)])
