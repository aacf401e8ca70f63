"""Settings of the survey, the census and tables of areas."""

from __future__ import annotations

from typing import Literal

from .base import REQUIRED, Section, setting
from .geography import AreaTable

# The keys of [survey] that say how a household's total is divided.
TOTAL_KEYS = ("children", "child_cost", "adult_cost", "economies")


class Survey(AreaTable):
    """Household or person records with welfare."""

    welfare: str = setting(
        "",
        "Welfare per head",
        "Income or consumption per person, or a 0/1 outcome.",
        column="number",
        required_unless="deprivations",
    )
    weight: str | None = setting(
        None, "Survey weight", "The expansion factor of each row.", column="number"
    )
    size: str | None = setting(
        None,
        "Household size",
        "Persons in each row. Leave empty if rows are persons.",
        column="number",
    )
    stratum: str | None = setting(None, "Stratum", "The design's strata.", column="any")
    cluster: str | None = setting(None, "Cluster", "The primary sampling units.", column="any")
    clusters_by_area: bool = setting(
        False,
        "Cluster numbers restart in each area",
        "The same number in two areas is then two clusters.",
        place="expert",
    )
    welfare_per: Literal["person", "household"] = setting(
        "person",
        "Welfare is given for",
        "A household's total is divided by its size.",
        choices={"person": "Each person", "household": "The whole household"},
        place="expert",
    )
    children: str | None = setting(
        None,
        "Number of children",
        "Needed if a child counts for less than an adult.",
        column="number",
        place="expert",
    )
    child_cost: float = setting(
        1.0,
        "A child counts as",
        "In adult equivalents: 0.3 on the modified OECD scale.",
        place="expert",
        ge=0,
        le=2,
    )
    adult_cost: float = setting(
        1.0,
        "Each further adult counts as",
        "The first adult counts as 1. On the modified OECD scale the others count as 0.5.",
        place="expert",
        ge=0,
        le=2,
    )
    economies: float = setting(
        1.0,
        "Economies of scale",
        "The power to which the adult equivalents are raised: 0.5 gives the square root scale.",
        place="expert",
        ge=0,
        le=1,
    )
    deflator: str | None = setting(
        None,
        "Price index",
        "Welfare is divided by this column, which is 1 where prices are those of the line.",
        column="number",
        place="expert",
    )
    blank_is_zero: bool = setting(
        False,
        "Empty welfare is zero",
        "For files that give no figure where there is no income. Otherwise such rows are left out.",
        place="expert",
    )
    welfare_factor: float = setting(
        1.0,
        "Multiply welfare by",
        "Brings it to the poverty line's unit, such as 12 for monthly incomes and a yearly line.",
        place="expert",
        gt=0,
    )
    replicate_weights: tuple[str, ...] = setting(
        (),
        "Replicate weights",
        "Columns of whole weights that give the errors, in place of strata and clusters.",
        column="number",
        place="expert",
    )
    replicate_type: Literal["bootstrap", "jackknife", "brr", "fay"] | None = setting(
        None,
        "Type of replicates",
        "By default it is recognised from the weights.",
        choices={
            "bootstrap": "Bootstrap",
            "jackknife": "Jackknife",
            "brr": "Balanced repeated replication (BRR)",
            "fay": "Fay's BRR",
        },
        place="expert",
    )
    fay_rho: float | None = setting(
        None,
        "Fay's coefficient",
        "The share of its weight that a dropped record keeps. By default it is found from the "
        "weights.",
        place="expert",
        gt=0,
        lt=1,
    )
    replicate_centre: Literal["mean", "estimate"] = setting(
        "mean",
        "Replicates vary around",
        "The centre of the variance.",
        choices={"mean": "Their own mean", "estimate": "The full sample's estimate"},
        place="expert",
    )
    fpc: str | None = setting(
        None,
        "Clusters in the stratum",
        "How many sampling units the whole stratum has, for the finite population correction.",
        column="number",
        place="expert",
    )
    period: str | None = setting(
        None, "Period", "The year or wave, if the file has several.", column="any", place="expert"
    )
    levels: tuple[str, ...] = setting(
        (),
        "Coarser levels",
        "Larger areas to report too, where no census gives them.",
        column="any",
        place="expert",
    )
    id: str | None = setting(
        None,
        "Household id",
        "Links the survey's households to their census rows, for Molina–Rao EB.",
        column="any",
        place="expert",
    )


class Exclusion(Section):
    """Census rows to leave out, such as collective dwellings or households of over 21."""

    column: str = setting(REQUIRED, "Column", "The column to look at.", column="any", of="census")
    values: tuple[str, ...] = setting((), "Values", "Leave out rows with one of these values.")
    below: float | None = setting(None, "Below", "Leave out rows with less than this.")
    above: float | None = setting(None, "Above", "Leave out rows with more than this.")


class Census(AreaTable):
    """Records of the whole population, with the covariates."""

    size: str | None = setting(
        None,
        "Household size",
        "Persons in each row. Leave empty if rows are persons.",
        column="number",
    )
    levels: tuple[str, ...] = setting(
        (), "Coarser levels", "Larger areas to report too, such as provinces.", column="any"
    )
    weight: str | None = setting(
        None,
        "Census weight",
        "How many households each row stands for, in a census sample or a table of counts.",
        column="number",
        place="expert",
    )
    cluster: str | None = setting(
        None,
        "Cluster",
        "Enumeration areas, coded as the survey's clusters.",
        column="any",
        place="expert",
    )
    id: str | None = setting(
        None,
        "Household id",
        "Links the survey's households to their census rows, for Molina–Rao EB.",
        column="any",
        place="expert",
    )
    exclude: tuple[Exclusion, ...] = setting(
        (), "Rows to leave out", "Those that the survey does not cover.", place="expert"
    )


class CovariateTable(AreaTable):
    """A table with one row per area, whose columns join the covariates."""

    population: str | None = setting(
        None,
        "Population",
        "Persons in each area, where no census gives them.",
        column="number",
        place="expert",
    )
    levels: tuple[str, ...] = setting(
        (),
        "Coarser levels",
        "Larger areas to report too, where no census gives them.",
        column="any",
        place="expert",
    )
    period: str | None = setting(
        None, "Period", "The year or wave, if the file has several.", column="any", place="expert"
    )
