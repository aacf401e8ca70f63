"""The Check step: a run's warnings and diagnostics."""

from __future__ import annotations

from dataclasses import replace

from dash import html

from saecore import Result
from saecore.analysis import MapStyle
from saecore.results import Check

from ...diagnostics import reliability
from ...drafts.map_style import style_of
from ...locales import _, say
from ...maps.choices import settle
from ...maps.contents import method_label
from ...maps.overall import national_figure
from ...maps.themes import estimate_format
from ...workspace import Project, Run
from ..map.figure import figures
from ..map.reader import result_for
from ..widgets import Component, actions, card, link_button, notice, page, step_path, tabs
from .cards import check_cards

_MOST_FIGURES = 6


def layout(project: Project, run: Run, query: dict[str, str]) -> Component:
    """The screen. ``method`` and ``indicator`` in the query choose which checks it shows."""
    result = result_for(project, run)
    checks = [reliability(result), *result.checks]
    methods = {check.method: method_label(check.method) or _("Overview") for check in checks}
    method = query.get("method", "") if query.get("method") in methods else ""
    checks = [check for check in checks if check.method == method]
    topics = {topic: _topic_label(result, topic) for topic in map(_topic, checks) if topic}
    topic = query["indicator"] if query.get("indicator") in topics else next(iter(topics), "")
    kept = {"run": run.id}
    path = step_path(project, "check")
    return page(
        _("Check the results"),
        _("Read the warnings and see how well the methods fit before you publish."),
        tabs(path, kept, "method", methods, method, _("Methods")),
        tabs(path, kept | {"method": method}, "indicator", topics, topic, _("Indicators")),
        _overall(result, style_of(project, run), method),
        None if method else _warnings(result),
        check_cards([check for check in checks if _topic(check) in ("", topic)], result),
        actions(link_button(_("Continue to Share"), step_path(project, "share", run))),
        wide=True,
    )


def _overall(result: Result, style: MapStyle, method: str) -> Component:
    """The figures of all areas, by the method in view or else by the map's."""
    main = settle(result, MapStyle(method=method or style.method, period=style.period), {}).slices[
        0
    ]
    found = []
    for name, about in result.indicators.items():
        part = replace(main, indicator=name, group="")
        each = national_figure(part, say(about.label), estimate_format(part))
        found += [each] if each and about.unit != "risk" else []
    title = " · ".join(filter(None, [_("All areas together"), main.period, main.label]))
    return card(title, figures(found[:_MOST_FIGURES])) if found else None


def _topic(check: Check) -> str:
    """What follows the colon in a key such as ``coefficients:fgt1``."""
    return check.key.partition(":")[2]


def _topic_label(result: Result, topic: str) -> str:
    name, *rest = topic.split(":")
    return " · ".join(
        [say(result.indicators[name].label) if name in result.indicators else name, *rest]
    )


def _warnings(result: Result) -> Component:
    if not result.warnings:
        return notice(_("The run gave no warnings."), "good")
    return notice(html.Ul([html.Li(say(warning)) for warning in result.warnings]), "warning")
