"""The office's name, logo and source line, set once for all projects."""

from __future__ import annotations

import dash_mantine_components as dmc
from dash import Input, Output, dcc, html, no_update

from saecore import InputError
from saecore.analysis import Sharing

from ...exports.letterhead import logo_at
from ...locales import _, translate
from ...web.downloads import office_of
from ...workspace import Project
from ..callbacks import callback, clicked, signal
from ..widgets import Component, button, card, notice

_LONGEST = {"office": 120, "source": 300}


def office_card(project: Project) -> Component:
    """The two texts and the logo."""
    office = office_of(project)
    fields = [
        dmc.TextInput(
            id=f"share-{key}",
            label=translate(Sharing.model_fields[key].title or ""),
            value=office.get(key, ""),
            placeholder=_("Automatic") if key == "source" else None,
            inputProps={"maxLength": longest},
            debounce=True,
        )
        for key, longest in _LONGEST.items()
    ]
    upload = dcc.Upload(
        button(_("Choose a logo"), "share-logo-choose"),
        id="share-logo",
        accept="image/png,image/jpeg",
    )
    picture = html.Span(_picture(office.get("logo")), id="share-logo-picture")
    remove = html.Span(
        button(_("Remove"), "share-logo-remove"), id="share-logo-set", hidden=not office.get("logo")
    )
    return card(
        _("Your office"),
        *fields,
        html.Div([picture, upload, remove], className="share-logo"),
        html.Div(id="share-logo-fault"),
        lead=_("Set once, for the documents and maps of every project here."),
    )


def _picture(logo: str | None) -> Component:
    return html.Img(src=logo, alt=_("Logo")) if logo else None


def _store(project: Project, key: str, text: str) -> None:
    project.workspace.office.change({key: text})
    project.log("office", translate(Sharing.model_fields[key].title or ""))
    signal("share-office-changed")


def _saves_itself(key: str) -> None:
    @callback(Output(f"share-{key}", "error"), Input(f"share-{key}", "value"), right="edit")
    def change_text(project: Project, typed: str | None) -> None:
        _store(project, key, " ".join(str(typed or "").split())[: _LONGEST[key]])


for _key in _LONGEST:
    _saves_itself(_key)


@callback(
    Output("share-logo-picture", "children"),
    Output("share-logo-set", "hidden"),
    Output("share-logo-fault", "children"),
    Output("share-logo", "contents"),
    Input("share-logo", "contents"),
    Input("share-logo-remove", "n_clicks"),
    right="edit",
)
def change_logo(project: Project, given: str | None, _clicks: int | None) -> tuple[Component, ...]:
    try:
        logo = "" if clicked() == "share-logo-remove" else logo_at(str(given)).address
    except InputError as error:
        return no_update, no_update, notice(error.message, "error"), None
    _store(project, "logo", logo)
    return _picture(logo), not logo, None, None
