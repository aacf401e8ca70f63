"""What may leave the building. Every export is made from a publication, never from a result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import pandas as pd

from saecore import Analysis, InputError, Result
from saecore.analysis import MapStyle

from ..locales import _, say
from ..maps.choices import OtherRun, settle
from ..maps.description import MapDescription, Panel, describe
from ..maps.legend import Shade
from ..maps.shapes import shapes
from .land import Land, land
from .withholding import public_checks, small_cells, withhold

WITHHELD_COLOUR = "#8b949e"


@dataclass(frozen=True, eq=False)
class PublicMap:
    """A map's description, made without its ``withheld`` areas, and how to show those."""

    description: MapDescription
    withheld: pd.Index
    withheld_shade: Shade

    @property
    def shades(self) -> list[Shade]:
        """The legend's classes, then "no data" and "withheld" where the map has them."""
        legend = self.description.legend
        blank = any(
            not panel.table.index[panel.table["shade"] < 0].isin(self.withheld).all()
            for panel in self.description.panels
        )
        extras = [legend.no_data] if legend.no_data and blank else []
        return [*legend.shades, *extras, *([self.withheld_shade] if len(self.withheld) else [])]

    @property
    def notes(self) -> list[str]:
        """The sentences under the map."""
        note = _("Class limits and ranks leave out the withheld areas.")
        return [*self.description.notes, *([note] if len(self.withheld) else [])]

    def colours(self, panel: Panel) -> pd.Series:
        """Each area's fill."""
        return panel.table["colour"].mask(panel.table.index.isin(self.withheld), WITHHELD_COLOUR)


class Publication:
    """A result with its small areas withheld, and the analysis whose ``map`` says how to draw it.

    Attributes
    ----------
    label
        What the dashboard calls the run; empty elsewhere.
    result
        The estimates and checks that may be shown.
    withheld
        The level, area, period and group of what was taken out.
    """

    def __init__(
        self,
        result: Result,
        analysis: Analysis,
        runs: Mapping[str, OtherRun] | None = None,
        label: str = "",
    ) -> None:
        self.label = label
        self.analysis = analysis
        self.minimum = analysis.share.minimum_population
        self.withheld = small_cells(result.estimates, self.minimum)
        self.result = replace(
            withhold(result, self.withheld), checks=public_checks(result.checks, self.withheld)
        )
        self._whole = result
        self._runs = {
            key: replace(run, result=withhold(run.result, self._small_in(run.result)))
            for key, run in (runs or {}).items()
        }
        # Settled on the whole result, so that withholding never swaps in another map unasked.
        choices = settle(result, analysis.map, runs or {})
        self.style, self.warnings = choices.style, choices.replaced
        if replace(choices.slices[0], result=self.result).rows().empty:
            raise InputError(
                "all-withheld",
                "No area on this map has a population of {minimum:,} or more, so nothing is left "
                "to share. Lower the minimum population, or map a coarser level.",
                minimum=self.minimum,
            )

    def _small_in(self, other: Result) -> pd.DataFrame:
        if other.estimates["population"].isna().all():
            return self.withheld
        return pd.concat([self.withheld, small_cells(other.estimates, self.minimum)])

    @cached_property
    def map(self) -> PublicMap:
        """The map on screen."""
        return self.map_of(self.style)

    def map_of(self, style: MapStyle) -> PublicMap:
        """Another map of the same results."""
        description = describe(self.result, style, self._runs)
        style, cells = description.style, self.withheld
        periods = [style.period, style.since] if style.show == "change" else [style.period]
        shown = (cells["level"] == style.level) & (cells["group"] == style.group)
        areas = pd.Index(cells["area"][shown & cells["period"].isin(periods)].unique())
        label = _("Withheld: under {minimum:,} people", minimum=self.minimum)
        return PublicMap(description, areas, Shade(label, WITHHELD_COLOUR))

    def varied(self, **choices: str) -> MapStyle:
        """The style of another view, level, group or period."""
        wanted = {"indicator": self.style.indicator or "", "show": self.style.show, **choices}
        style = self.style.turned_to(wanted.pop("indicator"), wanted.pop("show"))
        changes: dict[str, object] = {k: v for k, v in wanted.items() if v != getattr(style, k)}
        if changes:
            # A typed title may name the level, the subgroup or the period.
            changes |= {"title": None, "subtitle": None, "views": ()}
        if "level" in changes:
            changes |= {"target": None, "outlines": self.analysis.map.outlines}
        return style.model_copy(update=changes)

    @property
    def styled_views(self) -> list[tuple[str | None, str]]:
        """The indicator and quantity of each other view with its own titles, limits or colours."""
        return [
            (view.indicator, view.show)
            for view in self.style.views
            if view.title or view.subtitle or view.breaks or view.palette != "auto"
        ]

    def with_run(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table with last columns that name the run and its open doubts."""
        return table.assign(**self.about_run)

    @property
    def about_run(self) -> dict[str, str]:
        """What a file with no place for notes repeats in every row, by column."""
        titles = dict.fromkeys(say(each.title) for each in self.result.doubts if each.holds_back)
        texts = {"run": self.label, "open_doubts": "; ".join(titles)}
        return {column: text for column, text in texts.items() if text}

    def shapes(self, level: str) -> gpd.GeoSeries:
        """A level's shapes. Outlines are no secret, so withheld areas keep theirs."""
        return shapes(self._whole, level)

    def land(self, level: str | None = None) -> Land:
        """The same, laid flat."""
        return land(self._whole, level or self._whole.outline_level)

    @property
    def n_label(self) -> str:
        """What the column ``n`` counts."""
        return _("Events") if self.analysis.counts else _("Sample size")

    @property
    def withholding_note(self) -> str:
        """A sentence on what is missing from the data; empty if nothing is."""
        if self.withheld.empty:
            return ""
        return _(
            "Figures for fewer than {minimum:,} people are withheld. Areas affected: {count:,}.",
            minimum=self.minimum,
            count=len(self.withheld.drop_duplicates(["level", "area"])),
        )
