"""Settings of the survey, the census and the indicators."""

from __future__ import annotations

from .base import REQUIRED, Section, setting
from .geography import AreaTable


class Survey(AreaTable):
    """Household or person records with welfare."""

    welfare: str = setting(
        REQUIRED, "Welfare per head", "Income or consumption per person.", column="number"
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


class Census(AreaTable):
    """Records of the whole population, with the covariates."""

    size: str | None = setting(
        None,
        "Household size",
        "Persons in each row. Leave empty if rows are persons.",
        column="number",
    )
    cluster: str | None = setting(
        None,
        "Cluster",
        "Enumeration areas, coded as the survey's clusters.",
        column="any",
        place="expert",
    )
    levels: tuple[str, ...] = setting(
        (), "Coarser levels", "Larger areas to report too, such as provinces.", column="any"
    )


class CovariateTable(AreaTable):
    """A table with one row per area, whose columns join the covariates."""


class Indicators(Section):
    """What to estimate."""

    names: tuple[str, ...] = setting(
        ("fgt0", "fgt1", "fgt2", "mean", "gini"), "Indicators", "The indicators to estimate."
    )
    line: float | str | None = setting(
        None,
        "Poverty line",
        "An amount in the unit of welfare, or a column that holds it.",
        column="number",
        of="survey",
    )


class CovariateOptions(Section):
    """The part of ``[model]`` that says which covariates there are."""

    covariates: tuple[str, ...] = setting(
        (), "Covariates", "Variables that explain welfare.", column="any", of="covariates"
    )
    categorical: tuple[str, ...] = setting(
        (),
        "Treat as categories",
        "Covariates whose numbers are codes. Text columns always are.",
        column="any",
        of="covariates",
    )
