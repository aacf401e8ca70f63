"""Keeps what the user enters, one control at a time."""

from __future__ import annotations

from typing import Any

from dash import ALL, MATCH, Input, Output, State, ctx, no_update, set_props

from saecore import InputError
from saecore.tables import names_like

from ...drafts.editing import store
from ...drafts.readiness import title_of
from ...drafts.settings import Setting, setting_at, value_at
from ...drafts.suiting import follow_data
from ...locales import _, say
from ...locales.typed import how_read
from ...workspace import Project
from ...workspace.revisions import changed_keys
from ..callbacks import callback, clear_fault, refresh, signal
from .fields import fault, wording
from .form import Form
from .values import Part, entered_value, holds_numbers

SHOWN_VALUES = (
    State({"setting": ALL, "part": ALL}, "id"),
    State({"setting": ALL, "part": ALL}, "value"),
)


def check_shown(ids: list[dict[str, Any]], values: list[Any]) -> None:
    """Given ``SHOWN_VALUES``, raise ``InputError`` if a control holds what could not be stored."""
    for identity, entered in zip(ids, values, strict=True):
        setting = setting_at(identity["setting"])
        try:
            setting.store({}, entered_value(setting, None, entered, identity["part"]))
        except InputError as error:
            raise InputError(
                "invalid-field",
                "{field}: {fault}",
                field=title_of(setting.key),
                fault=error.message,
            ) from None


def _save(project: Project, setting: Setting, entered: Any, part: Part) -> Any:
    """Store one control's entry, and give the value that it stands for."""
    # Files enter a draft only by being uploaded.
    if setting.name in ("file", "files", "table", "dictionary") or setting.section is not None:
        return None
    with project.edit_draft() as draft:
        before = project.draft
        value = entered_value(setting, value_at(draft, setting.key), entered, part)
        store(draft, setting.key, value)
        follow_data(project, before, draft)
    clear_fault()
    changed = set(changed_keys(before, draft))
    if changed & {"model.region", "survey.welfare_per"} or any(
        not key.startswith(setting.key) for key in changed
    ):
        refresh()
    else:
        signal("draft-changed", key=setting.key)
    return value


@callback(
    Output({"setting": MATCH, "part": MATCH}, "error"),
    Input({"setting": MATCH, "part": MATCH}, "value"),
    right="edit",
)
def save_entry(project: Project, entered: Any) -> str | None:
    identity = ctx.outputs_list["id"]
    setting, part = setting_at(identity["setting"]), identity["part"]
    try:
        value, problem = _save(project, setting, entered, part), None
    except InputError as error:
        value, problem = None, say(error.message)
    form = Form(project)
    if part in ("amount", "column") and entered and not problem:
        other, empty = ("column", None) if part == "amount" else ("amount", "")
        set_props({"setting": setting.key, "part": other}, {"value": empty})
    if holds_numbers(setting, part):
        reading = how_read(entered or "", value)
        set_props(identity, {"description": f"{reading} {wording(form, setting, part)[1]}".strip()})
        return problem
    return problem or fault(form, setting, entered)


@callback(Output({"flag": MATCH}, "error"), Input({"flag": MATCH}, "checked"), right="edit")
def save_flag(project: Project, checked: bool) -> None:
    _save(project, setting_at(ctx.outputs_list["id"]["flag"]), checked, "whole")


@callback(
    Output({"setting": MATCH, "part": MATCH}, "searchValue"),
    Input({"setting": MATCH, "part": MATCH}, "n_submit"),
    State({"setting": MATCH, "part": MATCH}, "searchValue"),
    State({"setting": MATCH, "part": MATCH}, "value"),
    State({"setting": MATCH, "part": MATCH}, "data"),
    right="edit",
)
def pick_by_pattern(
    project: Project, _enter: Any, pattern: str | None, chosen: Any, data: Any
) -> Any:
    """Enter, after a search such as ``mun_*`` in a list, adds every choice that matches."""
    if not isinstance(chosen, list) or "*" not in (pattern := pattern or ""):
        return no_update
    identity = ctx.outputs_list["id"]
    offered = [item["value"] for group in data or [] for item in group.get("items", [group])]
    # A loose pattern must not make welfare or the weight explain welfare.
    roles = Form(project).columns_with_roles() if identity["setting"].startswith("model.") else ()
    if found := [name for name in names_like(pattern, offered) if name not in roles]:
        set_props(identity, {"value": list(dict.fromkeys([*chosen, *found]))})
        return ""
    set_props(identity, {"error": _("Nothing matches {pattern}.", pattern=pattern)})
    return no_update
