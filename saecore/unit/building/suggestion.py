"""Chooses a model's covariates: comparability, transformation, stepwise or lasso, then VIF."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...checks import Check
from ...context import Context
from ...inputs.records import hierarchy, survey
from ...inputs.records.categories import category_key
from ...inputs.records.shared import distinct
from ...messages import InputError, Message, ModelError, examples
from . import reports
from .candidates import candidates, region_codes
from .comparison import Comparison, compare
from .scales import Scale, best_scale, compare_scales
from .search import Regression, Selection, select
from .whitening import Whitening

# In standard deviations: a difference this large is another coding, not sampling or time.
_GROSS_GAP = 0.5


@dataclass(frozen=True, eq=False)
class Suggestion:
    """``scales`` is empty, and ``scale`` None, for a 0/1 outcome."""

    scales: Sequence[Scale]
    scale: Scale | None
    selection: Selection
    candidates: int


@dataclass(frozen=True, eq=False)
class Choice:
    """The covariates of one region's model, with how they were chosen as checks and as JSON."""

    names: tuple[str, ...]
    checks: tuple[Check, ...] = ()
    fit: Mapping[str, Any] = field(default_factory=dict)


def suggest(context: Context, names: Sequence[str], region: str = "") -> Suggestion:
    """Choose among some variables, by the analysis's rules; stepwise unless it says lasso."""
    sample, model = context.load(survey), context.analysis.model
    found = candidates(context, names, region)
    response, area = sample.welfare[found.rows], sample.area[found.rows]
    if response.min() == response.max():
        raise ModelError(
            "constant-welfare",
            "{file}: welfare is the same in every record, so there is nothing to explain.",
            file=sample.name,
        )
    scales, scale = [], None
    if not sample.binary:
        scales = compare_scales(response, found.x, area, model.shift)
        scale = best_scale(scales, model.transform)
        response = scale.transform.apply(response)
    cluster = sample.cluster[found.rows] if sample.clustered else None
    whiten = Whitening.fitted(found.x, response, area, cluster)
    weight, one = sample.weight[found.rows], np.ones(len(response))
    selection = select(
        Regression(whiten(found.x), found.blocks, whiten(response), weight, whiten(one)),
        Regression(found.x, found.blocks, response, weight, one),
        model,
        context.analysis.seed,
    )
    return Suggestion(scales, scale, selection, len(found.blocks))


def listed_covariates(context: Context, region: str = "") -> list[str]:
    """The covariates that the analysis gives for a region: its own, or else the common ones."""
    model = context.analysis.model
    if not (region and model.regions):
        return distinct(model.covariates)
    known = region_codes(context)
    keys = set(map(category_key, known))
    if strays := [each.region for each in model.regions if category_key(each.region) not in keys]:
        raise InputError(
            "unknown-region",
            "Covariates are listed for regions that “{column}” does not have: {examples}. Its "
            "regions include {known}.",
            column=model.region,
            examples=examples(strays),
            known=examples(known),
        )
    own = (each for each in model.regions if category_key(each.region) == category_key(region))
    return distinct(next(own, model).covariates)


def choose_covariates(context: Context, region: str = "") -> Choice:
    """The covariates of a region's model (``""`` for the national one), selected anew if asked."""
    model, names = context.analysis.model, listed_covariates(context, region)
    checks: tuple[Check, ...] = ()
    fit: dict[str, Any] = {}
    if model.comparable_only:
        regions = context.load(hierarchy).regions
        own = regions.where(regions == region, "")
        kept = compare(context, names, own, distributions=False).comparable(region)
        fit["not_comparable"] = [name for name in names if name not in kept]
        names = kept
    if model.suggest != "none" and names:
        found = suggest(context, names, region)
        fit |= {"selection": model.suggest, "candidates": names}
        names = list(found.selection.names)
        checks = reports.selection_checks(found.selection, found.candidates, region)
    if fit and not names:
        context.warn(
            Message(
                "nothing-selected",
                "No covariate was kept, so the model has only an intercept and its estimates say "
                "little. Offer other covariates, or relax the selection.",
            )
        )
    return Choice(tuple(names), checks, {**fit, "covariates": names} if fit else {})


def comparison_checks(context: Context, names: Sequence[str]) -> tuple[Check, ...]:
    """The survey against the census, for a result. It warns of gross differences."""
    model = context.analysis.model
    if screened := model.comparable_only or model.suggest != "none":
        names = [*names, *model.covariates]
    if not names:
        return ()
    found = compare(context, names, context.load(hierarchy).regions, distributions=screened)
    _warn_of_gross_gaps(context, found, model.comparable_only)
    return reports.comparison_checks(found)


def _warn_of_gross_gaps(context: Context, found: Comparison, screened_out: bool) -> None:
    national = found.verdicts[found.verdicts["region"] == ""]
    gross = national["variable"][(national["gap"] > _GROSS_GAP)]
    if (gross := [name for name in gross if name not in found.comparable()]) and not screened_out:
        context.warn(
            Message(
                "covariates-differ",
                "Some covariates differ greatly between the survey and the census: {count:,}, such "
                "as {examples}. If they are coded or measured differently, the estimates are "
                "biased: recode them, or take them out.",
                count=len(gross),
                examples=examples(gross),
            )
        )
