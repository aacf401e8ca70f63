"""The style in force on the Map step: where it is kept, and how a change of control alters it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from saecore import InputError
from saecore.analysis import MapStyle

from ..locales import _
from ..maps.choices import RUN_MARK, OtherRun
from ..workspace import Project, Run

Settings = dict[str, Any]

# These speak of one quantity, and would mislabel or misclass another. The first two hold for
# every map of an indicator.
_OF_ONE_QUANTITY = ("title", "worse", "subtitle", "breaks", "threshold")


def style_of(project: Project, run: Run, requested: str | None = None) -> MapStyle:
    """The style that a link asks for, as JSON; otherwise the project's, or else the run's."""
    if requested is None:
        return MapStyle.model_validate(saved_settings(project, run))
    try:
        return MapStyle.model_validate_json(requested)
    except ValidationError:
        raise InputError(
            "map-link", "The map's settings in this link cannot be read. Use the Map step's menu."
        ) from None


def saved_settings(project: Project, run: Run) -> Settings:
    """The ``[map]`` table of the draft, or else of the run; empty if it is not valid."""
    try:
        saved = MapStyle.model_validate(project.draft.get("map", run.settings.get("map", {})))
    except ValidationError:
        return {}
    return saved.model_dump(mode="json", exclude_defaults=True)


def save(project: Project, settings: Settings) -> None:
    """Store the style in the draft, if the user may edit it."""
    if project.can("edit"):
        style = without_other_runs(MapStyle.model_validate(settings))
        with project.edit_draft() as draft:
            draft["map"] = style.model_dump(mode="json", exclude_defaults=True)


def without_other_runs(style: MapStyle) -> MapStyle:
    """The style without its comparisons with other runs, which an analysis file cannot name."""
    methods = tuple(key for key in style.compare if RUN_MARK not in key)
    show = "estimate" if style.show == "difference" and not methods else style.show
    return style.model_copy(update={"compare": methods, "show": show})


def other_runs(project: Project, style: MapStyle) -> dict[str, OtherRun]:
    """The project's runs that a style compares with."""
    named = (key.partition(RUN_MARK)[2] for key in style.compare)
    runs = (project.run(run_id) for run_id in named if run_id)
    return {run.id: OtherRun(run_label(run), run.result()) for run in runs if run}


def run_label(run: Run) -> str:
    """What a run is called."""
    return _("Run {number}", number=run.number)


def altered(
    settings: Settings, changes: Mapping[str, Any], shown: Mapping[str, Any], set_aside: Settings
) -> Settings:
    """Settings after some changes, ``None`` restoring a default.

    When the map turns to another quantity, the title and limits of the last go into ``set_aside``,
    from where they come back with it.
    """
    settings = {**settings, **changes}
    before, after = (
        json.dumps([{**shown, **now}[key] for key in ("indicator", "show")])
        for now in ({}, changes)
    )
    if before != after:
        tied = _OF_ONE_QUANTITY if "indicator" in changes else _OF_ONE_QUANTITY[2:]
        set_aside[before] = {key: settings.get(key) for key in _OF_ONE_QUANTITY}
        settings |= {key: set_aside.get(after, {}).get(key) for key in tied}
    if any(changes.get(key) is not None for key in _OF_ONE_QUANTITY):
        # Named, so that a later run with another default indicator does not inherit them.
        settings.setdefault("indicator", shown["indicator"])
    return {key: value for key, value in settings.items() if value is not None}
