"""The style in force on the Map step: where it is kept, and how a change of control alters it."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from saecore import InputError
from saecore.analysis import MapStyle

from ..locales import translate
from ..maps.choices import RUN_MARK, OtherRun, default_method, named
from ..workspace import Project, Run

Settings = dict[str, Any]

# What a page looks at is its own. The rest of the style is shared with colleagues.
_PLACE = ("method", "level", "group", "period", "since", "compare", "within")


def style_of(project: Project, run: Run, requested: str | None = None) -> MapStyle:
    """The style that a link asks for, as JSON; otherwise the project's, or else the run's."""
    saved = MapStyle.model_validate(saved_settings(project, run))
    if requested is None:
        return saved
    try:
        asked = MapStyle.model_validate_json(requested)
    except ValidationError:
        raise InputError(
            "map-link", "The map's settings in this link cannot be read. Use the Map step's menu."
        ) from None
    own = named(asked, run.result())
    others = named(saved, run.result()).turned_to(*_view(own)).views
    return asked if asked.views or not others else own.model_copy(update={"views": others})


def link_style(settings: Settings) -> str:
    """A style for an address. The other views would make it too long, and are the project's."""
    return json.dumps({key: value for key, value in settings.items() if key != "views"})


def _view(style: MapStyle) -> tuple[str | None, str]:
    return style.indicator, style.show


def saved_settings(project: Project, run: Run) -> Settings:
    """The ``[map]`` table of the draft, or else of the run; empty if it is not valid.

    It compares the run neither with itself nor with one that was deleted.
    """
    try:
        saved = MapStyle.model_validate(project.draft.get("map", run.settings.get("map", {})))
    except ValidationError:
        return {}
    others = {other.id for other in project.runs()} - {run.id} if saved.compare else set()
    return _plain(without_other_runs(saved, but=others))


def change_style(
    project: Project, run: Run, on_page: Settings, shown: MapStyle, changes: Mapping[str, Any]
) -> tuple[Settings, Settings]:
    """Apply a page's changes to the stored style. Give that, and the colleague's values that stood.

    Nothing of the page but its place is written back. A viewer's style is the page's own, and is
    not stored.
    """
    if not project.can("edit"):
        return altered(on_page, changes, shown), {}
    # Keys of [map] change meaning with the view, so conflicts are looked for here, view by view.
    with replace(project, seen=project.seen and project.seen.aware_of_all).edit_draft() as draft:
        stored = as_stored(project, run, on_page)
        contested = {
            key: stored.get(key)
            for key in changes.keys() - {"indicator", "show"}
            if stored.get(key) not in (on_page.get(key), changes[key])
            and project.revisions.unseen(project.seen)
        }
        settings = altered(stored, {**changes, **contested}, shown)
        draft["map"] = _plain(validated(settings))
    return settings, contested


def as_stored(project: Project, run: Run, on_page: Settings) -> Settings:
    """The stored style of the view, method, level and period that a page shows."""
    page = named(validated(on_page), run.result())
    stored = named(validated(saved_settings(project, run)), run.result()).turned_to(*_view(page))
    return _plain(stored.model_copy(update={key: getattr(page, key) for key in _PLACE}))


def altered(settings: Settings, changes: Mapping[str, Any], shown: MapStyle) -> Settings:
    """Settings after changes made beside the map ``shown``; ``None`` restores a default."""
    style = validated({"indicator": shown.indicator, **settings}).turned_to(*_view(shown))
    edited = _plain(style) | {k: v for k, v in changes.items() if k not in ("indicator", "show")}
    style = validated({key: value for key, value in edited.items() if value is not None})
    view = changes.get("indicator") or style.indicator, changes.get("show") or style.show
    return _plain(style.turned_to(*view))


def validated(settings: Settings) -> MapStyle:
    """Settings as a style; ``InputError`` names the one that is not valid."""
    try:
        return MapStyle.model_validate(settings)
    except ValidationError as error:
        name = MapStyle.model_fields.get(str(error.errors()[0]["loc"][0]))
        raise InputError(
            "map-setting",
            "“{setting}” cannot take that value. If it is a text, shorten it.",
            setting=translate(name.title or "") if name else "",
        ) from None


def _plain(style: MapStyle) -> Settings:
    return style.model_dump(mode="json", exclude_defaults=True)


def show_added_method(project: Project, run: Run) -> None:
    """Let the map open on a run's foremost method, if the run before it lacked that one."""
    before = next((other for other in project.runs() if other.number < run.number), None)
    if before and default_method(run.settings["methods"]) not in before.settings.get("methods", ()):
        with project.edit_draft() as draft:
            draft.get("map", {}).pop("method", None)


def without_other_runs(style: MapStyle, but: Collection[str] = ()) -> MapStyle:
    """The style without its comparisons with other runs, which an analysis file cannot name."""
    methods = tuple(key for key in style.compare if key.partition(RUN_MARK)[2] in ("", *but))
    if methods == style.compare:
        return style
    if style.show == "difference" and not methods:
        style = style.turned_to(style.indicator, "estimate")
    return style.model_copy(update={"compare": methods})


def other_runs(project: Project, style: MapStyle) -> dict[str, OtherRun]:
    """The project's runs that a style compares with."""
    named = (key.partition(RUN_MARK)[2] for key in style.compare)
    runs = (project.run(run_id) for run_id in named if run_id)
    return {run.id: OtherRun(run.label, run.result()) for run in runs if run}
