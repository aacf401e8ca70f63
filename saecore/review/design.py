"""Doubts about the survey's design: a weight that was not chosen, and clusters that merge."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..messages import Message, examples
from ..microdata import survey_records
from ..microdata.screening import survey_source
from ..results.doubts import Doubt, Remedy
from ..runtime.context import Context
from ..tables import name_key, words
from ..tables.categories import natural_order
from . import raising

# Weights that vary less than this coefficient of variation move no estimate.
_EQUAL_WEIGHTS = 0.05
# It is serious if it moves the mean by this share, or the poverty rate by this much.
_MEAN_SHIFT, _POVERTY_SHIFT = 0.02, 0.01
# A few clusters may straddle a border. This share of the records is no such accident.
_STRADDLING = 0.2
# Strata such as urban and rural, or income levels, may all occur in every area.
_FEW_STRATA = 6


def unused_weight(context: Context) -> Iterator[Doubt]:
    """A column that is called a weight, where none was chosen."""
    analysis, table = context.analysis, context.load(survey_source).table
    assert analysis.survey is not None
    if analysis.survey.weight:
        return
    sample = context.load(survey_records)
    taken = [analysis.survey.welfare, analysis.survey.size or "", *analysis.model.variables]
    measures_bodies = bool(words.numbers_called(table, words.HEIGHT))
    weights = {
        column.name: np.nan_to_num(table.numbers(column.name)[sample.row])
        for column in words.numbers_called(table, words.WEIGHT)
        if name_key(column.name) not in map(name_key, taken)
        and (column.distinct > 2 or column.minimum)
        and not (measures_bodies and name_key(column.name) in ("weight", "peso"))
    }
    varying = [name for name, each in weights.items() if each.std() > _EQUAL_WEIGHTS * each.mean()]
    if not varying:
        return
    name, persons = varying[0], weights[varying[0]] * sample.size
    mean, weighted = (np.average(sample.welfare, weights=w) for w in (sample.persons, persons))
    matters = abs(mean - weighted) > _MEAN_SHIFT * abs(weighted)
    effect = Message(
        "unused-weight-effect",
        "Mean welfare is {mean:,.12g} without it and {other:,.12g} with it.",
        mean=raising.rounded(mean),
        other=raising.rounded(weighted),
    )
    if sample.lines:
        poor = sample.welfare < next(iter(sample.lines.values()))
        share, other = (np.average(poor, weights=w) for w in (sample.persons, persons))
        if abs(share - other) > _POVERTY_SHIFT or not matters:
            matters = abs(share - other) > _POVERTY_SHIFT
            effect = Message(
                "unused-weight-poverty",
                "Poverty is {share:.2%} without it and {other:.2%} with it.",
                share=share,
                other=other,
            )
    yield raising.doubt(
        [table],
        name,
        title=Message("doubt-weight", "The survey is used without weights"),
        finding=Message(
            "unused-weight",
            "{file}: no survey weight was chosen, although “{column}” seems to be one.",
            file=table.name,
            column=name,
        ),
        effect=effect,
        advice=Message("unused-weight-advice", "If it is the expansion factor, use it."),
        count=len(sample),
        serious=matters,
        remedies=[
            Remedy(
                Message("remedy-weight", "Use “{column}” as the weight", column=each),
                {"survey.weight": each},
            )
            for each in varying[:3]
        ],
    )


def merged_clusters(context: Context) -> Iterator[Doubt]:
    """Cluster numbers that recur in several areas of one stratum."""
    section, sample = context.analysis.survey, context.load(survey_records)
    if not (section and section.cluster and sample.cluster_code is not None):
        return
    pairs = pd.DataFrame({"cluster": sample.cluster, "area": sample.area}).drop_duplicates()
    areas = np.bincount(pairs["cluster"])
    if (shared := areas[sample.cluster] > 1).mean() <= _STRADDLING:
        return
    strata = pd.Series(sample.stratum).groupby(sample.area).nunique()
    # Domains that are no places, such as age groups, cut across every stratum and cluster.
    if strata.median() > max(_FEW_STRATA, len(sample.stratum_clusters) / len(sample.periods) / 2):
        return
    table = context.load(survey_source).table
    name, codes = (
        table.column(section.cluster).name,
        sorted(set(sample.cluster_code[shared]), key=natural_order),
    )
    label = Message("remedy-clusters", "Number the clusters within each area")
    yield raising.doubt(
        [table],
        name,
        title=Message("doubt-clusters", "Cluster numbers seem to restart in each area"),
        finding=Message(
            "merged-clusters",
            "{file}: the same “{column}” occurs in several areas, as if its numbers restarted in "
            "each. Such numbers: {count:,}, such as {examples}.",
            file=table.name,
            column=name,
            count=len(codes),
            examples=examples(codes),
        ),
        effect=Message(
            "merged-clusters-effect",
            "The survey then counts {merged:,} clusters in place of {apart:,}, and its errors are "
            "wrong.",
            merged=(areas > 0).sum(),
            apart=len(pairs),
        ),
        advice=Message(
            "merged-clusters-advice", "If no cluster crosses a border, number them within areas."
        ),
        values=codes[:5],
        count=shared.sum(),
        remedies=[Remedy(label, {"survey.clusters_by_area": True})],
    )
