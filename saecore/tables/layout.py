"""Finds the titles, the header and the start of the data among a file's first rows."""

from __future__ import annotations

import itertools
import re
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ..messages import InputError, Message, examples
from . import limits
from .cells import EXACT
from .names import tidy
from .raw import ImportJob
from .rows import Row, filled, is_number, is_word, is_year, wording

HEAD_ROWS = 200
_MOST_HEADER_ROWS = 8
_MARKED_NUMBER = re.compile(r"[<>~≈]? ?-?\d[\d.,]*( ?[^\d\s]{1,8})?")


@dataclass(frozen=True)
class Layout:
    """Where a table lies: ``start`` rows come before its data. ``sample`` is its first rows."""

    start: int
    names: list[str]
    labels: dict[int, str]
    header: Sequence[Row]
    numeric: frozenset[int]
    sample: Sequence[Row]


def head_rows(job: ImportJob) -> int:
    """How many rows ``find_layout`` wants to see."""
    return HEAD_ROWS + (job.settings.skip_rows or 0)


def find_layout(head: Sequence[Row], job: ImportJob) -> Layout:
    """The layout that the settings state or the rows suggest."""
    limits.COLUMNS.check(max(map(len, head), default=0), job.name)
    settings = job.settings
    skip = settings.skip_rows or 0
    shape = Shape(head[skip:])
    if not any(shape.filled):
        raise InputError(
            "empty-table",
            "{file} has no rows of data. Check that it is the right file.",
            file=job.name,
        )
    top, end = shape.header()
    if settings.skip_rows is not None:
        top, end = 0, (end if top == 0 else 1)
    if settings.header_rows is None and top < end and shape.is_rule(end):
        end += 1
    if settings.header_rows is not None:
        if settings.skip_rows is None and 0 < settings.header_rows < end - top:
            top = end - settings.header_rows if not shape.names_all(top) else top
        end = top + settings.header_rows
    elif top == end:
        job.warnings.append(
            Message(
                "no-header",
                "{file} seems to have no column names, so its first row ({row}) was read as data. "
                "If that row holds the names, set “header_rows” to 1.",
                file=job.name,
                row=wording(shape.rows[top]),
            )
        )
    top, end = top + skip, end + skip
    job.reading.update(skip_rows=top, header_rows=end - top)
    _note_titles(head[:top], job)
    header, sample = head[top:end], [row for row in head[end:] if filled(row)]
    if _lacks_first_name(header, sample):
        header = [["", *header[0]]]
        job.warnings.append(
            Message(
                "row-names",
                "{file} has one column name too few, so its first column was taken to be unnamed "
                "row names, as R writes them. Check the names in the preview.",
                file=job.name,
            )
        )
    width = max(map(len, header or sample[:1]), default=1) or 1
    names, labels = _names(header, width)
    if end - top > 1:
        job.notes.append(
            Message(
                "header-rows",
                "The column names come from rows {first} to {last}.",
                first=top + 1,
                last=end,
            )
        )
    return Layout(end, names, labels, header, Shape(sample).numeric, sample)


