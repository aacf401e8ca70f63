"""Errors, warnings and notes: a code, an English template and values, worded late.

The catalogues take their templates from calls of ``Message``, ``InputError``, ``ModelError`` and
``N_``, so a template must be a literal, never an f-string.
"""

from __future__ import annotations

import numbers
import string
from collections.abc import Callable, Iterable, Mapping
from typing import Any

__all__ = ["N_", "InputError", "Message", "ModelError", "SaemapError", "examples", "phrase"]

EXAMPLES_SHOWN = 5

Translate = Callable[[str], str]
FormatNumber = Callable[[Any, str], str]


def N_(text: str) -> str:
    """Mark a text for the catalogues; whoever shows it translates it."""
    return text


def examples(values: Iterable[object], most: int = EXAMPLES_SHOWN) -> list[str]:
    """The first few distinct values, quoted, for a message."""
    shown: list[str] = []
    for value in values:
        quoted = f"“{value}”"
        if quoted in shown:
            continue
        if len(shown) == most:
            return [*shown, "…"]
        shown.append(quoted)
    return shown


class Message:
    """Something to tell the user, in a form that can be stored and translated.

    Parameters
    ----------
    code
        A stable name for the kind of message, such as ``"missing-column"``.
    template
        English text with ``{name}`` or ``{name:.1%}`` fields.
    **values
        Text, numbers, other messages, or lists of these (shown with commas between).
    """

    __slots__ = ("code", "template", "values")

    def __init__(self, code: str, template: str, /, **values: Any) -> None:
        self.code = code
        self.template = template
        self.values = {name: _plain(value) for name, value in values.items()}

    def render(self, translate: Translate = str, format_number: FormatNumber = format) -> str:
        """Word the message; by default in English."""

        def show(value: Any, spec: str) -> str:
            if isinstance(value, Message):
                return value.render(translate, format_number)
            if isinstance(value, list):
                return ", ".join(show(item, spec) for item in value)
            if isinstance(value, int | float) and not isinstance(value, bool):
                return format_number(value, spec)
            return str(value)

        worded = "".join(
            text + ("" if name is None else show(self.values[name], spec or ""))
            for text, name, spec, _ in string.Formatter().parse(translate(self.template))
        )
        return worded.replace(", ….", ", …")

    def to_dict(self) -> dict[str, Any]:
        """The message as JSON data, its English wording included."""
        return {
            "code": self.code,
            "message": str(self),
            "template": self.template,
            "values": {name: _to_json(value) for name, value in self.values.items()},
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Message:
        """The inverse of ``to_dict``."""
        values = {name: _from_json(value) for name, value in stored["values"].items()}
        return cls(stored["code"], stored["template"], **values)

    def __str__(self) -> str:
        return self.render()

    def __repr__(self) -> str:
        return f"<Message {self.code}: {self}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and (self.code, str(self)) == (other.code, str(other))

    def __hash__(self) -> int:
        return hash((self.code, str(self)))


def phrase(text: str) -> Message:
    """Wrap a text marked with ``N_`` so that it is translated inside another message."""
    return Message("phrase", text.replace("{", "{{").replace("}", "}}"))


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, Message | bool):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(item) for item in value]
    return str(value)


def _to_json(value: Any) -> Any:
    if isinstance(value, list):
        return [_to_json(item) for item in value]
    return value.to_dict() if isinstance(value, Message) else value


def _from_json(value: Any) -> Any:
    if isinstance(value, list):
        return [_from_json(item) for item in value]
    return Message.from_dict(value) if isinstance(value, dict) else value


class SaemapError(Exception):
    """Base class of every fault that a user can mend. It takes a ``Message``'s arguments."""

    def __init__(self, code: str, template: str, /, **values: Any) -> None:
        self.message = Message(code, template, **values)
        super().__init__(str(self.message))

    @property
    def code(self) -> str:
        """A stable name for the kind of fault."""
        return self.message.code

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild_error, (type(self), self.message.to_dict())


def _rebuild_error(kind: type[SaemapError], stored: dict[str, Any]) -> SaemapError:
    message = Message.from_dict(stored)
    return kind(message.code, message.template, **message.values)


class InputError(SaemapError):
    """A file or a setting cannot be used as it is."""


class ModelError(SaemapError):
    """The model cannot be fitted to these data."""
