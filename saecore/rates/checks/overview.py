"""The checks that set the rate methods side by side, and the line of advice."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...geography.neighbours.moran import Moran
from ...messages import Message
from ...results.checks import Check
from ...results.output import Output
from ..counts import Period
from ..marshall import global_eb
from ..problem import RateProblem
from ..scales import base_of
from . import comparison, patterns

_MOSTLY_OWN_DATA = 0.9
_CLEAR_PATTERN = 0.1


def compare(
    problem: RateProblem, outputs: Mapping[str, Output], labels: Mapping[str, str]
) -> tuple[Check, ...]:
    """Tables cover every period; charts, lists of areas and the advice are for the last."""
    views = [comparison.side_by_side(problem, each, outputs, labels) for each in problem.periods]
    last = views[-1]
    spatial: list[Check | None] = []
    pattern = None
    if neighbours := problem.neighbours:
        tests = [
            patterns.autocorrelation(period, neighbours, binary=problem.binary_weights)
            for period in problem.periods
        ]
        pattern = tests[-1].adjusted
        if not np.isnan(pattern.statistic):
            spatial.append(patterns.cluster_map(last, neighbours, problem.seed))
        spatial += [patterns.moran_table(tests), *patterns.neighbour_checks(neighbours)]
    title = last.titled(Message("check-advice", "Which estimator suits these data"))
    checks = [
        Check("advice", title, notes=(advice(last.period, pattern),)),
        comparison.summary(views),
        comparison.funnel(last),
        comparison.rolling_correlation(last),
        *spatial,
        *comparison.extremes(last),
        *comparison.shrinkage(last),
    ]
    return tuple(check for check in checks if check is not None)


def advice(period: Period, pattern: Moran | None) -> Message:
    """A rule of thumb from the global EB shrinkage weights and the EB Moran's I."""
    fit = global_eb(period.events, base_of(period))
    if len(period.areas) < 2 or not period.events.any():
        return Message("advice-nothing", "With one area, or no events, there is nothing to smooth.")
    if not fit.variance:
        return Message(
            "advice-chance",
            "The areas differ no more than chance would make them. Report the overall rate, or "
            "pool more years.",
        )
    if np.quantile(fit.weight, 0.05) >= _MOSTLY_OWN_DATA:
        return Message(
            "advice-crude",
            "Nearly every area has enough events to stand alone, so the crude rate will do.",
        )
    if pattern is None or np.isnan(pattern.p):
        return Message(
            "advice-gamma",
            "Small areas make the crude rate erratic. Use the gamma model or global empirical "
            "Bayes.",
        )
    if pattern.p < 0.05 and pattern.statistic > _CLEAR_PATTERN:
        return Message(
            "advice-local",
            "Small areas make the crude rate erratic, and neighbours are alike (Moran's I for "
            "rates: {moran:.2f}). Use local empirical Bayes, which keeps the regional pattern.",
            moran=pattern.statistic,
        )
    return Message(
        "advice-global",
        "Small areas make the crude rate erratic, and neighbours are hardly more alike than other "
        "areas (Moran's I for rates: {moran:.2f}). Use the gamma model or global empirical Bayes.",
        moran=pattern.statistic,
    )
