"""Counts what kinds of values a column holds, over all of its rows and in bounded memory."""

from __future__ import annotations

import contextlib
import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from . import cells
from .cells import matches

# Marks that mean "missing" in any column, and those that do so only among numbers.
MARKS = re.compile(
    r"-+|[–—−…]|\.{1,4}|NA|N/A|n/a|NaN|nan|NULL|null|<NA>|\\N|#N/[AD]|#NUL+[O!]*|#¡?NULO!"
)
NUMBER_MARKS = re.compile(
    rf"(?i)(?:{MARKS.pattern}|n[./]? ?[adsc]\.?|s[./]? ?d\.?|s[./] ?i\.?|ns/n[cr]|missing"
    r"|(?-i:None)|sin datos?|sem dados?|sem informação|\(?x\)?|[*?:_/]+|\.[a-z]|\(\.+\)|\(-\)"
    r"|#¡?(?:div/0|value|valor|ref|n[uú]m)!|(?:R?\$|€) *-|- *€"
    rf"|(?-i::{cells.FLAGS}))"
)
_POINT = (
    r"^-?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3}|%)?"
    r"|[1-9]\d{0,2}(?:,\d\d)*(?:,\d{3})+(?:\.\d*)?%?)$"
)
_COMMA = _POINT.replace(r"\.", "\0").replace("(?:,", r"(?:\.").replace("\0", ",")
_HOPEFUL = r"^[^\d]{0,6}\d(?:[^a-zA-Z]*[a-zA-Z]){0,3}[^a-zA-Z]*$|" + cells.TRUTH
# How a spreadsheet shows, and then saves, a code of twelve digits or more.
_ROUNDED = r"^\d[.,]\d{1,5}E\+[12]\d$"
# Most fractions are written so, and no other reading of them need be tried.
_PLAIN_FRACTION = r"^-?\d+\.(?:\d{1,2}|\d{4,})$"
_SAMPLES = 6
_MOST_WAITING_BATCHES = 32
OTHER = {".": ",", ",": "."}
# The group of numbers whose one separator could mark either decimals or thousands.
EITHER = {".": "point", ",": "comma"}


@dataclass
class Group:
    """How many cells are of one kind, with the first few distinct ones."""

    count: int = 0
    samples: list[str] = field(default_factory=list)

    def add(self, values: pa.Array, counts: pa.Array) -> None:
        """Count distinct values that occur ``counts`` times each."""
        self.count += pc.sum(counts).as_py() or 0
        if len(self.samples) < _SAMPLES:
            fresh = [str(value).lstrip(cells.EXACT) for value in values[:_SAMPLES].to_pylist()]
            self.samples = list(dict.fromkeys(self.samples + fresh))[:_SAMPLES]

    def __bool__(self) -> bool:
        return self.count > 0


@dataclass
class Span:
    """The range of a column's numbers under one decimal mark."""

    low: float = math.inf
    high: float = -math.inf
    whole: bool = True
    finite: bool = True

    def add(self, numbers: pa.Array) -> None:
        """Widen the range."""
        given, numbers = len(numbers), numbers.filter(pc.is_finite(numbers))
        self.finite = self.finite and len(numbers) == given
        if len(numbers):
            ends = pc.min_max(numbers).as_py()
            self.low, self.high = min(self.low, ends["min"]), max(self.high, ends["max"])
            self.whole = self.whole and pc.all(pc.equal(pc.floor(numbers), numbers)).as_py()


