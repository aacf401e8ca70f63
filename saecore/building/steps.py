"""The steps of model building that read the census or fit a model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..analysis.document import Analysis
from ..messages import InputError, Message
from ..microdata import area_attribute, hierarchy
from ..microdata.shared import distinct, resolve_in_both
from ..results.checks import Check
from ..runner import open_context
from ..runtime.context import Context
from ..runtime.runtime import Progress
from ..unit.methods import model_checks
from ..unit.problem import model_problem
from ..unit.selection import loaders, reports

Found = tuple[list[Check], dict[str, Any]]


def run_step(
    step: str,
    analysis: Analysis,
    cache: Path,
    progress: Progress,
    names: Sequence[str] = (),
    within: str | None = None,
    method: str | None = None,
) -> tuple[list[Check], list[Message], dict[str, Any]]:
    """A step's checks, warnings and details. Among these, ``suggested`` has new settings by key.

    The steps: ``compare`` the variables ``names``, also ``within`` the regions of a column;
    ``suggest`` covariates among ``names``, or ``alpha`` terms, by the selection ``method``; and
    ``fit`` the model of the analysis's first method.
    """
    if method:
        model = analysis.model.model_copy(update={"suggest": method})
        analysis = analysis.model_copy(update={"model": model})
    with open_context(analysis, cache=cache, progress=progress) as context:
        checks, details = {
            "compare": lambda: _compare(context, names, within),
            "suggest": lambda: _suggest(context, names),
            "alpha": lambda: _alpha(context),
            "fit": lambda: _fit(context),
        }[step]()
    return checks, context.warnings, details


def _usable(context: Context, names: Sequence[str]) -> tuple[list[str], dict[str, Message]]:
    """The variables that both files can give, and what is wrong with each of the others."""
    refused = {}
    for name in names:
        try:
            resolve_in_both(context, name)
        except InputError as error:
            refused[name] = error.message
    return [name for name in distinct(names) if name not in refused], refused


def _compare(context: Context, names: Sequence[str], within: str | None) -> Found:
    context.progress(0, Message("step-comparing", "Comparing the survey with the census"))
    names, refused = _usable(context.part(0, 0.3), names)
    quiet = replace(context.part(0.3, 0.6), warnings=[])
    refused |= loaders.candidates(quiet, names).refused
    context.warn(*(each for each in quiet.warnings if each.code != "candidates-refused"))
    regions = area_attribute(context, within, context.load(hierarchy).areas) if within else None
    found = loaders.compare(context.part(0.6, 1), names, regions)
    national = found.distributions[found.distributions["region"] == ""]
    tables = {"verdicts": found.verdicts, "means": found.means, "distributions": national}
    return [], {"tables": tables, "refused": refused, "within": within}


def _suggest(context: Context, offered: Sequence[str]) -> Found:
    model, pool = context.analysis.model, _usable(context, offered)[0]
    regions, checks, chosen = loaders.region_codes(context), [], {}
    for place, region in enumerate(regions):
        part = context.part(place / len(regions), (place + 1) / len(regions))
        part.progress(0, Message("step-selecting", "Choosing covariates"))
        names = loaders.comparable_in(part, pool, region) if model.comparable_only else pool
        found = loaders.suggest(part, names, region)
        chosen[region] = list(found.selection.names)
        if found.scale and not region:
            checks.append(reports.scales_check(found.scales, found.scale))
        checks += reports.selection_checks(found.selection, found.candidates, region)
    if not all(chosen.values()):
        context.warn(loaders.nothing_selected())
    suggested = {
        "model.covariates": distinct([name for names in chosen.values() for name in names]),
        "model.regions": [{"region": r, "covariates": names} for r, names in chosen.items() if r],
    }
    return checks, {"suggested": suggested, "method": model.suggest}


def _alpha(context: Context) -> Found:
    context.progress(0, Message("step-selecting", "Choosing covariates"))
    found = loaders.suggest_alpha(context, context.analysis.model.covariates)
    checks = reports.selection_checks(found.selection, found.candidates, alpha=True)
    suggested = {"model.alpha": list(found.selection.names)}
    return list(checks), {"suggested": suggested, "method": context.analysis.model.suggest}


def _fit(context: Context) -> Found:
    return model_checks(model_problem(context), context.runtime, context.analysis.methods[0]), {}
