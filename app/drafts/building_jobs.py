"""The jobs of model building. They run in a worker, and leave their findings for the screen."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from saecore import InputError, Message
from saecore.microdata import area_attribute, hierarchy
from saecore.microdata.shared import distinct, resolve_in_both
from saecore.results.checks import Check
from saecore.runner import open_context
from saecore.runtime.context import Context
from saecore.runtime.runtime import Progress
from saecore.unit.building import reports
from saecore.unit.building.candidates import candidates, region_codes
from saecore.unit.building.choice import comparable_in, nothing_selected
from saecore.unit.building.comparison import compare
from saecore.unit.building.suggestion import suggest, suggest_alpha
from saecore.unit.methods import model_checks

from ..workspace import Project
from .building import analysis_of, save_findings
from .settings import setting_at

Payload = dict[str, Any]
Found = tuple[list[Check], dict[str, Any]]


def perform(project: Project, payload: Payload, progress: Progress) -> None:
    """Do the payload's ``step`` with its ``settings``. A suggestion goes into the draft."""
    step, analysis = payload["step"], analysis_of(project, payload["settings"])
    if method := payload.get("method"):
        model = analysis.model.model_copy(update={"suggest": method})
        analysis = analysis.model_copy(update={"model": model})
    work = {"compare": _compare, "suggest": _suggest, "alpha": _alpha, "fit": _fit}[step]
    with open_context(analysis, cache=project.cache, progress=progress) as context:
        checks, details = work(context, payload)
    if changes := details.get("suggested"):
        with project.edit_draft() as draft:
            details["before"] = {key: setting_at(key).value(draft) or [] for key in changes}
            for key, value in changes.items():
                setting_at(key).store(draft, value)
    found = {"checks": checks, "warnings": context.warnings, "details": details}
    save_findings(project, step, settings=payload["settings"], **found)


def _usable(context: Context, names: list[str]) -> tuple[list[str], dict[str, Message]]:
    """The variables that both files can give, and what is wrong with each of the others."""
    refused = {}
    for name in names:
        try:
            resolve_in_both(context, name)
        except InputError as error:
            refused[name] = error.message
    return [name for name in distinct(names) if name not in refused], refused


def _compare(context: Context, payload: Payload) -> Found:
    context.progress(0, Message("step-comparing", "Comparing the survey with the census"))
    names, refused = _usable(context.part(0, 0.3), payload["names"])
    quiet = replace(context.part(0.3, 0.6), warnings=[])
    refused |= candidates(quiet, names).refused
    context.warn(*(each for each in quiet.warnings if each.code != "candidates-refused"))
    regions = None
    if payload["within"]:
        regions = area_attribute(context, payload["within"], context.load(hierarchy).areas)
    found = compare(context.part(0.6, 1), names, regions)
    national = found.distributions[found.distributions["region"] == ""]
    tables = {"verdicts": found.verdicts, "means": found.means, "distributions": national}
    return [], {"tables": tables, "refused": refused, "within": payload["within"]}


def _suggest(context: Context, payload: Payload) -> Found:
    model, pool = context.analysis.model, _usable(context, payload["names"])[0]
    regions, checks, chosen = region_codes(context), [], {}
    for place, region in enumerate(regions):
        part = context.part(place / len(regions), (place + 1) / len(regions))
        part.progress(0, Message("step-selecting", "Choosing covariates"))
        names = comparable_in(part, pool, region) if model.comparable_only else pool
        found = suggest(part, names, region)
        chosen[region] = list(found.selection.names)
        if found.scale and not region:
            checks.append(reports.scales_check(found.scales, found.scale))
        checks += reports.selection_checks(found.selection, found.candidates, region)
    if not all(chosen.values()):
        context.warn(nothing_selected())
    suggested = {
        "model.covariates": distinct([name for names in chosen.values() for name in names]),
        "model.regions": [{"region": r, "covariates": names} for r, names in chosen.items() if r],
    }
    return checks, {"suggested": suggested, "method": model.suggest}


def _alpha(context: Context, payload: Payload) -> Found:
    context.progress(0, Message("step-selecting", "Choosing covariates"))
    found = suggest_alpha(context, context.analysis.model.covariates)
    checks = reports.selection_checks(found.selection, found.candidates, alpha=True)
    suggested = {"model.alpha": list(found.selection.names)}
    return list(checks), {"suggested": suggested, "method": payload["method"]}


def _fit(context: Context, payload: Payload) -> Found:
    return list(model_checks(context)), {}
