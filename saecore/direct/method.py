"""The method ``direct``: the survey's own estimates."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..indicators.catalogue import describe, requested
from ..messages import N_, Message, examples, phrase
from ..microdata import Hierarchy, Survey, hierarchy, survey
from ..results.checks import Chart, Check, Layer
from ..results.output import AREA_LEVEL, TOTAL_LEVEL, Output
from ..runtime.context import Context
from ..runtime.estimator import Estimator
from .estimates import direct_estimates
from .table import from_table

_KEYS = ["level", "area", "period", "group", "indicator"]


def estimate(context: Context) -> Output:
    """Direct estimates of sampled areas; a ready table's are passed through."""
    if context.analysis.survey is None:
        return from_table(context)
    sample, places = context.load(survey), context.load(hierarchy)
    table, estimands = context.load(direct_estimates), context.load(requested)
    _warn(context, sample, table)
    estimates = table[[*_KEYS, "estimate", "se", "lower", "upper", "n"]]
    return Output(
        estimates.assign(population=_population(table, places)),
        describe(estimands),
        fit={
            "records": len(sample),
            "strata": len(sample.stratum_clusters),
            "clusters": int(sample.stratum_clusters.sum()),
            "weighted": sample.weighted,
            "lines": {
                name or "main": [float(np.min(line)), float(np.max(line))]
                for name, line in sample.lines.items()
            },
        },
        checks=(_design_check(table, estimands[0].name, estimands[0].indicator.label),),
        parents=places.parents,
    )


def _population(table: pd.DataFrame, places: Hierarchy) -> np.ndarray:
    """The census's persons where it has the place, and otherwise the sum of the weights."""
    persons = places.group_population.assign(**{"": places.population})
    parents = {level: places.parents[level] for level in places.parents}
    parents |= {AREA_LEVEL: places.areas, TOTAL_LEVEL: np.full(len(persons), TOTAL_LEVEL)}
    known = pd.concat(
        {level: persons.groupby(codes).sum(min_count=1).stack() for level, codes in parents.items()}
    )
    found = known.reindex(pd.MultiIndex.from_frame(table[["level", "area", "group"]])).to_numpy()
    return np.where(np.isnan(found), table["weight"], found)


def _warn(context: Context, sample: Survey, table: pd.DataFrame) -> None:
    areas = table[(table["level"] == AREA_LEVEL) & (table["group"] == "")]
    if len(blind := areas.loc[areas["se"].isna() & areas["estimate"].notna(), "area"].unique()):
        context.warn(
            Message(
                "no-direct-error",
                "Some direct estimates have no standard error, because the area's sample is one "
                "cluster or does not vary. They are not precise. Areas: {count:,}, such as "
                "{examples}.",
                count=len(blind),
                examples=examples(blind),
            )
        )
    if lonely := int((sample.stratum_clusters == 1).sum()):
        context.warn(
            Message(
                "lonely-clusters",
                "{file}: strata with only one cluster: {count:,}. Their share of the error is "
                "measured from the overall mean, which tends to overstate it.",
                file=sample.name,
                count=lonely,
            )
        )


def _design_check(table: pd.DataFrame, indicator: str, label: Message) -> Check:
    headings = {
        "level": N_("Level"),
        "area": N_("Area"),
        "period": N_("Period"),
        "group": N_("Subgroup"),
        "n": N_("Sample size"),
        "clusters": N_("Clusters"),
        "df": N_("Degrees of freedom"),
        "deff": N_("Design effect"),
        "effective_n": N_("Effective sample size"),
    }
    rows = table.loc[table["indicator"] == indicator, list(headings)].reset_index(drop=True)
    return Check(
        "design",
        phrase(N_("What the sample is worth")),
        rows,
        headings={name: text for name, text in headings.items() if (rows[name] != "").any()},
        formats={
            "n": ",.0f",
            "clusters": ",.0f",
            "df": ",.0f",
            "deff": ".2f",
            "effective_n": ",.1f",
        },
        chart=Chart(
            (Layer("points", "n", "deff", label="area"),),
            N_("Sample size"),
            N_("Design effect"),
            log_x=True,
            level=1.0,
        ),
        notes=(
            Message(
                "design-note",
                "{indicator}: the design effect is the variance over that of a simple random "
                "sample of the same size. The effective size is that of a simple random sample "
                "just as precise.",
                indicator=label,
            ),
        ),
    )


DIRECT = Estimator(lambda context: context, lambda context, runtime: estimate(context))
