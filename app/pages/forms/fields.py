"""The control for one setting."""

from __future__ import annotations

import typing
from typing import Any

import dash_mantine_components as dmc
from dash import html

from saecore.messages import phrase

from ...drafts.settings import Setting, setting_at, value_at
from ...locales import _, say, translate
from ..widgets import Component
from .form import Form
from .options import options
from .values import Part, holds_numbers, shown_value

_SEARCH_FROM = 8
_LONG_LISTS = ("names", "covariates")


def field(form: Form, key: str, part: Part | None = None) -> Component:
    """The control of a setting; ``part`` picks one of a setting that has two."""
    setting = setting_at(key)
    value = setting.value(form.draft)
    if part is None and setting.hints.column and float in setting.types:
        pair = [field(form, key, "amount"), field(form, key, "column")]
        return html.Div(pair, className="fields full")
    if part is None and takes_several_columns(setting):
        if setting.hints.place == "main":
            part = "first"
        else:
            value = [value] if isinstance(value, str) else value or []
    part = part or "whole"
    identity = {"flag": key} if bool in setting.types else {"setting": key, "part": part}
    return control(form, setting, identity, shown_value(setting, value, part), part)


def takes_several_columns(setting: Setting) -> bool:
    """Whether a setting names one column, or several: a code's parts, or one for each year."""
    return [typing.get_origin(kind) or kind for kind in setting.types] == [str, tuple]


def control(
    form: Form, setting: Setting, identity: Any, value: Any, part: Part = "whole", hint: str = ""
) -> Component:
    """A control with any id. ``hint`` stands in it while it is empty."""
    label, description = wording(form, setting, part)
    props: dict[str, Any] = {"id": identity, "label": label, "description": description}
    if bool in setting.types:
        return dmc.Checkbox(checked=bool(value), className="tick", **props)
    props |= {"placeholder": hint, "inputWrapperOrder": ["label", "input", "error", "description"]}
    if holds_numbers(setting, part):
        # Plain text: a number input drops the marks that it does not expect, and says nothing.
        return dmc.TextInput(value=value, debounce=True, **props)
    several = isinstance(value, list) or setting.item_type or _is_mapping(setting)
    chosen = [str(item) for item in (value or [])] if several else [str(value)] if value else []
    data = options(form, setting, chosen)
    clear = {"clearButtonProps": {"aria-label": _("Clear")}}
    if data is None and several:
        props["placeholder"] = _("Type one, then press Enter")
        if _is_mapping(setting):
            props["placeholder"] = _("Type name = value, then press Enter")
        return dmc.TagsInput(value=chosen, splitChars=[";"], **props)
    if data is None:
        return dmc.TextInput(value=value or "", debounce=True, **props)
    props |= {"data": data, "nothingFoundMessage": _("Nothing found")}
    props["error"] = fault(form, setting, value)
    if several:
        props["placeholder"] = (
            "" if chosen else _("All") if setting.hints.of == "periods" else _("None")
        )
        props["nothingFoundMessage"] = _("Nothing found. After a pattern with *, press Enter.")
        picker = dmc.MultiSelect(value=chosen, searchable=True, **props)
        return html.Div(picker, className="full") if setting.name in _LONG_LISTS else picker
    required = setting.is_required(form.draft)
    optional = not required and setting.default is None
    props["placeholder"] = hint or (_("Choose…") if required else _("None"))
    return dmc.Select(
        value=chosen[0] if chosen else None,
        searchable=bool(setting.hints.column) or len(data) > _SEARCH_FROM,
        allowDeselect=False,
        clearable=optional,
        required=required,
        **clear,
        **props,
    )


def fault(form: Form, setting: Setting, value: Any) -> str | None:
    """Why the chosen columns will not do: they are gone, or cannot be had as numbers."""
    if not setting.hints.column or not value:
        return None
    if gone := form.unknown_columns(setting, [value] if isinstance(value, str) else value):
        return _("No such column: {names}. Choose another.", names=gone)
    if setting.hints.column == "number" and isinstance(value, str):
        for columns in form.column_groups(setting).values():
            for column in columns:
                if column.name == value and column.fault:
                    return say(column.fault)
    return None


def _is_mapping(setting: Setting) -> bool:
    return typing.get_origin(setting.types[0]) is dict


def wording(form: Form, setting: Setting, part: Part) -> tuple[str, str]:
    """A control's label, and the line of help under it."""
    title, description = translate(setting.info.title or ""), setting.info.description or ""
    if part == "rest" and setting.name != "area":
        return _("{setting}: further years", setting=phrase(setting.info.title or "")), _(
            "Where each year has its own column, add the other years' columns."
        )
    if part == "first" and setting.name == "area":
        return title, _("The column with each area's code or name.")
    if part == "rest":
        return _("Rest of the area code"), _(
            "Where the code is split over columns, or a name needs its parent: choose the largest "
            "unit as the area code, and the smaller ones here."
        )
    if part == "amount":
        return title, _("An amount in the unit of welfare.")
    if part == "column":
        return _("Or take it from a column"), _("For a line that differs between households.")
    if setting.key == "model.covariates":
        advice = [translate(description), _("Type it here and press Enter.")]
        if value_at(form.draft, "model.region") and value_at(form.draft, "model.regions"):
            advice.append(_("What you add or remove here changes each region's own list too."))
        return title, " ".join(advice)
    return title, translate(description)
