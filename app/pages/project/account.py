"""The session's corner of the top bar."""

from __future__ import annotations

from dash import html

from ...locales import _
from ...web.access import current_user, login_required
from ...web.urls import url
from ..widgets import Component


def account_menu() -> Component:
    """Log out, or Quit without accounts, and the notice that ``connection.js`` shows."""
    text = _("The server does not answer, so changes are not saved. Is saemap still running?")
    offline = html.Div(text, className="notice warning offline", role="alert")
    return html.Div([offline, _logout() if login_required() else _quit()], className="session")


def _logout() -> Component:
    return html.Form(
        [html.Span(current_user(), className="hint one-line"), html.Button(_("Log out"))],
        action=url("/logout"),
        method="post",
        className="account",
    )


def _quit() -> Component:
    button = html.Button(_("Quit"), title=_("Stop saemap. Your projects are saved."))
    return html.Form(button, action=url("/stop"), method="post", className="account")
