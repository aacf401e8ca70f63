"""The one description of a map that the screen, print and the shared page all draw."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from saecore import Message, Result
from saecore.analysis import MapStyle
from saecore.results import AREA_LEVEL, ranking

from ..locales import _, say
from . import palettes, themes
from .breaks import round_figure
from .choices import Choices, OtherRun, settle
from .contents import WITHHELD, Slice, coarser_levels, level_label, register
from .formats import NumberFormat
from .legend import Legend, Shade
from .regions import Region, areas_in
from .sources import source_line
from .targeting import MOST_NUMBERED, budget_note, targeting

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

    ``table`` is indexed by area code and has every area of the level, or of the region: ``name``;
    ``value`` (what the colour stands for), ``shade`` (a place in the legend; -1 for none),
    ``colour``, ``hatched``, ``withheld`` and ``rank`` (1 is the worst off); and the result's
    ``estimate``, ``se``, ``lower``, ``upper``, ``cv``, ``n``, ``population`` and ``quality``. A
    change adds ``value_lower`` and ``value_upper``; a priority list adds ``listed``, ``affected``
    and any ``budget``; a region adds ``national_rank``.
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
    explanation
        What the colours stand for, if not the estimate.
    value_name, value_format
        What the panels' ``value`` is called, and how it is written.
    estimate_format
        How ``estimate``, ``lower`` and ``upper`` are written.
    choices
        The slices of the result behind the panels, without what is withheld.
    ranked_from
        The same with every area, from which only ranks may be shown.
    """

    style: MapStyle
    title: str
    subtitle: str
    source: str
    notes: tuple[str, ...]
    panels: tuple[Panel, ...]
    legend: Legend
    explanation: str
    value_name: str
    value_format: NumberFormat
    estimate_format: NumberFormat
    choices: Choices
    ranked_from: tuple[Slice, ...]

    @property
    def region(self) -> Region | None:
        """The one region that is shown, if not all are."""
        return self.choices.region

    @property
    def parent_level(self) -> str:
        """The coarser level that is outlined, or else the coarsest; empty if there is none."""
        levels = coarser_levels(self.choices.slices[0].result, self.style.level)
        return self.style.outlines or (levels[-1] if levels else "")

    @property
    def lowest_first(self) -> bool:
        """Whether rank 1 is the lowest value."""
        return _lowest_first(self.style, self.choices.slices[0])

    @property
    def ranks_estimates(self) -> bool:
        """Whether the ranks are those of the estimates."""
        show = self.style.show
        return show == "estimate" or (show == "targeting" and self.style.target_by == "rate")

    def classes(self, panel: Panel) -> pd.Series:
        """What the legend calls each area's colour."""
        labels = np.array([*(shade.label for shade in self.legend.shades), _("No data")])
        named = pd.Series(labels[panel.table["shade"]], panel.table.index)
        return named.mask(panel.table["withheld"], _("Withheld"))

    @property
    def caveats(self) -> list[str]:
        """Those of the notes that tell of open doubts about the data."""
        return _doubts(self.choices)

    @property
    def warnings(self) -> tuple[Message, ...]:
        """The style's choices that the result could not honour."""
        return self.choices.replaced


def describe(
    result: Result,
    style: MapStyle | None = None,
    runs: Mapping[str, OtherRun] | None = None,
    public: Mapping[Result, Result] | None = None,
) -> MapDescription:
    """Describe the map that a style asks for; ``runs`` are those that it may compare with.

    ``public`` has each result as the reader may see it. Ranks are the same without it.
    """
    whole = settle(result, style or MapStyle(), runs or {})
    seen = tuple(replace(s, result=(public or {}).get(s.result, s.result)) for s in whole.slices)
    choices, style, main = replace(whole, slices=seen), whole.style, whole.slices[0]
    if style.hatch is None:
        style = style.model_copy(update={"hatch": not themes.mostly_unreliable(main)})
    theme = _theme(whole, seen)
    titles = [part.label for part in seen]
    if style.show == "difference":
        titles = [_("{one} minus {other}", one=main.label, other=other) for other in titles[1:]]
    names = register(result, style.level)["name"]
    panels = tuple(
        Panel(title, _finished(_masked(table, sources), names, theme.legend, style))
        for title, table, sources in zip(titles, theme.tables, _sources(choices), strict=True)
    )
    return MapDescription(
        style=style.model_copy(update={"threshold": theme.threshold, "target": theme.target}),
        title=style.own_title or say(main.about.label),
        subtitle=_subtitle(choices, theme, panels),
        source=source_line(result, main.method) if style.source is None else style.source,
        notes=(*_doubts(choices), *theme.notes, *_notes(choices, panels)),
        panels=panels,
        legend=_with_extras(theme.legend, panels),
        explanation=theme.explanation,
        value_name=theme.value_name,
        value_format=theme.written,
        estimate_format=themes.estimate_format(main),
        choices=choices,
        ranked_from=whole.slices,
    )


def _lowest_first(style: MapStyle, main: Slice) -> bool:
    """Only an estimate or its change has a good end; a CV or a chance ranks from the highest."""
    by_estimate = style.show == "targeting" and style.target_by == "rate"
    return (by_estimate or style.show in ("estimate", "change")) and not main.about.higher_is_worse