class ColumnProfile:
    """One column's counts.

    ``groups`` counts cells by kind: ``text``; numbers that are ``bare`` of separators, that need a
    decimal point (``.``) or comma (``,``), or that hold one ``point`` or ``comma`` which could be
    either; and, besides, those ``grouped`` in thousands, ``dressed`` in signs and so on.
    """

    def __init__(self, own_marks: Sequence[str], most_distinct: int) -> None:
        self.own_marks = [mark.strip() for mark in own_marks]
        self.own_numbers = []
        for mark in self.own_marks:
            with contextlib.suppress(ValueError):
                self.own_numbers.append(float(mark.replace(",", ".")))
        self.most_distinct = most_distinct
        self.rows = self.empty = 0
        self.stored_type = pa.string()
        self.largest_exact = 2.0**53
        self.marks: Counter[str] = Counter()
        self.groups: defaultdict[str, Group] = defaultdict(Group)
        self.spans = {".": Span(), ",": Span()}
        self.first: list[object] = []
        self.two_capitals = True
        self._seen: list[pa.Array] = []
        self._overflowed = False
        self._waiting: list[tuple[pa.Array, np.ndarray]] = []

    def add(self, raw: pa.Array) -> pa.Array:
        """Count a batch of cells, and return them as plain numbers or a dictionary of texts."""
        if pa.types.is_float32(raw.type):
            self.largest_exact = 2.0**24
        plain = cells.simplified(raw)
        self.stored_type = plain.type
        self.rows += len(plain)
        self.empty += plain.null_count
        if cells.is_number_type(plain.type):
            self._add_numbers(plain.drop_null())
            return plain
        coded = plain.dictionary_encode()
        counts = np.bincount(coded.indices.drop_null().to_numpy(), minlength=len(coded.dictionary))
        self._waiting.append((coded.dictionary, counts))
        held = sum(values.nbytes for values, _ in self._waiting)
        if held > 4 * self.most_distinct or len(self._waiting) >= _MOST_WAITING_BATCHES:
            self.finish()
        return coded

    def finish(self) -> None:
        """Classify the texts that wait. Batches mostly have the same ones, so they are joined."""
        if not self._waiting:
            return
        (values, counts), *later = self._waiting
        if later:
            texts, numbers = zip(*self._waiting, strict=True)
            joined = pa.concat_arrays(texts).dictionary_encode()
            values = joined.dictionary
            counts = np.bincount(joined.indices.to_numpy(), np.concatenate(numbers))
        self._waiting = []
        self._add_strings(values, pa.array(counts.astype(np.int64)))

    def distinct(self) -> int:
        """The number of distinct values, marks aside, up to the most that are kept."""
        if self._seen:
            self._seen = [pc.unique(pa.concat_arrays(self._seen))]
            if len(self._seen[0]) >= self.most_distinct:
                self._seen, self._overflowed = [], True
        return self.most_distinct if self._overflowed else sum(map(len, self._seen))

    def is_own_mark(self, value: str) -> bool:
        """Whether the user named this value as a mark, however its decimals are written."""
        if value in self.own_marks:
            return True
        try:
            return float(value.lstrip(cells.EXACT).replace(",", ".")) in self.own_numbers
        except ValueError:
            return False

    def _remember(self, values: pa.Array) -> None:
        if len(self.first) < _SAMPLES:
            self.first = list(dict.fromkeys(self.first + values[:_SAMPLES].to_pylist()))
        if not self._overflowed:
            self._seen.append(values)
            if sum(map(len, self._seen)) > 2 * self.most_distinct or len(self._seen) > 50:
                self.distinct()

    def _add_numbers(self, values: pa.Array) -> None:
        for mark in set(self.own_numbers):
            marked = pc.equal(values.cast(pa.float64(), safe=False), mark)
            if count := pc.sum(marked).as_py():
                self.marks[repr(mark).removesuffix(".0")] += count
                values = values.filter(pc.invert(marked))
        self.groups["bare"].count += len(values)
        if not self._overflowed:
            values = pc.unique(values)
            self._remember(values)
        self.spans["."].add(values.cast(pa.float64(), safe=False))

    def _add_strings(self, values: pa.Array, counts: pa.Array) -> None:
        values, counts = self._without_marks(cells.trimmed(values), counts)
        if not len(values):
            return
        self._remember(values)
        if pc.all(pc.ascii_is_decimal(values)).as_py():
            self.two_capitals = False
            self.groups["bare"].add(values, counts)
            for span in self.spans.values():
                span.add(values.cast(pa.float64()))
            return
        if self.two_capitals:
            self.two_capitals = pc.all(matches(values, "^[A-Z]{2}$")).as_py()
        if pc.any(fraction := matches(values, _PLAIN_FRACTION)).as_py():
            self._count(".", fraction, values, counts)
            self.spans["."].add(values.filter(fraction).cast(pa.float64()))
            values, counts = (each.filter(pc.invert(fraction)) for each in (values, counts))
        # Only what has a digit and few letters is worth trying as a number.
        hopeful = matches(values, _HOPEFUL)
        self._count("text", pc.invert(hopeful), values, counts)
        if pc.any(hopeful).as_py():
            self._add_spelled(values.filter(hopeful), counts.filter(hopeful))

    def _without_marks(self, values: pa.Array, counts: pa.Array) -> tuple[pa.Array, pa.Array]:
        blank = pc.equal(values, "")
        self.empty += pc.sum(counts.filter(blank)).as_py() or 0
        marked = matches(values, f"(?i)^{NUMBER_MARKS.pattern.removeprefix('(?i)')}$")
        if self.own_marks:
            marked = pc.or_(marked, pc.is_in(values, pa.array(self.own_marks)))
            wholes = [f"{mark:.0f}" for mark in self.own_numbers if mark.is_integer()]
            if wholes:
                # Three zeros could as well be thousands.
                same = rf"^(?:{'|'.join(wholes)})(?:[.,](?:0|00|00000*))?$"
                marked = pc.or_(marked, matches(values, same))
        marked = pc.and_not(marked, blank)
        found = zip(
            values.filter(marked).to_pylist(), counts.filter(marked).to_pylist(), strict=True
        )
        for mark, count in found:
            self.marks[mark] += count
        kept = pc.invert(pc.or_(marked, blank))
        return values.filter(kept), counts.filter(kept)

    def _add_spelled(self, values: pa.Array, counts: pa.Array) -> None:
        bare = cells.undressed(values)
        exact = matches(bare, rf"^{cells.EXACT}{cells.FLOAT}$")
        fits = {
            ".": pc.or_(matches(bare, _POINT), exact),
            ",": pc.or_(matches(bare, _COMMA), exact),
        }
        number, both = pc.or_(*fits.values()), pc.and_(*fits.values())
        point = pc.and_not(pc.match_substring(bare, "."), exact)
        comma = pc.match_substring(bare, ",")
        either = pc.and_(both, pc.or_(point, comma))
        truth = matches(values, cells.TRUTH)
        kinds = {
            "text": pc.invert(number),
            "bare": pc.and_not(both, either),
            ".": pc.and_not(fits["."], both),
            ",": pc.and_not(fits[","], both),
            "point": pc.and_(both, point),
            "comma": pc.and_(both, comma),
            "padded": pc.and_(either, pc.ends_with(bare, "0")),
            "exact": exact,
            "truth": truth,
            "rounded": matches(values, _ROUNDED),
            "dressed": pc.and_not(pc.and_(number, pc.not_equal(bare, values)), truth),
            "footnoted": pc.and_(either, matches(values, cells.FOOTNOTED)),
            "flagged": pc.and_(number, matches(values, rf"\d{cells.FLAGS}$")),
            "percent": pc.and_(number, pc.ends_with(bare, "%")),
            "grouped": pc.and_not(
                pc.or_(pc.and_(fits["."], comma), pc.and_(fits[","], point)), both
            ),
        }
        for kind, chosen in kinds.items():
            self._count(kind, chosen, values, counts)
        for decimal, span in self.spans.items():
            span.add(cells.with_point(bare.filter(fits[decimal]), decimal).cast(pa.float64()))

    def _count(self, kind: str, chosen: pa.Array, values: pa.Array, counts: pa.Array) -> None:
        if pc.any(chosen).as_py():
            self.groups[kind].add(values.filter(chosen), counts.filter(chosen))
