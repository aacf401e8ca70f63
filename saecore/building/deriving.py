"""Drafts derived variables from what the user ordered, and tries them on the files."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.document import Analysis
from ..messages import InputError
from ..microdata import derived, survey
from ..microdata.scope import Scope, is_categorical, record_scopes, survey_values
from ..microdata.unit_design import cannot_compute
from ..prepare import inputs_for
from ..runtime.cache import Cache
from ..runtime.context import Context
from ..tables.categories import category_key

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
    breaks: Sequence[float] = ()
    groups: Mapping[str, str] = field(default_factory=dict)
    lenient: bool = False


def category_labels(analysis: Analysis, cache: Path, name: str, only: str | None) -> list[str]:
    """The labels of a variable's categories in the survey and the census, or ``only`` in one."""
    return _labels(_context(analysis, cache), name, only)


def _context(analysis: Analysis, cache: Path) -> Context:
    return Context(analysis, cache, inputs=inputs_for(analysis.prepare, Cache(cache)))


def _labels(context: Context, name: str, only: str | None) -> list[str]:
    labels: dict[str, str] = {}
    for scope in reversed(record_scopes(context)):
        if only in (None, scope.side) and scope.has(name):
            categories = scope.variable(name, True).categories
            for label in categories.labels if categories else ():
                labels.setdefault(category_key(label), label)
    return list(labels.values())


def draft_variables(analysis: Analysis, cache: Path, order: Order) -> Iterator[Recipe]:
    """The entries of ``[model] derived`` that an order comes to, each with a name made for it."""
    context = _context(analysis, cache)
    for names in [order.names] if order.kind == "product" else [[name] for name in order.names]:
        recipe: Recipe = {"kind": order.kind, "of": names}
        if order.kind == "groups":
            recipe["groups"] = dict(order.groups)
        if order.kind == "bands":
            recipe["breaks"] = sorted(set(order.breaks))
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


def try_variables(analysis: Analysis, cache: Path, recipes: list[Recipe]) -> None:
    """Raise ``InputError`` if one of these derived variables of the analysis cannot be made.

    Means need a pass over the census, so their faults wait for the comparison.
    """
    context = _context(analysis, cache)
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
