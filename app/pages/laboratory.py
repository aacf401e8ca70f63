"""The laboratory's last step: how the methods did."""

from __future__ import annotations

from dash import html

from saecore import Comparison
from saecore.evaluation import TABLES

from ..exports.comparison import checks_of, comparison_title, verdict_text
from ..exports.withholding import discreet
from ..locales import _, say
from ..web.urls import url
from ..workspace import Project, Run
from .check.cards import check_cards
from .widgets import Component, actions, notice, page, step_path, tabs, warning_list


def layout(project: Project, run: Run, query: dict[str, str]) -> Component:
    """The screen. ``indicator`` in the query chooses which figures it shows."""
    comparison = Comparison.load(run.folder)
    labels = {name: say(about.label) for name, about in comparison.indicators.items()}
    shown = query["indicator"] if query.get("indicator") in labels else next(iter(labels))
    path = step_path(project, "laboratory")
    return page(
        _("Comparison of methods"),
        comparison_title(comparison),
        notice(verdict) if (verdict := verdict_text(comparison, shown)) else None,
        _downloads(project, run),
        warning_list(
            each if project.can("edit") else discreet(each) for each in comparison.warnings
        ),
        tabs(path, {"run": run.id}, "indicator", labels, shown, _("Indicators")),
        check_cards(checks_of(comparison, shown), comparison),
        wide=True,
    )


def _downloads(project: Project, run: Run) -> Component:
    tables = (_("Summary"), _("By place"), _("By sample"), _("Wilcoxon tests"))
    files = {
        "report.html": _("Report"),
        **{f"{name}.csv": f"{label} (CSV)" for name, label in zip(TABLES, tables, strict=True)},
        "analysis.toml": _("Analysis file"),
    }
    folder = url(f"/projects/{project.id}/comparisons/{run.id}")
    return actions(
        *(
            html.A(label, href=f"{folder}/{name}", className="link-button")
            for name, label in files.items()
        )
    )
