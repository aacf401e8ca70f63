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

from saecore import Message

LANGUAGES = ("en", "es", "pt")
# A language with its way of writing numbers. In Spanish, that differs between countries.
DIALECTS = {"en": "English", "es": "Español (0,5)", "es-419": "Español (0.5)", "pt": "Português"}

_dialect: ContextVar[str] = ContextVar("dialect", default="en")
_controls: ContextVar[Mapping[str, str] | None] = ContextVar("controls", default=None)
_QUOTED_KEY = re.compile(r"(?<=“)[a-z_]+(?=”)")


def dialect() -> str:
    """The dialect in force for this request or command."""
    return _dialect.get()


def language() -> str:
    """The language of the dialect in force."""
    return dialect().partition("-")[0]


def dialect_of(tag: str) -> str | None:
    """The dialect for a tag such as ``es-PE`` or ``pt_BR.UTF-8``, if its language is ours."""
    code, region, *_rest = *re.split(r"[_.:@-]", tag.lower()), ""
    if code == "es" and re.fullmatch(r"[a-z]{2}|[0-9]{3}", region):
        from babel import UnknownLocaleError

        with contextlib.suppress(UnknownLocaleError):
            return "es-419" if _separators(f"es-{region}")[0] == "." else "es"
    return code if code in LANGUAGES else None


def set_language(code: str, controls: Mapping[str, str]) -> None:
    """Speak ``code`` from now on in this thread, and call settings by these titles."""
    _dialect.set(code)
    _controls.set(controls)


@contextlib.contextmanager
def speaking(code: str) -> Iterator[None]:
    """Speak ``code`` within a block."""
    dialect_token, controls_token = _dialect.set(code), _controls.set(None)
    try:
        yield
    finally:
        _dialect.reset(dialect_token)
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
    translated = _catalogue(language()).gettext(text) if text else text
    if dialect() == "es-419":
        # The catalogue is shared, and writes the numbers of a text with commas.
        for figure in re.findall(r"\d+\.\d+", text):
            translated = translated.replace(figure.replace(".", ","), figure)
    return translated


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


def separators() -> tuple[str, str]:
    """The user's decimal mark and thousands separator."""
    return _separators(dialect())


@functools.cache
def _separators(tag: str) -> tuple[str, str]:
    from babel import numbers

    name = tag.replace("-", "_")
    return numbers.get_decimal_symbol(name), numbers.get_group_symbol(name)


def number(value: float, spec: str = "") -> str:
    """``format(value, spec)`` with the user's separators; a dash for a missing value."""
    if math.isnan(value):
        return "–"
    decimal, thousands = separators()
    return format(value, spec).translate({ord("."): decimal, ord(","): thousands})


def system_dialect() -> str:
    """The dialect of the user's desktop or shell, where it is one of ours."""
    names = [os.environ.get(variable) for variable in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")]
    # Windows sets none of those, and spells its locale out: "Spanish_Peru".
    name = next(filter(None, names), locale.getlocale()[0] or "").lower()
    spoken, _mark, country = name.partition("_")
    if spoken == "spanish":
        from babel import Locale

        regions = {title.lower(): region for region, title in Locale("en").territories.items()}
        name = f"es-{regions.get(country.partition('.')[0], '')}"
    return dialect_of("pt" if spoken == "portuguese" else name) or "en"
