"""The checks that set the rate methods side by side."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...results.checks import Check
from ...results.output import Output
from ..problem import RateProblem
from . import comparison, patterns
from .advice import advice


def compare(
    problem: RateProblem, outputs: Mapping[str, Output], labels: Mapping[str, str]
) -> tuple[Check, ...]:
    """Tables and the advice cover every period; charts and lists of areas are for the last."""
    views = [comparison.side_by_side(problem, each, outputs, labels) for each in problem.periods]
    last = views[-1]
    spatial: list[Check | None] = []
    if neighbours := problem.neighbours:
        tests = [
            patterns.autocorrelation(period, neighbours, binary=problem.binary_weights)
            for period in problem.periods
        ]
        if not np.isnan(tests[-1].adjusted.statistic):
            spatial.append(patterns.cluster_map(last, neighbours, problem.seed))
        spatial += [patterns.moran_table(tests), *patterns.neighbour_checks(neighbours)]
    checks = [
        advice(problem, outputs, labels),
        comparison.summary(views),
        comparison.funnel(last),
        comparison.rolling_correlation(last),
        *spatial,
        *comparison.extremes(last),
        *comparison.shrinkage(last),
    ]
    return tuple(check for check in checks if check is not None)
