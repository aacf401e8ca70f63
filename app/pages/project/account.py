"""The account's corner of the top bar."""

from __future__ import annotations

from dash import html

from ...locales import _
from ...web.access import current_user, login_required
from ...web.urls import url
from ..widgets import Component


def account_menu() -> Component:
    """Who is logged in and the way out; nothing on a server without accounts."""
    if not login_required():
        return None
    return html.Form(
        [html.Span(current_user(), className="hint one-line"), html.Button(_("Log out"))],
        action=url("/logout"),
        method="post",
        className="account",
    )