class Shape:
    """Which cells of some rows are filled, and which columns hold numbers."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = _rejoin_sentences(rows)
        self.filled = [filled(row) for row in self.rows]
        self.numbers = [
            {place for place in places if is_number(row[place])}
            for row, places in zip(self.rows, self.filled, strict=True)
        ]
        self.words = [
            {place for place in places if place not in numbers and is_word(row[place])}
            for row, places, numbers in zip(self.rows, self.filled, self.numbers, strict=True)
        ]
        counted = [at for at, numbers in enumerate(self.numbers) if numbers]
        votes = Counter(place for at in counted for place in self.numbers[at])
        votes.subtract(place for at in counted[1:] for place in self.words[at])
        self.numeric = frozenset(place for place, lead in votes.items() if lead > 0)
        sizes = [len(places) for places in self.filled if places]
        self.usual = statistics.median_high(
            [len(self.filled[at]) for at in counted] or sizes or [0]
        )
        self.left = min((places[0] for places in self.filled if places), default=0)

    def header(self) -> tuple[int, int]:
        """The first row of the header and the one after its last; equal if there is none."""
        data = self._first_data_row()
        if data is None:
            top = next(at for at in range(len(self.rows)) if self._is_wide(at))
            return top, top + 1
        above = [at for at in range(data) if self._may_be_header(at)]
        if not above:
            return data, data + self._numbers_are_names(data)
        naming = [at for at in above if self._names_in_numeric(at)]
        if not naming:
            top = max(above, key=lambda at: len(self.filled[at]))
            return top, top + 1
        top = last = naming[-1]
        while top - 1 in above and last - top + 1 < _MOST_HEADER_ROWS:
            top -= 1
        # Under a whole header, a row with a label and a stray word is data with a fault.
        for at in above:
            if at < last and self.is_complete(at) and self._is_faulty_data(at, last):
                return at, at + 1
            if at < last and self.names_all(at) and self._has_marked_numbers(at + 1, at):
                return at, at + 1
        return top, last + 1

    def names_all(self, at: int) -> bool:
        """As ``is_complete``, but years count as names too."""
        cells = [self.rows[at][place].strip() for place in self.filled[at]]
        names = {cell for cell in cells if is_word(cell) or is_year(cell)}
        return len(names) == len(cells) >= max([1, *map(len, self.filled[at:])])

    def _has_marked_numbers(self, at: int, header: int) -> bool:
        """Whether a row is a label and figures such as ``101 x`` or ``<5``, which are data."""
        cells = [self.rows[at][place].strip() for place in self.words[at] & self.numeric]
        marked = bool(cells) and all(map(_MARKED_NUMBER.fullmatch, cells))
        return marked and self._has_own_label(at, header)

    def is_complete(self, at: int) -> bool:
        """Whether a row alone gives each column a name of its own."""
        names = {self.rows[at][place].strip() for place in self.words[at]}
        widest = max(map(len, self.filled[at:]))
        return len(names) == len(self.filled[at]) >= max(widest, 1)

    def is_rule(self, at: int) -> bool:
        """Whether a row holds only dashes, as a line under a header or a row of no units does."""
        text = "".join(self.rows[at]).strip() if at < len(self.rows) and self.usual > 1 else ""
        return bool(text) and not text.strip("-=_– ")

    def _is_wide(self, at: int) -> bool:
        return len(self.filled[at]) >= max(min(self.usual, 2), self.usual * 0.6)

    def _may_be_header(self, at: int) -> bool:
        places = self.filled[at]
        return bool(places) and (len(places) > 1 or self.usual == 1 or places[0] > self.left)

    def _names_in_numeric(self, at: int) -> int:
        return len(self.numeric & (self.words[at] | self.numbers[at]))

    def _first_data_row(self) -> int | None:
        begin = 0
        # Lines such as "Rows; 120" may stand above the header.
        widest = 0
        for at, places in enumerate(self.filled):
            if len(places) > widest and self._is_wide(at) and self.numeric <= self.words[at]:
                begin = at
                break
            widest = max(widest, len(places))
        for at in range(begin, len(self.rows)):
            numbers, words = self.numbers[at] & self.numeric, self.words[at] & self.numeric
            lone = len(self.filled[at]) == 1 < self.usual
            if numbers and len(numbers) >= len(words) and not lone and not self._is_of_years(at):
                return None if at == begin and words else at
        return None

    def _is_of_years(self, at: int) -> bool:
        """Whether a row's numbers are years that head columns of other numbers."""
        places = self.numbers[at] & self.numeric
        if not all(is_year(self.rows[at][place]) for place in places):
            return False
        whole = [above for above in range(at) if self.is_complete(above)]
        if len(places) < 3 and whole and self._has_own_label(at, whole[-1]):
            return False
        below = [
            is_year(self.rows[later][place])
            for later in range(at + 1, len(self.rows))
            for place in places & self.numbers[later]
        ]
        return sum(below) < 0.5 * len(below)

    def _is_faulty_data(self, header: int, last: int) -> bool:
        if any(self.filled[at] and self._is_wide(at) for at in range(header)):
            return False
        for at in range(header + 1, last + 1):
            if not self.filled[at]:
                continue
            worded = len(self.words[at] & self.numeric)
            heading = worded >= max(2, 0.6 * len(self.numeric)) or self._has_years_only(at)
            if not heading and (self._has_own_label(at, header) or not self._names_in_numeric(at)):
                return True
        return False

    def _has_own_label(self, at: int, header: int) -> bool:
        """Whether a row's first cell is neither empty nor the header's over again."""
        first, name = (self.rows[row][self.left : self.left + 1] for row in (at, header))
        return self.filled[at][0] == self.left and first != name

    def _has_years_only(self, at: int) -> bool:
        return bool(self.numbers[at]) and self._is_of_years(at)

    def _numbers_are_names(self, at: int) -> bool:
        """Whether a first row of numbers names columns, as years, months or ages do."""
        cells = [self.rows[at][place].strip() for place in sorted(self.numbers[at])]
        if not all(cell.isdecimal() for cell in cells) or len(set(cells)) < len(cells):
            return False
        steps = {int(after) - int(before) for before, after in itertools.pairwise(cells)}
        unlabelled = self.filled[at][0] > self.left
        regular = all(map(is_year, cells)) or (len(cells) > 2 and len(steps) == 1)
        return regular and (bool(self.words[at]) or unlabelled)


