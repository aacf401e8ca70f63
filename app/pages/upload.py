"""The place where files are dropped or chosen. ``assets/upload.js`` fills and drives it."""

from __future__ import annotations

import json
from typing import Any

from dash import Input, html

from ..locales import _, dialect
from ..web.urls import url
from ..workspace import Project
from .callbacks import callback, notify, refresh
from .widgets import Component


def dropzone(
    project: Project,
    slot: str,
    label: str,
    accept: str,
    multiple: bool = False,
    compact: bool = False,
    replaces: str = "",
) -> Component:
    """Upload into a project's section ``slot``, whose file is ``replaces``; the server attaches it.

    ``accept`` holds the suffixes that the file dialog offers; ``compact`` gives a plain button.
    """
    path = f"/projects/{project.id}/uploads"
    return _zone(path, slot, label, accept, multiple, compact, replaces)


@callback(Input("uploaded", "data"), right="user")
def show_upload(answer: dict[str, Any] | None) -> None:
    if answer and answer.get("fault"):
        notify(answer["fault"], failed=True)
    elif answer:
        if answer.get("notice"):
            notify(answer["notice"])
        refresh()


def project_import() -> Component:
    """A button that takes an exported project and opens it."""
    return _zone("/imports", "project", _("Import a project"), ".saemap", False, True)


def _zone(
    path: str, slot: str, label: str, accept: str, multiple: bool, compact: bool, replaces: str = ""
) -> Component:
    settings = {
        "url": url(path),
        "slot": slot,
        "replaces": replaces,
        "accept": accept,
        "multiple": multiple,
        "language": dialect(),
        "texts": {
            "label": label,
            "hint": _("Drop the files here, or click to choose them")
            if multiple
            else _("Drop the file here, or click to choose it"),
            "oneFile": _("Choose one file at a time here."),
            "retrying": _("The connection dropped. Trying again…"),
            "offline": _("The server does not answer. The upload can go on from where it stopped."),
            "unreadable": _("The file cannot be read. If it is a folder, zip it first."),
            "refused": _("The server refused the upload. Reload the page and try again."),
            "tooLarge": _("The proxy in front of saemap must allow requests of 16 MB."),
            "finishing": _("Finishing…"),
            "cancel": _("Cancel"),
            "retry": _("Try again"),
        },
    }
    return html.Div(
        id=f"upload-{slot.replace('.', '-')}",
        className="dropzone compact" if compact else "dropzone",
        **{"data-upload": json.dumps(settings), "data-slot": slot},
    )
