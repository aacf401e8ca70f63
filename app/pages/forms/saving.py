"""Keeps what the user enters."""

from __future__ import annotations

from typing import Any

from dash import ALL, MATCH, Input, Output, State, ctx, set_props

from saecore import InputError
from saecore.messages import phrase

from ...drafts.settings import Draft, Setting, setting_at, value_at
from ...locales import say
from ...workspace import Project
from ..callbacks import callback, signal
from .fields import fault
from .form import Form
from .values import Part, entered_value

# A click may overtake the saving of the field just left, so a button takes these states with it.
SHOWN_VALUES = (
    State({"setting": ALL, "part": ALL}, "id"),
    State({"setting": ALL, "part": ALL}, "value"),
)


def save_shown(project: Project, ids: list[dict[str, Any]], values: list[Any]) -> None:
    """Save every control on the screen, given the states in ``SHOWN_VALUES``."""
    with project.edit_draft() as draft:
        for identity, entered in zip(ids, values, strict=True):
            setting = setting_at(identity["setting"])
            try:
                _store(draft, setting, entered, identity["part"])
            except InputError as error:
                raise InputError(
                    "invalid-field",
                    "{field}: {fault}",
                    field=phrase(setting.info.title or ""),
                    fault=error.message,
                ) from None


def _store(draft: Draft, setting: Setting, entered: Any, part: Part) -> None:
    in_a_removed_file = (
        setting.parent
        and setting_at(setting.parent).names_a_file
        and value_at(draft, setting.parent) is None
    )
    # Files enter a draft only by being uploaded.
    if setting.name != "file" and setting.section is None and not in_a_removed_file:
        setting.store(draft, entered_value(setting, value_at(draft, setting.key), entered, part))


@callback(
    Output({"setting": MATCH, "part": MATCH}, "error"),
    Input({"setting": MATCH, "part": MATCH}, "value"),
    right="edit",
)
def save_entry(project: Project, entered: Any) -> str | None:
    identity = ctx.outputs_list["id"]
    setting, part = setting_at(identity["setting"]), identity["part"]
    try:
        with project.edit_draft() as draft:
            _store(draft, setting, entered, part)
    except InputError as error:
        return say(error.message)
    if part in ("amount", "column") and entered not in (None, ""):
        other, empty = ("column", None) if part == "amount" else ("amount", "")
        set_props({"setting": setting.key, "part": other}, {"value": empty})
    signal("draft-changed", key=setting.key)
    return fault(Form(project), setting, entered) if part != "amount" else None


@callback(Output({"flag": MATCH}, "error"), Input({"flag": MATCH}, "checked"), right="edit")
def save_flag(project: Project, checked: bool) -> None:
    setting = setting_at(ctx.outputs_list["id"]["flag"])
    with project.edit_draft() as draft:
        _store(draft, setting, checked, "whole")
    signal("draft-changed", key=setting.key)