def _rejoin_sentences(rows: Sequence[Row]) -> list[Row]:
    """Rows, with a title or comment that the separator cut apart made one cell again."""

    def is_cut(row: Row) -> bool:
        places = filled(row)
        return len(places) > 1 and all(row[place].startswith(" ") for place in places[1:])

    wide = [row for row in rows if len(filled(row)) > 1]
    spaces_are_usual = sum(map(is_cut, wide)) > len(wide) / 2
    joined: list[Row] = list(rows)
    for at, row in enumerate(rows):
        following = next((later for later in rows[at + 1 :] if len(filled(later)) > 1), [])
        heads_data = any(map(is_number, following)) and not all(
            is_year(cell) for cell in following if is_number(cell)
        )
        comment = bool(row) and (row[0].startswith("#") or row[0].rstrip().endswith(":"))
        if (comment or (is_cut(row) and not spaces_are_usual)) and not heads_data:
            joined[at] = [" ".join(row)]
        elif len(filled(row)) > 1:
            break
    return joined


def _lacks_first_name(header: Sequence[Row], sample: Sequence[Row]) -> bool:
    return (
        len(header) == 1
        and len(sample) > 1
        and all(len(row) == len(header[0]) + 1 for row in sample)
        and any(row[-1].strip() for row in sample)
        and [row[0] for row in sample if row[0].isdecimal()] == [row[0] for row in sample]
        and len({row[0] for row in sample}) == len(sample)
        and int(sample[0][0]) <= 1
        and int(sample[-1][0]) - int(sample[0][0]) == len(sample) - 1
    )


def _note_titles(rows: Sequence[Row], job: ImportJob) -> None:
    if titles := [wording(row) for row in rows if filled(row)]:
        job.notes.append(
            Message(
                "titles",
                "Left out above the header: {titles} (rows: {count:,}).",
                titles=examples(titles, 3),
                count=len(titles),
            )
        )


def _names(header: Sequence[Row], width: int) -> tuple[list[str], dict[int, str]]:
    """Each column's shortest distinct name, and its whole heading as a label."""
    grid = [
        [tidy(cell.replace(EXACT, "")) for cell in row] + [""] * (width - len(row))
        for row in header
        if "".join(row).strip("-=_– ")
    ]
    if len(grid) < 2:
        return (grid[0] if grid else [""] * width), {}
    used = [place for place in range(width) if any(row[place] for row in grid)]
    if all(grid[0][place] for place in used) and len({grid[0][p] for p in used}) == len(used):
        below = [tidy(" ".join(cells)) for cells in zip(*grid[1:], strict=True)]
        if not any(is_year(row[place]) for row in grid[1:] for place in used):
            return grid[0], {place: text for place, text in enumerate(below) if text}
    # A heading over several columns is written in the first of them only.
    for depth, row in enumerate(grid[:-1]):
        for place in range(1, width):
            same_group = all(upper[place] == upper[place - 1] for upper in grid[:depth])
            if not row[place] and same_group and any(lower[place] for lower in grid[depth + 1 :]):
                row[place] = row[place - 1]
    parts = [list(dict.fromkeys(filter(None, column))) for column in zip(*grid, strict=True)]
    # A year is kept in the name: it is what tells a wide table's columns apart.
    kept = [
        max((len(each) - at for at, part in enumerate(each) if is_year(part)), default=1)
        for each in parts
    ]
    for _ in grid:
        names = [" ".join(each[-count:]) for each, count in zip(parts, kept, strict=True)]
        repeats = Counter(names)
        kept = [count + (repeats[name] > 1) for count, name in zip(kept, names, strict=True)]
    labels = {place: " ".join(each) for place, each in enumerate(parts)}
    return names, {place: label for place, label in labels.items() if label != names[place]}
