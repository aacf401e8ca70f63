"""The one description of a map that the screen, print and the shared page all draw."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from saecore import Message, Result
from saecore.analysis import MapStyle, portable_path
from saecore.results import AREA_LEVEL, ranking

from ..locales import _, say
from . import palettes, themes
from .choices import Choices, OtherRun, settle
from .contents import level_label, register
from .formats import NumberFormat
from .legend import Legend, Shade
from .targeting import targeting

THEMES = {
    "estimate": themes.estimate,
    "cv": themes.precision,
    "exceedance": themes.exceedance,
    "targeting": targeting,
    "change": themes.change,
    "difference": themes.difference,
}


@dataclass(frozen=True, eq=False)
class Panel:
    """One map of a comparison, or the only one.

    ``table`` is indexed by area code and has every area of the level: ``name``; ``value`` (what the
    colour stands for), ``shade`` (a place in the legend; -1 for no data), ``colour``, ``hatched``
    and ``rank`` (1 is the worst off); and the result's ``estimate``, ``se``, ``lower``, ``upper``,
    ``cv``, ``n``, ``population`` and ``quality``. A change adds ``value_lower`` and
    ``value_upper``; a priority list adds ``listed`` and ``affected``.
    """

    title: str
    table: pd.DataFrame


@dataclass(frozen=True, eq=False)
class MapDescription:
    """All that is needed to draw a map but its shapes. Texts are plain, in the user's language.

    Attributes
    ----------
    style
        The style with every choice made. Draw ``shapes(result, style.level)``, and over them
        ``shapes(result, style.outlines)`` unless that is empty.
    notes
        Sentences to print under the map.
    value_name, value_format
        What the panels' ``value`` is called, and how it is written.
    estimate_format
        How ``estimate``, ``lower`` and ``upper`` are written.
    choices
        The slices of the result behind the panels.
    """

    style: MapStyle
    title: str
    subtitle: str
    source: str
    notes: tuple[str, ...]
    panels: tuple[Panel, ...]
    legend: Legend
    value_name: str
    value_format: NumberFormat
    estimate_format: NumberFormat
    choices: Choices

    @property
    def warnings(self) -> tuple[Message, ...]:
        """The style's choices that the result could not honour."""
        return self.choices.replaced


def describe(
    result: Result, style: MapStyle | None = None, runs: Mapping[str, OtherRun] | None = None
) -> MapDescription:
    """Describe the map that a style asks for; ``runs`` are those that it may compare with."""
    choices = settle(result, style or MapStyle(), runs or {})
    style, main = choices.style, choices.slices[0]
    if style.hatch is None:
        style = style.model_copy(update={"hatch": not themes.mostly_unreliable(main)})
    areas = register(result, style.level)
    theme = THEMES[style.show](choices.slices, areas.index, style)
    titles = [part.label for part in choices.slices]
    if style.show == "difference":
        titles = [_("{one} minus {other}", one=main.label, other=other) for other in titles[1:]]
    # Only an estimate or its change has a good end; a CV or a chance ranks from the highest.
    ascending = style.show in ("estimate", "change") and not main.about.higher_is_worse
    panels = tuple(
        Panel(title, _finished(table, areas["name"], theme.legend, style, ascending))
        for title, table in zip(titles, theme.tables, strict=True)
    )
    return MapDescription(
        style=style.model_copy(update={"threshold": theme.threshold, "target": theme.target}),
        title=style.own_title or say(main.about.label),
        subtitle=_subtitle(style, theme, panels) if style.subtitle is None else style.subtitle,
        source=_source(result) if style.source is None else style.source,
        notes=(*_doubts(choices), *theme.notes),
        panels=panels,
        legend=_with_extras(theme.legend, panels),
        value_name=theme.value_name,
        value_format=theme.written,
        estimate_format=themes.estimate_format(main),
        choices=choices,
    )


def _doubts(choices: Choices) -> list[str]:
    """A sentence on the serious doubts about the data that reach this map, if any do."""
    titles = dict.fromkeys(
        doubt.title
        for part in choices.slices
        for doubt in part.result.doubts
        if doubt.holds_back
        and doubt.reaches(indicator=part.indicator, method=part.method, level=part.level)
    )
    text = _("Nothing that these open doubts touch is graded reliable: {doubts}.", doubts=titles)
    return [text] if titles else []


def _finished(
    table: pd.DataFrame, names: pd.Series, legend: Legend, style: MapStyle, ascending: bool
) -> pd.DataFrame:
    colours = np.array([*(shade.colour for shade in legend.shades), palettes.NO_DATA])
    if "rank" not in table:
        table = table.assign(rank=ranking.ranks(table["value"].to_numpy() * (-1) ** ascending))
    return table.drop(columns=["row", "exceedance"]).assign(
        name=names,
        colour=colours[table["shade"]],
        hatched=table["hatched"]
        & (table["shade"] >= 0)
        & (bool(style.hatch) or style.show == "change"),
    )


def _with_extras(legend: Legend, panels: tuple[Panel, ...]) -> Legend:
    missing = any((panel.table["shade"] < 0).any() for panel in panels)
    hatched = any(panel.table["hatched"].any() for panel in panels)
    return replace(
        legend,
        no_data=Shade(_("No data"), palettes.NO_DATA) if missing else None,
        hatching=legend.hatching if hatched else None,
    )


def _subtitle(style: MapStyle, theme: themes.Theme, panels: tuple[Panel, ...]) -> str:
    parts = (
        theme.explanation,
        "" if style.level == AREA_LEVEL else _("By {level}", level=level_label(style.level)),
        style.group,
        "" if style.show == "change" else style.period,
        panels[0].title if len(panels) == 1 else "",
    )
    return " · ".join(part for part in parts if part)


def _source(result: Result) -> str:
    settings = result.provenance.get("analysis", {})
    sections = (settings.get(key) for key in ("survey", "census", "areas", "counts", "population"))
    files = [
        part.get("table") or PurePosixPath(portable_path(part["file"])).name
        for part in sections
        if part
    ]
    return _("Source: estimated from {files}", files=list(dict.fromkeys(files))) if files else ""
