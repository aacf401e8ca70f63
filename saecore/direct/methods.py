"""The direct estimator, and Pereira and Coelho's post-stratified and synthetic comparators."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..geography.domains import EVERYONE, levels
from ..indicators.catalogue import describe
from ..microdata import Hierarchy
from ..results.estimates import FIGURES, Estimates
from ..results.output import Output
from ..runtime.estimator import Estimator
from ..runtime.runtime import Runtime
from .checks import cautions, design_check
from .estimates import direct_table
from .post_strata import post_stratified
from .problem import (
    SurveyProblem,
    direct_problem,
    post_stratified_problem,
    ratio_problem,
    regression_problem,
)
from .ready_table import AreaEstimates
from .synthetic import synthetic
from .table import from_table


def direct(problem: SurveyProblem | AreaEstimates, runtime: Runtime) -> Output:
    """Direct estimates of sampled areas; a ready table's are passed through."""
    if isinstance(problem, AreaEstimates):
        return from_table(problem)
    sample, table = problem.sample, direct_table(problem)
    ratios = [item.name for item in problem.estimands if item.is_ratio]
    runtime.warn(*cautions(sample, table[~table["indicator"].isin(ratios)]))
    keys = ("level", "area", "period", "group", "indicator")
    labels = {name: table[name] for name in (*keys, "n", "df", "effective_n", "cases")}
    found = Estimates(*(table[name].to_numpy() for name in FIGURES))
    return Output.of(
        [({**labels, "population": _population(table, problem.places)}, found)],
        describe(problem.estimands),
        fit={
            "records": len(sample),
            "strata": len(sample.stratum_clusters),
            "clusters": int(sample.stratum_clusters.sum()),
            "weighted": sample.weighted,
            **({"replicates": f"{len(each)} ({each.kind})"} if (each := sample.replicates) else {}),
            "lines": {
                name or "main": [float(np.min(line)), float(np.max(line))]
                for name, line in sample.lines.items()
            },
        },
        checks=(design_check(table, problem.estimands[0]),),
        parents=problem.places.parents,
        design_based=True,
    )


def _population(table: pd.DataFrame, places: Hierarchy) -> np.ndarray:
    """The census's persons where it has the place, and otherwise the sum of the weights."""
    persons = places.group_population.assign(**{EVERYONE: places.population})
    every = levels(places.parents).items()
    known = pd.concat(
        {level: persons.groupby(codes).sum(min_count=1).stack() for level, codes in every}
    )
    found = known.reindex(pd.MultiIndex.from_frame(table[["level", "area", "group"]])).to_numpy()
    return np.where(np.isnan(found), table["weight"], found)


DIRECT = Estimator(direct_problem, direct)
POST_STRATIFIED = Estimator(post_stratified_problem, post_stratified)
RATIO_SYNTHETIC = Estimator(ratio_problem, synthetic)
REGRESSION_SYNTHETIC = Estimator(regression_problem, synthetic)
