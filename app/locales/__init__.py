"""The user's language: translations and number formats."""

from __future__ import annotations

import contextlib
import functools
import gettext
import io
import locale
import math
import os
import re
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from saecore.messages import Message

LANGUAGES = {"en": "English", "es": "Español", "pt": "Português"}

_language: ContextVar[str] = ContextVar("language", default="en")
_controls: ContextVar[Mapping[str, str] | None] = ContextVar("controls", default=None)
_QUOTED_KEY = re.compile(r"(?<=“)[a-z_]+(?=”)")


def language() -> str:
    """The language in force for this request or command."""
    return _language.get()


def set_language(code: str, controls: Mapping[str, str]) -> None:
    """Speak ``code`` from now on in this thread, and call settings by these titles."""
    _language.set(code)
    _controls.set(controls)


@contextlib.contextmanager
def speaking(code: str) -> Iterator[None]:
    """Speak ``code`` within a block."""
    language_token, controls_token = _language.set(code), _controls.set(None)
    try:
        yield
    finally:
        _language.reset(language_token)
        _controls.reset(controls_token)


@functools.cache
def _catalogue(code: str) -> gettext.NullTranslations:
    source = Path(__file__).with_name(f"{code}.po")
    if not source.exists():
        return gettext.NullTranslations()
    from babel.messages import mofile, pofile

    # Compiled in memory, so that no build step can leave a stale catalogue behind.
    compiled = io.BytesIO()
    with source.open("rb") as text:
        mofile.write_mo(compiled, pofile.read_po(text))
    compiled.seek(0)
    return gettext.GNUTranslations(compiled)


def translate(text: str) -> str:
    """A text that was marked with ``N_`` or declared with ``setting``, in the user's language."""
    return _catalogue(language()).gettext(text) if text else text


def _(template: str, /, **values: Any) -> str:
    """A literal text in the user's language, with its ``{fields}`` filled in."""
    return say(Message("text", template, **values))


def say(message: Message) -> str:
    """A message in the user's language."""
    return message.render(_worded, number)


def _worded(template: str) -> str:
    """Messages name a setting by its key in the analysis file, which the dashboard never shows."""
    text, controls = translate(template), _controls.get()
    if not controls or "“" not in text:
        return text
    keys = set(_QUOTED_KEY.findall(template)) & controls.keys()
    return _QUOTED_KEY.sub(lambda m: translate(controls[m[0]]) if m[0] in keys else m[0], text)


@functools.cache
def separators(code: str) -> tuple[str, str]:
    """A language's decimal mark and thousands separator."""
    from babel import numbers

    return numbers.get_decimal_symbol(code), numbers.get_group_symbol(code)


def number(value: float, spec: str = "") -> str:
    """``format(value, spec)`` with the language's separators; a dash for a missing value."""
    if math.isnan(value):
        return "–"
    decimal, thousands = separators(language())
    return format(value, spec).translate({ord("."): decimal, ord(","): thousands})


def system_language() -> str:
    """The language of the user's desktop or shell, where it is one of ours."""
    names = [os.environ.get(variable) for variable in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")]
    # Windows sets none of those, and spells its locale out: "Spanish_Peru".
    name = next(filter(None, names), locale.getlocale()[0] or "").lower()
    spoken = re.split(r"[_.:-]", name)[0]
    code = {"spanish": "es", "portuguese": "pt"}.get(spoken, spoken)
    return code if code in LANGUAGES else "en"
