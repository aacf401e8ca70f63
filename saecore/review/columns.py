"""Which columns of which files an analysis reads as numbers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from ..analysis.document import input_files
from ..analysis.geography import AreaTable
from ..geography.periods import columns_named
from ..microdata.deprivations import uses_welfare
from ..microdata.shared import distinct
from ..runtime.context import Context
from ..tables import Column, Table, name_key, table_of
from .raising import fits_records, methods_where

Role = Literal["welfare", "weight", "size", "line", "count", "figure", "covariate"]

RECORDS = ("survey", "census")
_ROLES: dict[str, Role] = {
    "welfare": "welfare",
    "weight": "weight",
    "size": "size",
    "events": "count",
    "population": "count",
    "expected": "count",
    "n": "count",
    "estimate": "figure",
    "variance": "figure",
}
_READ_AS_CATEGORIES = ("dummy", "groups")


@dataclass(frozen=True, eq=False)
class Used:
    """A column of the section ``key``. ``name`` is what the model calls it."""

    key: str
    table: Table
    column: Column
    role: Role
    name: str


def model_variables(context: Context) -> list[str]:
    """The variables that the chosen methods' models may read."""
    model = context.analysis.model
    if not methods_where(context, lambda method: method.covariates):
        return []
    return distinct([*model.variables, *filter(None, [model.ratio_to])])


def used_numbers(context: Context) -> list[Used]:
    """Loader: each column once, in its first role."""
    found: dict[tuple[str, str], Used] = {}
    for key, section in input_files(context.analysis):
        if isinstance(section, AreaTable):
            table = table_of(context, section)
            for name, own, role in _named(context, key, section, table):
                if table.has(own) and (column := table.column(own)).fault is None:
                    found.setdefault((key, column.name), Used(key, table, column, role, name))
    return list(found.values())


def _named(
    context: Context, key: str, section: AreaTable, table: Table
) -> Iterator[tuple[str, str, Role]]:
    analysis = context.analysis
    for setting, role in _ROLES.items():
        unread = role == "welfare" and not uses_welfare(context)
        if (named := getattr(section, setting, None)) and not unread:
            columns = [named] if table.has(str(named)) else []
            if key in ("counts", "population"):
                columns = list(columns_named(table, named))
            yield from ((column, column, role) for column in columns)
    if key in RECORDS:
        lines = [analysis.indicators.line, *(each.line for each in analysis.indicators.lines)]
        yield from ((line, line, "line") for line in lines if isinstance(line, str))
    if key == "survey" and not methods_where(context, fits_records):
        return
    pairs = {name_key(ours): theirs for ours, theirs in analysis.model.pairs.items()}
    for name in _numeric_covariates(context):
        yield name, pairs.get(name_key(name), name) if key == "census" else name, "covariate"


def _numeric_covariates(context: Context) -> list[str]:
    """The model's variables, with those that are derived replaced by what they are made from."""
    model = context.analysis.model
    listed = set(map(name_key, [*model.categorical, *model.post_strata]))
    names = [name for name in model_variables(context) if name_key(name) not in listed]
    for made in reversed(model.derived):
        if name_key(made.name) in map(name_key, names):
            names = [name for name in names if name_key(name) != name_key(made.name)]
            if made.kind not in _READ_AS_CATEGORIES and made.category is None:
                names += made.of
    return names