def _theme(choices: Choices, seen: tuple[Slice, ...]) -> themes.Theme:
    """The theme with its ranks, of the region's areas if there is one."""
    style, main, region = choices.style, choices.slices[0], choices.region
    if style.show == "exceedance" and style.threshold is None:
        # The default threshold is printed, so it must not be a withheld figure.
        typical = themes.typical_value(seen[0])
        if typical != themes.typical_value(main) and np.isfinite(typical):
            style = style.model_copy(update={"threshold": round_figure(typical)})

    @functools.cache
    def made(region: Region | None, public: bool) -> themes.Theme:
        areas = areas_in(main.result, main.level, region)
        return THEMES[style.show](seen if public else choices.slices, areas, style)

    def ranks(table: pd.DataFrame) -> pd.Series:
        values = table["value"].to_numpy() * (-1 if _lowest_first(style, main) else 1)
        return table.get("rank", pd.Series(ranking.ranks(values), table.index))

    theme = made(region, False)
    tables = [table.assign(rank=ranks(table)) for table in theme.tables]
    if region:
        pairs = zip(tables, made(None, False).tables, strict=True)
        tables = [table.assign(national_rank=ranks(wider)) for table, wider in pairs]
    if style.show not in ("estimate", "change", "difference"):
        return replace(theme, tables=tables)
    # Among few areas, class limits would give a withheld figure away.
    withholds = seen[0].result.estimates is not main.result.estimates
    legend = made(region if style.within_classes == "own" else None, withholds).legend
    tables = [table.assign(shade=legend.classify(table["value"].to_numpy())) for table in tables]
    return replace(theme, tables=tables, legend=legend)


def _sources(choices: Choices) -> list[list[Slice]]:
    """For each panel, the slices whose figures it would give away."""
    main, *others = choices.slices
    if choices.style.show == "difference":
        return [[main, other] for other in others]
    periods = [choices.style.since or ""] if choices.style.show == "change" else []
    return [[part, *(replace(part, period=when) for when in periods)] for part in choices.slices]


def _masked(table: pd.DataFrame, sources: list[Slice]) -> pd.DataFrame:
    """The table without the figures of withheld areas.

    A rank among thousands all but gives a figure away, so only the head of a list keeps its ranks.
    """
    grades = [part.table(table.index)["quality"] == WITHHELD for part in sources]
    withheld = np.logical_or.reduce(grades)
    table = table.assign(withheld=withheld)
    if not withheld.any():
        return table
    numbered = table.get("listed", False) & (table["rank"] <= MOST_NUMBERED)
    if "budget" in table and (table["listed"] & withheld).any():
        table = table.drop(columns="budget")
    ranks = table["rank"].mask(withheld & ~numbered)
    table.loc[withheld, table.select_dtypes(float).columns] = np.nan
    table.loc[withheld, ["shade", "quality"]] = [-1, WITHHELD]
    return table.assign(rank=ranks)


def _notes(choices: Choices, panels: tuple[Panel, ...]) -> list[str]:
    notes = [*budget_note(choices.style, panels[0].table)]
    if choices.region and choices.style.show == "targeting":
        notes.append(_("The list and its shares are within {region}.", region=choices.region.label))
    if any(panel.table["withheld"].any() for panel in panels):
        notes.append(_("Ranks and shares count the withheld areas too."))
    return notes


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
    table: pd.DataFrame, names: pd.Series, legend: Legend, style: MapStyle
) -> pd.DataFrame:
    colours = np.array([*(shade.colour for shade in legend.shades), palettes.NO_DATA])
    return table.drop(columns=["row", "exceedance"]).assign(
        name=names,
        colour=np.where(table["withheld"], palettes.WITHHELD, colours[table["shade"]]),
        hatched=table["hatched"]
        & (table["shade"] >= 0)
        & (bool(style.hatch) or style.show == "change"),
    )


def _with_extras(legend: Legend, panels: tuple[Panel, ...]) -> Legend:
    areas = pd.concat([panel.table[["shade", "withheld", "hatched"]] for panel in panels])
    missing = ((areas["shade"] < 0) & ~areas["withheld"]).any()
    return replace(
        legend,
        no_data=Shade(_("No data"), palettes.NO_DATA) if missing else None,
        withheld=Shade(_("Withheld"), palettes.WITHHELD) if areas["withheld"].any() else None,
        hatching=legend.hatching if areas["hatched"].any() else None,
    )


def _subtitle(choices: Choices, theme: themes.Theme, panels: tuple[Panel, ...]) -> str:
    style, over_time = choices.style, choices.slices[0].about.unit in ("growth", "chance")
    parts = [
        theme.explanation,
        "" if style.level == AREA_LEVEL else _("By {level}", level=level_label(style.level)),
        style.group,
        "" if style.show == "change" or over_time else style.period,
        panels[0].title if len(panels) == 1 else "",
    ]
    place = choices.region.label if choices.region else ""
    typed = style.subtitle
    return " · ".join(filter(None, [place, *(parts if typed is None else [typed])]))
