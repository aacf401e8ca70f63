"""Read-only links: create, copy, let expire, revoke."""

from __future__ import annotations

from datetime import datetime
from typing import Any

import dash_mantine_components as dmc
from babel.dates import format_date
from dash import ALL, Input, Output, State, ctx, html
from dash.exceptions import PreventUpdate

from ...locales import _, language
from ...web.access import login_required
from ...web.downloads import analysis_of, publication_of, read_minimum
from ...web.urls import absolute_url, url
from ...workspace import Project, Share
from ..callbacks import callback, notify, open_run
from ..widgets import Component, button, card, notice


def _lifetimes() -> dict[str, str]:
    return {
        "never": _("Never"),
        "1": _("After a day"),
        "7": _("After a week"),
        "30": _("After 30 days"),
        "365": _("After a year"),
    }


def links_card(project: Project) -> Component:
    """The controls, and the project's links."""
    expiry = dmc.Select(
        id="share-expiry",
        label=_("Expires"),
        data=[{"value": days, "label": label} for days, label in _lifetimes().items()],
        value="never",
        allowDeselect=False,
    )
    local = _(
        "saemap is running for this computer alone, so links open only here. To send the map to "
        "someone, download the interactive page."
    )
    return card(
        _("Read-only link"),
        None if login_required() else notice(local),
        html.Div(
            [expiry, button(_("Create link"), "share-create", primary=True)], className="share-new"
        ),
        html.Ul(_rows(project), id="share-links", className="share-links"),
        lead=_(
            "Anyone who has the link sees the interactive page as it is now, with area results "
            "only. Later runs do not change it."
        ),
    )


def _rows(project: Project) -> list[Component]:
    return [_row(share) for share in project.shares()]


def _row(share: Share) -> Component:
    if share.expires is None:
        life = _("No expiry")
    elif share.expired:
        life = _("Expired on {date}", date=_day(share.expires))
    else:
        life = _("Expires on {date}", date=_day(share.expires))
    made = _("Created on {date}", date=_day(share.created))
    address = absolute_url(share.path)
    usable = [
        html.A(address, href=url(share.path), target="_blank", rel="noreferrer"),
        html.Button(
            _("Copy"),
            className="link-button share-copy",
            **{"data-address": address, "data-done": _("Copied"), "aria-live": "polite"},
        ),
    ]
    end = button(_("Remove") if share.expired else _("Revoke"), {"revoke": share.id})
    return html.Li(
        [
            html.P([html.Strong(share.title), html.Span(f" {made} · {life}", className="hint")]),
            html.Div([*([] if share.expired else usable), end], className="share-address"),
        ],
        key=share.id,
    )


def _day(moment: datetime) -> str:
    return str(format_date(moment.astimezone(), "medium", locale=language()))


@callback(
    Output("share-links", "children"),
    Input("share-create", "n_clicks"),
    State("share-expiry", "value"),
    State("share-minimum", "value"),
    State("share-run", "data"),
    State("share-look", "data"),
    running=[(Output("share-create", "loading"), True, False)],
    right="edit",
)
def create_link(
    project: Project, _clicks: int, days: str, minimum: Any, run_id: str, look: str
) -> Component:
    from ...exports.page import interactive_page

    if days not in _lifetimes():
        raise PreventUpdate
    run = open_run(project, run_id)
    publication = publication_of(
        project, run, analysis_of(project, run, look, read_minimum(minimum))
    )
    title = f"{publication.map.description.title} · {run.label}"
    project.add_share(interactive_page(publication), title, None if days == "never" else int(days))
    return _rows(project)


@callback(
    Output("share-links", "children", allow_duplicate=True),
    Input({"revoke": ALL}, "n_clicks"),
    right="edit",
)
def revoke_link(project: Project, _clicks: list[int | None]) -> Component:
    pressed = [change["prop_id"] for change in ctx.triggered if change["value"]]
    if not pressed:
        raise PreventUpdate
    project.revoke_share(str(ctx.triggered_prop_ids[pressed[0]]["revoke"]))
    notify(_("The link no longer opens."))
    return _rows(project)
