"""Categories and codes: which spellings mean the same, and in what order they come."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..messages import Message, examples

_NUMBER = re.compile(r"([+-]?)0*(\d+)(?:[.,](\d*?)0*)?")
_DIGITS = re.compile(r"([0-9]+)")


def category_key(text: str) -> str:
    """What is left without case, accents and spaces; ``01``, ``1`` and ``1.0`` are one."""
    if text.isascii() and text.isdecimal():
        return text.lstrip("0") or "0"
    letters = unicodedata.normalize("NFKD", text.casefold())
    key = re.sub(r"[\u0300-\u036f]", "", " ".join(letters.split()))
    if number := _NUMBER.fullmatch(key):
        sign, whole, decimals = number.groups()
        return sign.strip("+") + whole + (f".{decimals}" if decimals else "")
    return key


def natural_order(text: str) -> tuple[float, list[str | int], str]:
    """A sort key that puts 9 before 10, with or without leading zeros."""
    key = category_key(text)
    parts: list[str | int] = [
        int(part) if place % 2 else part for place, part in enumerate(_DIGITS.split(key))
    ]
    return float(key) if _NUMBER.fullmatch(key) else np.inf, parts, text


@dataclass(frozen=True)
class Categories:
    """A variable's categories in order: their codes as written, and their value labels."""

    codes: tuple[str, ...]
    labels: tuple[str, ...]

    @classmethod
    def of(cls, texts: Iterable[str], labels: Mapping[str, str] | None = None) -> Categories:
        """The distinct categories among some texts. The first spelling of each is kept."""
        spelling: dict[str, str] = {}
        for text in texts:
            spelling.setdefault(category_key(text), text)
        codes = tuple(sorted(spelling.values(), key=natural_order))
        shown = tuple((labels or {}).get(code) or code for code in codes)
        return cls(codes, shown if len(set(shown)) == len(shown) else codes)

    def __len__(self) -> int:
        return len(self.codes)

    def find(self, texts: Iterable[str]) -> np.ndarray:
        """The position of each code or label; -1 where there is no such category."""
        places = _places(self.labels) | _places(self.codes)
        return np.array([places.get(category_key(text), -1) for text in texts], dtype=np.int32)

    def match(self, other: Categories) -> np.ndarray:
        """The position here of each of another file's categories, or -1.

        One file may hold codes with labels and the other the labels as text, so whichever pairing
        matches most is taken. In a tie labels decide, as two files may number them differently.
        """
        options = [
            np.array([places.get(category_key(text), -1) for text in texts], dtype=np.int32)
            for places in (_places(self.labels), _places(self.codes))
            for texts in (other.labels, other.codes)
        ]
        return max(options, key=lambda found: int((found >= 0).sum()))


def _places(texts: Sequence[str]) -> dict[str, int]:
    return {category_key(text): place for place, text in enumerate(texts)}


def recode(codes: np.ndarray, new_codes: np.ndarray) -> np.ndarray:
    """``new_codes[codes]``, with -1 staying -1."""
    return np.append(new_codes, -1).astype(np.int32)[codes]


def spelling_variants(file: str, column: str, variants: list[str]) -> Message:
    """The warning that several spellings in a column were merged."""
    return Message(
        "category-variants",
        "{file}: in “{column}”, spellings that differ only in case, accents, spaces or leading "
        "zeros count as one category. Spellings merged: {count:,}, such as {examples}.",
        file=file,
        column=column,
        count=len(variants),
        examples=examples(variants),
    )
