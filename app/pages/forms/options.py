"""What a drop-down offers for a setting."""

from __future__ import annotations

import typing
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from ...drafts.kinds import KINDS
from ...drafts.readiness import methods_for
from ...drafts.settings import Setting
from ...locales import _, translate
from .form import Form

Options = list[dict[str, Any]]


def options(form: Form, setting: Setting, chosen: list[str]) -> Options | None:
    """Mantine's ``data``, always including what is chosen; ``None`` where any text will do."""
    groups = _groups(form, setting)
    return None if groups is None else grouped([*groups.items(), ("", {v: v for v in chosen})])


def grouped(groups: Iterable[tuple[str, Mapping[str, str]]]) -> Options:
    """Mantine's ``data`` from headings with their values and labels; each value comes once."""
    seen: set[str] = set()
    data: Options = []
    for heading, labels in groups:
        items = [{"value": v, "label": label} for v, label in labels.items() if v not in seen]
        seen.update(labels)
        data += [{"group": heading, "items": items}] if heading and items else items
    return data


def _groups(form: Form, setting: Setting) -> dict[str, dict[str, str]] | None:
    hints = setting.hints
    if hints.of == "levels":
        return {"": {"total": _("Total"), **{level: level for level in form.levels()}}}
    if hints.of == "methods":
        offered = methods_for(KINDS[form.project.kind])
        return {"": {method.name: translate(method.label) for method in offered}}
    if hints.of == "periods":
        return {"": {period: period for period in form.periods()}}
    if setting.name == "dictionary":
        return {"": {name: name for name in form.project.uploads()}}
    if hints.column:
        groups = {
            heading: {column.name: _labelled(column) for column in columns}
            for heading, columns in form.column_groups(setting).items()
        }
        if hints.of == "covariates":
            groups[_("Derived variables")] = {name: name for name in form.derived_names()}
        return groups
    kind = setting.item_type or setting.types[0]
    values = typing.get_args(kind) if typing.get_origin(kind) is Literal else tuple(hints.choices)
    if values:
        return {"": {str(value): translate(hints.choices.get(value, value)) for value in values}}
    opened = form.file(setting.parent) if hints.place == "reading" else None
    if parts := getattr(opened, "choices", {}).get(setting.name):
        return {"": {part: part for part in parts}}
    return None


def _labelled(column: Any) -> str:
    return f"{column.name} · {column.label}" if column.label else str(column.name)
