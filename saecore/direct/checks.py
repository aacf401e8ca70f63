"""Warnings about direct estimates, and the check of the sample design."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from ..indicators.catalogue import Estimand
from ..messages import N_, Message, examples
from ..microdata import Survey
from ..results.check_builders import Column, table_check
from ..results.checks import Chart, Check, Layer
from ..results.output import AREA_LEVEL


def cautions(sample: Survey, table: pd.DataFrame) -> Iterator[Message]:
    """What a reader of the ``direct_table`` should know."""
    areas = table[(table["level"] == AREA_LEVEL) & (table["group"] == "")]
    if len(unknown := areas.loc[areas["se"].isna() & areas["estimate"].notna(), "area"].unique()):
        yield Message(
            "no-direct-error",
            "Some direct estimates have no standard error, because the area's sample is one "
            "cluster or does not vary. They are not precise. Areas: {count:,}, such as "
            "{examples}.",
            count=len(unknown),
            examples=examples(unknown),
        )
    if not sample.replicates and (lonely := int((sample.stratum_clusters == 1).sum())):
        yield Message(
            "lonely-clusters",
            "{file}: strata with only one cluster: {count:,}. Their share of the error is "
            "measured from the overall mean, which tends to overstate it.",
            file=sample.name,
            count=lonely,
        )


def design_check(table: pd.DataFrame, estimand: Estimand) -> Check:
    """Each domain's design effect and effective sample size, for one indicator."""
    columns: dict[str, Column] = {
        "level": N_("Level"),
        "area": N_("Area"),
        "period": N_("Period"),
        "group": N_("Subgroup"),
        "n": (N_("Sample size"), ",.0f"),
        "clusters": (N_("Clusters"), ",.0f"),
        "df": (N_("Degrees of freedom"), ",.0f"),
        "deff": (N_("Design effect"), ".2f"),
        "effective_n": (N_("Effective sample size"), ",.1f"),
    }
    rows = table.loc[table["indicator"] == estimand.name, list(columns)]
    shown = {name: column for name, column in columns.items() if (rows[name] != "").any()}
    note = Message(
        "design-note",
        "{indicator}: the design effect is the variance over that of a simple random "
        "sample of the same size. The effective size is that of a simple random sample "
        "just as precise.",
        indicator=estimand.indicator.label,
    )
    points = Layer("points", "n", "deff", label="area")
    chart = Chart((points,), N_("Sample size"), N_("Design effect"), log_x=True, level=1.0)
    return table_check("design", N_("What the sample is worth"), rows, shown, note, chart=chart)
