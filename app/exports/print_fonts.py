"""Finds, among the computer's fonts, those that a text in another script needs."""

from __future__ import annotations

import contextlib
import functools
import unicodedata

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from ..theme import PRINT_FONTS

# Before 3.11, Matplotlib set every letter on its own, from left to right.
_JOINS_LETTERS = tuple(matplotlib.__version_info__[:2]) >= (3, 11)
# From Hebrew to Myanmar, and Khmer.
_JOINED_SCRIPTS = (range(0x0590, 0x10A0), range(0x1780, 0x1800))
_UNSEEN = ("Cc", "Cf", "Cs", "Zs", "Zl", "Zp")
# These draw a placeholder, or a symbol, in a letter's place.
_NOT_FOR_TEXT = ("last resort", "lastresort", "stix", "cm", "adobe blank", "wingdings", "webdings")


@functools.cache
def house_fonts() -> tuple[str, ...]:
    """Those of the house style that are installed."""
    installed = set(font_manager.get_font_names())
    return tuple(name for name in PRINT_FONTS if name in installed)


def fonts_for(text: str) -> list[str]:
    """The families to write a text with, in the order in which they are tried."""
    found = [_font_with(letter) for letter in _beyond_ascii(text)]
    return list(dict.fromkeys([*house_fonts(), *filter(None, found), "sans-serif"]))


def can_print(text: str) -> bool:
    """Whether every letter will be readable."""
    return all(map(_font_with, _beyond_ascii(text)))


def _beyond_ascii(text: str) -> list[str]:
    return [each for each in text if ord(each) > 127 and unicodedata.category(each) not in _UNSEEN]


@functools.cache
def _font_with(letter: str) -> str | None:
    if not _JOINS_LETTERS and any(ord(letter) in script for script in _JOINED_SCRIPTS):
        return None
    for families in (house_fonts, _other_fonts):
        for family in families():
            path = font_manager.findfont(font_manager.FontProperties(family=[family]))
            with contextlib.suppress(OSError, RuntimeError):
                font: FT2Font = font_manager.get_font(path)
                if font.scalable and font.get_char_index(ord(letter)):
                    return family
    return None


@functools.cache
def _other_fonts() -> tuple[str, ...]:
    """Sans-serif families first. Matplotlib's own list lacks fonts installed since it was made."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    names = {
        name for name in manager.get_font_names() if not name.lower().startswith(_NOT_FOR_TEXT)
    }
    return tuple(sorted(names, key=lambda name: ("Sans" not in name, len(name), name)))
