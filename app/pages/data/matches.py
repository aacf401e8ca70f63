"""The match report: how many area codes the files share, and which are left over."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd
from dash import Input, Output, dcc, html

from saecore import InputError
from saecore.geography import Geography, Match, match_areas

from ...drafts.files import area_sections, inputs_of
from ...drafts.sources import file_keys, table_at
from ...locales import _, number, say
from ...workspace import Project
from ..callbacks import callback
from ..forms import Form
from ..map.sketch import area_sketch
from ..widgets import Component, collapsible, notice, plain_table, warning_list
from .codes import chosen_codes, digit_levels, remedy_buttons
from .cropping import crop_offer

_LISTED = 300
_COLOURS = ("#5aa3b8", "#d2e8ee", "#e8833a")


def match_panel() -> Component:
    """A place that fills itself, since matching a census takes a moment."""
    return dcc.Loading(
        html.Div(id="matches", className="stack"),
        type="dot",
        color="var(--accent)",
        delay_show=400,
        overlay_style={"visibility": "visible", "opacity": 0.4},
    )


@callback(
    Output("matches", "children"),
    Input("draft-changed", "data"),
    right="edit",
    prevent_initial_call=False,
)
def show_matches(project: Project, _change: Any) -> list[Component]:
    form = Form(project)
    codes = chosen_codes(form)
    advice = html.P(
        _("Once two files have an area column, you will see here how they match."), className="hint"
    )
    try:
        sections = {k: s for k, s in area_sections(project, form.draft).items() if form.file(k)}
        if not sections:
            return [advice]
        tables = [table_at(form.draft, key) for key in file_keys(form.draft) if form.file(key)]
        places = match_areas(sections, inputs_of(project, form.draft, tables), codes, form.levels())
    except InputError as error:
        return [notice(error.message, "error")]
    if len(sections) < 2:
        return [advice, *digit_levels(form, places, codes)]
    report = html.Div(
        [
            _counts(places.report) if places.report else None,
            *(html.P(say(note), className="hint") for note in places.notes),
            *(_leftovers(places, match) for match in places.report),
        ],
        className="stack",
    )
    # The files' own warnings stand in their panels.
    shown = {warning for key in sections for warning in getattr(form.file(key), "warnings", ())}
    if places.faults:
        shown.update(warning for warning in places.warnings if warning.code == "no-outline")
    return [
        *(notice(fault, "error") for fault in places.faults),
        warning_list(warning for warning in places.warnings if warning not in shown),
        *remedy_buttons(form, places.remedies),
        html.Div([report, _sketch(places)], className="match-report"),
        None if places.faults else crop_offer(form, places),
        *(() if places.faults else digit_levels(form, places, codes)),
    ]


def _counts(report: Sequence[Match]) -> Component:
    rows = [
        [
            match.left_file,
            match.right_file,
            html.Strong(number(match.matched, ",")),
            number(len(match.only_left), ","),
            number(len(match.only_right), ","),
        ]
        for match in report
    ]
    headings = [
        _("First file"),
        _("Second file"),
        _("Areas in both"),
        _("Only in the first"),
        _("Only in the second"),
    ]
    numeric = [False, False, True, True, True]
    return plain_table(headings, rows, label=_("Matching areas"), numeric=numeric)


def _leftovers(places: Geography, match: Match) -> Component:
    sides = (
        (match.only_left, match.left_file, match.right_file),
        (match.only_right, match.right_file, match.left_file),
    )
    lists = [
        collapsible(
            _("In {file} but not in {other}: {count:,}", file=file, other=other, count=len(areas)),
            _area_list(places, areas),
        )
        for areas, file, other in sides
        if areas
    ]
    return html.Div(lists, className="stack")


def _area_list(places: Geography, areas: Sequence[str]) -> Component:
    names = places.areas["name"]
    labels = [
        f"{area} {names[area]}" if names[area] not in ("", area) else area
        for area in areas[:_LISTED]
    ]
    if len(areas) > _LISTED:
        labels.append(_("and {count:,} more", count=len(areas) - _LISTED))
    return html.P(" · ".join(labels), className="hint")


def _sketch(places: Geography) -> Component:
    if places.display is None:
        return None
    matches = [match for match in places.report if match.left == "boundaries"]
    drawn = places.display.index
    absent = {match.right: drawn.isin(match.only_left) for match in matches}
    labels = (_("Matched"), _("Matched, no survey sample"), _("Left over"))
    status = pd.Series(labels[0], index=drawn)
    # A survey is expected to miss areas, as long as another file has them.
    if "survey" in absent and len(absent) > 1:
        status[absent.pop("survey")] = labels[1]
    for lacking in absent.values():
        status[lacking] = labels[2]
    colours = {k: v for k, v in zip(labels, _COLOURS, strict=True) if k in set(status)}
    return area_sketch(
        places.display,
        status,
        label=_("Map of matched and leftover areas"),
        names=places.areas["name"],
        colours=colours,
        height=300,
    )
