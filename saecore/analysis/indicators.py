"""Settings of the indicators and their poverty lines."""

from __future__ import annotations

from .base import REQUIRED, Section, setting
from .deprivations import MPI_CHOICES
from .files import TableFile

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
