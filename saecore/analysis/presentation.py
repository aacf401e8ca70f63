"""Settings of how results are graded, drawn and shared. They change no estimate."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import field_validator, model_validator

from ..messages import InputError
from .base import Section, setting

MOST_COMPARED = 4
MOST_CLASSES = 9

Show = Literal["estimate", "cv", "exceedance", "targeting", "change", "difference"]
Classify = Literal["auto", "quantile", "natural", "equal"]
Palette = Literal["auto", "reds", "browns", "blues", "greens", "purples", "red-blue", "brown-teal"]


class Quality(Section):
    """The rules behind the ``quality`` column."""

    scheme: Literal["standard", "ine-chile", "eclac"] = setting(
        "standard",
        "Grading scheme",
        "The standard scheme uses the limits below. The others have their own.",
        choices={"standard": "Standard", "ine-chile": "INE Chile", "eclac": "ECLAC"},
    )
    reliable_cv: float = setting(
        0.15, "Reliable up to a CV of", "Estimates with a greater CV need caution.", gt=0
    )
    caution_cv: float = setting(
        0.30, "Caution up to a CV of", "Estimates with a greater CV are unreliable.", gt=0
    )
    precise_se: float = setting(
        0.02,
        "A share is precise up to a standard error of",
        "A small share with at most this standard error is reliable whatever its CV.",
        ge=0,
    )
    minimum_n: int = setting(
        30,
        "Least sample size",
        "A direct estimate from fewer records needs caution. Under a third of them, it is "
        "unreliable.",
        methods=("direct", "unit", "area"),
        ge=0,
    )
    minimum_df: int = setting(
        9,
        "Least degrees of freedom",
        "Clusters less strata. A direct estimate with fewer needs caution. Under a third of them, "
        "it is unreliable.",
        methods=("direct", "unit", "area"),
        ge=0,
    )

    @property
    def cv_limits(self) -> tuple[float, float]:
        """The greatest CVs that the scheme calls reliable, and usable with caution."""
        named = {"ine-chile": (0.15, 0.30), "eclac": (0.20, 0.30)}
        return named.get(self.scheme, (self.reliable_cv, self.caution_cv))

    @model_validator(mode="after")
    def _limits_apply(self) -> Quality:
        own = [k for k, v in self if k != "scheme" and v != type(self).model_fields[k].default]
        if own and self.scheme != "standard":
            raise InputError(
                "quality-scheme-limits",
                "The scheme “{scheme}” has its own limits, so yours would be ignored: {keys}. "
                "Clear them, or choose the standard scheme.",
                scheme=self.scheme,
                keys=own,
            )
        return self

    @model_validator(mode="after")
    def _bands_in_order(self) -> Quality:
        if self.caution_cv < self.reliable_cv:
            raise InputError(
                "quality-bands",
                "In [quality], caution_cv ({caution}) is below reliable_cv ({reliable}). Raise it, "
                "or lower reliable_cv.",
                caution=self.caution_cv,
                reliable=self.reliable_cv,
            )
        return self


class MapView(Section):
    """One quantity of one indicator, with the classes, colours and titles chosen for it."""

    indicator: str | None = setting(
        None, "Indicator", "The indicator to map; by default the first."
    )
    show: Show = setting(
        "estimate",
        "Show",
        "What the colours stand for.",
        choices={
            "estimate": "Estimate",
            "cv": "Precision (CV)",
            "exceedance": "Chance above a threshold",
            "targeting": "Priority list",
            "change": "Change over time",
            "difference": "Difference",
        },
    )
    threshold: float | None = setting(
        None, "Threshold", "The value to be exceeded; by default the overall figure."
    )
    classify: Classify = setting(
        "auto",
        "Class limits",
        "How the limits between classes are chosen. They are then rounded. Automatic means "
        "quantiles, unless those would hide the hot spots of a rate.",
        choices={
            "auto": "Automatic",
            "quantile": "Quantiles",
            "natural": "Natural breaks",
            "equal": "Equal intervals",
        },
    )
    classes: int = setting(5, "Classes", "The number of classes.", ge=2, le=MOST_CLASSES)
    breaks: tuple[float, ...] = setting(
        (),
        "Your own limits",
        "Limits between classes, used instead of computed ones.",
        max_length=MOST_CLASSES - 1,
    )
    palette: Palette = setting(
        "auto",
        "Colours",
        "All can be read with colour blindness. Two-colour palettes part at the overall figure.",
        choices={
            "auto": "Automatic",
            "reds": "Reds",
            "browns": "Browns",
            "blues": "Blues",
            "greens": "Greens",
            "purples": "Purples",
            "red-blue": "Blue to red",
            "brown-teal": "Teal to brown",
        },
    )
    worse: Literal["auto", "high", "low"] = setting(
        "auto",
        "Worse off",
        "Which end ranks first and enters the priority list. Low suits income or coverage.",
        choices={"auto": "Automatic", "high": "High values", "low": "Low values"},
    )
    title: str | None = setting(None, "Title", "Replaces the automatic title.", max_length=200)
    subtitle: str | None = setting(
        None, "Subtitle", "Replaces the automatic subtitle.", max_length=300
    )

    @field_validator("breaks")
    @classmethod
    def _ascending(cls, limits: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(limits)))


class MapStyle(MapView):
    """What the map shows, and how it is classed, coloured and titled."""

    method: str | None = setting(
        None,
        "Method",
        "Whose estimates to map; by default the method that the run found best, or else a spatial "
        "or time-series model, or else the first model-based method.",
    )
    level: str = setting("area", "Level", "The areas themselves, or a coarser level.")
    period: str | None = setting(None, "Period", "The period to map; by default the last.")
    group: str = setting("", "Subgroup", "The subgroup to map; by default everyone.")
    within: str | None = setting(
        None,
        "Zoom to",
        "The code of one area of a coarser level. The map, its ranks and every export then hold "
        "only its areas.",
    )
    within_classes: Literal["national", "own"] = setting(
        "national",
        "A region's classes",
        "Whether a region's map keeps the whole map's classes, or gets classes of its own.",
        choices={"national": "As on the whole map", "own": "Its own"},
    )
    compare: tuple[str, ...] = setting(
        (),
        "Compare with",
        "Up to four more methods to draw beside it, in the same classes.",
        max_length=MOST_COMPARED,
    )
    since: str | None = setting(
        None, "Since", "The period from which change is measured; by default the first."
    )
    target: int | None = setting(
        None, "Areas on the list", "The length of the priority list; by default a tenth.", ge=1
    )
    target_by: Literal["rate", "number"] = setting(
        "rate",
        "Rank by",
        "Whether the priority list goes by the estimate or by the number of people affected.",
        choices={"rate": "Estimate", "number": "Number affected"},
    )
    budget: int | None = setting(
        None,
        "Budget",
        "An amount to share among the areas on the priority list, in whole units.",
        ge=1,
        le=10**15,
    )
    budget_by: Literal["number", "gap"] = setting(
        "number",
        "Share by",
        "Whether the budget follows the number of people affected, or the poverty gap times the "
        "population.",
        choices={"number": "Number affected", "gap": "Poverty gap"},
    )
    hatch: bool | None = setting(
        None,
        "Hatch unreliable areas",
        "By default yes, unless lines would cover most of a dense map; a note then says so.",
    )
    outlines: str | None = setting(
        None, "Outlines", "The coarser level to outline; by default the coarsest. Empty: none."
    )
    source: str | None = setting(
        None, "Source", "Replaces the automatic line under the map.", max_length=300
    )
    views: tuple[MapView, ...] = setting(
        (),
        "Other views",
        "The styles of other indicators and quantities, for the report and the interactive page.",
        place="none",
    )

    @field_validator("period", "since", "group", "within", mode="before")
    @classmethod
    def _codes_as_text(cls, value: Any) -> Any:
        return str(value) if type(value) is int else value

    def turned_to(self, indicator: str | None, show: str) -> MapStyle:
        """The style of another view, with this one's kept in ``views``.

        A title or limits would mislabel another quantity, so a view not seen before takes only the
        number of classes and their rule. ``worse`` holds for all the views of an indicator.
        """
        if (indicator, show) == (self.indicator, self.show):
            return self
        views: dict[tuple[str | None, str], MapView]
        views = {(view.indicator, view.show): view for view in self.views}
        left = MapView(**{key: getattr(self, key) for key in MapView.model_fields})
        views.pop((self.indicator, self.show), None)
        views[self.indicator, self.show] = left
        # Views are listed in the order in which they were left, so the last has the latest word.
        worse = {view.indicator: view.worse for view in views.values()}.get(indicator, "auto")
        unseen = MapView(classify=self.classify, classes=self.classes)
        look = dict(views.pop((indicator, show), unseen))
        own = {"indicator": indicator, "show": show, "worse": worse}
        return self.model_copy(update={**look, **own, "views": tuple(views.values())})

    @property
    def own_title(self) -> str | None:
        """The title typed for this view, or else for the map of its indicator's estimates."""
        return self.title or self.turned_to(self.indicator, "estimate").title


