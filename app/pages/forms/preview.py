"""How a file was read, and the controls that overrule the guesses."""

from __future__ import annotations

from typing import Any

from dash import html

from ...drafts.files import Opened
from ...drafts.settings import Setting, settings_in
from ...locales import _, say, translate
from ..widgets import Component, grid, plain_table
from .fields import control
from .form import Form
from .values import shown_value

_ROWS = 8
_COLUMNS = 200


def preview(opened: Opened) -> list[Component]:
    """The reader's notes, and the first rows with variable and value labels."""
    columns = opened.columns[:_COLUMNS]
    first = opened.preview(_ROWS)
    rows = zip(*([_cell(column, v) for v in first[column.name]] for column in columns), strict=True)
    return [
        html.Ul([html.Li(say(note)) for note in opened.notes], className="notes"),
        html.Div(
            plain_table(
                [[column.name, html.Small(column.label)] for column in columns],
                rows,
                label=_("First rows of {file}", file=opened.name),
                numeric=[column.kind == "number" for column in columns],
            ),
            className="preview",
        ),
    ]


def _cell(column: Any, value: Any) -> Component:
    if not isinstance(value, str):
        return ""
    label = column.value_labels.get(value)
    return [value, html.Small(label)] if label else value


def reading_fields(form: Form, key: str, given: dict[str, Any]) -> Component:
    """A control for each reading setting that applies; an empty one shows the guess."""
    opened = form.file(key)
    if opened is not None and given["file"] != opened.name:
        opened = None
    controls = []
    for setting in settings_in(key):
        applies = opened is None or setting.name in opened.reading or setting.name in given
        if setting.hints.place == "reading" and applies:
            identity = {"reading-flag" if bool in setting.types else "reading": setting.key}
            guess = opened.reading.get(setting.name) if opened else None
            value = shown_value(setting, given.get(setting.name))
            controls.append(control(form, setting, identity, value, hint=_hint(setting, guess)))
    return grid(controls)


def _hint(setting: Setting, guess: Any) -> str:
    if guess is None or isinstance(guess, list | tuple | dict):
        return _("Automatic")
    label = setting.hints.choices.get(guess)
    return _("Automatic: {guess}", guess=translate(label) if label else str(guess))
