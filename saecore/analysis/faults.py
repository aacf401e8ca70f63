"""Turns pydantic's findings into messages that name the key, the cause and the remedy."""

from __future__ import annotations

import difflib
import typing
from collections.abc import Iterable, Sequence
from typing import Any

from pydantic import ValidationError
from pydantic_core import PydanticCustomError

from ..messages import N_, InputError, Message, examples, phrase
from .base import Section

_EXPECTED = {
    "bool": N_("true or false"),
    "dict": N_("a table of keys and values"),
    "finite": N_("a number"),
    "float": N_("a number"),
    "int": N_("a whole number"),
    "model": N_("a table of keys and values"),
    "path": N_("text in quotes"),
    "string": N_("text in quotes"),
    "too": N_("a list of the right length"),
    "tuple": N_("a list in square brackets"),
}
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def nearest(word: str, known: Iterable[str]) -> str:
    """The known word most like ``word``."""
    return max(known, key=lambda other: difflib.SequenceMatcher(None, word.lower(), other).ratio())


def section_in(annotation: Any) -> type[Section] | None:
    """The section class inside an annotation such as ``tuple[Line, ...] | None``."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(section_in, typing.get_args(annotation))), None)


def is_named(annotation: Any) -> bool:
    """Whether an annotation is of sections under names of the user's choice."""
    return typing.get_origin(annotation) is dict and section_in(annotation) is not None


def refusal(error: InputError) -> PydanticCustomError:
    """What a section's validator raises, for ``explain`` to put the section's key before it."""
    return PydanticCustomError("refused", "{reason}", {"reason": error.message})


def explain(error: ValidationError, root: type[Section], source: str) -> InputError:
    """The first fault. A misspelt key comes first, as it also leaves a key missing."""
    fault = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    keys, owner = _locate(fault["loc"], root)
    if fault["type"] == "file_or_table":
        if fault["input"] is not None:
            return InputError(
                "file-and-table",
                "{file}: “{key}” has both “file” and “table”. Remove one of them.",
                file=source,
                key=".".join(keys[:-1]),
            )
        keys[-1], fault["type"] = "file", "missing"
    key = ".".join(keys)
    if fault["type"] == "refused":
        reason = fault["ctx"]["reason"]
        return InputError(
            reason.code, "{file}, at “{key}”: {reason}", file=source, key=key, reason=reason
        )
    if fault["type"] == "extra_forbidden":
        return InputError(
            "unknown-key",
            "{file}: there is no setting “{key}”. Did you mean “{suggestion}”?",
            file=source,
            key=key,
            suggestion=nearest(keys[-1], owner.model_fields or [""]),
        )
    if fault["type"] == "missing":
        return missing_key(source, key, owner)
    return InputError(
        "invalid-setting",
        "{file}: “{key}” cannot be {value}. Give {expected}.",
        file=source,
        key=key,
        value=examples([fault["input"]]),
        expected=expected(fault),
    )


def missing_key(source: str, key: str, owner: type[Section]) -> InputError:
    """The error for a required setting of ``owner``, given with its dotted key."""
    return InputError(
        "missing-key",
        "{file}: the setting “{key}” is missing. Add it. {help}",
        file=source,
        key=key,
        help=phrase(owner.model_fields[key.rpartition(".")[2]].description or ""),
    )


def _locate(location: Sequence[int | str], root: type[Section]) -> tuple[list[str], type[Section]]:
    """The keys of a location, without the names pydantic gives to a union's members."""
    keys: list[str] = []
    owner, inside = root, typing.cast("type[Section] | None", root)
    named = False
    for step in location:
        if isinstance(step, int):
            keys.append(str(step + 1))
        elif named:
            keys.append(step)
            named = False
        elif inside is not None and step != inside.__name__:
            keys.append(step)
            owner, info = inside, inside.model_fields.get(step)
            inside = section_in(info.annotation) if info else None
            named = info is not None and is_named(info.annotation)
    return keys, owner


def expected(fault: Any) -> Message | str:
    """What one of pydantic's findings says should have been given."""
    context = fault.get("ctx", {})
    if "expected" in context:
        choices = context["expected"].replace(" or ", ", ").replace("'", '"')
        return Message("expected-choice", "one of {choices}", choices=choices)
    for bound, sign in _BOUNDS.items():
        if bound in context:
            return Message("expected-bound", "a number {sign} {n}", sign=sign, n=context[bound])
    kind = fault["type"].split("_")[0]
    return phrase(_EXPECTED[kind]) if kind in _EXPECTED else fault["msg"]
