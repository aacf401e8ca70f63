"""Loads variables for comparison and selection, and each region's choice of covariates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...messages import InputError, Message, ModelError, examples
from ...microdata import covariates_for, hierarchy, survey
from ...microdata.scope import survey_values
from ...microdata.screening import census_source, survey_source
from ...microdata.shared import distinct, shared_variables
from ...microdata.summaries import summarise
from ...microdata.unit_design import model_rows
from ...results.checks import Check
from ...runtime.context import Context
from ...tables.categories import category_key
from ..regions import ChosenCovariates
from . import comparison, reports, suggestion
from .comparison import Comparison, Measured, bands_of
from .suggestion import Candidates, Suggestion


def region_codes(context: Context) -> list[str]:
    """The regions that get a model of their own; ``[""]`` for one national model."""
    regions = context.load(hierarchy).regions[context.load(census_source).areas]
    return [code for code in regions.unique() if code] or [""]


def candidates(context: Context, names: Sequence[str], region: str = "") -> Candidates:
    """The usable ones among some variables, in a model's region or in all (``""``)."""
    sample, census_areas = context.load(survey), context.load(census_source).areas
    records, areas = sample.in_last_period, np.ones(len(census_areas), bool)
    if region:
        inside = context.load(hierarchy).regions == region
        records = records & inside[sample.areas].to_numpy()[sample.area]
        areas = inside[census_areas].to_numpy()
    rows = model_rows(context, records)
    if len(rows) < 10:
        raise ModelError(
            "too-few-to-select",
            "There are too few survey records to choose covariates from: {count:,}. Use larger "
            "regions, or choose the covariates yourself.",
            count=len(rows),
        )
    # What is wrong with a candidate matters only if it is chosen, and is reported then.
    quiet = replace(context, warnings=[])
    columns, blocks, refused, start = [], {}, {}, 0
    for variable in shared_variables(context, names):
        try:
            own = covariates_for(quiet, [variable.name], records, areas)
        except InputError as error:
            refused[variable.name] = error.message
            continue
        if width := own.x.shape[1] - 1:
            values = np.tile(own.x[:, 1:].mean(axis=0), (len(rows), 1))
            values[np.searchsorted(rows, own.rows)] = own.x[:, 1:]
            columns.append(values)
            blocks[variable.name], start = range(start, start + width), start + width
    if refused:
        context.warn(
            Message(
                "candidates-refused",
                "Candidates that cannot be used were passed over: {count:,}, such as {examples}. "
                "{reason}",
                count=len(refused),
                examples=examples(refused),
                reason=next(iter(refused.values())),
            )
        )
    x = np.hstack([np.empty((len(rows), 0)), *columns])
    return Candidates(rows, sample.take(rows), x, blocks, refused)


def suggest(context: Context, names: Sequence[str], region: str = "") -> Suggestion:
    """Choose among some variables, by the analysis's rules."""
    found = candidates(context, names, region)
    given = _bare(found), context.analysis.model, context.analysis.seed
    return context.remember((suggest, given), lambda _: suggestion.suggest(*given))


def _bare(found: Candidates) -> Candidates:
    return replace(found, records=found.records.for_fitting())


def suggest_alpha(context: Context, names: Sequence[str], region: str = "") -> Suggestion:
    """Choose the alpha model's terms, given the covariates of the model for welfare."""
    found = candidates(context, names, region)
    national = candidates(replace(context, warnings=[]), names) if region else found
    given = _bare(found), _bare(national), context.analysis.model, context.analysis.seed
    return context.remember((suggest_alpha, given), lambda _: suggestion.suggest_alpha(*given))


def compare(
    context: Context,
    names: Sequence[str],
    regions: pd.Series | None = None,
    *,
    distributions: bool = True,
) -> Comparison:
    """Compare some variables' means; and numbers' whole ``distributions``, which takes longer."""
    variables, sample = shared_variables(context, names), context.load(survey)
    # Bands come from the whole file, so that no sample of it changes the census's summaries.
    whole, census = np.arange(context.load(survey_source).table.rows), context.load(census_source)
    numbers = [each for each in variables if distributions and each.match is None]
    bands = [bands_of(each, survey_values(context, each.survey, whole)) for each in numbers]
    found = summarise(census, [*(each.census for each in variables), *bands], households=True)
    histograms = dict(zip(numbers, zip(bands, found[len(variables) :], strict=True), strict=True))
    measured = (
        Measured(each, survey_values(context, each.survey, sample.row), own, histograms.get(each))
        for each, own in zip(variables, found, strict=False)
    )
    return comparison.compare(measured, sample, census.areas, regions)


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


def choose_covariates(context: Context, region: str = "") -> ChosenCovariates:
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
    fit = {**fit, "covariates": names} if fit else {}
    return ChosenCovariates(tuple(names), alpha, checks, fit)


def nothing_selected() -> Message:
    """The warning for a selection that came to nothing."""
    return Message(
        "nothing-selected",
        "No covariate was kept, so the model has only an intercept and its estimates say little. "
        "Offer other covariates, or relax the selection.",
    )


def comparison_checks(context: Context, names: Sequence[str]) -> tuple[Check, ...]:
    """The survey against the census, for a result."""
    model = context.analysis.model
    if screened := model.comparable_only or model.suggest != "none":
        names = [*names, *listed_covariates(context)]
    if not names:
        return ()
    found = compare(context, names, context.load(hierarchy).regions, distributions=screened)
    return reports.comparison_checks(found)
