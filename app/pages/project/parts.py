"""Pieces that the cards of the project screen share."""

from __future__ import annotations

from datetime import datetime
from typing import Any

import dash_mantine_components as dmc
from babel.dates import format_datetime
from dash import html
from dash.exceptions import PreventUpdate

from ...locales import language
from ..callbacks import clicked
from ..widgets import Component, button

DANGER = "#b3261e"


def when(moment: datetime) -> str:
    """A time on the server's clock, as the user's language writes it."""
    return format_datetime(moment.astimezone(), "d MMM y, HH:mm", locale=language())


def row_button(label: str, component_id: Any, **props: Any) -> Component:
    """A small button for a row of a table."""
    return button(label, component_id, variant="subtle", size="compact-sm", **props)


def confirmed(opener: Component, consequence: str, action: Component) -> Component:
    """A button that first says what will be lost, and only then offers ``action``."""
    content = html.Div([html.P(consequence), html.Div(action)], className="stack")
    return dmc.Popover(
        [dmc.PopoverTarget(opener), dmc.PopoverDropdown(content)],
        width=320,
        shadow="md",
        withArrow=True,
        trapFocus=True,
        returnFocus=True,
        # They would land on a wrapper that is no button.
        withRoles=False,
    )


def pressed(key: str) -> str:
    """Which of many buttons was pressed; the callback ends here if none was."""
    if (identity := clicked()) is None:
        raise PreventUpdate
    return str(identity[key])
