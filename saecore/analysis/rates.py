"""Settings of rate maps and of neighbours."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import field_validator

from .base import REQUIRED, Section, setting
from .files import RequiredFile, TableFile
from .geography import AreaTable

RATE_METHODS = ("rates",)


class _Layout(Section):
    """What the rows of a table of counts are, besides areas."""

    period: str | None = setting(
        None, "Year", "The column with the year, if each year has its own rows.", column="any"
    )
    group: tuple[str, ...] = setting(
        (),
        "Subgroups",
        "If each subgroup, such as a sex or a weapon, has its own rows, the columns that name it. "
        "Each gets its own rates, beside everyone's.",
        column="any",
    )
    strata: tuple[str, ...] = setting(
        (),
        "Age and sex groups",
        "If each group has its own rows, the columns that name it. Risks are then standardised.",
        column="any",
        place="expert",
    )
    interpolate: bool = setting(
        False,
        "Interpolate between census years",
        "A year with no population gets one from the straight line between the years around it.",
        place="expert",
    )

    @field_validator("group", mode="before")
    @classmethod
    def _one_as_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value


class _CountColumns(Section):
    events: str | tuple[str, ...] = setting(
        REQUIRED,
        "Events",
        "The number of events: one column, or one for each year.",
        column="number",
        min_length=1,
    )
    population: str | tuple[str, ...] | None = setting(
        None,
        "Population",
        "Persons at risk: one column, or one for each year. Leave empty if they are in another "
        "file.",
        column="number",
    )
    expected: str | tuple[str, ...] | None = setting(
        None,
        "Expected events",
        "Expected counts, if you have your own. By default they come from the overall rate.",
        column="number",
        place="expert",
    )
    event_name: str | None = setting(
        None,
        "Name of the events",
        "What is counted, such as Homicides. Titles, legends and exports use it.",
        max_length=60,
    )
    per: float = setting(100_000, "Rate per", "Rates are given per this many persons.", gt=0)
    levels: tuple[str, ...] = setting(
        (),
        "Coarser levels",
        "Larger areas to report too, such as provinces.",
        column="any",
        of="files",
    )
    absent_is_zero: bool = setting(
        False,
        "An area with no row had no events",
        "For files that list only areas with events, as TabNet's do. It needs a population file.",
    )
    denominator: Literal["auto", "own", "common"] = setting(
        "auto",
        "Population of a subgroup",
        "What a subgroup's events are divided by. Automatic means its own population, if the data "
        "have one.",
        choices={"auto": "Automatic", "own": "Own population", "common": "Whole population"},
        place="expert",
    )
    mapped_only: bool = setting(
        False,
        "Study only the areas on the map",
        "Areas outside the boundaries are left out, also from the overall rate.",
        place="expert",
    )


class _PopulationColumns(Section):
    population: str | tuple[str, ...] = setting(
        REQUIRED,
        "Population",
        "Persons at risk: one column, or one for each year.",
        column="number",
        min_length=1,
    )


# Pydantic lists the last base's fields first.
class Counts(_Layout, _CountColumns, AreaTable):
    """Events and population by area."""


class Population(_Layout, _PopulationColumns, AreaTable):
    """The population by area, where the counts file lacks it."""


class StandardPopulation(TableFile):
    """A standard population, with a row for each age band."""

    age: str = setting(REQUIRED, "Age", "The column with bands such as 0-4 or 80+.", column="any")
    population: str = setting(
        REQUIRED, "Population", "The persons in each band, or their share.", column="number"
    )


class GalFile(RequiredFile):
    """Neighbours in a GAL file, as GeoDa saves them."""


class Links(TableFile):
    """Neighbours in a table with a row for each link, taken in the direction given."""

    area: str = setting(REQUIRED, "Area code", "The area that the link starts from.", column="any")
    neighbour: str = setting(REQUIRED, "Neighbour", "The code of its neighbour.", column="any")
    weight: str | None = setting(
        None, "Weight", "The link's weight; by default all are equal.", column="number"
    )


class Neighbours(Section):
    """Which areas count as neighbours."""

    rule: Literal["queen", "rook"] = setting(
        "queen",
        "Neighbours",
        "What two areas must share to be neighbours.",
        choices={"queen": "Queen: a border or a corner", "rook": "Rook: a border"},
    )
    order: int = setting(1, "Order", "Neighbours up to this many steps away.", ge=1)
    lower_orders: bool = setting(
        True,
        "Include lower orders",
        "Without this, only areas exactly that many steps away are neighbours.",
        place="expert",
    )
    islands: Literal["alone", "nearest"] = setting(
        "alone",
        "Islands",
        "What becomes of an area that touches no other.",
        choices={"alone": "Stand alone", "nearest": "Join the nearest area"},
    )
    snap: float = setting(
        1.5,
        "Snapping tolerance (metres)",
        "Outlines this close count as touching, so that hairline gaps make no false islands. With "
        "0, they must share a vertex.",
        place="expert",
        ge=0,
        le=10_000,
    )
    weights: Literal["row-standardised", "binary"] = setting(
        "row-standardised",
        "Weights",
        "In Moran's I, each area's weights add up to 1, or each neighbour counts 1.",
        choices={
            "row-standardised": "Row-standardised",
            "binary": "Binary",
        },
        methods=RATE_METHODS,
        place="expert",
    )
    gal: GalFile | None = setting(
        None,
        "GAL file",
        "Take the neighbours from GeoDa's file, not from the outlines.",
        place="expert",
    )
    links: Links | None = setting(
        None,
        "Table of neighbours",
        "Take the neighbours from a table of pairs, not from the outlines.",
        place="expert",
    )


class Rates(Section):
    """Options of the rate estimators."""

    periods: tuple[str, ...] = setting(
        (), "Years", "The years to use; by default all.", of="periods", methods=RATE_METHODS
    )
    pool: bool = setting(
        False,
        "Pool the years",
        "One rate for all the years together, in place of one for each.",
        methods=RATE_METHODS,
    )
    standard: Literal["who"] | None = setting(
        None,
        "Standardise by age",
        "Adds each area's crude rate at the ages of a standard population. The files must have "
        "age groups.",
        choices={"who": "WHO's standard population"},
        methods=RATE_METHODS,
        place="expert",
    )
    standard_population: StandardPopulation | None = setting(
        None,
        "Your own standard population",
        "Standardise by age with a table of your own, such as a census of the country.",
        methods=RATE_METHODS,
        place="expert",
    )
    zero_variance: Literal["neighbourhood", "crude"] = setting(
        "neighbourhood",
        "If the local variance is zero",
        "What local empirical Bayes gives where neighbours differ only by chance.",
        choices={
            "neighbourhood": "Local mean (GeoDa)",
            "crude": "Crude rate (IpeaGEO)",
        },
        methods=("local-eb",),
    )
    inverse_distance: bool = setting(
        False,
        "Weight by inverse distance",
        "In the spatial rate, nearer neighbours count more.",
        methods=("spatial",),
        place="expert",
    )
    prior: Literal["auto", "iteration", "likelihood"] = setting(
        "auto",
        "Fit of the gamma prior",
        "Automatic means the iteration, or the likelihood if there are covariates.",
        choices={
            "auto": "Automatic",
            "iteration": "Clayton–Kaldor iteration",
            "likelihood": "Maximum likelihood",
        },
        methods=("gamma",),
        place="expert",
    )
    average: bool = setting(
        False,
        "Average over neighbours",
        "Replaces each estimate by the mean of the area's own and its neighbours'.",
        methods=RATE_METHODS,
        place="expert",
    )
    threshold: float | None = setting(
        None,
        "Rate to exceed",
        "Each area gets the probability that its rate is above this; by default the overall rate.",
        methods=RATE_METHODS,
        place="expert",
        gt=0,
    )

    @property
    def has_standard(self) -> bool:
        """Whether rates are to be standardised directly."""
        return bool(self.standard or self.standard_population)

    @field_validator("periods", mode="before")
    @classmethod
    def _years_as_text(cls, value: Any) -> Any:
        listed = [value] if isinstance(value, int | str) else value
        if not isinstance(listed, list | tuple):
            return value
        return [str(year) if isinstance(year, int) else year for year in listed]
