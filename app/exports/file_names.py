"""Users' texts as parts of file names."""

from __future__ import annotations

import unicodedata

_LONGEST = 40


def plain_name(text: str) -> str:
    """A text in letters that every system takes."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    words = "".join(letter if letter.isalnum() else " " for letter in letters.lower()).split()
    return "-".join(words)[:_LONGEST]
