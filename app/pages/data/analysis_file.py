"""The place to upload an analysis file, whose settings then replace the project's."""

from __future__ import annotations

from dash import html

from ...drafts.arriving import ANALYSIS_SLOT
from ...locales import _
from ...workspace import Project
from ..upload import dropzone
from ..widgets import Component


def analysis_file_loader(project: Project) -> Component:
    """The invitation to upload an analysis file."""
    advice = _("Replaces every choice with those of a saved analysis. Upload its files first.")
    return html.Div(
        [
            html.Div([html.H3(_("Analysis file")), html.P(advice, className="hint")]),
            dropzone(project, ANALYSIS_SLOT, _("Choose a file"), ".toml", compact=True),
        ],
        className="group",
    )
