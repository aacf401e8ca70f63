"""A survey's welfare per head or per adult equivalent, in the unit of the poverty line."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..analysis.records import TOTAL_KEYS, Survey
from ..messages import InputError, examples
from ..tables import Table


def welfare_per_head(table: Table, section: Survey) -> np.ndarray:
    """Each row's welfare; NaN where it, or what it is divided by, is missing or not positive."""
    welfare = table.numbers(section.welfare) * section.welfare_factor
    if section.blank_is_zero:
        welfare = np.where(_blank(table, section.welfare), 0.0, welfare)
    if section.deflator:
        welfare = welfare / _positive(table.numbers(section.deflator))
    if section.welfare_per == "household":
        return np.asarray(welfare / _adult_equivalents(table, section))
    if given := [k for k in TOTAL_KEYS if getattr(section, k) != Survey.model_fields[k].default]:
        raise InputError(
            "scale-needs-total",
            "{keys} is for dividing a household's total. Remove it, or set “welfare_per” to the "
            "whole household.",
            keys=examples(given),
        )
    return welfare


def _blank(table: Table, name: str) -> np.ndarray:
    """A code that was declared missing stands for an unknown income, not for none."""
    as_written = replace(table, columns=(replace(table.column(name), codes=()),))
    return np.asarray(np.isnan(as_written.numbers(name)))


def _adult_equivalents(table: Table, section: Survey) -> np.ndarray:
    """(1 + adult_cost × other adults + child_cost × children) ^ economies."""
    if section.size is None:
        raise InputError(
            "total-needs-size",
            "{file}: “{column}” is the household's total, so it must be divided by the household's "
            "size. Choose the column with the size.",
            file=table.name,
            column=section.welfare,
        )
    size = _positive(table.numbers(section.size))
    young = np.zeros(table.rows)
    if section.child_cost != section.adult_cost:
        young = _children(table, section, size)
    scale = size
    if (section.adult_cost, section.child_cost) != (1, 1):
        scale = 1 + section.adult_cost * (size - 1 - young) + section.child_cost * young
    return np.asarray(scale**section.economies)


def _children(table: Table, section: Survey, size: np.ndarray) -> np.ndarray:
    """In a household with no adult, one child counts as the first."""
    if section.children is None:
        raise InputError(
            "scale-needs-children",
            "{file}: children count differently from adults, so choose the column with the number "
            "of children (“children”).",
            file=table.name,
        )
    children = table.numbers(section.children)
    if wrong := ((children < 0) | (children > size)).sum():
        raise InputError(
            "too-many-children",
            "{file}: rows where “{column}” is negative or greater than the household's size: "
            "{count:,}. Choose the column with the number of children.",
            file=table.name,
            column=section.children,
            count=wrong,
        )
    return np.asarray(np.minimum(children, size - 1))


def _positive(values: np.ndarray) -> np.ndarray:
    return np.where(values > 0, values, np.nan)
