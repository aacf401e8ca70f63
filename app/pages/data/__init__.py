"""The Data step: the files, their columns, and how their areas match."""

from __future__ import annotations

from dash import html

from ...drafts.kinds import KINDS
from ...drafts.settings import setting_at
from ...locales import _
from ...workspace import Project
from ..examples import example_again
from ..forms import Form, file_card
from ..forms.sections import entry
from ..widgets import Component, actions, card, collapsible, link_button, page, step_path
from .analysis_file import analysis_file_loader
from .codes import codes_form
from .matches import match_panel


def layout(project: Project, query: dict[str, str]) -> Component:
    """The screen."""
    form, kind = Form(project), KINDS[project.kind]
    more = [entry(form, setting_at(key)) for key in kind.more_files]
    in_use = any(form.draft.get(key) for key in kind.more_files) or any(
        job.kind.split(":")[-1].split(".")[0] in kind.more_files for job in project.active_jobs()
    )
    return page(
        _("Add your files"),
        _("Each file is read as it is and its columns are guessed. Check them before you go on."),
        example_again(project),
        *(_card(form, key) for key in kind.files),
        html.Section(
            collapsible(_("More files"), *more, analysis_file_loader(project), opened=in_use),
            className="card",
        ),
        card(_("Do the areas match?"), match_panel(), codes_form(form)),
        actions(link_button(_("Continue to Model"), step_path(project, "model"), id="to-model")),
    )


def _card(form: Form, key: str) -> Component:
    if setting_at(key).item_type is None:
        return file_card(form, key)
    return html.Section(entry(form, setting_at(key)), className="card")
