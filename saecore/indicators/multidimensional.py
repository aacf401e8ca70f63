"""Alkire and Foster's indicators, as means or ratios of means over records."""

from __future__ import annotations

import numpy as np

from .catalogue import Estimand


def terms(estimand: Estimand, deprived: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Each record's part in the numerator and in the denominator, before weighting."""
    measure = estimand.measure
    assert measure is not None and deprived is not None
    score = measure.score(deprived)
    poor = (score >= measure.threshold).astype(float)
    match estimand.kind:
        case "incidence":
            return poor, np.ones(len(poor))
        case "intensity":
            return poor * score, poor
        case "contribution":
            place = int(estimand.parameter)
            return poor * measure.weights[place] * deprived[:, place], poor * score
        case _:
            return poor * score, np.ones(len(poor))
