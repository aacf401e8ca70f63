"""The digits of area codes: the letters before them, the first few, and where they nest."""

from __future__ import annotations

import itertools
import re
import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence

_CODE = re.compile(r"(?:([^\W\d_]+)[-_. ]?)?([0-9][0-9A-Za-z]*(?:[-./ ][0-9]+)*)")
_SEPARATORS = re.compile(r"[-./ ]")
# Numbering restarts at a digit if codes jump this many times further there than at the next.
_JUMP = 5


def split_code(code: str) -> tuple[str, str]:
    """A code's leading letters and the rest, as “GT” and “0101”. Both are empty for a name."""
    found = _CODE.fullmatch(code)
    return ((found[1] or "").upper(), _SEPARATORS.sub("", found[2])) if found else ("", "")


def shared_prefix(codes: Iterable[str]) -> str:
    """The letters that stand before every code's digits, or ``""``. Names do not count."""
    prefixes = {prefix for prefix, body in map(split_code, codes) if body}
    return prefixes.pop() if len(prefixes) == 1 else ""


def code_width(codes: Iterable[str]) -> int:
    """How many digits the codes have with their leading zeros; 0 if they are names."""
    bodies = {body for _, body in map(split_code, codes)}
    # A row of nines stands for “unknown”, and may be of any length.
    return max(map(len, [body for body in bodies if body.strip("9")] or bodies), default=0)


def leading_digits(codes: Sequence[str], count: int, *, padded: bool = True) -> list[str]:
    """Each code up to its first ``count`` digits, or ``""`` for a name.

    If ``padded``, codes shorter than the longest have lost leading zeros, and get them back.
    """
    width = code_width(codes) if padded else 0
    split = [split_code(code) for code in codes]
    prefixes = {prefix for prefix, _ in split} - {""}
    usual = prefixes.pop() if len(prefixes) == 1 else ""
    return [
        (prefix or usual) + (body.zfill(width) if body.isdecimal() else body)[:count]
        if body
        else ""
        for prefix, body in split
    ]


def nested_digits(codes: Sequence[str]) -> list[int]:
    """The numbers of leading digits that look like the codes of larger areas, the fewest first.

    Within a larger area codes run on in small steps, and between two they jump.
    """
    width = code_width(codes)
    bodies = {body.zfill(width) for _, body in map(split_code, codes) if body.isdecimal()}
    ordered = sorted(body for body in bodies if len(body) == width)
    steps = defaultdict(list)
    for one, following in itertools.pairwise(ordered):
        place = next(place for place in range(width) if one[place] != following[place])
        steps[place + 1].append(int(following) - int(one))
    typical = {place: statistics.median_low(steps[place]) for place in sorted(steps)}
    found = []
    for place, deeper in itertools.pairwise(typical):
        groups = len({body[:place] for body in ordered})
        if typical[place] >= _JUMP * typical[deeper] and 2 * groups <= len(ordered):
            found.append(place)
    return found
