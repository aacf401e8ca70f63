"""Writes docs/analysis-file.md's reference part from the settings' declarations."""

from __future__ import annotations

import json
import types
import typing
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal

from saecore.analysis.base import Section
from saecore.analysis.files import TableFile
from saemap.drafts.settings import Setting, all_settings

PAGE = Path(__file__).parents[1] / "docs" / "analysis-file.md"
MARK = "<!-- The rest of this page is written by `python -m tools.settings_page`. -->\n"

_TYPES = {str: "text", int: "whole number", float: "number", bool: "true or false", Path: "path"}
_READING = set(TableFile.model_fields) - {"file", "table"}


def page() -> str:
    """The page as it should be."""
    introduction = PAGE.read_text(encoding="utf-8").split(MARK)[0]
    return introduction + MARK + "\n".join(_reference()) + "\n"


def _reference() -> Iterator[str]:
    settings = list(all_settings())
    yield "\n## Top level\n"
    yield from _table(s for s in settings if not s.parent and not s.section)
    for section in (s for s in settings if s.section):
        assert section.section is not None
        is_table = issubclass(section.section, TableFile)
        brackets = "[[{}]]" if section.item_type else "[{}]"
        reading = " It also takes the [reading keys](#reading-keys)." if is_table else ""
        yield f"\n## `{brackets.format(section.key)}`\n\n{section.info.description}{reading}\n"
        own = (s for s in settings if s.parent == section.key and not s.section)
        yield from _table(s for s in own if not (is_table and s.name in _READING))
    yield "\n## Reading keys\n\nEach overrules one of the reader's guesses about a table.\n"
    yield from _table(s for s in settings if s.parent == "survey" and s.name in _READING)


def _table(settings: Iterable[Setting]) -> Iterator[str]:
    yield "| Key | Value | Default | Meaning |\n|---|---|---|---|"
    for setting in settings:
        default = "" if setting.default in (None, [], {}, "") else _code(setting.default)
        cells = (
            f"`{setting.name}`",
            " or ".join(_kind(kind, setting) for kind in setting.types),
            "required" if setting.info.is_required() else _unless(setting) or default,
            setting.info.description or "",
        )
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _kind(kind: Any, setting: Setting) -> str:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin is Literal:
        return ", ".join(map(_code, arguments))
    if origin is types.UnionType:
        return " or ".join(_kind(member, setting) for member in arguments)
    if origin is tuple:
        return f"list of: {_kind(arguments[0], setting)}"
    if origin is dict or (isinstance(kind, type) and issubclass(kind, Section)):
        return "table"
    if kind is str and setting.hints.choices:
        return ", ".join(map(_code, setting.hints.choices))
    return "column" if kind is str and setting.hints.column else _TYPES[kind]


def _unless(setting: Setting) -> str:
    excuse = setting.hints.required_unless
    return f"required without `[{excuse}]`" if excuse else ""


def _code(value: Any) -> str:
    return f"`{json.dumps(value, ensure_ascii=False)}`"


if __name__ == "__main__":
    PAGE.write_bytes(page().encode("utf-8"))
