"""Separates a table's data from its empty rows, totals and notes, and says what was left out."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..messages import InputError, Message, examples
from .cells import matches, trimmed
from .layout import Layout
from .raw import ImportJob
from .rows import Row, RowBatch, filled, is_number, is_word, wording

MOST_NOTE_ROWS = 2_000
_TOTAL = r"(?i)^(?:(?:grand?|suma|soma) |sub[- ]?)?tota(?:l|ls|les|is)(?:$|[ :(*])"
_NOTE_WORD = (
    r"(?:fontes?|fuentes?|sources?|notas?|notes?|legendas?|leyendas?|legend|obs|observa\w+"
    r"|elabora\w+(?: propia| própria)?|generated|exported|downloaded|updated|atualiza\w+"
    r"|actualiza\w+)"
)
_NOTE = re.compile(
    rf"(?i){_NOTE_WORD}(?: \w+)?\s*(?::|\.-| [-–] )"
    rf"|(?:\(\w{{1,2}}\)|\*+|\w/|/\w|[¹²³†©])\s*[^\W\d]+ "
)
_NOTE_HEADING = re.compile(rf"(?i){_NOTE_WORD}\W*$|#")


@dataclass
class LeftOut:
    """Rows of one kind: how many, and the first few."""

    count: int = 0
    numbers: list[int] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)

    def add(self, block: RowBatch, places: Iterable[int]) -> None:
        """Count some rows of a block."""
        for at in places:
            self.count += 1
            if len(self.numbers) < 4:
                self.numbers.append(int(block.numbers[at]))
                self.texts.append(wording(block.row(at), 50))

    def values(self) -> dict[str, object]:
        """The values of a message about these rows."""
        numbers = [*self.numbers[:3], "…"] if self.count > 3 else self.numbers
        return {"count": self.count, "rows": numbers, "examples": examples(self.texts, 3)}


class Body:
    """Sifts the rows under a header."""

    def __init__(self, layout: Layout, job: ImportJob) -> None:
        self.layout, self.job = layout, job
        self.width = len(layout.names)
        self.found: defaultdict[str, LeftOut] = defaultdict(LeftOut)
        self.kept = 0
        self._kept_before_totals: set[int] = set()
        sizes = [len(filled(row)) for row in layout.sample]
        self._narrow = max(sizes, default=0) < 2
        self._left = min((filled(row)[0] for row in layout.sample), default=0)
        labels = [row[self._left].strip() for row in layout.sample if len(filled(row)) > 1]
        self._longest_label = max(map(len, labels), default=0)
        # Beside "Men" and "Women", "Total" is a category to choose from, not a sum of areas.
        repeated = any(labels.count(label) > 1 for label in labels if re.match(_TOTAL, label))
        self._total_is_category = (
            repeated and len(set(labels)) <= 6 and self._left not in layout.numeric
        )

    def batches(self, blocks: Iterable[RowBatch]) -> Iterator[pa.RecordBatch]:
        """The rows of data. The last rows are held back, as they may turn out to be notes."""
        last_row = self.job.settings.last_row
        held = RowBatch.of([], self.width, 0)
        for block in blocks:
            if last_row is not None:
                block, below = block.split(int(np.searchsorted(block.numbers, last_row, "right")))
                self._leave_out_notes(below)
            held += block
            if len(held) > 2 * MOST_NOTE_ROWS:
                ready, held = held.split(len(held) - MOST_NOTE_ROWS)
                yield self._sift(ready)
        if last_row is None:
            held, notes = held.split(self._start_of_notes(held))
            self._leave_out_notes(notes)
            last_row = int(held.numbers[-1]) if len(held) else None
        yield self._sift(held)
        self.job.reading.update(last_row=last_row, keep_totals=self.job.settings.keep_totals)
        self._report()

    def _leave_out_notes(self, block: RowBatch) -> None:
        written = pc.not_equal(_first_filled(block)[0], "")
        self.found["notes"].add(block, _places(written))

    def _start_of_notes(self, block: RowBatch) -> int:
        written = _places(pc.not_equal(_first_filled(block)[0], ""))
        start = int(written[-1]) + 1 if len(written) else 0
        for order in reversed(range(len(written))):
            at = int(written[order])
            row = block.row(at)
            if self._is_data(row):
                break
            after_gap = order > 0 and written[order - 1] < at - 1
            if self._is_note(row, after_gap):
                start = int(written[order - 1]) + 1 if order else 0
        return start

    def _is_data(self, row: Row) -> bool:
        places = filled(row)
        if _NOTE.match(row[places[0]].strip()) and self._may_be_a_note(row):
            return False
        numeric = self.layout.numeric
        if self._narrow:
            return not numeric or not is_word(row[places[0]])
        if not numeric:
            return len(row) == self.width and len(places) > 1
        if len(row) != self.width and _is_sentence(row):
            return False
        return any(is_number(row[place]) for place in places if place in numeric)

    def _may_be_a_note(self, row: Row) -> bool:
        """Whether a row that starts like a note lacks the numbers that a row of data has."""
        numbers = sum(is_number(row[at]) for at in filled(row) if at in self.layout.numeric)
        return _is_sentence(row) or not numbers

    def _is_note(self, row: Row, after_gap: bool) -> bool:
        places = filled(row)
        first = row[places[0]].strip()
        if _NOTE.match(first):
            return True
        if not (len(places) == 1 or _is_sentence(row)) or not is_word(first):
            return False
        long = len(wording(row, 500)) > self._longest_label and len(" ".join(row).split()) > 5
        if self._narrow:
            return after_gap or long
        misplaced = places[0] in self.layout.numeric or len(row) != self.width
        return after_gap or long or misplaced or bool(_NOTE_HEADING.match(first))

    def _sift(self, block: RowBatch) -> pa.RecordBatch:
        lead, lead_place = _first_filled(block)
        drop = pc.equal(lead, "").to_numpy(zero_copy_only=False).copy()
        self.found["empty"].add(block, np.flatnonzero(drop))
        if not pc.all(pc.ascii_is_decimal(lead)).as_py():
            for kind, places in self._not_data(block, lead, lead_place):
                places = places[~drop[places]]
                self.found[kind].add(block, places)
                drop[places] = True
                if kind == "totals":
                    before = self.kept + np.cumsum(~drop)[places]
                    self._kept_before_totals.update(before[:3].tolist())
        for number, row in block.ragged.items():
            at = int(number - block.numbers[0])
            if len(row) > self.width and not (drop[at] and filled(row[: self.width])):
                raise InputError(
                    "long-row",
                    "{file}: row {row:,} has more cells ({found:,}) than the header ({wanted:,}): "
                    "{example}. Put quotes around values that contain the separator, or correct "
                    "“separator”, “skip_rows” or “last_row”.",
                    file=self.job.name,
                    row=number,
                    found=len(row),
                    wanted=self.width,
                    example=examples([wording(row)]),
                )
            if not drop[at]:
                self.found["short"].add(block, [at])
        self.kept += int((~drop).sum())
        return block.cells.filter(pa.array(~drop)) if drop.any() else block.cells

    def _not_data(
        self, block: RowBatch, lead: pa.Array, lead_place: np.ndarray
    ) -> Iterator[tuple[str, np.ndarray]]:
        for row in self.layout.header:
            same = pc.equal(lead, row[filled(row)[0]].strip()) if filled(row) else None
            if same and pc.any(same).as_py():
                cells = pa.array([*row, *[""] * self.width][: self.width])
                for column, name in zip(block.cells.columns, trimmed(cells), strict=True):
                    same = pc.and_(same, pc.equal(trimmed(column), name))
                yield "headers", _places(same)
        if not _may_have_letters(lead):
            return
        if not (self.job.settings.keep_totals or self._total_is_category):
            places = _places(matches(lead, _TOTAL))
            yield "totals", places[lead_place[places] <= self._left + 1]
        if self._left in self.layout.numeric and not self._narrow:
            alone = pc.and_(matches(lead, r"^[^\d]*\pL{3}"), pa.array(lead_place == self._left))
            for column in block.cells.columns[self._left + 1 :]:
                if pc.any(alone).as_py():
                    alone = pc.and_(alone, pc.equal(trimmed(column), ""))
            yield "headings", _places(alone)

    def _report(self) -> None:
        notes, warnings, name = self.job.notes, self.job.warnings, self.job.name
        found = {kind: rows.values() for kind, rows in self.found.items() if rows.count}
        if "empty" in found:
            count = found["empty"]["count"]
            notes.append(Message("empty-rows", "Empty rows left out: {count:,}.", count=count))
        if "headers" in found:
            notes.append(
                Message(
                    "repeated-header",
                    "Repeats of the header were left out at rows {rows}.",
                    rows=found["headers"]["rows"],
                )
            )
        if "totals" in found:
            # A total opens or closes a table; anywhere else it could be a row of data.
            usual = self._kept_before_totals <= {0, self.kept}
            (notes if usual else warnings).append(
                Message(
                    "total-rows",
                    "{file}: left out as totals: {examples} (rows {rows}; {count:,} in all). "
                    "To keep them, set “keep_totals”.",
                    file=name,
                    **found["totals"],
                )
            )
        if "headings" in found:
            warnings.append(
                Message(
                    "heading-rows",
                    "{file}: left out as headings, since they hold nothing else: {examples} "
                    "(rows {rows}; {count:,} in all).",
                    file=name,
                    **found["headings"],
                )
            )
        if "notes" in found:
            notes.append(
                Message(
                    "footnotes",
                    "Left out below the table: {examples} (rows {rows}; {count:,} in all).",
                    **found["notes"],
                )
            )
        if "short" in found:
            warnings.append(
                Message(
                    "short-rows",
                    "{file}: some rows have fewer cells than the header, so their last columns "
                    "are missing: {examples} (rows {rows}; {count:,} in all). "
                    "Check that the file is whole.",
                    file=name,
                    **found["short"],
                )
            )


def _is_sentence(row: Row) -> bool:
    """Whether a row is prose that the separator cut apart."""
    places = filled(row)
    return is_word(row[places[0]]) and all(row[place].startswith(" ") for place in places[1:])


def _may_have_letters(cells: pa.Array) -> bool:
    """Digits and their signs come before every letter, so one look at the bytes tells."""
    content = np.frombuffer(cells.buffers()[2] or b"", np.uint8)
    return bool(content.max(initial=0) >= ord("A"))


def _first_filled(block: RowBatch) -> tuple[pa.Array, np.ndarray]:
    """Each row's first cell that holds something, and its place."""
    lead = trimmed(block.cells.column(0))
    place = np.zeros(len(block), dtype=np.int32)
    for column in block.cells.columns[1:]:
        blank = pc.equal(lead, "")
        if not pc.any(blank).as_py():
            break
        lead = pc.if_else(blank, trimmed(column), lead)
        place += blank.to_numpy(zero_copy_only=False)
    return lead, place


def _places(chosen: pa.Array) -> np.ndarray:
    return np.flatnonzero(chosen.to_numpy(zero_copy_only=False))
