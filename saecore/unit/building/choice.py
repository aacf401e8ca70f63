"""Applies what the analysis says of covariates: lists by region, screening and selection."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...messages import InputError, Message, examples
from ...microdata import hierarchy
from ...microdata.shared import distinct
from ...results.checks import Check
from ...runtime.context import Context
from ...tables.categories import category_key
from . import reports
from .candidates import region_codes
from .comparison import Comparison, compare
from .suggestion import suggest, suggest_alpha

# In standard deviations: a difference this large is another coding, not sampling or time.
_GROSS_GAP = 0.5


@dataclass(frozen=True, eq=False)
class Choice:
    """One region's covariates and alpha terms, with how they were chosen as checks and JSON."""

    names: tuple[str, ...]
    alpha: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()
    fit: Mapping[str, Any] = field(default_factory=dict)


def comparable_in(context: Context, names: Sequence[str], region: str = "") -> list[str]:
    """Those of some variables that pass the comparison with the census in a model's region."""
    regions = context.load(hierarchy).regions
    own = regions.where(regions == region, "")
    return compare(context, names, own, distributions=False).comparable(region)


def listed_covariates(context: Context, region: str = "") -> list[str]:
    """The covariates that the analysis gives for a region: its own, or else the common ones."""
    model = context.analysis.model
    common = model.candidates if model.candidates and model.suggest != "none" else model.covariates
    if not (region and model.regions):
        return distinct(common)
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
    own = (e.covariates for e in model.regions if category_key(e.region) == category_key(region))
    return distinct(next(own, common))


def choose_covariates(context: Context, region: str = "") -> Choice:
    """The covariates of a region's model (``""`` for the national one), selected anew if asked."""
    model, names = context.analysis.model, listed_covariates(context, region)
    checks: tuple[Check, ...] = ()
    fit: dict[str, Any] = {}
    if model.comparable_only:
        kept = comparable_in(context, names, region)
        fit["not_comparable"] = [name for name in names if name not in kept]
        names = kept
    if model.suggest != "none" and names:
        found = suggest(context, names, region)
        fit |= {"selection": model.suggest, "candidates": names}
        names = list(found.selection.names)
        checks = reports.selection_checks(found.selection, found.candidates, region)
    if fit and not names:
        context.warn(nothing_selected())
    alpha = model.alpha
    if model.suggest_alpha:
        found = suggest_alpha(context, names, region)
        alpha = fit["alpha"] = found.selection.names
        checks += reports.selection_checks(found.selection, found.candidates, region, alpha=True)
    return Choice(tuple(names), alpha, checks, {**fit, "covariates": names} if fit else {})


def nothing_selected() -> Message:
    """The warning for a selection that came to nothing."""
    return Message(
        "nothing-selected",
        "No covariate was kept, so the model has only an intercept and its estimates say little. "
        "Offer other covariates, or relax the selection.",
    )


def comparison_checks(context: Context, names: Sequence[str]) -> tuple[Check, ...]:
    """The survey against the census, for a result. It warns of gross differences."""
    model = context.analysis.model
    used = set(names)
    if screened := model.comparable_only or model.suggest != "none":
        names = [*names, *listed_covariates(context)]
    if not names:
        return ()
    found = compare(context, names, context.load(hierarchy).regions, distributions=screened)
    _warn_of_gross_gaps(context, found, used)
    return reports.comparison_checks(found)


def _warn_of_gross_gaps(context: Context, found: Comparison, used: set[str]) -> None:
    national = found.verdicts[found.verdicts["region"] == ""]
    doubtful = used - set(found.comparable())
    if gross := [
        name for name in national["variable"][national["gap"] > _GROSS_GAP] if name in doubtful
    ]:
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
