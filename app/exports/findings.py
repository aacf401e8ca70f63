"""Warnings and notes for the reader of a document, who cannot act on their advice."""

from __future__ import annotations

import re

from saecore import Message

from ..locales import number, translate

_BREAK = re.compile(r"(?<=[.?]) (?=[A-ZÁÉÍÓÚÀ¿“{])")
_VERBS = (
    "add|change|check|choose|close|compare|correct|draw|export|give|keep|list|make|offer|publish|"
    "remove|report|save|say|set|tick|try|turn|use|write"
)
# In the English text: an order, perhaps after a condition, or a field that holds one.
_ADVICE = re.compile(
    rf"(?:(?:If|To|For) .*[,:] )?(?:{_VERBS}) |You can |\{{(?:advice|remedy)\}}", re.IGNORECASE
)


def finding(message: Message) -> str:
    """A message in the user's language, without its sentences on what to do about it."""
    return message.render(_without_advice, number).strip()


def _without_advice(template: str) -> str:
    english, worded = _BREAK.split(template), _BREAK.split(translate(template))
    if len(english) != len(worded):
        return translate(template)
    pairs = enumerate(zip(english, worded, strict=True))
    return " ".join(text for at, (given, text) in pairs if not at or not _ADVICE.match(given))
