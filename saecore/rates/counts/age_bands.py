"""Age bands as people write them, in English, Spanish and Portuguese."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from ...tables import words
from ...tables.categories import category_key


class Band(NamedTuple):
    """From the age ``start`` up to, but not including, ``end``."""

    start: float
    end: float

    def __str__(self) -> str:
        return f"{self.start:g}+" if self.end == math.inf else f"{self.start:g}-{self.end - 1:g}"


_FILLER = re.compile(
    r"(?<![a-z])(years?|yrs?|old|aged?|anos?|edad(es)?|idades?|de|del|da|dos?|from|of|entre|"
    r"between|than|que|cumplidos|completos)(?![a-z])|^y(?=[ _]?(\d|ge|gt|lt|le))"
)
_TO = r"(?:[-–—]|a|ate|to|al|hasta|e|y|and)"
_MORE = (
    r"(?:\+|(?:and|or|y|o|e|ou|&)? ?(?:\+|over|more|older|above|up|plus|mas|mais)|en adelante|-)"
)
# Each pattern, with what to add to its first and second number. None is no limit.
_WRITINGS: tuple[tuple[str, int | None, int | None], ...] = (
    (rf"(\d+) ?{_TO}? ?(?<=\D)(\d+)", 0, 1),
    (r"(\d*[05])\.(\d+[49])", 0, 1),  # R's names: 40.59, and Under.40 below.
    (r"(\d+) ?\|- ?(\d+)", 0, 0),
    (r"\[(\d+) ?[,;-] ?(\d+)[)\[]", 0, 0),
    (r"\[(\d+) ?[,;-] ?(\d+)\]", 0, 1),
    (r"\((\d+) ?[,;-] ?(\d+)\]", 1, 1),
    (rf"(\d+) ?{_MORE}|(?:>=|≥|ge|\+) ?(\d+)|\[(\d+) ?, ?inf[)\]]", 0, None),
    (
        r"(?:>|gt|over|mas|mais|mayor(?:es)?|maior(?:es)?|acima) ?(\d+)|\((\d+) ?, ?inf[)\]]",
        1,
        None,
    ),
    (r"(?:<|lt|under|less|below|menos|menor(?:es)?)[ .]?(\d+)", None, 0),
    (r"(?:<=|≤|le|up to|ate|hasta) ?(\d+)", None, 1),
)
_UNKNOWN = rf"|{words.NO_ANSWER}|ign|unk|no_reporta|99\d+"
_OLDEST = 130


def is_unknown(label: str) -> bool:
    """Whether a label says that the age is not known."""
    return words.suggests(label, _UNKNOWN)


def read_band(label: str) -> Band | None:
    """The ages that a label covers; a plain number is a single year."""
    text = " ".join(_FILLER.sub(" ", category_key(label).replace("_", " ")).split())
    text = re.sub(r"\bun\b|\bum\b|\bone\b", "1", text)
    if text.isdecimal():
        return Band(int(text), int(text) + 1) if int(text) < _OLDEST else None
    for pattern, to_start, to_end in _WRITINGS:
        if found := re.fullmatch(pattern, text):
            numbers = [int(number) for number in found.groups() if number]
            start = 0 if to_start is None else numbers[0] + to_start
            end = math.inf if to_end is None else numbers[-1] + to_end
            return Band(start, end) if start < min(end, _OLDEST) else None
    return None


def read_bands(labels: Iterable[str], *, complete: bool = True) -> dict[str, Band]:
    """The band of each label of a column that is one, read in the light of the others.

    Numbers with gaps between them are the starts of bands, unless the column is not ``complete``
    and could list only the ages that occurred. In 0–5, 5–10 the upper ends are not included, and
    “over 80” includes 80 where no other band does.
    """
    bands = {label: band for label in labels if (band := read_band(label))}
    starts = sorted({band.start for band in bands.values()})
    ends = {band.end for band in bands.values()}
    plain = all(category_key(label).isdecimal() for label in bands)
    spaced = len(starts) > 1 and starts[-1] - starts[0] > 2 * (len(starts) - 1)
    round_ages = len(starts) > 2 and all(start % 5 == 0 or start == 1 for start in starts)
    if plain and spaced and (complete or round_ages):
        following = dict(zip(starts, [*starts[1:], math.inf], strict=True))
        return {label: Band(band.start, following[band.start]) for label, band in bands.items()}
    wide = [band for band in bands.values() if 1 < band.end - band.start < math.inf]
    if 2 * sum(band.end - 1 in starts for band in wide) > len(wide) > 1:
        return {k: band._replace(end=band.end - (band in wide)) for k, band in bands.items()}
    return {
        label: band._replace(start=band.start - 1)
        if band.end == math.inf and band.start - 1 in ends and band.start not in ends
        else band
        for label, band in bands.items()
    }
