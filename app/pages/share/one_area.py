"""The choice of one area, whose profile is then a download."""

from __future__ import annotations

import dash_mantine_components as dmc
from dash import Input, Output, State, dcc, html

from ...exports.publication import Publication
from ...locales import _
from ...maps.listing import told_apart
from ..callbacks import clientside
from ..widgets import Component

_OPTIONS_SHOWN = 30


def one_area(publication: Publication, address: str) -> Component:
    """``address`` is that of all the profiles. The link has none until an area is chosen."""
    about = publication.map.description
    names = told_apart(about, about.panels[0].table["name"]).sort_values()
    choice = dmc.Select(
        id="share-area",
        label=_("The profile of one area"),
        placeholder=_("Find an area"),
        data=[{"value": code, "label": name} for code, name in names.items()],
        searchable=True,
        limit=_OPTIONS_SHOWN,
        filter={"function": "withoutAccents"},
        nothingFoundMessage=_("No area matches."),
    )
    link = html.A(_("Download"), id="share-area-file", className="link-button", hidden=True)
    return html.Div(
        [choice, link, dcc.Store(id="share-profiles", data=address)], className="share-profile"
    )


clientside(
    "share.profileOf",
    Output("share-area-file", "href"),
    Output("share-area-file", "hidden"),
    Input("share-area", "value"),
    State("share-profiles", "data"),
)
