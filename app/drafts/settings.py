"""Settings by dotted key, such as ``"tables.0.area"``: their declarations and draft values."""

from __future__ import annotations

import functools
import types
import typing
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from saecore import Analysis, InputError
from saecore.analysis import Hints, InputFile, Section, expected, hints, is_named, section_in

Draft = dict[str, Any]


@dataclass(frozen=True)
class Setting:
    """A declared setting at its place in the analysis."""

    key: str
    info: FieldInfo

    @property
    def name(self) -> str:
        return self.key.rpartition(".")[2]

    @property
    def parent(self) -> str:
        return self.key.rpartition(".")[0]

    @property
    def hints(self) -> Hints:
        return hints(self.info)

    @property
    def types(self) -> list[Any]:
        """The types that it may have, ``None`` apart."""
        annotation = self.info.annotation
        union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
        members = typing.get_args(annotation) if union else (annotation,)
        return [member for member in members if member is not types.NoneType]

    @property
    def item_type(self) -> Any:
        """The type of its items if it is a list, or else ``None``."""
        first = self.types[0]
        is_list = typing.get_origin(first) is tuple and not self.name.isdigit()
        return typing.get_args(first)[0] if is_list else None

    @property
    def section(self) -> type[Section] | None:
        """Its class if it is a section, or a list of sections."""
        return section_in(self.info.annotation)

    @property
    def names_a_file(self) -> bool:
        return self.section is not None and issubclass(self.section, InputFile)

    @property
    def default(self) -> Any:
        if self.info.is_required() or self.hints.required_unless or self.section:
            return None
        value = self.info.get_default(call_default_factory=True)
        return list(value) if isinstance(value, tuple) else value

    def is_required(self, draft: Draft) -> bool:
        """Whether this draft cannot run without it."""
        excuse = self.hints.required_unless
        return self.info.is_required() or (excuse is not None and excuse not in draft)

    def value(self, draft: Draft) -> Any:
        """Its value in a draft, or else its default."""
        given = value_at(draft, self.key)
        return self.default if given is None else given

    def store(self, draft: Draft, value: Any) -> None:
        """Validate a value and keep it. An empty or default value leaves no key."""
        cleared = value is None or value == "" or (value in ([], {}) and not self.default)
        if not cleared:
            declared: Any = Annotated[self.info.annotation, self.info]
            adapter: TypeAdapter[Any] = TypeAdapter(declared)
            try:
                value = adapter.dump_python(adapter.validate_python(value), mode="json")
            except ValidationError as error:
                raise InputError(
                    "invalid-entry", "Give {expected}.", expected=expected(error.errors()[0])
                ) from None
        if cleared or value == self.default:
            remove_at(draft, self.key)
        else:
            put_at(draft, self.key, value)


def setting_at(key: str) -> Setting:
    """The setting with that key; ``KeyError`` if there is none."""
    section: type[Section] | None = Analysis
    info = None
    named = False
    for step in key.split("."):
        if step.isdigit() or named:
            named = False
            continue
        if section is None:
            raise KeyError(key)
        info = section.model_fields[step]
        section, named = section_in(info.annotation), is_named(info.annotation)
    if info is None:
        raise KeyError(key)
    return Setting(key, info)


def settings_in(key: str) -> list[Setting]:
    """The settings of the section with that key."""
    section = setting_at(key).section
    fields = section.model_fields if section else {}
    return [Setting(f"{key}.{name}", info) for name, info in fields.items()]


def all_settings(section: type[Section] = Analysis, prefix: str = "") -> Iterator[Setting]:
    """Every setting, each section before its own."""
    for name, info in section.model_fields.items():
        setting = Setting(f"{prefix}{name}" + ".NAME" * is_named(info.annotation), info)
        yield setting
        if setting.section:
            yield from all_settings(setting.section, f"{setting.key}.")


@functools.cache
def control_titles() -> dict[str, str]:
    """The title of each key that has only one, and that messages use in no other sense."""
    titles: dict[str, set[str]] = {}
    for setting in (each for each in all_settings() if not each.parent.endswith(".steps")):
        titles.setdefault(setting.name, set()).add(setting.info.title or setting.name)
    kept = (name for name in titles if name not in ("total", "cluster", "categorical"))
    return {name: titles[name].pop() for name in kept if len(titles[name]) == 1}


def value_at(draft: Draft, key: str) -> Any:
    """The value at a dotted key, or ``None``."""
    value: Any = draft
    for step in key.split("."):
        if isinstance(value, list) and step.isdigit() and int(step) < len(value):
            value = value[int(step)]
        elif isinstance(value, dict):
            value = value.get(step)
        else:
            return None
    return value


def put_at(draft: Draft, key: str, value: Any) -> None:
    """Set a dotted key, making what leads to it. An index past a list's end appends."""
    parent, _, last = key.rpartition(".")
    holder = value_at(draft, parent) if parent else draft
    if holder is None:
        holder = [] if last.isdigit() else {}
        put_at(draft, parent, holder)
    if isinstance(holder, list):
        holder[int(last) : int(last) + 1] = [value]
    else:
        holder[last] = value


def remove_at(draft: Draft, key: str) -> None:
    """Delete a dotted key, if it is there."""
    if value_at(draft, key) is not None:
        parent, _, last = key.rpartition(".")
        holder: Any = value_at(draft, parent) if parent else draft
        del holder[int(last) if isinstance(holder, list) else last]
