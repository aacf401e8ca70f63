"""Dates as people write them."""

from __future__ import annotations

import datetime
import functools
import re
from dataclasses import dataclass, field

import pyarrow as pa

from ..geography.periods import year_in
from ..messages import InputError, examples
from ..tables import name_key
from ..tables.cells import replace

# A year, and the month and day where they are known.
Date = tuple[int, int | None, int | None]

_MONTHS = (
    "january enero janeiro",
    "february febrero fevereiro",
    "march marzo marco",
    "april abril",
    "may mayo maio",
    "june junio junho",
    "july julio julho",
    "august agosto",
    "september septiembre setiembre setembro",
    "october octubre outubro",
    "november noviembre novembro",
    "december diciembre dezembro",
)
_MONTH_OF = {
    name[:letters]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for letters in range(3, len(name) + 1)
}
_TIME = r"[ T:,]+\d{1,2}:\d\d.*$"
_NUMERIC = re.compile(r"[0-9]+(?:(?:[-/.] ?| )[0-9]+){1,2}")
_SERIAL = re.compile(r"([0-9]{5})(?:[.,][0-9]*)?")
_EXCEL_ORIGIN = datetime.date(1899, 12, 30)
_FIRST_YEAR, _LAST_YEAR = 1850, 2100


class MonthFirst(Exception):
    """Dates that were being read day first proved to be written month first."""


@dataclass(eq=False)
class DateReader:
    """Gives one part of a column's dates: ``year``, ``month``, or the ``date`` as ISO text.

    It keeps an example of the dates that can only be read in each order, and of the unclear ones.
    """

    part: str
    month_first: bool
    only: dict[bool, str] = field(default_factory=dict)
    unclear: list[str] = field(default_factory=list)

    def __call__(self, values: pa.Array) -> pa.Array:
        coded = replace(values, _TIME, "").dictionary_encode()
        parts = [self._read(text) for text in coded.dictionary.to_pylist()]
        kind = pa.string() if self.part == "date" else pa.float64()
        return pa.array(parts, kind).take(coded.indices)

    def _read(self, text: str) -> str | int | None:
        readings = [self._part(date) for date in read_date(text)]
        if (readings[0] is None) != (readings[1] is None):
            self.only.setdefault(readings[0] is None, text)
        # Eight bare digits are DATASUS's form, which is day first unless the dates say otherwise.
        elif readings[0] != readings[1] and not text.isdecimal() and len(self.unclear) < 3:
            self.unclear.append(text)
        if self.part == "year":  # It is the same in either order.
            return readings[0] or readings[1]
        return readings[self.month_first]

    def _part(self, date: Date | None) -> str | int | None:
        if date is None:
            return None
        year, month, day = date
        if self.part == "date":
            return f"{year}-{month:02}-{day:02}" if day else None
        return year if self.part == "year" else month

    def check_order(self, *, guess: bool) -> None:
        """After the last row, raise unless the dates bear out the order that was used."""
        if self.part == "year":
            return
        if len(self.only) == 2:
            raise InputError(
                "mixed-dates",
                "Some dates have the day first and some the month, as in {examples}. Correct "
                "them, or set “date_order”: dates in the other order then become missing.",
                examples=examples(self.only.values()),
            )
        if True in self.only and not self.month_first:
            raise MonthFirst
        if self.unclear and not self.only and not guess:
            raise InputError(
                "unclear-dates",
                "Does the day or the month come first in dates such as {examples}? Set "
                "“date_order” of this table to “day-first” or “month-first”.",
                examples=examples(self.unclear),
            )


@functools.lru_cache(maxsize=1 << 16)
def read_date(text: str) -> tuple[Date | None, Date | None]:
    """A text as a date with the day first, and with the month first. Most forms give one date."""
    text = text.strip()
    runs = re.findall("[0-9]+", text) if len(text) <= 60 else []
    if serial := _SERIAL.fullmatch(text):
        day = _EXCEL_ORIGIN + datetime.timedelta(days=int(serial[1]))
        date = _date(str(day.year), day.month, day.day)
    elif runs == [text]:
        return _packed(text)
    elif runs and _NUMERIC.fullmatch(text):
        if len(runs[0]) == 4:
            date = _date(runs[0], *map(int, runs[1:]))
        elif len(runs) == 2:
            date = _date(runs[1], int(runs[0])) if len(runs[1]) == 4 else None
        else:
            first, second = int(runs[0]), int(runs[1])
            return _date(runs[2], second, first), _date(runs[2], first, second)
    else:
        date = _with_month_name(text, runs)
    return date, date


def _packed(digits: str) -> tuple[Date | None, Date | None]:
    if len(digits) == 4:
        date = _date(digits)
    elif len(digits) == 6:
        date = _date(digits[:4], int(digits[4:]))
    elif len(digits) in (7, 8):  # Read as a number, ddmmyyyy loses its first zero.
        digits = digits.zfill(8)
        if not (date := _date(digits[:4], int(digits[4:6]), int(digits[6:]))):
            first, second = int(digits[:2]), int(digits[2:4])
            return _date(digits[4:], second, first), _date(digits[4:], first, second)
    else:
        date = None
    return date, date


def _with_month_name(text: str, runs: list[str]) -> Date | None:
    words = map(name_key, re.findall(r"[^\W\d_]+", text))
    # The last one, as a weekday comes before it and “mar” is also Tuesday.
    months = [_MONTH_OF[word] for word in words if word in _MONTH_OF]
    if not months or len(runs) not in (1, 2):
        return None
    if len(runs) == 1:
        return _date(runs[0], months[-1])
    year, day = runs if len(runs[0]) == 4 else reversed(runs)
    return _date(year, months[-1], int(day))


def _date(written: str, month: int | None = None, day: int | None = None) -> Date | None:
    year = int(year_in(f"year{written}") or 0) if len(written) == 2 else int(written)
    if not _FIRST_YEAR <= year <= _LAST_YEAR:
        return None
    try:
        datetime.date(year, 1 if month is None else month, 1 if day is None else day)
    except (ValueError, OverflowError):
        return None
    return year, month, day
