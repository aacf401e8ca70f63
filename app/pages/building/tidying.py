"""Keeps a draft whole when a pair or a derived variable is removed."""

from __future__ import annotations

from saecore import InputError
from saecore.messages import examples

from ...drafts.building import Offer, offer
from ...drafts.settings import Draft, setting_at, value_at
from ...workspace import Project

_LISTS = ("model.covariates", "model.candidates", "model.categorical", "model.alpha")


def forget_lost_variables(project: Project, draft: Draft, before: Offer) -> None:
    """Take the variables that no longer exist out of the model, unless others are made of them."""
    now = offer(project, draft)
    lost = before.covariates.keys() - now.covariates.keys()
    gone = _names(before) - _names(now)
    needing = [
        recipe["name"]
        for recipe in value_at(draft, "model.derived") or []
        if not (gone if recipe.get("only") else lost).isdisjoint(recipe["of"])
    ]
    if needing:
        raise InputError(
            "variable-in-use",
            "Other variables are made from this one: {examples}. Remove them first.",
            examples=examples(needing),
        )
    for key in _LISTS:
        names = value_at(draft, key) or []
        setting_at(key).store(draft, [n for n in names if n.partition("*yhat")[0] not in lost])
    for region in value_at(draft, "model.regions") or []:
        region["covariates"] = [n for n in region.get("covariates", []) if n not in lost]
    pairs = (value_at(draft, "model.pairs") or {}).items()
    recoded = {r["name"] for r in value_at(draft, "model.derived") or []}
    kept = {a: b for a, b in pairs if a not in gone or a in recoded}
    setting_at("model.pairs").store(draft, kept)


def _names(offered: Offer) -> set[str]:
    return {*offered.covariates, *offered.survey_only, *offered.census_only}
