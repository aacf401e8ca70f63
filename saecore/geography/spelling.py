"""The ways in which one area's code or name is written."""

from __future__ import annotations

import functools
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

Parts = tuple[str, ...]

_WHOLE = re.compile(r"'?([0-9]+)(?:[.,]0*)?")
_GLUED = re.compile(r"([0-9]+)[\s\-–:.]*[\s\-–:]([^\W\d].*)")
_GROUPED = re.compile(r"[0-9]+(?:[-./ ,][0-9]+)+")
# Accents, and the points that Hebrew and Arabic mostly leave out. Other marks, such as the vowel
# signs of Indic scripts and Thai, are letters. The pages' searches have the same list.
_ACCENTS = re.compile("[\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0670]")
_SPACE_NOT_BETWEEN_DIGITS = re.compile(r"(?<![0-9]) | (?![0-9])")
_BRAZILIAN_STATES = {
    str(state)
    for state in (*range(11, 18), *range(21, 30), 31, 32, 33, 35, 41, 42, 43, 50, 51, 52, 53)
}
_MOST_PARTS_PADDED = 4


def tidy(text: str) -> str:
    """A code without stray spaces, or the decimals that a spreadsheet gave it."""
    text = " ".join(unicodedata.normalize("NFC", text).split())
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


@functools.lru_cache(maxsize=1 << 17)
def code_key(text: str) -> str:
    """What is left of a tidy code or name without leading zeros, accents, case and punctuation."""
    if text.isdecimal():
        return text.lstrip("0") or "0"
    letters = text.casefold()
    if not letters.isascii():
        letters = _ACCENTS.sub("", unicodedata.normalize("NFKD", letters))
    words = "".join(each if unicodedata.category(each)[0] in "LMN" else " " for each in letters)
    folded = _SPACE_NOT_BETWEEN_DIGITS.sub("", " ".join(words.split()))
    return text if not folded or folded.isdecimal() else folded


def are_names(texts: Sequence[str]) -> bool:
    """Whether most of the texts have no digit."""
    return 2 * sum(not any(map(str.isdigit, text)) for text in texts) > len(texts)


def unglue(texts: Sequence[str]) -> list[tuple[str, str]] | None:
    """The code and name of each text, if the column is written as TabNet's “350720 Borá”."""
    found = [_GLUED.fullmatch(text) for text in texts]
    glued = [match for match in found if match]
    # “9 de Julio” is a name, and “1 Norte” and “1 Sur” are two areas.
    if len(glued) < 0.8 * len(texts) or len({match[1] for match in glued}) < 0.9 * len(glued):
        return None
    widths = {len(match[1]) for match in glued}
    if len(widths) > 1 and max(widths) < 3:
        return None
    names = Counter(code for code, _ in {(match[1], code_key(match[2])) for match in glued})
    return [
        (match[1], match[2])
        if match and (names[match[1]] == 1 or len(match[1]) > 4)
        else (text, "")
        for match, text in zip(found, texts, strict=True)
    ]


def spellings(rows: Sequence[Parts]) -> Iterator[list[str]]:
    """Each plausible way to write the rows as single codes, the plainest first."""
    columns = list(zip(*rows, strict=True))
    if len(columns) > 1 and not any(are_names(column) for column in columns):
        yield from _concatenations(columns)
        return
    yield [" / ".join(row) for row in rows]
    if len(columns) == 1 and any(_GROUPED.fullmatch(code) for code in columns[0]):
        bare = [
            re.sub(r"\D", "", code) if _GROUPED.fullmatch(code) else code for code in columns[0]
        ]
        if len(set(map(code_key, bare))) == len(set(map(code_key, columns[0]))):
            yield bare


def _concatenations(columns: Sequence[Sequence[str]]) -> Iterator[list[str]]:
    # A part may have lost leading zeros in every row: district 7 of region 3 is 307 or 3007.
    widths = [
        max((len(part) for part in column if part.isdecimal()), default=0) for column in columns
    ]
    spare = range(4 if len(columns) <= _MOST_PARTS_PADDED else 1)
    for extra in sorted(itertools.product(spare, repeat=len(columns) - 1), key=sum):
        padded = [
            [part.zfill(width + more) if part.isdecimal() else part for part in column]
            for column, width, more in zip(columns, widths, (0, *extra), strict=True)
        ]
        codes = ["".join(row) for row in zip(*padded, strict=True)]
        if len(set(codes)) == len(set(zip(*padded, strict=True))):
            yield codes
    yield ["-".join(map(code_key, row)) for row in zip(*columns, strict=True)]


def check_digit_aliases(files: Iterable[Iterable[str]]) -> dict[str, str]:
    """IBGE's 7-digit code for each 6-digit one, from folded codes with the most trusted file first.

    Empty unless the 7-digit codes look like Brazil's municipalities.
    """
    aliases: dict[str, str] = {}
    for codes in files:
        long = {code for code in codes if len(code) == 7 and code.isdecimal()}
        stems = Counter(code[:6] for code in long)
        brazilian = sum(code[:2] in _BRAZILIAN_STATES and stems[code[:6]] == 1 for code in long)
        if brazilian >= 0.9 * len(long):
            aliases = {code[:6]: code for code in long if stems[code[:6]] == 1} | aliases
    return aliases
