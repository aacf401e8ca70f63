"""A covariate for how well off a household's area is: the census's mean of a welfare index there.

Like households tend to be richer in richer areas. Without this term that goes into the area effect,
which an unsampled area cannot learn (the contextual effect of Mundlak's model).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ..analysis.model import Model
from ..inputs.records import Covariates, Design, Survey
from ..inputs.records.design import Term, independent_columns
from ..inputs.records.variables import ByArea
from ..messages import Message
from .fits.nested import Fitter, coefficient_covariance
from .fits.sample import Array, Sample, least_squares, totals

NAME = "area's index"

_FEWEST_AREAS = 20
_SIGNIFICANCE = 0.01


def with_area_index(
    settings: Model, chosen: Covariates, records: Survey, in_census: Array, areas: Array
) -> tuple[Covariates, Message | None]:
    """The covariates, with the area's index if it is asked for or earns its place; and why.

    ``in_census`` is each record's census area, or -1; ``areas`` marks those that the model is for.
    """
    automatic = settings.area_index == "auto"
    sampled, area = np.unique(records.area, return_inverse=True)
    if settings.area_index == "no" or (
        automatic and (settings.transform != "auto" or len(sampled) < _FEWEST_AREAS)
    ):
        return chosen, None
    # Normal scores, as the transformation is chosen later.
    scores = ndtri(pd.Series(records.welfare).rank().to_numpy() / (len(records) + 1))
    beta = least_squares(chosen.x, scores, records.weight)
    by_area = chosen.means @ beta
    own = totals(area, records.weight * (chosen.x @ beta)) / totals(area, records.weight)
    x = np.column_stack([chosen.x, np.where(in_census >= 0, by_area[in_census], own[area])])
    if not independent_columns(x[:, 1:])[0][-1] or len(records) < 2 * x.shape[1]:
        return chosen, None
    reason = Message("choice-set", "Set in the analysis.")
    if automatic:
        ratio = _last_ratio(x, scores, records)
        if not 2 * ndtr(-abs(ratio)) < _SIGNIFICANCE:
            return chosen, None
        reason = Message(
            "choice-area-index",
            "Like households differ in welfare by how well off their area is (t = {ratio:.1f}).",
            ratio=ratio,
        )
    term = Term(NAME, (NAME,), ByArea(by_area), None, None)
    extended = replace(
        chosen,
        design=Design((*chosen.design.terms, term)),
        x=x,
        means=np.column_stack([chosen.means, by_area]),
        low=np.append(chosen.low, by_area[areas].min()),
        high=np.append(chosen.high, by_area[areas].max()),
    )
    return extended, reason


def _last_ratio(x: Array, response: Array, records: Survey) -> float:
    """The last coefficient over its standard error, in a model with area effects."""
    scaled = np.column_stack([x[:, 0], (x[:, 1:] - x[:, 1:].mean(axis=0)) / x[:, 1:].std(axis=0)])
    sample = Sample.of(scaled, records.area, weight=records.weight)
    try:
        with np.errstate(all="ignore"):
            fit = Fitter(sample).fit(response)
            return float(
                fit.beta[-1] / coefficient_covariance(sample, fit.variances)[-1, -1] ** 0.5
            )
    except np.linalg.LinAlgError:  # The model's own fit words this.
        return 0.0
