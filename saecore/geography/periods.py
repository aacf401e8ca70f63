"""Periods: which labels mean the same, their order in time, and the distance between them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..analysis.rates import Counts, Population
from ..messages import Message
from ..runtime.inputs import Inputs
from ..tables import Table, name_key, open_table
from ..tables.categories import natural_order, spelling_variants
from .spelling import tidy

NO_PERIOD = ""

_MONTHS = {
    spelling: number
    for number, spellings in enumerate(
        (
            *("jan ene", "feb fev", "mar", "apr abr", "may mai", "jun"),
            *("jul", "aug ago", "sep set", "oct out", "nov", "dec dic dez"),
        ),
        start=1,
    )
    for spelling in spellings.split()
}
_QUARTERS = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_PART = re.compile(r"[0-9]+|[^\W\d_]+")
_YEAR = re.compile(r"(?<![0-9])(?:19|20)[0-9]{2}(?![0-9])")
_YEAR_AND_MONTH = re.compile(r"^((?:19|20)[0-9]{2})(0[1-9]|1[0-2])$")
_SHORT_YEAR = re.compile(r"[^0-9]+([0-9]{2})")
_LAST_SHORT_YEAR_THIS_CENTURY = 50
_BETWEEN_DIGITS = re.compile(r"(?<=[0-9])[ _,](?=[0-9])")


def period_key(text: str) -> str:
    """What two spellings of a period share: “2020” and “2020.0”, “01” and “1”, “Q 1” and “q1”.

    Unlike categories, “2020.1” and “2020.10” differ: they are January and October.
    """
    return name_key(_BETWEEN_DIGITS.sub(".", without_zeros(tidy(text)))) or tidy(text)


def without_zeros(label: str) -> str:
    """A whole number without its leading zeros; any other label as it is."""
    return str(int(label)) if label.isdecimal() else label


def period_labels(table: Table, column: str, warn: Callable[[Message], None] | None) -> np.ndarray:
    """The period of each row under its commonest spelling, or ``NO_PERIOD``."""
    of_row, texts = pd.factorize(pd.Series(table.text(column)).fillna(""), sort=True)
    spelling: dict[str, str] = {}
    for text in texts[np.argsort(-np.bincount(of_row), kind="stable")]:
        spelling.setdefault(period_key(text), text)
    if warn and (variants := sorted(set(filter(tidy, texts)) - set(spelling.values()))):
        warn(spelling_variants(table.name, table.column(column).name, variants))
    return np.array([tidy(spelling[period_key(text)]) for text in texts], object)[of_row]


def count_periods(table: Table, column: str, warn: Callable[[Message], None] | None) -> np.ndarray:
    """``period_labels`` as results of rates store them: “01” is called “1”."""
    of_row, labels = pd.factorize(period_labels(table, column, warn))
    return np.array([without_zeros(label) for label in labels], object)[of_row]


def match_periods(
    table: Table, column: str, wanted: Sequence[str], warn: Callable[[Message], None]
) -> tuple[np.ndarray, np.ndarray]:
    """A common number for the period of each row of a table and for each wanted one, or -1.

    A wanted period may also be the value label of a table's code.
    """
    labels = period_labels(table, column, warn)
    of_row, own = pd.factorize(pd.Series(labels).mask(labels == NO_PERIOD))
    place = {period_key(label): at for at, label in enumerate(own)}
    for code, label in table.column(column).value_labels.items():
        place.setdefault(period_key(label), place.get(period_key(code), -1))
    found = {label: place.get(period_key(label), -1) for label in set(wanted)}
    return of_row, np.array([found[label] for label in wanted], int)


def year_in(column: str) -> str | None:
    """The year that a name such as ``pop2008`` or ``POP_08`` stands for."""
    if len(years := _YEAR.findall(column)) == 1:
        return str(years[0])
    if short := _SHORT_YEAR.fullmatch(column):
        return ("20" if int(short[1]) <= _LAST_SHORT_YEAR_THIS_CENTURY else "19") + short[1]
    return None


def column_periods(columns: Sequence[str]) -> list[str]:
    """A period for each of several columns: its year if each has its own, else its name."""
    years = [year_in(column) or "" for column in columns]
    return years if all(years) and len(set(years)) == len(years) else list(columns)


def columns_named(table: Table, names: str | Sequence[str]) -> tuple[str, ...]:
    """The columns of a setting that takes one, or one for each period."""
    listed = [names] if isinstance(names, str) else names
    return tuple(dict.fromkeys(table.column(name).name for name in listed))


def periods_offered(section: Counts | Population, inputs: Inputs | Path) -> list[str]:
    """The periods of a table of counts or populations in their order; none if it has no periods."""
    table = open_table(section, inputs)
    columns = columns_named(
        table, section.events if isinstance(section, Counts) else section.population
    )
    if len(columns) > 1:
        periods = column_periods(columns)
        return list(in_time_order(periods)) if all(map(str.isdecimal, periods)) else periods
    if section.period is None:
        return []
    return list(sorted_periods(count_periods(table, section.period, None)))


def sorted_periods(labels: Iterable[str]) -> tuple[str, ...]:
    """``in_time_order`` whatever the order of the rows: labels that show no time are sorted."""
    return in_time_order(sorted(set(labels) - {NO_PERIOD}, key=natural_order))


def in_time_order(labels: Iterable[str]) -> tuple[str, ...]:
    """The distinct labels by year, then by month or quarter, then by day, however they are written.

    Labels that show no time, such as “before” and “after”, keep the order in which they came.
    """
    return tuple(sorted(dict.fromkeys(labels), key=_moment))


def time_steps(periods: Sequence[str]) -> np.ndarray:
    """Each ordered period's place in time, from 0.

    Years and wave numbers keep their gaps, counted in their greatest common step. Other labels,
    201912 among them, are taken to follow one another.
    """
    if not all(re.fullmatch(r"[0-9]{1,4}", label) for label in periods):
        return np.arange(len(periods))
    since = np.array([int(label) - int(periods[0]) for label in periods])
    return since // (math.gcd(*since.tolist()) or 1)


def calendar_steps(periods: Sequence[str]) -> np.ndarray:
    """``time_steps``, where months and quarters of known years keep their gaps too."""
    moments = [_moment(_YEAR_AND_MONTH.sub(r"\1-\2", label)) for label in periods]
    steps = time_steps(periods)
    if all(len(each) == 2 and _YEAR.fullmatch(str(each[0])) for each in moments):
        year, part = np.array(moments).T
        # Parts up to 4 are halves, thirds or quarters, and parts over 12 are weeks.
        since = year * (12 if 4 < part.max() <= 12 else part.max()) + part
        steps = (since - since[0]) // (math.gcd(*(since - since[0]).tolist()) or 1)
    return steps if (np.diff(steps) > 0).all() else np.arange(len(periods))


def _moment(label: str) -> list[int]:
    parts = _PART.findall(label.casefold())
    numbers = [
        int(part) if part.isdecimal() else _QUARTERS.get(part) or _MONTHS.get(part[:3], -1)
        for part in parts
    ]
    year_last = len(parts) > 1 and _YEAR.fullmatch(parts[-1]) and not _YEAR.fullmatch(parts[0])
    known = [number for number in numbers if number >= 0]
    return known[::-1] if year_last else known
