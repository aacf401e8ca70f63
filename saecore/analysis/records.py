"""Settings of the survey, the census, the indicators and the covariates."""

from __future__ import annotations

from typing import Literal

from .area import AREA_METHODS
from .base import REQUIRED, Section, setting
from .deprivations import MPI_CHOICES
from .files import TableFile
from .geography import AreaTable
from .unit import UNIT_METHODS

_WITH_COVARIATES = ("covariates",)

INDICATOR_CHOICES = {
    "fgt0": "Poverty rate (FGT0)",
    "fgt1": "Poverty gap (FGT1)",
    "fgt2": "Poverty severity (FGT2)",
    "poor": "Number of poor",
    "mean": "Mean welfare",
    "median": "Median welfare",
    "gini": "Gini coefficient",
    "ge0": "Mean log deviation, GE(0)",
    "ge1": "Theil index, GE(1)",
    "ge2": "Half the squared CV, GE(2)",
    "atkinson0.5": "Atkinson index (0.5)",
    "atkinson1": "Atkinson index (1)",
    "atkinson2": "Atkinson index (2)",
    "p90p10": "P90/P10",
    "p95p5": "P95/P5",
    "s80s20": "S80/S20",
    "p10": "P10",
    "p25": "P25",
    "p75": "P75",
    "p90": "P90",
    "deciles": "Mean of each decile",
    "prevalence": "Prevalence of a 0/1 outcome",
    **MPI_CHOICES,
}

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


class LineTable(TableFile):
    """A small table of poverty lines, such as one per region and urban or rural zone."""


class Line(Section):
    """A further poverty line, such as that of extreme poverty."""

    name: str = setting(
        REQUIRED,
        "Name",
        "One word. With “extreme”, the poverty rate is called fgt0_extreme.",
        min_length=1,
    )
    line: float | str | None = setting(
        None,
        "Poverty line",
        "An amount in the unit of welfare, or a column that holds it.",
        column="number",
        of="lines",
    )
    median_share: float | None = setting(
        None,
        "Line as a share of the median",
        "In place of an amount: 0.6 puts the line at 60% of the survey's median.",
        gt=0,
        le=2,
    )


class Indicators(Section):
    """What to estimate."""

    names: tuple[str, ...] = setting(
        ("fgt0", "fgt1", "fgt2", "mean", "gini"),
        "Indicators",
        "The indicators to estimate.",
        choices=INDICATOR_CHOICES,
    )
    line: float | str | None = setting(
        None,
        "Poverty line",
        "An amount in the unit of welfare, or a column that holds it.",
        column="number",
        of="lines",
    )
    median_share: float | None = setting(
        None,
        "Line as a share of the median",
        "In place of an amount: 0.6 puts the line at 60% of the survey's median.",
        place="expert",
        gt=0,
        le=2,
    )
    lines: tuple[Line, ...] = setting(
        (), "Further lines", "More poverty lines for the same run.", place="expert"
    )
    line_by: tuple[str, ...] = setting(
        (),
        "Lines vary by",
        "The columns that decide a household's line, such as region and urban or rural zone.",
        column="any",
        of="covariates",
        place="expert",
    )
    line_table: LineTable | None = setting(
        None,
        "Table of lines",
        "A row for each combination of the columns that lines vary by, and a column for each line.",
        place="expert",
    )
    group: str | None = setting(
        None,
        "Subgroups",
        "Also estimate for each category of this column, such as men and women.",
        column="any",
        of="covariates",
        place="expert",
    )


