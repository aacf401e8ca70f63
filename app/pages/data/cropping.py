"""Where the data cover one region of the outlines, offers to keep only that region's."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from dash import Input, State, dcc, html

from saecore.geography import Geography, OpenBoundaries

from ...drafts.payloads import ImportPayload, import_kind, start_job
from ...drafts.settings import settings_in, value_at
from ...locales import _
from ...workspace import Project
from ..callbacks import callback, refresh
from ..forms import Form
from ..widgets import Component, narrow_button, notice

# The data must cover this much of the region, and at most this much of all the outlines.
_OF_REGION, _OF_ALL = 0.8, 0.5


def crop_offer(form: Form, places: Geography) -> Component:
    """A notice with a button, or nothing."""
    region = _region(form, places)
    if region is None:
        return None
    where = {"column": region[0], "value": region[1]}
    if form.draft.get("population"):
        words = _("All the areas with a population lie where “{column}” is “{value}”.", **where)
    else:
        words = _("All your areas lie where “{column}” is “{value}”.", **where)
    keep = narrow_button(_("Map only that region"), "crop")
    chosen = dcc.Store(id="crop-to", data=region)
    return notice(html.Div([html.P(words), keep, chosen], className="stack"))


def _region(form: Form, places: Geography) -> tuple[str, str] | None:
    outlines, area = form.file("boundaries"), value_at(form.draft, "boundaries.area")
    matches = [match for match in places.report if match.left == "boundaries"]
    # An area with no population gets no rate, however far the register of events reaches.
    matches = [match for match in matches if match.right == "population"] or matches
    lacking = [set(match.only_left) for match in matches]
    if not isinstance(outlines, OpenBoundaries) or not isinstance(area, str) or not lacking:
        return None
    unused = {code.lstrip("0") for code in functools.reduce(set.intersection, lacking)}
    used = np.array([str(code).lstrip("0") not in unused for code in outlines.text(area)])
    if not 0 < used.mean() <= _OF_ALL:
        return None
    for column in sorted(outlines.columns, key=lambda column: column.kind != "text"):
        values = outlines.text(column.name)
        value, *others = set(values[used])
        if value and not others and used.sum() >= _OF_REGION * (values == value).sum():
            return column.name, str(value)
    return None


@callback(Input("crop", "n_clicks"), State("crop-to", "data"), right="edit")
def crop(project: Project, clicks: int | None, region: Any) -> None:
    section = project.draft.get("boundaries")
    if clicks and section:
        source = [s.name for s in settings_in("boundaries") if s.hints.place in ("reading", "none")]
        given = {name: section[name] for name in source if name in section}
        given["filter"] = given.get("filter", {}) | {str(region[0]): str(region[1])}
        payload = ImportPayload(given=given, replaces=section["file"])
        start_job(project, import_kind("boundaries"), payload)
        refresh()
