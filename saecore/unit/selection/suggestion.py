"""Suggests a model: the transformation, then stepwise or lasso, then VIF."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...analysis.model import Model
from ...analysis.unit import alpha_terms
from ...messages import InputError, Message, ModelError
from ...microdata import Survey
from .. import choices
from ..fits.alpha import alpha_response
from ..fits.moments import decompose
from ..fits.sample import Sample, independent_columns, least_squares
from .scales import Scale, best_scale, compare_scales
from .search import Blocks, Regression, Selection, select
from .whitening import Whitening

_SPARE_RECORDS = 10


@dataclass(frozen=True, eq=False)
class Candidates:
    """Columns for ``records``, the survey's at ``rows``, with no intercept.

    A record that lacks a candidate has its mean, so that no candidate costs the others records.
    ``refused`` says why a variable cannot be a candidate.
    """

    rows: np.ndarray
    records: Survey
    x: np.ndarray
    blocks: Mapping[str, Sequence[int]]
    refused: Mapping[str, Message]


@dataclass(frozen=True, eq=False)
class Suggestion:
    """``scales`` is empty, and ``scale`` None, for a 0/1 outcome."""

    scales: Sequence[Scale]
    scale: Scale | None
    selection: Selection
    candidates: int


def suggest(found: Candidates, options: Model, seed: int) -> Suggestion:
    """Choose among candidates; stepwise unless the options say lasso."""
    scales, scale, response = _transformed(found, options)
    selection = _select(found.records, found.x, found.blocks, response, options, seed)
    return Suggestion(scales, scale, selection, len(found.blocks))


def suggest_alpha(found: Candidates, national: Candidates, options: Model, seed: int) -> Suggestion:
    """Choose the alpha model's terms, given the covariates in its region and in all regions."""
    records = found.records
    if records.binary:
        raise InputError("binary-alpha", "A 0/1 outcome has no alpha model. Leave it empty.")
    # All regions share one transformation, and products with ŷ depend on its origin.
    response = _transformed(national, options)[2]
    response = response[np.searchsorted(national.rows, found.rows)]
    design = np.column_stack([np.ones(len(response)), found.x - found.x.mean(axis=0)])
    nesting = Sample.of(
        design[:, independent_columns(design)],
        records.area,
        cluster=records.cluster if records.clustered else None,
        weight=records.weight,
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
    logits = alpha_response(residuals[known])[0]
    selection = _select(records.take(known), columns[known], blocks, logits, options, seed)
    return Suggestion((), None, selection, len(blocks))


def _select(
    records: Survey, x: np.ndarray, blocks: Blocks, response: np.ndarray, options: Model, seed: int
) -> Selection:
    cluster = records.cluster if records.clustered else None
    whiten = Whitening.fitted(x, response, records.area, cluster)
    weight, one = records.weight, np.ones(len(records))
    whitened = Regression(whiten(x), blocks, whiten(response), weight, whiten(one))
    return select(whitened, Regression(x, blocks, response, weight, one), options, seed)


def _alpha_candidates(found: Candidates, fitted: np.ndarray) -> tuple[np.ndarray, dict[str, range]]:
    powers = fitted[:, None, None] ** np.arange(3)
    parts = [powers[..., 1], powers[..., 2]]
    parts += [found.x[:, own] * powers[..., at] for own in found.blocks.values() for at in range(3)]
    ends = np.cumsum([0, *(part.shape[1] for part in parts)])
    terms = alpha_terms(list(found.blocks))
    return np.hstack(parts), {term: range(*ends[at : at + 2]) for at, term in enumerate(terms)}


def _transformed(found: Candidates, options: Model) -> tuple[list[Scale], Scale | None, np.ndarray]:
    """The scales tried, the one chosen, and welfare on it."""
    records, welfare = found.records, found.records.welfare
    if welfare.min() == welfare.max():
        raise ModelError(
            "constant-welfare",
            "{file}: welfare is the same in every record, so there is nothing to explain.",
            file=records.name,
        )
    if records.binary:
        return [], None, welfare
    welfare = np.maximum(welfare, choices.lowest_modelled(options, welfare))
    scales = compare_scales(welfare, found.x, records.area, options.shift)
    scale = best_scale(scales, options.transform, choices.LIKELIHOOD_GAIN)
    return scales, scale, scale.transform.apply(welfare)