class Derived(Section):
    """A variable made from others."""

    name: str = setting(REQUIRED, "Name", "What the new variable is called.", min_length=1)
    kind: Literal[
        "log", "log1p", "square", "product", "dummy", "groups", "bands", "area-mean", "cluster-mean"
    ] = setting(
        REQUIRED,
        "Kind",
        "How it is made.",
        choices={
            "log": "Logarithm",
            "log1p": "Logarithm of 1 + the value",
            "square": "Square",
            "product": "Product",
            "dummy": "0/1 for one category",
            "groups": "Grouped categories",
            "bands": "Bands of a number",
            "area-mean": "Census mean by area",
            "cluster-mean": "Census mean by cluster",
        },
    )
    of: tuple[str, ...] = setting(
        REQUIRED,
        "Made from",
        "One variable, or several for a product.",
        column="any",
        of="covariates",
        min_length=1,
    )
    category: str | None = setting(
        None, "Category", "The category that counts as 1, or whose share is taken."
    )
    groups: dict[str, str] = setting(
        {}, "Groups", "The group of each category. Those not listed stay as they are."
    )
    breaks: tuple[float, ...] = setting(
        (), "Breaks", "Band 1 lies below the first break, band 2 starts at it, and so on."
    )
    only: Literal["survey", "census"] | None = setting(
        None,
        "Only in",
        "Recode one file alone, so that it matches the other's variable of this name.",
        choices={"survey": "The survey", "census": "The census"},
    )


class RegionModel(Section):
    """One region's own covariates."""

    region: str = setting(REQUIRED, "Region", "The region's code.")
    covariates: tuple[str, ...] = setting(
        REQUIRED, "Covariates", "Variables that explain welfare.", column="any", of="covariates"
    )


class CovariateOptions(Section):
    """The part of ``[model]`` that says which covariates there are."""

    covariates: tuple[str, ...] = setting(
        (),
        "Covariates",
        "Variables that explain the outcome. A pattern such as mun_* stands for all that match.",
        column="any",
        of="covariates",
        methods=_WITH_COVARIATES,
    )
    categorical: tuple[str, ...] = setting(
        (),
        "Treat as categories",
        "Covariates whose numbers are codes. Text columns always are.",
        column="any",
        of="covariates",
        methods=_WITH_COVARIATES,
    )
    pairs: dict[str, str] = setting(
        {}, "Paired variables", "The census's name for a survey variable.", place="none"
    )
    derived: tuple[Derived, ...] = setting(
        (), "Derived variables", "Variables made from others, in order.", place="none"
    )
    region: str | None = setting(
        None,
        "One model for each",
        "Fit a separate model in each of these regions. Each area must lie in one.",
        column="any",
        of="covariates",
        methods=UNIT_METHODS + AREA_METHODS,
        place="expert",
    )
    regions: tuple[RegionModel, ...] = setting(
        (),
        "Covariates by region",
        "Regions whose covariates differ from the rest.",
        methods=UNIT_METHODS,
        place="expert",
    )
    comparable_only: bool = setting(
        False,
        "Keep only comparable covariates",
        "Leave out those that differ between survey and census, or are too rare.",
        methods=UNIT_METHODS,
        place="expert",
    )
    suggest: Literal["none", "stepwise", "lasso"] = setting(
        "none",
        "Choose among the covariates",
        "Select anew in each run, from the candidates or else the covariates.",
        choices={"none": "No, use them all", "stepwise": "Stepwise", "lasso": "Lasso"},
        methods=UNIT_METHODS,
        place="expert",
    )
    candidates: tuple[str, ...] = setting(
        (),
        "Candidates",
        "What a selection chooses from. By default, the covariates.",
        column="any",
        of="covariates",
        methods=UNIT_METHODS,
        place="expert",
    )
    suggest_alpha: bool = setting(
        False,
        "Choose the alpha model",
        "Select its terms in each run, from the covariates and their products with the prediction.",
        methods=UNIT_METHODS,
        place="expert",
    )
    entry: float = setting(
        0.05,
        "Entry level",
        "Stepwise: a covariate enters with a p-value below this.",
        place="none",
        gt=0,
        lt=1,
    )
    stay: float = setting(
        0.05,
        "Stay level",
        "Stepwise: a covariate leaves with a p-value above this.",
        place="none",
        gt=0,
        lt=1,
    )
    max_vif: float = setting(
        10.0,
        "Greatest VIF",
        "After selection, covariates with a greater variance inflation factor leave one by one.",
        place="none",
        gt=1,
    )
    drop_rows: tuple[int, ...] = setting(
        (),
        "Survey rows to leave out",
        "Outliers to keep out of the model; the first record is row 1. Direct estimates keep them.",
        methods=UNIT_METHODS,
        place="expert",
    )