class Sharing(Section):
    """What is exported and shared, and what is held back from it."""

    minimum_population: int = setting(
        0,
        "Minimum population",
        "Areas with fewer people are withheld from exports and links, in the data as well as the "
        "map. 0 withholds none.",
        ge=0,
    )
    formats: tuple[
        Literal[
            "png",
            "svg",
            "pdf",
            "atlas",
            "html",
            "table",
            "csv",
            "semicolon-csv",
            "xlsx",
            "gpkg",
            "geojson",
            "gal",
            "report",
            "brief",
            "docx",
            "profiles",
            "profiles-zip",
        ],
        ...,
    ] = setting(
        ("png", "html"),
        "Formats",
        "What the command line writes beside the estimates.",
        place="none",
    )
    profiles: tuple[str, ...] = setting(
        (),
        "Areas to profile",
        "The codes or names of the areas that get a profile; by default all on the map.",
        place="none",
    )
    office: str | None = setting(
        None, "Name of the office", "Printed at the head of documents.", max_length=120
    )
    logo: str | None = setting(
        None,
        "Logo",
        "The path of a PNG or JPEG file. A downloaded analysis file holds the picture itself.",
        place="none",
    )
    source: str | None = setting(
        None,
        "Source line",
        "Printed under every map and document, unless [map] has its own.",
        max_length=300,
    )

    @field_validator("profiles", mode="before")
    @classmethod
    def _codes_as_text(cls, areas: Any) -> Any:
        if isinstance(areas, list | tuple):
            return [str(area) if type(area) is int else area for area in areas]
        return areas
