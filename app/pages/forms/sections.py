"""The form of a whole section, with its optional parts and its lists."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from dash import ALL, Input, html

from saecore.analysis import TOTAL_KEYS

from ...drafts.editing import remove
from ...drafts.settings import Setting, put_at, setting_at, settings_in, value_at
from ...locales import _, translate
from ...workspace import Project
from ..callbacks import callback, clicked, refresh
from ..widgets import Component, card, collapsible, grid, narrow_button
from .aftermath import aftermath
from .fields import field, takes_several_columns
from .files import panel_contents
from .form import Form


def section_card(form: Form, key: str, *children: Component) -> Component:
    """A section's form in a panel; nothing if the chosen methods have no use for it."""
    setting = setting_at(key)
    if not form.heeds(setting) or not any(map(form.heeds, settings_in(key))):
        return None
    if setting.info.default is None:
        return card(translate(setting.info.title or ""), _optional(form, setting, titled=False))
    main, expert = settings_form(form, key)
    return card(translate(setting.info.title or ""), main, *children, expert)


def file_card(form: Form, key: str) -> Component:
    """A file's panel under its own heading."""
    info = setting_at(key).info
    return card(
        translate(info.title or ""),
        file_panel(form, key),
        lead=translate(info.description or ""),
        id=f"file-{key}",
    )


def file_panel(form: Form, key: str, compact: bool = False) -> Component:
    """A file's panel."""
    contents = panel_contents(form, key, compact, _file_settings)
    return html.Div(
        [aftermath(form, key), *contents], id={"file": key, "is": "panel"}, className="stack"
    )


def _file_settings(form: Form, key: str) -> list[Component]:
    """A household's total brings into view the settings that divide it."""
    if key != "survey":
        return settings_form(form, key)
    if value_at(form.draft, "survey.welfare_per") != "household":
        return settings_form(form, key, TOTAL_KEYS)
    in_view = ("welfare_per", "deflator", "blank_is_zero")
    main, expert = settings_form(form, key, (*in_view, *TOTAL_KEYS))
    first, scale = ([field(form, f"survey.{n}") for n in names] for names in (in_view, TOTAL_KEYS))
    scaled = any(name in form.draft[key] for name in TOTAL_KEYS)
    total = [grid(first), collapsible(_("Per adult equivalent"), grid(scale), opened=scaled)]
    return [main, html.Div(total, className="item"), expert]


def settings_form(form: Form, key: str, leave_out: Collection[str] = ()) -> list[Component]:
    """A section's main settings, and its expert ones folded away."""
    settings = [s for s in settings_in(key) if form.heeds(s) and s.name not in leave_out]
    main_settings = [s for s in settings if s.hints.place == "main"]
    main = [entry(form, s) for s in main_settings]
    expert = [s for s in settings if s.hints.place == "expert"]
    folded = [entry(form, s) for s in sorted(expert, key=lambda s: s.section is not None)]
    in_use = any(value_at(form.draft, s.key) not in (None, []) for s in expert)
    for place, setting in enumerate(filter(takes_several_columns, main_settings)):
        folded.insert(place, field(form, setting.key, "rest"))
        in_use |= isinstance(value_at(form.draft, setting.key), list)
    return [
        grid(main) if main else None,
        collapsible(_("More options"), grid(folded), opened=in_use) if folded else None,
    ]


def entry(form: Form, setting: Setting) -> Component:
    """Whatever edits a setting: a control, a file's panel, a nested form or a list of them."""
    if setting.section is None:
        return field(form, setting.key)
    if setting.item_type is not None:
        return _group(setting, aftermath(form, setting.key), *_items(form, setting))
    if setting.names_a_file:
        return _group(setting, file_panel(form, setting.key, compact=True))
    return _optional(form, setting, titled=True)


def _group(setting: Setting, *children: Component) -> Component:
    title, description = setting.info.title or "", setting.info.description or ""
    heading = html.Div(
        [html.H3(translate(title)), html.P(translate(description), className="hint")]
    )
    return html.Div([heading, *children], className="group full")


def _items(form: Form, setting: Setting) -> list[Component]:
    keys = [f"{setting.key}.{index}" for index in range(len(setting.value(form.draft) or []) + 1)]
    if setting.names_a_file:
        return [file_panel(form, key, compact=True) for key in keys]
    items = [
        html.Div(
            [*settings_form(form, key), narrow_button(_("Remove"), {"remove": key})],
            className="item",
        )
        for key in keys[:-1]
    ]
    return [*items, narrow_button(_("Add"), {"add": keys[-1]})]


def _optional(form: Form, setting: Setting, titled: bool) -> Component:
    if value_at(form.draft, setting.key) is None and setting.info.default is None:
        body = [aftermath(form, setting.key), narrow_button(_("Turn on"), {"add": setting.key})]
    else:
        body = settings_form(form, setting.key)
        if setting.info.default is None:
            body.append(narrow_button(_("Turn off"), {"remove": setting.key}))
    if titled:
        return _group(setting, *body)
    description = html.P(translate(setting.info.description or ""), className="hint")
    return html.Div([description, *body], className="stack")


@callback(Input({"add": ALL}, "n_clicks"), Input({"remove": ALL}, "n_clicks"), right="edit")
def add_or_remove(project: Project, *_clicks: Any) -> None:
    if (identity := clicked()) is None:
        return
    setting = setting_at(identity.get("add") or identity["remove"])
    if "remove" in identity:
        remove(project, setting.key)
    elif setting.section and not setting.names_a_file:
        with project.edit_draft() as draft:
            # A colleague may have added one in the same place.
            if value_at(draft, setting.key) is None:
                put_at(draft, setting.key, {})
    refresh()
