"""Suggests a model: the transformation, then stepwise or lasso, then VIF."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...messages import InputError, ModelError
from ...microdata import survey
from ...runtime.context import Context
from ..fits.alpha import alpha_response
from ..fits.moments import decompose
from ..fits.sample import Sample, independent_columns, least_squares
from .candidates import Candidates, candidates
from .scales import Scale, best_scale, compare_scales
from .search import Blocks, Regression, Selection, select
from .whitening import Whitening

_FACTORS = ("", "*yhat", "*yhat^2")
_SPARE_RECORDS = 10


@dataclass(frozen=True, eq=False)
class Suggestion:
    """``scales`` is empty, and ``scale`` None, for a 0/1 outcome."""

    scales: Sequence[Scale]
    scale: Scale | None
    selection: Selection
    candidates: int


def suggest(context: Context, names: Sequence[str], region: str = "") -> Suggestion:
    """Choose among some variables, by the analysis's rules; stepwise unless it says lasso."""
    found = candidates(context, names, region)
    scales, scale, response = _transformed(context, found)
    selection = _select(context, found.rows, found.x, found.blocks, response)
    return Suggestion(scales, scale, selection, len(found.blocks))


def suggest_alpha(context: Context, names: Sequence[str], region: str = "") -> Suggestion:
    """Choose the alpha model's terms, given the covariates of the model for welfare."""
    sample = context.load(survey)
    if sample.binary:
        raise InputError("binary-alpha", "A 0/1 outcome has no alpha model. Leave it empty.")
    # All regions share one transformation, and products with ŷ depend on its origin.
    everyone = candidates(replace(context, warnings=[]), names)
    response = _transformed(context, everyone)[2]
    found = candidates(context, names, region)
    response = response[np.searchsorted(everyone.rows, found.rows)]
    design = np.column_stack([np.ones(len(response)), found.x - found.x.mean(axis=0)])
    nesting = Sample.of(
        design[:, independent_columns(design)],
        sample.area[found.rows],
        cluster=sample.cluster[found.rows] if sample.clustered else None,
        weight=sample.weight[found.rows],
    )
    if len(response) < len(nesting.cluster_area) + nesting.x.shape[1] + _SPARE_RECORDS:
        raise ModelError(
            "too-few-for-alpha",
            "Too few survey records share a cluster or area to choose an alpha model.",
        )
    fitted = nesting.x @ least_squares(nesting.x, response, nesting.weight)
    residuals = decompose(nesting, response).household_residuals
    known = ~np.isnan(residuals)
    columns, blocks = _alpha_candidates(found, fitted)
    spread = alpha_response(residuals[known])[0]
    selection = _select(context, found.rows[known], columns[known], blocks, spread)
    return Suggestion((), None, selection, len(blocks))


def _select(
    context: Context, rows: np.ndarray, x: np.ndarray, blocks: Blocks, response: np.ndarray
) -> Selection:
    sample = context.load(survey)
    cluster = sample.cluster[rows] if sample.clustered else None
    whiten = Whitening.fitted(x, response, sample.area[rows], cluster)
    weight, one = sample.weight[rows], np.ones(len(rows))
    return select(
        Regression(whiten(x), blocks, whiten(response), weight, whiten(one)),
        Regression(x, blocks, response, weight, one),
        context.analysis.model,
        context.analysis.seed,
    )


def alpha_terms(names: Sequence[str]) -> list[str]:
    """Every term that an alpha model can make of some covariates."""
    return ["yhat", "yhat^2", *(name + factor for name in names for factor in _FACTORS)]


def _alpha_candidates(found: Candidates, fitted: np.ndarray) -> tuple[np.ndarray, dict[str, range]]:
    powers = fitted[:, None, None] ** np.arange(3)
    parts = [powers[..., 1], powers[..., 2]]
    parts += [found.x[:, own] * powers[..., at] for own in found.blocks.values() for at in range(3)]
    ends = np.cumsum([0, *(part.shape[1] for part in parts)])
    terms = alpha_terms(list(found.blocks))
    return np.hstack(parts), {term: range(*ends[at : at + 2]) for at, term in enumerate(terms)}


def _transformed(
    context: Context, found: Candidates
) -> tuple[list[Scale], Scale | None, np.ndarray]:
    """The scales tried, the one chosen, and welfare on it."""
    from .. import choices

    sample, model = context.load(survey), context.analysis.model
    welfare = sample.welfare[found.rows]
    if welfare.min() == welfare.max():
        raise ModelError(
            "constant-welfare",
            "{file}: welfare is the same in every record, so there is nothing to explain.",
            file=sample.name,
        )
    if sample.binary:
        return [], None, welfare
    welfare = np.maximum(welfare, choices.lowest_modelled(model, welfare))
    scales = compare_scales(welfare, found.x, sample.area[found.rows], model.shift)
    scale = best_scale(scales, model.transform, choices.LIKELIHOOD_GAIN)
    return scales, scale, scale.transform.apply(welfare)
