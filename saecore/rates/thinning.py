"""Scores a method on events that it did not see.

Each count is split into binomial halves. If counts are Poisson the halves are independent, so a fit
to one is fairly scored on the other. Every method of a run gets the same splits.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..messages import Message, ModelError
from ..results.draws import random_stream
from ..runtime.runtime import Runtime
from .counts import Period
from .problem import RateProblem
from .scales import base_of

# From a problem like the one fitted, each period's rates per unit of base.
Predictor = Callable[[RateProblem], Sequence[np.ndarray]]

# A prediction of no events would lose infinitely to a single one.
FEWEST_PREDICTED = 0.01
_BATCHES = 20
# Small maps are split several times, until about this many counts are scored.
_SCORED, _MOST_SPLITS = 1000, 8


def thin(problem: RateProblem, predict: Predictor, runtime: Runtime) -> dict[str, Any] | None:
    """The mean deviance, also within batches of areas; None if a half cannot be fitted."""
    periods = problem.periods
    area, _ = pd.factorize(np.concatenate([period.areas for period in periods]), sort=True)
    splits = int(np.clip(_SCORED // len(area), 1, _MOST_SPLITS))
    deviances = np.zeros(len(area))
    for split in range(splits):
        runtime.progress(split / splits, Message("step-thinning", "Testing on events held back"))
        halves = tuple(_half(period, problem.seed, split) for period in periods)
        try:
            predictions = predict(replace(problem, periods=halves))
        except ModelError:
            return None
        scores = []
        for period, half, rates in zip(periods, halves, predictions, strict=True):
            if problem.options.average:
                windows = problem.windows(period, Runtime())
                rates = windows @ rates / np.diff(windows.indptr)
            scores.append(deviance(period.events - half.events, rates * base_of(half)))
        deviances += np.concatenate(scores) / splits
    batches = np.bincount(area % _BATCHES, deviances)
    return {
        "deviance": float(deviances.mean()),
        "splits": splits,
        "batches": (batches * len(batches) / len(area)).tolist(),
    }


def deviance(events: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Poisson's, for each count."""
    return 2 * special.kl_div(events, np.maximum(predicted, FEWEST_PREDICTED))


def _half(period: Period, seed: int, split: int) -> Period:
    rng = random_stream(seed, "thinning", period.label, str(split))
    fractions, whole = np.modf(period.events)
    return replace(
        period,
        events=rng.binomial(whole.astype(np.int64), 0.5) + fractions / 2,
        exposure=None if period.exposure is None else period.exposure / 2,
        expected=None if period.expected is None else period.expected / 2,
    )
