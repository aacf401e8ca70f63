"""What periods are called, whether they come as a column's values or as columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from ...analysis.rates import Counts, Population
from ...geography.codes.spelling import tidy
from ...geography.periods import in_time_order
from ...tables import open_table

NO_PERIOD = ""

_YEAR = re.compile(r"(?<![0-9])(?:19|20)[0-9]{2}(?![0-9])")
_SHORT_YEAR = re.compile(r"[^0-9]+([0-9]{2})")
_LAST_SHORT_YEAR_THIS_CENTURY = 50


def as_tuple(columns: str | Sequence[str]) -> tuple[str, ...]:
    return (columns,) if isinstance(columns, str) else tuple(columns)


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


def period_of(text: str | None) -> str:
    """A cell of a period column, tidied."""
    period = tidy(text or "")
    return str(int(period)) if period.isdecimal() else period


def periods_offered(section: Counts | Population, cache: Path) -> list[str]:
    """The periods of a table of counts or populations in their order; none if it has no periods."""
    table = open_table(section, cache)
    named = section.events if isinstance(section, Counts) else section.population
    columns = [table.column(name).name for name in as_tuple(named)]
    if len(columns) > 1:
        periods = column_periods(columns)
        return list(in_time_order(periods)) if all(map(str.isdecimal, periods)) else periods
    if section.period is None:
        return []
    written = set(map(period_of, set(table.text(section.period)))) - {NO_PERIOD}
    return list(in_time_order(sorted(written)))
