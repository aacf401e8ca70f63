"""Two covariates made from the others through a welfare index, x'b.

The area's mean of the index: like households tend to be richer in richer areas, which an unsampled
area cannot learn from its own effect (the contextual effect of Mundlak's model). And the index's
square: where the regression bends, a straight one misjudges the poorest areas and the richest
(Tukey's term for non-additivity).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ..analysis.model import Model
from ..messages import Message
from ..microdata import Covariates, Design, Survey
from ..microdata.design import Term, independent_columns
from ..microdata.variables import ByArea, Field, Rows, Variable
from .fits.nested import Fitter, coefficient_covariance
from .fits.sample import Array, Sample, least_squares, totals

AREA_INDEX, SQUARED_INDEX = "area's index", "index squared"
FEWEST_AREAS = 20

_SIGNIFICANCE = 0.01


@dataclass(frozen=True, eq=False)
class SquaredIndex(Variable):
    """The square of x'b. Beyond the survey's range it goes on straight, along its tangent."""

    design: Design
    beta: Array
    low: float
    high: float

    @property
    def fields(self) -> frozenset[Field]:
        return self.design.fields

    def __call__(self, rows: Rows) -> Array:
        index = self.design.predict(rows, self.beta)
        inside = index.clip(self.low, self.high)
        return inside * (2 * index - inside)


def with_indices(
    options: Model, chosen: Covariates, records: Survey, in_census: Array, areas: Array
) -> tuple[Covariates, dict[str, Message]]:
    """The covariates, with each index that is asked for or is significant; and why, by setting.

    ``in_census`` is each record's census area, or -1; ``areas`` marks those that the model is for.
    """
    sampled, area = np.unique(records.area, return_inverse=True)
    allowed = (
        ("yes", "auto")
        if options.transform == "auto" and len(sampled) >= FEWEST_AREAS
        else ("yes",)
    )
    wanted = [key for key in ("area_index", "squared_index") if getattr(options, key) in allowed]
    if not wanted:
        return chosen, {}
    # Normal scores, as the transformation is chosen later.
    scores = ndtri(pd.Series(records.welfare).rank().to_numpy() / (len(records) + 1))
    beta = least_squares(chosen.x, scores, records.weight)
    index, by_area = chosen.x @ beta, chosen.means @ beta
    own = totals(area, records.weight * index) / totals(area, records.weight)
    squared = SquaredIndex(chosen.design, beta, float(index.min()), float(index.max()))
    candidates = {
        "area_index": (
            Term(AREA_INDEX, (AREA_INDEX,), ByArea(by_area), None, None),
            np.where(in_census >= 0, by_area[in_census], own[area]),
            by_area,
        ),
        # Its area means serve only the range check, which the covariates' own already makes.
        "squared_index": (
            Term(SQUARED_INDEX, (SQUARED_INDEX,), squared, None, None),
            index**2,
            np.full(len(by_area), np.mean(index**2)),
        ),
    }
    reasons = {}
    for key in wanted:
        extended = _extended(chosen, *candidates[key], areas)
        x = extended.x
        if not independent_columns(x[:, 1:])[0][-1] or len(records) < 2 * x.shape[1]:
            continue
        if getattr(options, key) == "yes":
            chosen, reasons[key] = extended, Message("choice-set", "Set in the analysis.")
        elif 2 * ndtr(-abs(ratio := _last_ratio(x, scores, records))) < _SIGNIFICANCE:
            chosen, reasons[key] = extended, _reason(key, ratio)
    return chosen, reasons


def _extended(
    given: Covariates, term: Term, values: Array, means: Array, areas: Array
) -> Covariates:
    return replace(
        given,
        design=Design((*given.design.terms, term)),
        x=np.column_stack([given.x, values]),
        means=np.column_stack([given.means, means]),
        low=np.append(given.low, means[areas].min()),
        high=np.append(given.high, means[areas].max()),
    )


def _reason(key: str, ratio: float) -> Message:
    if key == "area_index":
        return Message(
            "choice-area-index",
            "Like households differ in welfare by how well off their area is (t = {ratio:.1f}).",
            ratio=ratio,
        )
    return Message(
        "choice-squared-index",
        "Welfare follows the covariates along a curve, not a straight line (t = {ratio:.1f}).",
        ratio=ratio,
    )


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
    except np.linalg.LinAlgError:  # fit_model reports this to the user.
        return 0.0
