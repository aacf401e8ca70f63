"""Numbers as people type them: the one parser of every field, and the text that it reads back.

A text that makes sense in only one way is taken in that way, whatever the language. The user's
number format decides between two ways, unless a slip is as likely: then the error asks.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from saecore import InputError

from . import _, separators

_DECIMAL = r"[-+]?(?=[.,]?\d)(\d*|[1-9]\d{{0,2}}(?P<mark>[{group} '’])\d{{3}}((?P=mark)\d{{3}})*)"
_FORMS = {
    mark: re.compile(_DECIMAL.format(group=group) + rf"([{mark}]\d*)?(e[-+]?\d{{1,3}})?", re.I)
    for mark, group in (".,", ",.")
}
_PADDED = re.compile(r"0\d")


def read_number(text: str, *, whole: bool = False) -> float:
    """The number in a text, an ``int`` if ``whole``; ``InputError`` if there is none, or doubt."""
    text = _tidy(text)
    ours, other = _readings(text, whole)
    if ours is None and other is None:
        if whole:
            raise InputError("not-a-number", "“{text}” is not a whole number.", text=text)
        raise InputError(
            "not-a-number",
            "“{text}” is not a number. Write it like {example}.",
            text=text,
            example=typed(1234.5),
        )
    # Few write decimals as 2.750, and many write thousands so.
    if ours is not None and other is not None and abs(ours) < abs(other) and text.endswith("0"):
        raise _unsure(text, typed(other), typed(ours))
    return ours if ours is not None else other or 0


def read_numbers(text: str, *, whole: bool = False) -> list[float]:
    """The numbers in a text, between semicolons, spaces, or commas that are not part of one."""
    text = _tidy(text)
    pieces = [piece.strip() for piece in text.split(";")]
    words = [
        word
        for piece in pieces
        for word in ([piece] if ";" in text and _is_number(piece) else re.split(r",? ", piece))
        if word
    ]
    if ";" not in text and any(map(_PADDED.match, words[1:])):
        raise InputError("unclear-list", "Put a semicolon between the numbers: 1 000; 2 000.")
    alone = len(words) == 1 and ";" not in text
    return [value for word in words for value in _read_word(word.strip(","), whole, alone)]


def _read_word(word: str, whole: bool, alone: bool) -> list[float]:
    """One number, or several between commas."""
    parts = word.split(",")
    if len(parts) == 1 or any(map(_PADDED.match, parts[1:])) or not all(map(_is_number, parts)):
        return [read_number(word, whole=whole)]
    ours, other = _readings(word, whole)
    if ours is None and other is None:
        return [read_number(part, whole=whole) for part in parts]
    # A list that is parted otherwise, or that begins "0,", has its commas inside its numbers.
    if not alone or parts[0].lstrip("+-") == "0" or "." in word:
        return [read_number(word, whole=whole)]
    several = [read_number(part, whole=whole) for part in parts]
    if ours is None:
        return several
    if several != sorted(several) and not whole:
        return [ours]
    raise _unsure(word, typed(several), f"{typed(ours)};")


def typed(value: float | Iterable[float] | None) -> str:
    """A number or a list as a field shows it, which is read back as the same."""
    if value is None:
        return ""
    if isinstance(value, Iterable):
        text = "; ".join(map(typed, value))
        return f"{text};" if "," in text and ";" not in text else text
    return format(Decimal(str(value)).normalize(), "f").replace(".", separators()[0])


def how_read(text: str, value: float | Sequence[float] | None) -> str:
    """A sentence on how a text was read; empty where there was nothing to interpret."""
    if value is None or not re.search(r"[^\d-]", text := _tidy(text)):
        return ""
    if isinstance(value, Sequence):
        return _("Read as {number}.", number=typed(value).rstrip(";"))
    rival = next((each for each in _readings(text, False) if each not in (None, value)), None)
    if rival is not None:
        return _("Read as {number}, not {other}.", number=typed(value), other=typed(rival))
    return "" if text == typed(value) else _("Read as {number}.", number=typed(value))


def _tidy(text: str) -> str:
    return " ".join(str(text).replace("%", " ").replace("−", "-").split())


def _is_number(text: str) -> bool:
    return any(form.fullmatch(text) for form in _FORMS.values())


def _readings(text: str, whole: bool) -> tuple[float | None, float | None]:
    """The text's value with the user's decimal mark, and with the other one."""
    marks = ".," if separators()[0] == "." else ",."
    ours, other = (_value(text, mark) for mark in marks)
    if not whole:
        return _real(ours), _real(other)
    if ours is not None and other is not None:
        ours = other = max(ours, other, key=abs)
    return _whole(ours), _whole(other)


def _value(text: str, mark: str) -> Decimal | None:
    if not _FORMS[mark].fullmatch(text):
        return None
    value = Decimal(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(mark, "."))
    return value if math.isfinite(value) else None


def _real(value: Decimal | None) -> float | None:
    return None if value is None else float(value)


def _whole(value: Decimal | None) -> int | None:
    return int(value) if value is not None and value == int(value) else None


def _unsure(text: str, one: str, other: str) -> InputError:
    return InputError(
        "unclear-number",
        "“{text}” can be read in two ways. Which do you mean? Write “{one}” or “{other}”.",
        text=text,
        one=one,
        other=other,
    )
