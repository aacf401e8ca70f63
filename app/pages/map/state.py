"""The style in force on the Map step: where it is kept, and how a change of control alters it."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from saecore import InputError
from saecore.analysis import MapStyle

from ...locales import _
from ...maps.choices import RUN_MARK, OtherRun

if TYPE_CHECKING:
    from ...workspace import Project
    from ...workspace.runs import Run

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
    """Keep the style in the draft, but for other runs, which mean nothing to an analysis file."""
    if project.can("edit"):
        methods = [key for key in settings.get("compare", ()) if RUN_MARK not in key]
        style = MapStyle.model_validate({**settings, "compare": methods})
        if style.show == "difference" and not methods:
            style = style.model_copy(update={"show": "estimate"})
        with project.edit_draft() as draft:
            draft["map"] = style.model_dump(mode="json", exclude_defaults=True)


def other_runs(project: Project, style: MapStyle) -> dict[str, OtherRun]:
    """The project's runs that a style compares with."""
    named = (key.partition(RUN_MARK)[2] for key in style.compare)
    return _opened(project.run(run_id) for run_id in named if run_id)


def _opened(runs: Iterable[Run | None]) -> dict[str, OtherRun]:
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
