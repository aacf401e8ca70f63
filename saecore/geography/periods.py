"""The order of periods in time, and the distance between them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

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
_YEAR = re.compile(r"(19|20)[0-9]{2}")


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


def _moment(label: str) -> list[int]:
    parts = _PART.findall(label.casefold())
    numbers = [
        int(part) if part.isdecimal() else _QUARTERS.get(part) or _MONTHS.get(part[:3], -1)
        for part in parts
    ]
    year_last = len(parts) > 1 and _YEAR.fullmatch(parts[-1]) and not _YEAR.fullmatch(parts[0])
    known = [number for number in numbers if number >= 0]
    return known[::-1] if year_last else known
