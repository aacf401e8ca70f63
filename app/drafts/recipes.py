"""Turns what the user ordered from the menu into derived variables that are known to work."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from saecore import Analysis, InputError
from saecore.building import Order, category_labels, draft_variables, try_variables
from saecore.tables import name_key

from .building import analysis_of, offer, settings_for
from .settings import put_at, value_at

if TYPE_CHECKING:
    from ..workspace import Project

Recipe = dict[str, Any]


def _analysis(project: Project, added: list[Recipe] | None = None) -> Analysis:
    settings = settings_for("compare", project.draft)
    if added:
        put_at(settings, "model.derived", (value_at(settings, "model.derived") or []) + added)
    return analysis_of(project, settings)


def categories_of(project: Project, name: str, only: str | None) -> list[str]:
    """The labels of a variable's categories in the survey and the census, or in one of them."""
    return category_labels(_analysis(project), project.cache, name, only)


def recipes_for(project: Project, order: Order) -> list[Recipe]:
    """The entries to add to ``[model] derived``; ``InputError`` if one cannot be made."""
    if not order.names:
        raise InputError("bad-derived", "Choose what the variable is made from.")
    if order.kind in ("groups", "dummy") and len(order.names) > 1:
        raise InputError("bad-derived", "Choose one variable at a time for this kind.")
    if order.kind == "groups" and not order.groups:
        raise InputError("bad-derived", "Type the group of at least one category.")
    if order.kind == "bands" and not order.breaks:
        raise InputError("bad-derived", "Give the breaks as numbers, such as 15; 30; 65.")
    offered = offer(project, project.draft)
    taken = {
        name_key(name) for name in offered.covariates | offered.survey_only | offered.census_only
    }
    recipes = list(draft_variables(_analysis(project), project.cache, order))
    if order.lenient:
        return [recipe for recipe in recipes if name_key(recipe["name"]) not in taken]
    if order.name and len(recipes) > 1:
        raise InputError("bad-derived", "This makes several variables. Leave the name empty.")
    for recipe in recipes:
        recipe["name"] = order.name or recipe["name"]
        if name_key(recipe["name"]) in taken and not recipe.get("only"):
            raise InputError(
                "name-taken",
                "There is already a variable “{name}”. Give another name.",
                name=recipe["name"],
            )
    try_variables(_analysis(project, recipes), project.cache, recipes)
    return recipes
