"""Turns what the user ordered from the menu into derived variables that are known to work."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from saecore import InputError
from saecore.microdata import derived, survey
from saecore.microdata.scope import Scope, is_categorical, record_scopes, survey_values
from saecore.microdata.unit_design import cannot_compute
from saecore.runtime.context import Context
from saecore.tables import name_key
from saecore.tables.categories import category_key

from .building import analysis_of, offer, settings_for
from .settings import put_at, value_at

if TYPE_CHECKING:
    from ..workspace import Project

Recipe = dict[str, Any]

_SUFFIXES = {
    "log": "log",
    "log1p": "log",
    "square": "sq",
    "dummy": "",
    "groups": "grp",
    "bands": "band",
    "area-mean": "area",
    "cluster-mean": "cluster",
}
_MOST_SHARES = 12


@dataclass(frozen=True)
class Order:
    """What was entered. A ``lenient`` order passes over the variables that do not suit it."""

    kind: str
    names: list[str]
    name: str = ""
    only: str | None = None
    category: str | None = None
    breaks: str = ""
    groups: Mapping[str, str] = field(default_factory=dict)
    lenient: bool = False


def _context(project: Project, added: list[Recipe] | None = None) -> Context:
    settings = settings_for("compare", project.draft)
    if added:
        put_at(settings, "model.derived", (value_at(settings, "model.derived") or []) + added)
    return Context(analysis_of(project, settings), project.cache)


def categories_of(project: Project, name: str, only: str | None) -> list[str]:
    """The labels of a variable's categories in the survey and the census, or in one of them."""
    return _labels(_context(project), name, only)


def _labels(context: Context, name: str, only: str | None) -> list[str]:
    labels: dict[str, str] = {}
    for scope in reversed(record_scopes(context)):
        if only in (None, scope.side) and scope.has(name):
            categories = scope.variable(name, True).categories
            for label in categories.labels if categories else ():
                labels.setdefault(category_key(label), label)
    return list(labels.values())


def recipes_for(project: Project, order: Order) -> list[Recipe]:
    """The entries to add to ``[model] derived``; ``InputError`` if one cannot be made."""
    if not order.names:
        raise InputError("bad-derived", "Choose what the variable is made from.")
    if order.kind in ("groups", "dummy") and len(order.names) > 1:
        raise InputError("bad-derived", "Choose one variable at a time for this kind.")
    if order.kind == "groups" and not order.groups:
        raise InputError("bad-derived", "Type the group of at least one category.")
    offered = offer(project, project.draft)
    taken = {
        name_key(name) for name in offered.covariates | offered.survey_only | offered.census_only
    }
    recipes = list(_drafted(_context(project), order))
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
    _try_out(_context(project, recipes), recipes)
    return recipes


def _drafted(context: Context, order: Order) -> Iterator[Recipe]:
    for names in [order.names] if order.kind == "product" else [[name] for name in order.names]:
        recipe: Recipe = {"kind": order.kind, "of": names}
        if order.kind == "groups":
            recipe["groups"] = dict(order.groups)
        if order.kind == "bands":
            recipe["breaks"] = _numbers(order.breaks)
        having = [scope.side for scope in record_scopes(context) if all(map(scope.has, names))]
        only = order.only or (having[0] if len(having) == 1 else None)
        if only and order.kind not in derived.MEANS:
            recipe["only"] = only
        for category in _categories_to_count(context, order, names[0]):
            parts = ["_x_".join(names), category, _SUFFIXES.get(order.kind)]
            # Recoded in one file, a variable keeps its name, and so its pair.
            recoded = "only" in recipe and order.kind in derived.CATEGORICAL
            name = names[0] if recoded else "_".join(filter(None, parts))
            yield {"name": name, **recipe, **({"category": category} if category else {})}


def _categories_to_count(context: Context, order: Order, name: str) -> list[str | None]:
    """A mean of categories is a share for each but the first."""
    if order.kind not in derived.MEANS or not is_categorical(context, name):
        return [order.category if order.kind == "dummy" else None]
    column = Scope.of(context, "census").column(name)
    if column and column.distinct > _MOST_SHARES:
        if order.lenient:
            return []
        raise InputError(
            "bad-derived", "“{name}” has too many categories for that. Group them first.", name=name
        )
    return [*_labels(context, name, "census")[1:]]


def _numbers(text: str) -> list[float]:
    """Numbers with either decimal mark, between semicolons, spaces or a comma and a space."""
    try:
        found = [float(part.replace(",", ".")) for part in re.split(r",?[;\s]+", text) if part]
    except ValueError:
        found = []
    if not found or not np.isfinite(found).all():
        raise InputError("bad-derived", "Give the breaks as numbers, such as 15; 30; 65.")
    return sorted(set(found))


def _try_out(context: Context, recipes: list[Recipe]) -> None:
    """Means need a pass over the census, so their faults wait for the comparison."""
    census = Scope.of(context, "census")
    for recipe in recipes:
        name, categorical = recipe["name"], recipe["kind"] in derived.CATEGORICAL
        if recipe["kind"] in derived.MEANS:
            census.variable(recipe["of"][0], "category" in recipe)
            continue
        for scope in record_scopes(context):
            if recipe.get("only") in (None, scope.side):
                variable = scope.variable(name, categorical)
                if scope.side == "survey":
                    values = survey_values(context, variable, context.load(survey).row)
                    if count := int(np.isinf(values).sum()):
                        raise cannot_compute(scope.file.name, name, count)
