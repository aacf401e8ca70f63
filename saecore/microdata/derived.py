"""Makes the derived variables that need only their own row."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..analysis.covariates import Derived
from ..messages import InputError
from ..tables.categories import Categories
from .variables import Bands, Logarithm, Product, Regrouped, Variable, by_category

MEANS = ("area-mean", "cluster-mean")
CATEGORICAL = ("groups", "bands")

Resolve = Callable[[str, bool], Variable]


def make(definition: Derived, resolve: Resolve) -> Variable:
    """A derived variable; ``resolve`` gives an input by name, as categories or not."""
    if definition.kind == "product":
        if len(definition.of) < 2:
            raise InputError(
                "bad-derived",
                "The product “{name}” needs two variables or more.",
                name=definition.name,
            )
        return Product(inputs=tuple(resolve(name, False) for name in definition.of))
    if definition.kind == "groups":
        return _grouped(definition, resolve(_only_input(definition), True))
    if definition.kind == "dummy" and definition.category is None:
        raise InputError(
            "bad-derived", "“{name}” needs the category that counts as 1.", name=definition.name
        )
    number = amount(definition, resolve)
    match definition.kind:
        case "log" | "log1p":
            return Logarithm(float(definition.kind == "log1p"), inputs=(number,))
        case "square":
            return Product(inputs=(number, number))
        case "bands":
            return _banded(definition, number)
    return number


def amount(definition: Derived, resolve: Resolve) -> Variable:
    """The one input as a number: itself, or 1 for ``category`` and 0 for the others."""
    if definition.category is None:
        return resolve(_only_input(definition), False)
    column = resolve(_only_input(definition), True)
    assert column.categories is not None
    (place,) = column.categories.find([definition.category])
    # A category that one file lacks gives a constant there, which the model reports.
    return by_category(column, np.arange(len(column.categories)) == place)


def cast(variable: Variable, definition: Derived, categorical: bool) -> Variable:
    """A derived variable as numbers or as categories, where that has a meaning."""
    if categorical == (variable.categories is not None):
        return variable
    if definition.kind == "dummy":
        return Bands((0.5,), inputs=(variable,), categories=Categories(("0", "1"), ("0", "1")))
    if categorical:
        raise InputError(
            "bad-derived",
            "“{name}” is a number, but categories are needed here. Cut it into bands first.",
            name=definition.name,
        )
    raise InputError(
        "bad-derived",
        "“{name}” has categories, but a number is needed here. Make a 0/1 variable of one of its "
        "categories first.",
        name=definition.name,
    )


def _only_input(definition: Derived) -> str:
    if len(definition.of) > 1:
        raise InputError("bad-derived", "“{name}” is made from one variable.", name=definition.name)
    return definition.of[0]


def _grouped(definition: Derived, column: Variable) -> Variable:
    """A group with no name makes its categories missing."""
    assert column.categories is not None
    names = list(column.categories.labels)
    for place, group in zip(
        column.categories.find(definition.groups), definition.groups.values(), strict=True
    ):
        if place >= 0:
            names[place] = group.strip()
    groups = Categories.of(filter(None, names))
    return Regrouped(groups.find(names), inputs=(column,), categories=groups)


def _banded(definition: Derived, number: Variable) -> Variable:
    breaks = definition.breaks
    if not breaks or any(low >= high for low, high in pairwise(breaks)):
        raise InputError(
            "bad-derived", "The bands “{name}” need breaks in rising order.", name=definition.name
        )
    codes = tuple(str(band + 1) for band in range(len(breaks) + 1))
    inner = [f"{low:g} – <{high:g}" for low, high in pairwise(breaks)]
    labels = (f"<{breaks[0]:g}", *inner, f"≥{breaks[-1]:g}")
    return Bands(breaks, inputs=(number,), categories=Categories(codes, labels))
