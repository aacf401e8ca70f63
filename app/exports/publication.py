"""What may leave the building. Every export is made from a publication, never from a result."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import pandas as pd

from saecore import Analysis, InputError, Result
from saecore.analysis import MapStyle, MapView
from saecore.methods import checks_of_period
from saecore.results import Check

from ..locales import _, say
from ..maps.choices import OtherRun, settle
from ..maps.description import MapDescription
from ..maps.legend import Shade
from ..maps.regions import narrowed
from ..maps.shapes import shapes
from ..maps.sources import source_line
from .land import Land, land
from .letterhead import Letterhead, letterhead
from .withholding import public_map, public_result, withheld_cells


@dataclass(frozen=True, eq=False)
class PublicMap:
    """A map's description, without the figures of its ``withheld`` areas."""

    description: MapDescription
    withheld: pd.Index

    @property
    def shades(self) -> list[Shade]:
        """The legend's classes, then "no data" and "withheld" where the map has them."""
        return [*self.description.legend.shades, *self.description.legend.extras]

    @property
    def notes(self) -> list[str]:
        """The sentences under the map."""
        return list(self.description.notes)


class Publication:
    """A result with its small areas withheld, and the analysis whose ``map`` says how to draw it.

    Attributes
    ----------
    label
        What the dashboard calls the run; empty elsewhere.
    national
        The estimates, checks and warnings that may be shown, of every region.
    region
        The one region that is published, if not all are.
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
        self.national = public_result(result, self.minimum)
        self._whole, self._runs = result, runs or {}
        choices = settle(result, analysis.map, self._runs)
        self.style, self.warnings, self.region = choices.style, choices.replaced, choices.region
        main = choices.slices[0]
        left = replace(main, result=self.national).rows()["estimate"].count()
        large = (main.rows()["population"] >= self.minimum).any()
        if not (left or large) and main.rows()["estimate"].count():
            raise InputError(
                "all-withheld",
                "No area on this map has a population of {minimum:,} or more, so nothing is left "
                "to share. Lower the minimum population, or map a coarser level.",
                minimum=self.minimum,
            )

    def within(self, region: str | None, **changes: object) -> Publication:
        """The publication of another region or of them all, with any other changes of style."""
        style = self.analysis.map.model_copy(update={"within": region, **changes})
        analysis = self.analysis.model_copy(update={"map": style})
        return Publication(self._whole, analysis, self._runs, self.label)

    @cached_property
    def result(self) -> Result:
        """What may be shown of the region. A withheld row has no figures, and says so."""
        return narrowed(self.national, self.region) if self.region else self.national

    @cached_property
    def withheld(self) -> pd.DataFrame:
        """The level, area, period and group of what is withheld from ``result``."""
        return withheld_cells(self.result)

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        """The checks that may be shown; those of a single period are of the map's."""
        checks = checks_of_period(self._whole, self.style.period or "")
        if checks == self._whole.checks:
            return self.result.checks
        return Publication(
            replace(self._whole, checks=checks), self.analysis, self._runs
        ).result.checks

    @cached_property
    def letterhead(self) -> Letterhead:
        """The office's name and logo."""
        return letterhead(self.analysis.share)

    @cached_property
    def map(self) -> PublicMap:
        """The map on screen."""
        return self.map_of(self.style)

    def map_of(self, style: MapStyle) -> PublicMap:
        """Another map of the same results and region."""
        description = public_map(self._whole, style, self._runs, self.minimum)
        if style.source is None:
            line = source_line(self._whole, description.style.method or "", self.analysis.share)
            description = replace(description, source=line)
        areas = pd.concat([panel.table["withheld"] for panel in description.panels])
        return PublicMap(description, areas.index[areas].unique())

    def varied(self, **choices: str) -> MapStyle:
        """The style of another view, level, group or period."""
        wanted = {"indicator": self.style.indicator or "", "show": self.style.show, **choices}
        style = self.style.turned_to(wanted.pop("indicator"), wanted.pop("show"))
        changes: dict[str, object] = {k: v for k, v in wanted.items() if v != getattr(style, k)}
        if changes.keys() == {"period"}:
            style = _retitled(style, self.style.period or "", wanted["period"])
        elif changes:
            # A typed title may name the level or the subgroup.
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
        return shapes(self._drawn, level)

    def land(self, level: str | None = None) -> Land:
        """The same, laid flat."""
        return land(self._drawn, level or self._whole.outline_level)

    def national_land(self, level: str) -> Land:
        """A level's shapes in every region, laid flat."""
        return land(self._whole, level)

    @property
    def _drawn(self) -> Result:
        # The whole result outlives this publication, and so do the shapes made from it.
        return self.result if self.region else self._whole

    @property
    def n_label(self) -> str:
        """What the column ``n`` counts."""
        counts = self.analysis.counts
        return (counts.event_name or _("Events")) if counts else _("Sample size")

    @property
    def withholding_note(self) -> str:
        """A sentence on what is missing from the data; empty if nothing is."""
        if self.withheld.empty:
            return ""
        return _(
            "Figures for fewer than {minimum:,} people are withheld, and so are others from which "
            "they could be worked out. Areas affected: {count:,}.",
            minimum=self.minimum,
            count=len(self.withheld.drop_duplicates(["level", "area"])),
        )


def _retitled(style: MapStyle, old: str, new: str) -> MapStyle:
    """The style for another period. Typed titles stay, with the period's name changed in them."""
    named = re.compile(rf"(?<![\w–/-]){re.escape(old)}(?![\w–/-])")

    def texts(view: MapView) -> dict[str, str | None]:
        title, subtitle = (
            named.sub(lambda _match: new, text) if text and old and new else text
            for text in (view.title, view.subtitle)
        )
        # The automatic subtitle names the period, where nothing that was typed does.
        dated = (title, subtitle) != (view.title, view.subtitle)
        return {"title": title, "subtitle": subtitle if dated else None}

    views = tuple(view.model_copy(update=texts(view)) for view in style.views)
    return style.model_copy(update={**texts(style), "views": views})
