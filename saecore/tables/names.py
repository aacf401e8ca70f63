"""Column names: made tidy and distinct, and found however they are typed."""

from __future__ import annotations

import difflib
import fnmatch
import re
import unicodedata
from collections.abc import Iterable, Sequence

from ..messages import InputError, examples

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u00ad\x00"))


def tidy(text: str) -> str:
    """A text with single spaces, composed accents and no invisible characters."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def name_key(text: str) -> str:
    """A name without case, accents, spaces or underscores, for comparing."""
    letters = unicodedata.normalize("NFKD", tidy(text).casefold())
    return re.sub(r"[\s_\u0300-\u036f]", "", letters)


def names_like(pattern: str, names: Iterable[str]) -> list[str]:
    """The names that match a pattern, in any letter case; ``*`` stands for any text."""
    literal = re.sub(r"[\[?]", r"[\g<0>]", tidy(pattern).casefold())
    return [name for name in names if fnmatch.fnmatchcase(name.casefold(), literal)]


def distinct_names(written: Iterable[str]) -> tuple[list[str], list[str]]:
    """A name of its own for each column, and those that had to be numbered to get one."""
    wanted = [tidy(name) or f"column_{place}" for place, name in enumerate(written, 1)]
    taken, seen = set(wanted), set()
    names, numbered = [], []
    for name in wanted:
        if name in seen:
            number = 2
            while f"{name}_{number}" in taken:
                number += 1
            name = f"{name}_{number}"
            taken.add(name)
            numbered.append(name)
        seen.add(name)
        names.append(name)
    return names, numbered


def find_name(wanted: str, names: Sequence[str], file: str) -> int:
    """The place of the one column that ``wanted`` means."""
    if wanted in names:
        return names.index(wanted)
    for simplify in (tidy, lambda name: tidy(name).casefold(), name_key):
        key = simplify(wanted)
        found = [place for place, name in enumerate(names) if simplify(name) == key]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                "ambiguous-column",
                "{file}: “{column}” could be any of the columns {columns}. Write it exactly.",
                file=file,
                column=wanted,
                columns=examples(names[place] for place in found),
            )
    nearest = sorted(
        names,
        key=lambda name: -difflib.SequenceMatcher(None, name_key(wanted), name_key(name)).ratio(),
    )
    raise InputError(
        "missing-column",
        "{file} has no column “{column}”. Choose one that it has; the nearest are {columns}.",
        file=file,
        column=wanted,
        columns=examples(nearest),
    )


def choose_sheet(wanted: str, names: Sequence[str], file: str) -> str:
    """The sheet, or other table of a file with several, that ``wanted`` means."""
    found = [name for name in names if name_key(name) == name_key(wanted)]
    if not found:
        raise InputError(
            "missing-sheet",
            "{file} has no sheet “{sheet}”. Choose one of {sheets}.",
            file=file,
            sheet=wanted,
            sheets=examples(names, 20),
        )
    return wanted if wanted in found else found[0]
