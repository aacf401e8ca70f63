"""Predictions of each sampled area made without its sample, by which methods can be compared."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..indicators.kernels.measures import Measures
from ..runtime.runtime import Runtime
from .borrowing import best_model
from .engine.parameter_sets import Draws, ParameterSets
from .imputation import impute, streams
from .problem import Problem
from .summary import mean_of_defined


def predict_left_out(problem: Problem, runtime: Runtime) -> pd.DataFrame:
    """Census EB's ``estimate`` for each sampled ``area`` and ``indicator``, as if it had no sample.

    The area's records inform no effect or spread. They still count in β and the variances.
    """
    model = best_model(problem, runtime)
    additive = Measures(problem.estimands, model.nested.transform.unit).additive
    sets = [ParameterSets([each.left_out], each.fit.fit.beta) for each in model.regions]
    own = streams(problem.seed, "estimate", 0 if additive.all() else problem.options.draws)
    columns = [each.areas.census for each in model.regions]
    found = impute(problem, runtime, model.nested, sets, Draws.of(0, own), columns, expected=1)
    sampled = np.unique(problem.area[problem.area >= 0])
    simulated = mean_of_defined(found.simulated[sampled, :, 0], 1)
    estimates = np.where(additive, found.expected[sampled, 0, 0], simulated)
    names = [estimand.name for estimand in problem.estimands]
    cells = [problem.census.areas[sampled], names]
    index = pd.MultiIndex.from_product(cells, names=["area", "indicator"])
    return pd.DataFrame({"estimate": estimates.ravel()}, index).reset_index()
